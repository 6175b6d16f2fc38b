"""A head and a worker with addresses of their own: two network namespaces, joined only to each other.

Each also has its own process ids, so that ending its first process ends all that was started in it.
"""

import os
import secrets
import shlex
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil
import yaml

from tests.distributed.processes import PATIENCE, wait_until

CONFIG = yaml.safe_load((Path(__file__).parents[2] / "cluster" / "on-premises.yaml").read_text())
HEAD_IP, WORKER_IP = CONFIG["provider"]["head_ip"], CONFIG["provider"]["worker_ips"][0]
_UNSHARE = ["unshare", "--net", "--pid", "--fork", "--kill-child", "--mount-proc"]
_SETTINGS = {
    "RAY_AUTH_MODE": "token",
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "disabled://",
    "RAY_HEAD_IP": HEAD_IP,
    "RAY_worker_niceness": "0",  # or other tests would starve the actors
    # So that a cut shows within about 20 s, and a busy machine is not mistaken for one.
    "RAY_health_check_period_ms": "1000",
    "RAY_health_check_timeout_ms": "5000",
    "RAY_health_check_failure_threshold": "3",
}


def can_make_namespaces():
    try:
        return (
            subprocess.run([*_UNSHARE, "ip", "link", "add", "type", "veth"], capture_output=True).returncode
            == 0
        )
    except FileNotFoundError:
        return False


class Host:
    def __init__(self, first_process, folder, token):
        self.first_process, self.home = first_process, folder
        (folder / ".ray").mkdir(parents=True)
        (folder / ".ray" / "auth_token").write_text(token)
        (folder / "ray_bootstrap_config.yaml").write_text("{}")  # or Ray would query cloud metadata services
        inherited = {
            name: value for name, value in os.environ.items() if not name.startswith(("RAY_", "GLOO_"))
        }
        path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
        self.variables = inherited | _SETTINGS | {"HOME": str(folder), "PATH": path}

    def command(self, *words):
        return ["nsenter", f"--target={self.first_process}", "--net", "--pid", "--mount", *map(str, words)]

    def run(self, script):
        done = subprocess.run(
            self.command("bash", "-ec", script),
            env=self.variables,
            capture_output=True,
            text=True,
            timeout=PATIENCE,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def start_ray(self, role, address, hidden):
        """By the cluster file's line, in a view of the files that lacks the folder `hidden`."""
        line = CONFIG[f"{role}_start_ray_commands"][-1]
        line += f" --node-ip-address={address} --num-cpus=1 --object-store-memory=200000000"
        if role == "head":  # its autoscaler would try to reach the other hosts by ssh
            line += " --no-monitor"
        log = self.home / "ray.log"
        script = f"mount -t tmpfs none {hidden} && {line} >{log} 2>&1 || {{ cat {log}; exit 1; }}"
        self.run(f"unshare --mount bash -c {shlex.quote(script)}")


@contextmanager
def _host(folder, token):
    # The shell reaps what Ray leaves behind, and ends when this process does.
    with subprocess.Popen([*_UNSHARE, "bash", "-c", "read; exit"], stdin=subprocess.PIPE) as holder:
        try:
            watched = psutil.Process(holder.pid)
            wait_until(lambda: [child.name() for child in watched.children()] == ["bash"])
            yield Host(watched.children()[0].pid, folder, token)
        finally:
            holder.kill()


@contextmanager
def two_hosts(folder):
    token = secrets.token_hex(32)
    with ExitStack() as stack:
        head, worker = (stack.enter_context(_host(folder / name, token)) for name in ("head", "worker"))
        ends = ["name", "wire", "netns", head.first_process, "type", "veth"]
        ends += ["peer", "name", "wire", "netns", worker.first_process]
        subprocess.run(
            ["nsenter", f"--target={head.first_process}", "--net", "ip", "link", "add", *map(str, ends)],
            check=True,
        )
        (folder / "tmp").mkdir()
        for host, address in ((head, HEAD_IP), (worker, WORKER_IP)):
            host.variables["RAY_TMPDIR"] = str(folder / "tmp")
            host.run(f"mount -t tmpfs none {folder / 'tmp'}")
            host.run(f"ip link set lo up; ip address add {address}/24 dev wire; ip link set wire up")
            assert [route.split()[0] for route in host.run("ip route").splitlines()] == ["192.0.2.0/24"]
        yield head, worker
