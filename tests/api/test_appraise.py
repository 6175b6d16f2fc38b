import shutil
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import scgray
from scgray.cli.main import app
from tests.projects import quietly, random_case
from tests.studies import study

SAMPLE = Path(__file__).parents[1] / "samples" / "appraise-format-1"
HEARN = "hearn-toll-3"
HIGH = {"name": "high", "demand": 1.2, "value_of_time": 0.5}


def tolls(*rows, **columns):
    return pd.DataFrame(rows, columns=["from", "to", "value"]).assign(**columns)


def priced(scenario, decision):
    summary = scgray.assign(scenario, decision=decision, appraise=True).summary
    return pytest.approx([summary["objective"], summary["appraisal"]["net_benefit"], summary["revenue"]])


def figures(result, row=0):
    return result.options.loc[row, ["objective", "net_benefit", "revenue"]].tolist()


def test_present_values_match_a_table_worked_by_hand():
    """The roads take 1 + x and 7. A toll of 3 moves 3 of the 6 on the first, and saves 3 × 3 × the value of time.

    With the value of time doubled it moves 1.5, and the other 4.5 save 1.5 × 2 each: 13.5 a day.

    year  a day  × 100  factor  discounted
    2030   9.00    900  1           900
    2031   9.00    900  0.8         720
    2032  11.25   1125  0.64        720
    2033  13.50   1350  0.512       691.2
    2034  13.50   1350  0.4096      552.96    in all 3584.16
    """
    result = scgray.appraise(SAMPLE / "roads.toml", SAMPLE / "three.csv")
    assert result.options["net_benefit"].tolist() == pytest.approx([13.5, 9])
    assert result.table("yearly")["discounted_benefit"].tolist() == pytest.approx(
        [900, 720, 720, 691.2, 552.96]
    )
    [row] = result.table("present_values").to_numpy().tolist()
    assert row == ["three", "forecast", *map(pytest.approx, (3584.16, 2000, 1584.16, 1.79208))]


def test_the_stored_sample_opens(tmp_path):
    stored = scgray.read_result(shutil.copytree(SAMPLE / "run", tmp_path / "run"))
    assert stored.table("present_values")["net_present_value"].tolist() == pytest.approx([1584.16])
    assert stored.report().read_text("utf-8").count('<figure class="picture">') == 2


def test_options_off_the_candidates_are_priced_as_in_a_scenario_written_for_them():
    options = {"anywhere": tolls((1, 5, 2.0), (8, 4, 1.0)), "subsidy": tolls((6, 9, -1.0))}
    result = scgray.appraise(scgray.load(HEARN, variations=[{"name": "base"}, HIGH]), options)
    leader = {"candidates": pd.concat(options.values()), "lower": -1.0}
    high = {"network": {"demand_scale": 1.2}, "leader": leader | {"value_of_time": 0.5}}
    worlds = [scgray.load(HEARN, leader=leader), scgray.load(HEARN, **high)]
    expected = [priced(world, table) for table in options.values() for world in worlds]
    assert [figures(result, row) for row in range(4)] == expected
    assert all(option["outside"] for option in result.summary["options"])


@pytest.mark.filterwarnings("ignore::scgray.ScgrayWarning")
@pytest.mark.parametrize("name", ["everything", "capacity", "projects", "cordon"])
def test_a_runs_folder_has_the_runs_own_figures(name, tmp_path):
    if name == "cordon":
        problem = scgray.load(HEARN, leader={"kind": "cordon", "candidates": None})
    else:
        problem = quietly(random_case(1, 4).load) if name == "projects" else study(name)
    run = scgray.solve(problem, max_evals=12, out=tmp_path / "v1.2", report=False).summary
    result = scgray.appraise(problem, tmp_path / "v1.2")
    assert result.options["option"].tolist() == ["v1.2"]
    assert figures(result) == pytest.approx(
        [run["objective"], run["appraisal"]["net_benefit"], run["revenue"]]
    )
    assert "v1.2" in result.report(tmp_path / "page.html").read_text("utf-8")
    with pytest.raises(scgray.InputError, match="is the run of an option"):
        scgray.appraise(problem, tmp_path / "v1.2", out=tmp_path / "v1.2", overwrite=True)


