"""What a user must know before trusting figures in money."""

from scgray.io.findings import Findings
from scgray.model.money import network_tolls, toll_weights
from scgray.model.problem import Problem
from scgray.model.wording import quoted
from scgray.scenario.schema import Scenario

_ROUNDING = 0.02  # as from writing 1 / 0.3 as 3.3


def caution_toll_factors(scenario: Scenario, problem: Problem, findings: Findings) -> None:
    """A value of time counts only if there is a leader, or if a class states one."""
    if not (scenario.leader or any(keys.value_of_time for keys in scenario.every_class)):
        return
    scale, pays = scenario.network.time_scale, network_tolls(problem).any(1)
    clashes = [
        (f"class {quoted(own.name)} has " if scenario.classes else "")
        + f"{own.toll_factor / scale:g}, where a value of {own.value_of_time:g} "
        + f"means {1 / (own.value_of_time * scale):.4g}"
        for own, weight in zip(problem.classes, toll_weights(problem)[:, 0] * pays, strict=True)
        if weight and abs(weight - 1) > _ROUNDING
    ]
    if clashes:
        findings.warn(
            f"toll_factor and value_of_time disagree: {'; '.join(clashes)}. Drivers then weigh the network's tolls "
            "unlike other money, though revenue counts all at what is paid. Set toll_factor = 1 / value_of_time"
            + (" in each class" if scenario.classes else "")
            + ", with all tolls in one currency."
        )
