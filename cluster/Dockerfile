# The image for every node of a cluster. Build it from the top of a clone:
#   docker build -f cluster/Dockerfile -t scgray .
FROM python:3.11-slim

# `ray up` copies files with rsync and reaches workers by ssh; KubeRay's probes use wget.
RUN apt-get update \
    && apt-get install -y --no-install-recommends libgomp1 openssh-client rsync wget \
    && rm -rf /var/lib/apt/lists/*

# On Linux, torch brings its own CUDA 13 and NCCL libraries. The host supplies the driver, which must be 580 or later.
# KubeRay submits jobs through ray[default], and `ray up` calls AWS through boto3.
COPY pyproject.toml constraints.txt README.md /opt/scgray/
COPY scgray /opt/scgray/scgray
RUN pip install --no-cache-dir -c /opt/scgray/constraints.txt /opt/scgray "ray[default]" boto3

# `ray up` mounts the token as a file that only the host's ssh user can read, so this user needs the same uid.
ARG UID=1000
RUN useradd --create-home --no-log-init --uid $UID ray
USER ray
WORKDIR /home/ray
# Docker would otherwise make this folder, as root.
RUN mkdir .ray
# `ray up` takes the home from here, and without it would mount the token under /root.
ENV HOME=/home/ray \
    RAY_AUTH_MODE=token \
    RAY_USAGE_STATS_ENABLED=0 \
    RAY_USAGE_STATS_REPORT_URL=disabled://
# `ray up` only selects NVIDIA's runtime, which shows no GPU unless asked to. GKE mounts the driver at that path.
ENV NVIDIA_VISIBLE_DEVICES=all \
    NVIDIA_DRIVER_CAPABILITIES=compute,utility \
    LD_LIBRARY_PATH=/usr/local/nvidia/lib64

# Compile the kernels once here. A node with another kind of processor compiles its own.
RUN scgray solve demo-city --method silmd --max-iter 1 --device cpu --no-report --quiet --out /tmp/warm \
    && rm -r /tmp/warm
