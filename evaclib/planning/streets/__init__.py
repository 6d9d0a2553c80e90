"""Plans that a town can carry out: buses keep a lane (rule 9), and journeys take their real time (rule 10).

On whole road times, `kept` does this exactly. On a map, or with a limit on paths, `few_paths` searches:
`choice` picks paths and lanes for an `aim` with the linear `programme`, `loads` makes its people whole,
`timing` says when they leave, the core planner adds buses to those `drafts`, and `simpler` prunes the best.
"""

from __future__ import annotations

import math
from collections import Counter
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.buses.reach import servable
from evaclib.driving import Drives
from evaclib.errors import NoPlanError, NotFoundError, warn
from evaclib.flow.network import transform
from evaclib.flow.throughput import collection_bound
from evaclib.planning.streets.few_paths import PathSearch
from evaclib.planning.streets.kept import Solve, with_lanes_kept
from evaclib.planning.streets.writing import closed_by, flow_of, with_streets
from evaclib.results import Flow, Plan, Settings, Trip, counted
from evaclib.scenario import Scenario


def drivable(scenario: Scenario, settings: Settings, clock: Clock, solve: Solve) -> Plan:
    """The plan of the core planner `solve`, made to keep rules 9 and 10 and the limit on paths."""
    s, searched = scenario, bool(scenario.at_sources and scenario.rounded)
    if searched:
        plan = _on_few_paths(s, settings, clock, solve, None)
    else:
        limit = settings.paths if s.at_sources else None
        plan = with_lanes_kept(s, settings, clock.aside(0.4) if limit else clock, solve)
        if limit and _most_paths(plan) > limit:
            plan, searched = _on_few_paths(s, settings, clock, solve, plan), True
        elif limit and settings.dispatch == "joint" and not (plan.optimal or clock.expired):
            with suppress(NoPlanError):  # it keeps to the limit, but has had only part of the time
                other = _on_few_paths(s, settings, clock, solve, plan)
                if (other.people_left, other.clearance_time) < (plan.people_left, plan.clearance_time):
                    plan, searched = other, True
    if s.bus_times is None and plan.trips:
        drives = Drives.of(s).safe if searched else Drives.of(s)
        plan = replace(plan, buses=with_streets(s, plan.buses, drives.avoiding(closed_by(s, plan.flow))))
    _warn_of_danger(s, plan.flow, plan.trips)
    new = s.features or s.rounded or plan.left or (s.bus_times is None and plan.trips)
    return replace(plan, flow=replace(plan.flow, format=2)) if new else plan


def collected(scenario: Scenario, reversal: bool, clock: Clock) -> Flow:
    """A quick collection on a map, by its true times."""
    search = PathSearch(scenario, Settings(reversal=reversal), buses=False)
    drafts = search.collections(clock)
    if not drafts or drafts[0].sent < scenario.at_sources:
        transform(scenario, reversal).require_a_way_out()
        raise NotFoundError("no collection was found that moves everyone before the roads and pickups close")
    flow = flow_of(search.links, drafts[0].leaving, drafts[0].turned, saved=True)
    _warn_of_danger(scenario, flow)
    return _with_guarantee(scenario, flow, collection_bound(scenario, reversal))


def for_the_buses(scenario: Scenario, rolling: bool, reversal: bool) -> Scenario | None:
    """What a method is given on a map, once people are collected; None if they cannot all be."""
    drafts = PathSearch(scenario, Settings(reversal=reversal)).collections(Clock())
    everyone = drafts and drafts[0].sent == scenario.at_sources
    return drafts[0].at_the_pickups(rolling) if everyone else None


def _most_paths(plan: Plan) -> int:
    """The most paths that any source uses."""
    paths = {(r.source, r.roads, r.pickup, r.shelter) for r in plan.routes}
    return max(Counter(source for source, *_ in paths).values(), default=0)


