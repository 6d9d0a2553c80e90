"""The method `auto`, stopped after a fixed amount of work, for results that must be the same on every run."""

from evaclib.backend.clock import Clock
from evaclib.planning import plan
from evaclib.results import Plan
from evaclib.scenario import Scenario


class _Stages(Clock):
    """A clock that counts progress reports in place of seconds. The searches make one between stages."""

    def __init__(self, stages: int) -> None:
        super().__init__()
        self.stages = stages

    def report(self, plan: float, bound: float) -> None:
        self.stages -= 1
        if self.stages < 0:
            self.seconds = 0


def plan_in_stages(
    scenario: Scenario, stages: int, dispatch: str = "joint", buses: int | None = None, reversal: bool = True
) -> Plan:
    """The checked plan and proven bound after that many stages of the search, or sooner at a proof.

    Not in the paper. There is no time limit: later stages are longer, and all grow with the scenario.
    """
    return plan(scenario, "auto", dispatch, buses, reversal, time_limit=_Stages(stages))
