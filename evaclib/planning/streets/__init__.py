"""Plans that can be driven."""

from collections.abc import Callable

from evaclib.backend.clock import Clock
from evaclib.results import Plan, Settings
from evaclib.scenario import Scenario


def drivable(
    scenario: Scenario, settings: Settings, clock: Clock, solve: Callable[[Scenario, Clock], Plan]
) -> Plan:
    """The plan of `solve`."""
    return solve(scenario, clock)
