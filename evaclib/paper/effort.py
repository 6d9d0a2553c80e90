"""The method `auto`, stopped after a fixed amount of work, for results that must be the same on every run."""

from evaclib.backend.clock import Clock
from evaclib.planning import plan
from evaclib.results import Plan
from evaclib.scenario import Scenario

STAGE = 5  # units of the clock's work


def plan_in_stages(
    scenario: Scenario, stages: int, dispatch: str = "joint", buses: int | None = None, reversal: bool = True
) -> Plan:
    """The checked plan and proven bound after that many stages of the search, or sooner at a proof.

    Not in the paper. There is no time limit: a stage is about a second of work.
    """
    return plan(scenario, "auto", dispatch, buses, reversal, time_limit=Clock(work=STAGE * stages))
