"""What can be checked of cluster/ with no infrastructure. Nothing here is run."""

import json
import re
import shlex
import subprocess
import tomllib
from pathlib import Path

import jsonschema
import pytest
import ray
import typer
import yaml
from packaging.requirements import Requirement
from ray.scripts.scripts import start

from scgray.cli.main import app

ROOT = Path(__file__).parents[2]
CLUSTER = ROOT / "cluster"


def parsed(command, words):
    """The options that a command would get."""
    return command.make_context(command.name, words).params


@pytest.mark.parametrize("name", ["aws.yaml", "on-premises.yaml"])
def test_ray_up_files_are_valid_and_closed(name):
    config = yaml.safe_load((CLUSTER / name).read_text())
    schema = json.loads((Path(ray.__file__).parent / "autoscaler" / "ray-schema.json").read_text())
    jsonschema.validate(config, schema)
    assert config["auth_mode"] == "token"
    assert config["setup_commands"] == config["head_setup_commands"] == []
    head, worker = (
        parsed(start, shlex.split(config[f"{role}_start_ray_commands"][-1])[2:])
        for role in ("head", "worker")
    )
    assert all(kind["node_config"]["ImageId"] for kind in config.get("available_node_types", {}).values())
    assert head["include_dashboard"] is False
    assert head["disable_usage_stats"]
    assert worker["address"].endswith(f":{head['port']}")


def test_the_ray_job_has_a_token_and_the_supported_ray():
    job, policy = yaml.safe_load_all((CLUSTER / "kuberay-job.yaml").read_text())
    cluster = job["spec"]["rayClusterSpec"]
    assert cluster["authOptions"] == {"mode": "token"}
    assert cluster["headGroupSpec"]["serviceType"] == "ClusterIP"
    (head,) = cluster["headGroupSpec"]["template"]["spec"]["containers"]
    assert {"name": "NVIDIA_VISIBLE_DEVICES", "value": "void"} in head["env"]
    group = cluster["workerGroupSpecs"][0]["groupName"]
    assert policy["spec"]["podSelector"]["matchLabels"] == {"ray.io/group": group}
    needs = map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])
    assert cluster["rayVersion"] in next(need for need in needs if need.name == "ray").specifier


def test_the_slurm_script_parses_and_is_closed():
    subprocess.run(["bash", "-n", CLUSTER / "slurm.sh"], check=True)
    script = (CLUSTER / "slurm.sh").read_text()
    assert "RAY_AUTH_MODE=token" in script
    assert "--include-dashboard=false" in script


def test_the_image_copies_files_that_exist():
    lines = (CLUSTER / "Dockerfile").read_text().splitlines()
    sources = [word for line in lines if line.startswith("COPY") for word in line.split()[1:-1]]
    assert sources
    assert all((ROOT / source).exists() for source in sources)


@pytest.mark.parametrize("path", sorted(CLUSTER.iterdir()), ids=lambda path: path.name)
def test_the_scgray_commands_have_real_flags(path):
    commands = re.findall(r"(?:scgray|slurm\.sh) (solve|sweep) ([^'\\\n]+)", path.read_text())
    assert commands
    for name, arguments in commands:
        options = parsed(typer.main.get_command(app).commands[name], arguments.split())
        assert options["scenario"] == "demo-city"
        assert options["wait"] or not options["address"]  # workers join after the command has begun
