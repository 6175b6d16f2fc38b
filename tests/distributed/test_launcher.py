"""Ray's own launcher on the `ray up` files. Its commands are recorded and never run, so nothing is contacted."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import pytest
import yaml
from ray._raylet import AuthenticationTokenLoader
from ray.autoscaler._private.commands import get_or_create_head_node
from ray.autoscaler._private.util import prepare_config
from ray.autoscaler.node_provider import NodeProvider
from ray.autoscaler.v2.instance_manager.config import AutoscalingConfig
from ray.autoscaler.v2.instance_manager.ray_installer import RayInstaller

CLUSTER = Path(__file__).parents[2] / "cluster"
FILES = ["aws.yaml", "on-premises.yaml"]
DOCKERFILE = (CLUSTER / "Dockerfile").read_text().replace("\\\n", " ")
IMAGE_ENV = [word for line in re.findall(r"^ENV (.*)", DOCKERFILE, re.M) for word in line.split()]
# The home that useradd gives the image's user, and where Ray looks for the token.
HOME = "/home/" + re.search(r"^USER (\w+)", DOCKERFILE, re.M)[1]
TOKEN, KEY = "the token", "the key"


class Hosts(NodeProvider):
    def __init__(self):
        super().__init__({}, "scgray")
        self.tags = {}

    def create_node(self, node_config, tags, count):
        self.tags[f"192.0.2.{10 + len(self.tags)}"] = dict(tags)

    def non_terminated_nodes(self, tag_filters):
        return [node for node, tags in self.tags.items() if tag_filters.items() <= tags.items()]

    def node_tags(self, node_id):
        return dict(self.tags[node_id])

    def set_node_tags(self, node_id, tags):
        self.tags[node_id] |= tags

    def is_terminated(self, node_id):
        return False

    def internal_ip(self, node_id):
        return node_id

    external_ip = internal_ip


class Host:
    """Stands in for `subprocess`, and answers as a host with a GPU and the image would."""

    DEVNULL = subprocess.DEVNULL

    def __init__(self):
        self.calls, self.commands, self.files = [], [], {}

    def check_call(self, words, **_):
        self.calls.append(words)
        if words[0] == "rsync":
            self.files[words[-1].partition(":")[2]] = Path(os.path.expanduser(words[-2])).read_text()
        else:
            self.commands.append(shlex.split(words[-1])[0])
        return 0

    def check_output(self, words):
        self.check_call(words)
        answers = {
            "command -v docker": "/usr/bin/docker",
            ".Config.Env": json.dumps(IMAGE_ENV),
            ".Runtimes": "map[nvidia:{nvidia-container-runtime}]",
            "printenv HOME": HOME,
            "/proc/meminfo": "MemAvailable: 8000000 kB",
        }
        return next((text for key, text in answers.items() if key in self.commands[-1]), "").encode()

    @property
    def docker_run(self):
        (command,) = (command for command in self.commands if "docker run" in command)
        return shlex.split(command[command.index("docker run") :].removesuffix(")"))

    @property
    def container_files(self):
        """Those mounted, and those copied in."""
        places = [word.split(":") for word in self.docker_run if ":" in word and word.startswith("/")]
        places += re.findall(r"rsync -e .* (\S+) scgray:([^\s)]+)", "\n".join(self.commands))
        return {inside: self.files[outside] for outside, inside in places}


def move_home(monkeypatch, home, files):
    monkeypatch.setenv("HOME", str(home))
    for name, text in files.items():
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        (home / name).write_text(text)
        (home / name).chmod(0o600)


@pytest.fixture(scope="module", params=FILES)
def hosts(request, tmp_path_factory):
    """A head after `ray up`, and a worker that its autoscaler has set up with only what the head was given."""
    config, provider = prepare_config(yaml.safe_load((CLUSTER / request.param).read_text())), Hosts()
    head, worker = Host(), Host()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RAY_USAGE_STATS_ENABLED", "0")
        for name in ("RAY_AUTH_TOKEN", "RAY_AUTH_TOKEN_PATH"):
            patch.delenv(name, raising=False)
        if config["provider"]["type"] == "aws":  # where Ray would call AWS, to make a key and for CloudWatch
            config["auth"]["ssh_private_key"] = "~/.ssh/scgray"
            patch.setitem(
                sys.modules, "ray.autoscaler._private.aws.cloudwatch.cloudwatch_helper", mock.Mock()
            )
        move_home(patch, tmp_path_factory.mktemp("laptop"), {".ray/auth_token": TOKEN, ".ssh/scgray": KEY})
        config["file_mounts"] = {}
        get_or_create_head_node(
            config, request.param, False, False, True, None, _provider=provider, _runner=head
        )

        inside = {os.path.relpath(path, HOME): text for path, text in head.container_files.items()}
        move_home(patch, tmp_path_factory.mktemp("head"), inside)
        given = json.loads(inside["ray_bootstrap_config.yaml"])
        given["file_mounts"] = {to: os.path.expanduser(source) for to, source in given["file_mounts"].items()}
        provider.create_node({}, {}, 1)
        node = SimpleNamespace(
            cloud_instance_id="192.0.2.11", instance_type=[*given["available_node_types"]][-1]
        )
        RayInstaller(provider, AutoscalingConfig(given), worker).install_ray(node, "192.0.2.10")
    AuthenticationTokenLoader.instance().reset_cache()
    return head, worker


def test_the_token_lands_where_ray_looks_for_it(hosts):
    for host in hosts:
        assert host.container_files[f"{HOME}/.ray/auth_token"] == TOKEN


def test_the_containers_get_the_gpus_and_the_hosts_network(hosts):
    assert {"NVIDIA_VISIBLE_DEVICES=all", "NVIDIA_DRIVER_CAPABILITIES=compute,utility"} <= set(IMAGE_ENV)
    for host in hosts:
        assert {"--runtime=nvidia", "--net=host", "--ulimit", "nofile=65536:65536"} <= set(host.docker_run)
        assert any(word.startswith("--shm-size=") for word in host.docker_run)


def test_the_head_reaches_its_workers_with_the_key_that_it_was_given(hosts):
    head, worker = hosts
    assert head.container_files[f"{HOME}/ray_bootstrap_key.pem"] == KEY
    assert all("-i ~/ray_bootstrap_key.pem" in " ".join(call) for call in worker.calls)


def test_ray_starts_in_the_containers_after_the_checks_and_nothing_is_installed(hosts):
    for host, start in zip(hosts, ("ray start --head", "RAY_HEAD_IP=192.0.2.10"), strict=True):
        assert "docker exec" in host.commands[-1]
        assert start in host.commands[-1]
        everything = "\n".join(host.commands)
        assert everything.index("id -u") < everything.index("driver_version") < everything.index("docker run")
        assert "pip " not in everything


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize(
    ("other_uid", "nvidia_smi", "complaint"),
    [
        (None, "echo 580.65.06; echo 580.65.06", ""),
        (None, "exit 127", ""),
        (None, "echo NVIDIA-SMI has failed; exit 9", ""),
        (None, "echo 535.54.03", "driver 580 or later, not 535"),
        (1234, "exit 127", "--build-arg UID=1234"),
    ],
)
def test_a_host_that_cannot_run_the_image_is_refused(name, other_uid, nvidia_smi, complaint):
    uid = other_uid or re.search(r"^ARG UID=(\d+)", DOCKERFILE, re.M)[1]
    checks = yaml.safe_load((CLUSTER / name).read_text())["initialization_commands"]
    host = f"id() {{ echo {uid}; }}; nvidia-smi() {{ {nvidia_smi}; }}; "
    script = host + " && ".join(f"({check})" for check in checks)
    outcome = subprocess.run(["bash", "-c", script], capture_output=True, text=True)
    assert (outcome.returncode != 0) == bool(complaint)
    assert complaint in outcome.stdout
