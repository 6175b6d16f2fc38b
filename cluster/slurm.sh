#!/usr/bin/env bash
# Start Ray on a Slurm allocation and run one scgray command on it. From an environment that has scgray:
#   sbatch cluster/slurm.sh sweep demo-city --method silmd --out sweep --resume
# For GPUs add --gpus-per-node=N to sbatch; Ray finds them by itself.
#SBATCH --job-name=scgray
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=8
#SBATCH --time=02:00:00
# Five minutes before the end, only this script gets SIGTERM, so scgray can still price and save its best.
#SBATCH --signal=B:TERM@300
set -euo pipefail

export RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=disabled://
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN

# This script runs on the first node, which becomes the head. Jobs that share it get different ports.
head=$SLURMD_NODENAME
head_ip=$(getent ahostsv4 "$head" | awk '$1 !~ /^127\./ { print $1; exit }')
port=$((20000 + SLURM_JOB_ID % 10000))
address=${head_ip:?the head node has no address but loopback}:$port
step=(srun --overlap --ntasks-per-node=1 --cpus-per-task="$SLURM_CPUS_PER_TASK")
start=(ray start --block --disable-usage-stats --num-cpus="$SLURM_CPUS_PER_TASK")

wait_for() {
    for _ in {1..60}; do
        "$@" 2>/dev/null && return
        sleep 2
    done
    echo "Ray did not start on all $SLURM_JOB_NUM_NODES nodes." >&2
    return 1
}
head_answers() { (: >"/dev/tcp/$head_ip/$port"); }
all_joined() {
    python -c '
import ray, sys
ray.init(address=sys.argv[1])
sys.exit(sum(node["Alive"] for node in ray.nodes()) < int(sys.argv[2]))' "$address" "$SLURM_JOB_NUM_NODES"
}

"${step[@]}" --nodes=1 --ntasks=1 --nodelist="$head" "${start[@]}" --head --node-ip-address="$head_ip" \
    --port="$port" --include-dashboard=false --temp-dir="/tmp/ray-$SLURM_JOB_ID" &
wait_for head_answers
others=$((SLURM_JOB_NUM_NODES - 1))
if ((others > 0)); then
    "${step[@]}" --nodes="$others" --ntasks="$others" --exclude="$head" "${start[@]}" --address="$address" &
fi
wait_for all_joined

# scgray takes this script's place, and so its signal. Slurm ends Ray's processes with the job.
exec scgray "$@" --address "$address"
