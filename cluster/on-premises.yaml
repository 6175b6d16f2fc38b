# Hosts of your own, with Docker, rsync and ssh, and for GPUs the NVIDIA Container Toolkit.
# Set the addresses, the user, the key and the image (built from cluster/Dockerfile), then:
#   ray up cluster/on-premises.yaml
#   ray exec cluster/on-premises.yaml 'scgray solve demo-city --method da --address auto --workers 8 --wait 900 --out run'
#   ray exec cluster/on-premises.yaml 'scgray doctor --address auto'
#   ray rsync-down cluster/on-premises.yaml /home/ray/run .
#   ray down cluster/on-premises.yaml
cluster_name: scgray
auth_mode: token

provider:
  type: local
  head_ip: 192.0.2.10
  worker_ips: [192.0.2.11, 192.0.2.12]
auth:
  ssh_user: ray
  # The head's container reaches the workers with a copy of this key. Make one for the cluster, with no passphrase.
  ssh_private_key: ~/.ssh/scgray

docker:
  image: your-registry/scgray:0.1.0
  container_name: scgray
  run_options: ["--ulimit nofile=65536:65536"]

# These run on each host, and stop `ray up` before it starts a container that could not work.
initialization_commands:
  - >-
    [ "$(id -u)" = 1000 ] ||
    { echo "Build the image with --build-arg UID=$(id -u), and put that number in this check."; exit 1; }
  - >-
    driver=$(nvidia-smi --query-gpu=driver_version --format=csv,noheader 2>/dev/null | grep -oE -m1 '^[0-9]+');
    [ "${driver:-580}" -ge 580 ] || { echo "torch needs NVIDIA driver 580 or later, not $driver."; exit 1; }

setup_commands: []
head_setup_commands: []
worker_setup_commands: []

# `ray stop` clears an earlier start, inside this cluster's own container.
head_start_ray_commands:
  - ray stop
  - >-
    ray start --head --port=6379 --include-dashboard=false --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
