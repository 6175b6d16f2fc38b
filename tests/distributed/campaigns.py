"""A campaign of 120 tiny runs, and what must be the same wherever it runs."""

import pandas as pd

import scgray

PLAN = """
scenarios = ["hearn-toll-3", "{second}"]
seeds = [0, 1, 2, 3, 4]
max_iter = 2
methods = [
    {{ name = "SilMD-10", method = "silmd", horizon = 10, start = "random" }},
    {{ method = "da", max_evals = 12 }},
    {{ method = "sab", after = "da" }},
    {{ method = "adjoint", start = "random", max_evals = 6 }},
]
variations = [{{ name = "base" }}, {{ name = "growth", demand = 1.1 }}, {{ name = "richer", value_of_time = 1.3 }}]
"""


def write_plan(folder, second="braess-capacity"):
    (folder / "plan.toml").write_text(PLAN.format(second=second))
    return folder / "plan.toml"


def assert_same_rows(folder, expected):
    found = scgray.read_result(folder)
    assert (len(found.runs), found.summary["failed"]) == (120, 0)
    assert found.runs["objective"].nunique() > 40
    for name in ("runs", "decisions", "run_curves"):
        one, other = (
            getattr(result, name).drop(columns="seconds", errors="ignore") for result in (found, expected)
        )
        pd.testing.assert_frame_equal(one, other, check_exact=True, check_dtype=False)
