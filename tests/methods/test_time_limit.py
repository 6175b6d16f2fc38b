from dataclasses import replace

import numpy as np
import pytest

from scgray.engine.engine import Engine
from scgray.methods.exact.adjoint import Adjoint
from scgray.methods.job import Job, solve_job
from scgray.methods.references import find_references
from scgray.methods.search import Limits
from scgray.model.objective import Objective
from tests.networks import two_roads


@pytest.mark.parametrize(
    ("before", "pricing", "for_the_search"), [(0, 0, 1000), (200, 100, 680), (900, 400, 500)]
)
def test_the_baseline_and_the_pricing_count_but_leave_half(before, pricing, for_the_search):
    engine, rows = Engine(two_roads()), []
    references = find_references(engine, Objective(engine.problem))
    references = replace(references, seconds=before, evaluation_seconds=pricing)
    job = Job((Adjoint(),), np.zeros(1), references, Limits(time_limit=1000), 0)
    solve_job(engine, job, progress=lambda row, decision: rows.append(row))
    assert rows[0]["seconds"] + rows[0]["seconds_left"] == pytest.approx(for_the_search)
