"""The one judge of a plan. It imports no solver, and works from the scenario alone.

The rules, numbered as in `data/README.md`: (1) everyone is routed, within the demands; (2) roads keep
their capacity; (3) depots have the buses; (4) times add up; (5) passengers fit and are there;
(6) everyone is sheltered, within the room; (7) the clearance time is the last arrival; (8) the fleet,
departures, closing times and whole lanes are kept; (9) buses can drive; (10) journeys take their real time.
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

__all__ = ["Fault", "InvalidPlanError", "Verdict", "check", "judge"]


def check(scenario: Scenario, plan: Plan | Flow, buses: int | None = None) -> Verdict:
    """Judge a plan by the ten rules, or a flow by those that concern the roads.

    The fleet is `buses`, or else the one in the plan's settings, or else the scenario's. A plan in
    format 1 is excused from rules 9 and 10 and from whole lanes, with a warning if it breaks them.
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
        warn(f"this plan is in format 1, so it is excused from {first}{others}")
    return verdict


def judge(scenario: Scenario, plan: Plan | Flow, buses: int | None = None) -> Verdict:
    """`check`, without the warnings."""
    traffic = Traffic(scenario, plan)
    found = [*traffic.faults, *counts(scenario, plan, traffic)]
    if isinstance(plan, Plan):
        scenario = scenario.with_buses((plan.settings.buses or None) if buses is None else buses)
        found += [*timetable(scenario, plan, traffic), *passengers(scenario, plan, traffic)]
    found.sort(key=lambda fault: fault.rule == 6)  # who is left over is mostly the result of another fault
    old = traffic.flow.format == 1
    faults = tuple(fault for fault in found if not (old and fault.since == 2))
    excused = tuple(fault for fault in found if old and fault.since == 2)
    if faults and old and (chart := scenario.map) and chart.plain_roads:  # format 1 reads fewer tags
        plain = replace(scenario, roads=chart.plain(scenario.roads), map=replace(chart, plain_roads=()))
        if verdict := judge(plain, plan, buses):
            why = "by the map's access and bus lane tags"
            finer = (replace(fault, message=f"{why}, {fault.message}") for fault in faults)
            return replace(verdict, excused=(*finer, *verdict.excused))
    return Verdict(faults, excused, plan.people_left if isinstance(plan, Plan) else 0)
