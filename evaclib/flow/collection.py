"""`collect`: picks the flow algorithm that fits a scenario."""

from __future__ import annotations

from dataclasses import replace

from evaclib.backend.clock import Clock
from evaclib.flow import earliest
from evaclib.flow.network import transform
from evaclib.flow.routes import assemble
from evaclib.results import Arrivals, Flow
from evaclib.scenario import Scenario


def collect(scenario: Scenario, reversal: bool = True, time_limit: float | None = 300) -> Flow:
    """Bring every evacuee from the sources to the pickups as early as possible (Problem 1).

    With one source and no travel times this is Algorithm 1. Otherwise it is the quickest collection,
    and among those the least total arrival time. The result's `guarantee` says what is proven.
    """
    with Clock(time_limit).watched() as clock:
        return collect_by(scenario, reversal, clock, effort=20_000_000)


def collect_by(scenario: Scenario, reversal: bool, clock: Clock, effort: int = 200_000) -> Flow:
    """`collect`, on a clock that is already running. `effort` limits the work on the curve `most`."""
    if not any(source.evacuees for source in scenario.sources):
        network = transform(scenario, reversal=False)
        nothing = assemble(network, [], network.turnable)
        return replace(
            nothing, guarantee="Nobody has to travel by road.", most=Arrivals(), most_is_exact=True
        )
    if earliest.applies(scenario):
        return earliest.algorithm1(scenario, reversal)
    from evaclib.flow.quickest import quickest

    return quickest(scenario, reversal, clock, effort)
