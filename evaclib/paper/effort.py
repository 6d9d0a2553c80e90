"""The method `auto`, stopped after a fixed amount of work, for results that must be the same on every run."""

from evaclib import planning
from evaclib.buses.reach import servable
from evaclib.checker import InvalidPlanError, check
from evaclib.clock import Clock
from evaclib.dispatching import best_plan
from evaclib.results import Plan, Settings
from evaclib.scenario import Scenario


class _Stages(Clock):
    """A clock that counts progress reports in place of seconds. The searches make one between stages."""

    def __init__(self, stages: int) -> None:
        super().__init__()
        self.stages = stages

    def report(self, plan: float, bound: float) -> None:
        self.stages -= 1
        self.stopped = self.stages < 0


def plan_in_stages(
    scenario: Scenario, stages: int, dispatch: str = "joint", buses: int | None = None, reversal: bool = True
) -> Plan:
    """The checked plan and proven bound after that many stages of the search, or sooner at a proof.

    Not in the paper. There is no time limit: later stages are longer, and all grow with the scenario.
    """
    scenario = scenario.with_buses(buses)
    settings = Settings("auto", dispatch, reversal, scenario.buses, 0)
    if scenario.evacuees:
        flow, problem, found = best_plan(servable(scenario), settings, _Stages(stages))
        if found.tours is not None:
            result = planning._written(flow, problem, found, settings)
            if not (verdict := check(scenario, result)):
                raise InvalidPlanError(result, verdict)
            return result
    return planning.plan(scenario, "auto", dispatch, reversal=reversal)  # nothing to do, or it says why not
