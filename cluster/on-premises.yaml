# Hosts of your own, with Docker and ssh. Set the addresses, the user and the image (from cluster/Dockerfile):
#   ray up cluster/on-premises.yaml
#   ray exec cluster/on-premises.yaml 'scgray solve demo-city --method da --address auto --workers 8 --out run'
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

docker:
  image: your-registry/scgray:0.1.0
  container_name: scgray
  run_options: ["--ulimit nofile=65536:65536"]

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
