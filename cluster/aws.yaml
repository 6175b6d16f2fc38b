# Four GPU workers on AWS. Set the image (built from cluster/Dockerfile) and the region, then:
#   ray up cluster/aws.yaml
#   ray exec cluster/aws.yaml 'scgray sweep demo-city --method silmd --address auto --workers 4 --out sweep'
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
  ssh_user: ubuntu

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
      BlockDeviceMappings: &disk
        - DeviceName: /dev/sda1
          Ebs: {VolumeSize: 256}
  gpu:
    # scgray fits a request to the nodes that are up, so all of them start at once.
    min_workers: 4
    max_workers: 4
    resources: {}
    node_config:
      InstanceType: g5.xlarge
      BlockDeviceMappings: *disk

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
