# Four GPU workers on AWS. Set the image (built from cluster/Dockerfile), the region and ImageId, then:
#   ray up cluster/aws.yaml
#   ray exec cluster/aws.yaml 'scgray sweep demo-city --method silmd --address auto --workers 4 --threads 4 --wait 1200 --out sweep'
#   ray exec cluster/aws.yaml 'scgray doctor --address auto'
#   ray rsync-down cluster/aws.yaml /home/ray/sweep .
#   ray down cluster/aws.yaml
cluster_name: scgray
auth_mode: token
max_workers: 4

provider:
  type: aws
  region: us-west-2
  cache_stopped_nodes: false
auth:
  ssh_user: ubuntu  # whose uid is 1000, as in the image. Ray makes the ssh key.

docker:
  image: your-registry/scgray:0.1.0
  container_name: scgray
  run_options: ["--ulimit nofile=65536:65536"]

head_node_type: head
available_node_types:
  head:
    resources: {CPU: 0}  # the head runs the leader only
    node_config:
      InstanceType: m5.xlarge
      # Ray's default is from 2023, and its driver is too old. This prints the id of a current image with Docker:
      #   aws ssm get-parameter --region us-west-2 --query Parameter.Value --output text --name \
      #     /aws/service/deeplearning/ami/x86_64/base-oss-nvidia-driver-gpu-ubuntu-24.04/latest/ami-id
      # Give the id itself: the role that Ray makes for the head may not read that parameter.
      ImageId: &machine_image ami-your-deep-learning-base-image
      BlockDeviceMappings: &disk
        - DeviceName: /dev/sda1
          Ebs: {VolumeSize: 256}
  gpu:
    # With min_workers: 0, nodes start when a run asks for them, and stop when they have been idle for a while.
    min_workers: 4
    max_workers: 4
    resources: {}
    node_config:
      InstanceType: g5.xlarge
      ImageId: *machine_image
      BlockDeviceMappings: *disk

# These run on each host, and stop `ray up` before it starts a container that could not work.
initialization_commands:
  - >-
    [ "$(id -u)" = 1000 ] ||
    { echo "Build the image with --build-arg UID=$(id -u), and put that number in this check."; exit 1; }
  - >-
    driver=$(nvidia-smi --query-gpu=driver_version --format=csv,noheader 2>/dev/null | grep -oE -m1 '^[0-9]+');
    [ "${driver:-580}" -ge 580 ] || { echo "torch needs NVIDIA driver 580 or later, not $driver."; exit 1; }

# The image has everything. Ray's defaults would install a nightly build and open the dashboard to all.
setup_commands: []
head_setup_commands: []
worker_setup_commands: []

# `ray stop` clears an earlier start, inside this cluster's own container.
head_start_ray_commands:
  - ray stop
  - >-
    ray start --head --port=6379 --object-manager-port=8076 --include-dashboard=false --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - ray start --address=$RAY_HEAD_IP:6379 --object-manager-port=8076 --disable-usage-stats
