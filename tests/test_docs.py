"""The manual's examples run, and its links and flags exist."""

import re
import runpy
import shlex
import shutil
from pathlib import Path
from unittest.mock import patch

import pytest
import typer
from typer.testing import CliRunner

import scgray
from scgray.cli.main import app
from scgray.methods.catalogue import METHODS
from scgray.scenario.leader.kinds import LEADER_KINDS
from scgray.scenario.objectives import OBJECTIVES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MANUAL = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)


def blocks(page):
    return re.findall(
        r"^```(sh|python)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
    )


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with patch.dict(LEADER_KINDS), patch.dict(OBJECTIVES):  # one page adds to them
        yield


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_a_pages_examples_run_in_order(page, scenario, tmp_path):
    namespace = {"__name__": __name__, "scgray": scgray}
    for language, code in blocks(page):
        if "Anaheim_net.tntp" in code:
            files = scgray.load(scenario("anaheim")).tables["network"]
            for key in ("links", "demand"):
                shutil.copy(files[key], tmp_path)
        if language == "python":
            exec(code, namespace)
            continue
        for command, *arguments in filter(
            None, (shlex.split(line, comments=True) for line in code.splitlines())
        ):
            if command == "scgray":  # the others install, test or measure
                ran = CliRunner().invoke(app, arguments, catch_exceptions=False)
                assert ran.exit_code == 0, ran.output


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("cordon_toll", "from 2455.9 to 244"),
        ("mixed_autonomy", "Total travel time goes from"),
        ("choose_projects", "the optimum is global"),
        pytest.param("pricing_study", "requirements is €2.00, worth €39,", marks=pytest.mark.slow),
        ("capacity_budget", "A budget of 160"),
        ("calibrate_demand", "step 100: counts are off by 0."),
    ],
)
def test_example_scripts(name, expected, capsys):
    runpy.run_path(str(ROOT / "examples" / f"{name}.py"), run_name="__main__")
    assert expected in capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, _, anchor in (
        link.partition("#") for link in re.findall(r"\]\(([^):]+)\)", page.read_text("utf-8"))
    ):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in {
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            }


def test_the_manual_names_every_flag_method_and_public_name():
    for command in typer.main.get_command(app).commands.values():
        for flag in (parameter.secondary_opts or parameter.opts for parameter in command.params):
            assert not flag[0].startswith("--") or flag[0] in MANUAL
    for name in (*METHODS, *scgray.__all__):
        assert f"`{name}`" in MANUAL
