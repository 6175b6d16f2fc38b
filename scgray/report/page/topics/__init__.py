"""What the page says. A topic is a function that yields the `parts` which a run has on one subject."""

from collections.abc import Callable, Iterable

from scgray.report.page.parts import Part
from scgray.report.page.topics import (
    appraisal,
    certainty,
    decision,
    outcome,
    projects,
    requirements,
    scheme,
    selection,
    sensitivity,
    solver,
    traffic,
)
from scgray.report.run import Run

# In the reader's order, on the first screen and in the contents alike. The solver's diagnostics come last.
TOPICS: list[Callable[[Run], Iterable[Part]]] = [
    certainty.warnings,
    decision.values,
    scheme.discounts,
    scheme.areas,
    projects.choice,
    outcome.totals,
    requirements.requirements,
    requirements.trade_off,
    selection.curve,
    selection.worth,
    appraisal.accounts,
    appraisal.winners,
    certainty.optimality,
    sensitivity.other_worlds,
    sensitivity.uncertainty,
    traffic.periods,
    traffic.classes,
    traffic.notable_links,
    traffic.select_link,
    solver.comparison,
    solver.trials,
    solver.convergence,
    solver.settings,
    outcome.span,
]