@pytest.mark.parametrize("charge", ["entry", "presence"])
def test_an_areas_charge_needs_no_candidate(charge):
    row = pd.DataFrame({"area": ["west"], "charge": charge, "value": 2.0})
    problem = scgray.load(HEARN, areas=[{"name": "west", "nodes": [1, 5, 7]}])
    own = scgray.load(problem, leader={"candidates": row})
    result = scgray.appraise(problem, {"row": row, "run": scgray.assign(own, decision=row)})
    assert [figures(result, 0), figures(result, 1)] == [priced(own, row)] * 2


def test_a_table_keeps_its_factors_and_a_run_its_kind():
    table = scgray.assign(HEARN, decision=tolls((7, 3, 2.0))).decision
    wide = scgray.assign(scgray.load(HEARN, leader={"kind": "capacity"}), decision=table)
    with pytest.warns(scgray.ScgrayWarning, match="No investment is counted.*'wide'"):
        result = scgray.appraise(HEARN, {"double": table.assign(factor=2.0), "wide": wide})
    assert figures(result) == priced(HEARN, tolls((7, 3, 4.0)))
    assert figures(result, 1)[::2] == pytest.approx([wide.total_travel_time, 0])


def test_broken_requirements_are_named():
    problem = scgray.load(HEARN, requirements=[{"measure": "revenue", "at_least": 30.0}])
    unmet = scgray.appraise(problem, {"low": tolls((5, 7, 0.1)), "high": tolls((5, 7, 4.0))}).options["unmet"]
    assert [text[:10] for text in unmet] == ["revenue is", ""]


def test_names_stay_text(tmp_path):
    names = ["007", "NA", "=1+1", "<b>../x</b>"]
    problem = scgray.load(HEARN, variations=[{"name": "2030"}])
    scgray.appraise(problem, {name: tolls((5, 7, 1.0)) for name in names}, out=tmp_path / "out")
    stored = scgray.read_result(tmp_path / "out").options
    assert (stored["option"].tolist(), set(stored["variation"])) == (names, {"2030"})
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "&lt;b&gt;../x" in page
    assert "<b>../x" not in page
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


YEARS = {"discount_rate": 0.03, "opening_year": 2030, "years": 3, "days_per_year": 250}


@pytest.mark.parametrize(
    ("tables", "error"),
    [
        ({"variations": [HIGH, HIGH]}, "name is 'high', as another"),
        ({"variations": [{"name": name, "year": 2030} for name in "ab"]}, "year is '2030', as another"),
        ({"variations": [{"name": "a", "demnd": 2}]}, "Did you mean 'demand'"),
        ({"variations": [{"name": "a", "leader": {"uper": 2}}]}, "leader.uper is not a known key"),
        ({"variations": [HIGH, {"name": "a", "network": {"demand": "none.csv"}}]}, r"variations\[2\]"),
        ({"appraisal": YEARS | {"discount_rate": 3.5}}, "such as 0.035"),
        ({"appraisal": YEARS | {"costs": {"rng": 5}}}, "has 'rng'.*lacks 'ring'"),
    ],
)
def test_bad_keys_are_refused_before_any_work(tables, error, tmp_path):
    with pytest.raises(scgray.InputError, match=error):
        scgray.appraise(scgray.load(HEARN, **tables), {"ring": tolls((5, 7, 1.0))}, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_variations_files_are_beside_the_scenario_and_leave_its_checksum(tmp_path):
    folder = shutil.copytree(SAMPLE, tmp_path / "in")
    before = scgray.load(folder / "roads.toml").checksums
    (folder / "few.csv").write_text("origin,destination,trips\n1,2,2\n")
    with (folder / "roads.toml").open("a") as file:
        file.write('[[variations]]\nname = "few"\nnetwork.demand = "few.csv"\n')
    assert scgray.appraise(folder / "roads.toml", folder / "three.csv").options["objective"][
        2
    ] == pytest.approx(6)
    assert scgray.load(folder / "roads.toml").checksums == before
    scgray.candidates(folder / "roads.toml", kind="toll", top=1, out=tmp_path / "out")
    [written] = (tmp_path / "out").glob("*.toml")
    assert len(scgray.appraise(written, folder / "three.csv").options) == 3


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        (["appraise", HEARN, "a/x.csv", "b/x.csv"], "the same name, 'x'"),
        (["assign", HEARN, "--decision", "a.csv", "--decision", "b.csv"], "scgray appraise"),
    ],
)
def test_no_decision_is_dropped(arguments, error, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ran = CliRunner().invoke(app, arguments)
    assert ran.exit_code == 2
    assert error in " ".join(ran.output.split())
