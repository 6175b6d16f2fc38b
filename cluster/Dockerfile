# The image for every node of a cluster. Build it from the top of a clone:
#   docker build -f cluster/Dockerfile -t scgray .
FROM python:3.11-slim

# `ray up` copies files with rsync and reaches workers by ssh; KubeRay's probes use wget.
RUN apt-get update \
    && apt-get install -y --no-install-recommends libgomp1 openssh-client rsync wget \
    && rm -rf /var/lib/apt/lists/*

# On Linux, torch brings its own CUDA and NCCL libraries; the host supplies the driver.
# KubeRay submits jobs through ray[default], and `ray up` calls AWS through boto3.
COPY pyproject.toml README.md /opt/scgray/
COPY scgray /opt/scgray/scgray
RUN pip install --no-cache-dir /opt/scgray "ray[default]" "torch==2.13.0" boto3

RUN useradd --create-home --uid 1000 ray
USER ray
WORKDIR /home/ray
ENV RAY_AUTH_MODE=token \
    RAY_USAGE_STATS_ENABLED=0 \
    RAY_USAGE_STATS_REPORT_URL=disabled:// \
    NVIDIA_DRIVER_CAPABILITIES=compute,utility

# Compile the kernels once here. A node with another kind of processor compiles its own.
RUN scgray solve demo-city --method silmd --max-iter 1 --device cpu --no-report --quiet --out /tmp/warm \
    && rm -r /tmp/warm