def _on_few_paths(
    s: Scenario, settings: Settings, clock: Clock, solve: Solve, unlimited: Plan | None
) -> Plan:
    """Search for a plan. The `unlimited` one, on any number of paths, lends its bounds if there is one."""
    clock.reserve(len(s.roads) / tuning.ROADS_A_SECOND)
    if unlimited is None:
        servable(s, settings.partial)  # for its warnings and plain refusals
    search, bound, timed = PathSearch(s, settings), None, clock.left < math.inf
    if settings.dispatch == "joint":
        bound = _jointly(search, clock, solve, unlimited)
    else:
        search.separately(solve, clock)
    seconds = max(clock.left, 0 if clock.stopped else tuning.SIMPLER_SECONDS)
    plan = search.result(Clock(seconds if timed else None))
    soonest = 0  # a partial plan need not collect everyone
    if not plan.left:
        soonest = (
            unlimited.flow.switching_bound if unlimited else collection_bound(s, bool(settings.reversal))
        )
    bound = min(plan.clearance_time, plan.lower_bound if bound is None else bound)
    return replace(plan, lower_bound=bound, flow=_with_guarantee(s, plan.flow, soonest), settings=settings)


def _jointly(search: PathSearch, clock: Clock, solve: Solve, unlimited: Plan | None) -> float:
    """Search, and return a bound on every valid plan. With a limit in seconds, the two run side by side."""
    from evaclib.auto.joint.bounds import lower_bound

    s, reversal, timed = search.s, bool(search.settings.reversal), clock.left < math.inf
    beside = Clock(clock.left * 0.9, work=math.inf if timed else tuning.PROOF_WORK)
    proofs: dict[int, Future[float]] = {}  # by the number left behind

    def bound(plan: Plan) -> float:
        left, known = plan.people_left, 0.0
        if unlimited:
            known = unlimited.lower_bound * (left == unlimited.people_left)
        elif left not in proofs:
            proofs[left] = pool.submit(lower_bound, s, reversal, plan, beside)
        if left in proofs and (proofs[left].done() or not timed):
            known = proofs[left].result()
        clock.report(plan.clearance_time, known)
        return known

    with ThreadPoolExecutor(1) as pool:
        try:
            search.jointly(solve, clock, bound)
            while wait(proofs.values(), 0.05).not_done and not clock.expired:
                pass
        finally:
            beside.stopped = True
        wait(proofs.values())
        return bound(search.best.plan) if search.best else 0


def _with_guarantee(s: Scenario, flow: Flow, soonest: int) -> Flow:
    said = f"Not proven the quickest collection, but none ends before {s.clock(soonest)}."
    said = "The quickest collection." if soonest >= flow.collection_time else said
    return replace(flow, switching_bound=soonest, guarantee=said)


def _warn_of_danger(s: Scenario, flow: Flow, trips: tuple[Trip, ...] = ()) -> None:
    if not (s.map and s.map.danger_zone):
        return
    used = {route.pickup for route in flow.routes} | {y.name for y in s.pickups if y.evacuees}
    points = {y.name: s.positions.get(y.at) or s.positions.get(y.name) for y in s.pickups if y.name in used}
    if inside := [name for name, point in points.items() if point and s.map.in_danger([point])[0]]:
        warn(f"pickup {', '.join(inside)}: inside the danger zone, so people wait for their buses in it")
    ways, back = Counter[tuple[str, tuple[str, ...]]](), Counter[str]()
    for route in flow.routes:
        ways[f"source {route.source}", route.path] += route.people
    for trip in trips:
        ways[f"the buses from {trip.pickup}", trip.to_shelter] += trip.people
    for (start, path), people in ways.items():
        danger = s.map.in_danger([s.positions[junction] for junction in path if junction in s.positions])
        back[start] += people * any(now and not before for before, now in pairwise(danger))
    if back := +back:
        who = counted(back.total(), "person goes", "people go")
        warn(f"{', '.join(back)}: {who} into the danger zone from outside, for want of another way")
