"""The demo's scheme is what the worked study says it is."""

import re
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import scgray
from scgray.catalogue.demo_scheme import demo_scheme_tables


def test_the_study_prints_its_keys():
    page = (Path(__file__).parents[2] / "docs" / "studies.md").read_text("utf-8")
    printed = tomllib.loads(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1])

    def without_files(value):
        if isinstance(value, list):
            return list(map(without_files, value))
        if isinstance(value, dict):
            return {key: without_files(own) for key, own in value.items()}
        return None if isinstance(value, pd.DataFrame) or str(value).endswith((".csv", ".geojson")) else value

    assert without_files(printed) == without_files(demo_scheme_tables())


@pytest.mark.filterwarnings("ignore::scgray.ScgrayWarning")
def test_only_the_effect_on_lower_incomes_bars_a_better_price_than_two_euros():
    scheme = scgray.load("demo-scheme")
    runs = [
        scgray.assign(
            scheme, decision=pd.DataFrame({"area": ["Centre"], "value": price}), appraise=True, gap=1e-6
        )
        for price in (1.0, 2.0, 2.5)
    ]
    met = [run.table("requirements")["met"].tolist() for run in runs]
    assert met == [[False, False, True], [True, True, True], [True, True, False]]
    low, best, barred = (run.appraisal["net_benefit"][0] for run in runs)
    assert low < best < barred
    assert round(best, -3) == 39_000
