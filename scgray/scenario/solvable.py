"""What a scenario needs to be searched, beyond what loading and assigning it need."""

from scgray.io.findings import Findings
from scgray.model.problem import Problem
from scgray.scenario.functions import check_functions
from scgray.scenario.leader.unbounded import check_bounded


def check_solvable(problem: Problem, findings: Findings) -> None:
    check_bounded(problem, findings)
    check_functions(problem, findings)


def require_solvable(problem: Problem) -> None:
    findings = Findings()
    check_solvable(problem, findings)
    findings.deliver()
