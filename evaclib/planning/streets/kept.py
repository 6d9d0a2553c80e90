"""Rule 9 on whole road times: which roads keep a lane for the buses.

Every valid plan either keeps a lane on a road, or sends no bus along it. So where a plan reverses the
whole of a road that its buses want, the search branches on those two cases.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.driving import Drives
from evaclib.errors import NoPlanError, NotFoundError
from evaclib.planning.streets.writing import closed_by, every_drive, retimed, stops_by_name
from evaclib.results import Plan, Settings
from evaclib.scenario import Place, Road, RoadId, Scenario, Shelter

Solve = Callable[[Scenario, Clock], Plan]  # the core planner
Roads = frozenset[RoadId]
Rank = tuple[float, ...]  # how many are left, and then when it ends
_LANES = "leaves the buses a lane on their way, and reverses what the evacuees need"


def kept_for(drives: Drives, pairs: Iterable[tuple[Place, Place]]) -> Roads:
    """The roads that must keep a lane for these drives."""
    roads = (road for a, b in pairs for road in drives.roads(a.at, b.at, isinstance(b, Shelter)))
    return frozenset(road.id if road.along is None else road.along for road in roads)


def with_lanes_kept(scenario: Scenario, settings: Settings, clock: Clock, solve: Solve) -> Plan:
    """The best plan whose buses have their lanes. Under joint, its bound holds for every valid plan."""
    if scenario.bus_times is not None:
        return solve(scenario, clock)
    s, drives, joint = scenario, Drives.of(scenario), settings.dispatch == "joint"
    turnable = {road.id for road in s.roads if settings.reversal and road.reversible and not road.kept}
    ways = kept_for(drives, every_drive(s)) & turnable
    if not ways or not s.at_sources:
        return solve(s, clock)

    free, found = solve(s, clock.aside(0.5)), list[Plan]()
    cases: list[tuple[Rank, int, Roads, Roads]] = [((0, 0), 0, frozenset(), frozenset())]
    why = _LANES
    bounds: list[Rank] = []  # of the cases that were not split
    while cases and not (found and (clock.expired or not joint or cases[0][0] >= min(map(_rank, found))[:2])):
        bound, depth, kept, shut = heapq.heappop(cases)
        case = _case(s, kept, shut)
        try:
            plan = solve(case, clock.aside(0.5)) if depth else free
        except NoPlanError as error:
            bounds += [bound] * (isinstance(error, NotFoundError) or not joint)
            why = f"{_LANES}; with a lane kept or a way round, {error}"
            continue
        bound, closed = max(bound, (plan.people_left, plan.lower_bound)), closed_by(s, plan.flow)
        wanted = kept_for(Drives.of(case), _drives(s, plan)) & closed
        driven = retimed(s, plan, drives.avoiding(closed).times) if wanted or shut else plan
        found += [driven] if driven else []
        settled = driven and driven.clearance_time <= plan.clearance_time
        if not depth and not (settled and (plan.optimal or not joint)):
            with suppress(NoPlanError):
                found.append(solve(_case(s, ways, shut), clock.aside(1 if settled else 0.6)))
        if found:
            clock.report(min(map(_rank, found))[1], free.lower_bound)
        if settled or not wanted or (clock.expired and len(cases) > tuning.LATE_CASES):
            bounds.append(bound)
        else:
            road = frozenset([min(wanted, key=str)])
            heapq.heappush(cases, (bound, depth - 2, kept | road, shut))
            heapq.heappush(cases, (bound, depth - 1, kept, shut | road))
    if not found:
        raise NotFoundError(f"no plan was found that {why}") if bounds else NoPlanError(f"no plan {why}")
    best = min(found, key=_rank)
    if joint:  # a case that may move more people says nothing of the time for this many
        left, least = min([_rank(best)[:2], *bounds, *(case[0] for case in cases)])
        best = replace(best, lower_bound=least if left == best.people_left else 0)
    if best.flow is free.flow:
        return best
    soonest = 0 if joint and free.left else free.flow.switching_bound
    said = f"Lanes are kept for the buses. No collection ends before {s.clock(soonest)}."
    return replace(best, flow=replace(best.flow, guarantee=said, switching_bound=soonest))


def _rank(plan: Plan) -> Rank:
    return plan.people_left, plan.clearance_time, len(plan.reversed)


def _drives(scenario: Scenario, plan: Plan) -> set[tuple[Place, Place]]:
    """The drives that a plan's buses make."""
    depots, pickups, shelters = stops_by_name(scenario)
    drives = set[tuple[Place, Place]]()
    for bus in plan.buses:
        stops = [stop for trip in bus.trips for stop in (pickups[trip.pickup], shelters[trip.shelter])]
        drives.update(pairwise([depots[bus.depot], *stops]))
    return drives


def _case(scenario: Scenario, kept: Roads, shut: Roads) -> Scenario:
    """The scenario in which some roads keep a lane, and others are closed to buses."""

    def changed(road: Road) -> Road:
        if road.id in kept:
            return replace(road, kept=True)
        return replace(road, bus_time=math.inf) if road.id in shut or road.along in shut else road

    return replace(scenario, roads=tuple(map(changed, scenario.roads))) if kept or shut else scenario
