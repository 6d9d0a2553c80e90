"""The one judge of a plan. It imports no solver, and works from the scenario alone.

The rules, numbered as in `data/README.md`: (1) everyone is routed, within the demands; (2) roads keep
their capacity; (3) depots have the buses; (4) times add up; (5) passengers fit and are there;
(6) everyone is sheltered, within the room; (7) the clearance time is the last arrival; (8) the fleet,
departures, closing times and whole lanes are kept; (9) buses can drive; (10) journeys take their real time;
(11) junctions' limits, banned turns and limits on size hold; (12) reversed lanes stay in their own street;
(13) nobody is caught by the hazard; (14) a bus is off a road when it closes.
"""

from __future__ import annotations

from dataclasses import replace

from evaclib.checker.people import counts, passengers
from evaclib.checker.routes import Traffic
from evaclib.checker.timetable import timetable
from evaclib.checker.verdict import Fault, InvalidPlanError, Verdict
from evaclib.errors import warn
from evaclib.results import Flow, Plan
from evaclib.scenario import Scenario

__all__ = ["Fault", "InvalidPlanError", "Verdict", "as_planned", "check", "judge"]


def check(scenario: Scenario, plan: Plan | Flow, buses: int | None = None) -> Verdict:
    """Judge a plan by the rules, or a flow by those that concern the roads.

    The fleet is `buses`, or else the one in the plan's settings, or else the scenario's. A plan in
    format 1 is excused from rules 9 and 10 and from whole lanes, and one in format 1 or 2 from rules 11
    and 12, with a warning if it breaks them.
    Whether a lower bound is true is not something that a checker can tell.

    >>> from evaclib import Pickup
    >>> check(Scenario(pickups=[Pickup("y", evacuees=3)]), Plan(clearance_time=0))
    The plan is not valid:
      rule 6: pickup y: 3 of its 3 people are left behind
    """
    verdict = judge(scenario, plan, buses)
    for rule in sorted({fault.rule for fault in verdict.excused}):
        first, *more = (fault for fault in verdict.excused if fault.rule == rule)
        others = f" (and {len(more):,} more)" if more else ""
        warn(f"this plan is in format {_format(plan)}, so it is excused from {first}{others}")
    return verdict


def judge(scenario: Scenario, plan: Plan | Flow, buses: int | None = None) -> Verdict:
    """`check`, without the warnings."""
    read_as, best = _best_reading(scenario, plan, buses)
    if read_as is scenario or not best:
        return best
    text = "it holds only on the map as it used to be read, with no barriers and with places on other streets"
    return replace(best, excused=(Fault(11, text, since=3), *best.excused))


def as_planned(scenario: Scenario, plan: Plan | Flow) -> Scenario:
    """The scenario whose roads and junctions a plan names: this one, or its map as an earlier format read it.

    For a plan in an earlier format, that is the latest reading by which it has the fewest faults.
    """
    if _format(plan) >= 3 or not (scenario.map and scenario.map.earlier):
        return scenario
    return _best_reading(scenario, plan, None)[0]


def _format(plan: Plan | Flow) -> int:
    return (plan if isinstance(plan, Flow) else plan.flow).format


def _best_reading(scenario: Scenario, plan: Plan | Flow, buses: int | None) -> tuple[Scenario, Verdict]:
    """Today's scenario with its verdict, or the latest earlier reading of its map that has fewer faults."""
    best, verdict = scenario, _judge(scenario, plan, buses)
    for number in reversed(range(_format(plan), 3)):
        if verdict or not (scenario.map and scenario.map.earlier):
            break
        if (earlier := scenario.map.earlier(scenario, number)) is None:
            break
        if len((other := _judge(earlier, plan, buses)).faults) < len(verdict.faults):
            best, verdict = earlier, other
    return best, verdict


def _judge(scenario: Scenario, plan: Plan | Flow, buses: int | None) -> Verdict:
    traffic = Traffic(scenario, plan)
    found = [*traffic.faults, *counts(scenario, plan, traffic)]
    if isinstance(plan, Plan):
        scenario = scenario.with_buses((plan.settings.buses or None) if buses is None else buses)
        found += [*timetable(scenario, plan, traffic), *passengers(scenario, plan, traffic)]
    found.sort(key=lambda fault: fault.rule == 6)  # who is left over is mostly the result of another fault
    faults = tuple(fault for fault in found if fault.since <= traffic.flow.format)
    excused = tuple(fault for fault in found if fault.since > traffic.flow.format)
    return Verdict(faults, excused, plan.people_left if isinstance(plan, Plan) else 0)
