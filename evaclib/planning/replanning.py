"""Planning again in mid-course."""

from collections.abc import Callable

from evaclib.results import Plan
from evaclib.scenario import Scenario


def replan(scenario: Scenario, earlier: Plan, at: float, solve: Callable[[Scenario, bool], Plan]) -> Plan:
    """A plan that keeps what `earlier` had begun by the time `at`."""
    raise NotImplementedError
