"""Plan, replay in SUMO, correct the model where time was lost, and plan again."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from statistics import mean

from evaclib.backend.clock import Clock, OutOfTime
from evaclib.checker import judge
from evaclib.errors import NoPlanError
from evaclib.quantities import counted
from evaclib.results import Plan, Trip
from evaclib.scenario import Road, RoadId, Scenario
from evaclib.study.replay import sumo
from evaclib.study.replay.orders import Orders
from evaclib.study.replay.outcome import Replay
from evaclib.study.replay.traffic import in_sumo
from evaclib.study.replay.world import Draws

ROUNDS = 8
SEARCH = 0.07  # the share of the time limit for each plan; the replays take the rest
SAMPLES = 2  # replays of each plan
QUEUE = 30  # seconds that the mean car loses in a queue which counts
CUT = 0.85  # of the flow that formed a queue
KEPT = 1.1  # a replay within this factor keeps a promise
_OWN_SEEDS = 2**32  # so that no seed that a user gives to `simulate` was calibrated on


def calibrated(scenario: Scenario, solve: Callable[[Scenario, Clock], Plan], clock: Clock, seed: int) -> Plan:
    """The plan of `scenario` that did best in SUMO, with its buses at the times that they kept there.

    `solve` plans the scenario, and then versions of it with lower capacities and slower buses. The bound is
    the first plan's, so it is that of the model as the user gave it.
    """
    sumo.home()
    search, draws = SEARCH * clock.left, Draws(0, 0, 0, SAMPLES, _OWN_SEEDS + seed)
    first = plan = solve(scenario, Clock(search, clock))
    if not scenario.evacuees:
        return first
    model, tried = scenario, list[tuple[Plan, Replay]]()
    with suppress(OutOfTime, NoPlanError):  # narrower roads may miss a closing time
        while len(tried) < ROUNDS:
            orders = Orders(scenario, _restated(scenario, plan))
            replay = in_sumo(orders, draws, clock=clock)
            tried.append((_retimed(orders, replay), replay))
            clock.check()
            model = _corrected(scenario, model, orders, replay)
            plan = solve(model, Clock(search, clock))
    if not tried:
        return replace(first, notes=(*first.notes, "Not calibrated: the time ran out before SUMO's replay."))
    best, replay = min(tried, key=_rank)
    return replace(best, lower_bound=first.lower_bound, notes=(*best.notes, *_notes(first, tried, replay)))


def _rank(found: tuple[Plan, Replay]) -> tuple[int, bool, float]:
    plan, replay = found
    time = mean(replay.clearance_times)
    return sum(replay.left) + replay.teleports, time > KEPT * plan.clearance_time, time


def _notes(first: Plan, tried: list[tuple[Plan, Replay]], replay: Replay) -> Iterator[str]:
    times = mean(replay.clearance_times), first.clearance_time, mean(tried[0][1].clearance_times)
    now, promised, took = map(replay.scenario.clock, times)
    yield (
        f"Calibrated in {counted(len(tried), 'round')}, this plan ends at {now} in SUMO. "
        f"The first plan promised {promised} and took {took}."
    )
    yield "The bound is for the scenario as given, with no queues, so the gap includes the price of traffic."
    if replay.teleports or replay.never_inserted:
        yield f"It still jams: {replay.teleports + replay.never_inserted:,} vehicles failed in its replays."


def _corrected(scenario: Scenario, model: Scenario, orders: Orders, replay: Replay) -> Scenario:
    """Narrow each road at the front of a queue of cars, and give buses the times that they took."""
    cars, queued, took, due = (defaultdict[RoadId, float](float) for _ in range(4))
    for x in (x for sample in replay.samples for x in sample.passages):
        if x.by_bus:
            took[x.road] += x.time
            due[x.road] += x.time - x.lost
        else:
            cars[x.road] += 1
            queued[x.front] += x.lost
    length = scenario.map.step_seconds if scenario.map else 60
    jams = {key for key in cars if queued[key] * length > QUEUE * cars[key]}
    usual = sum(took.values()) / (sum(due.values()) or math.inf)
    share = {}
    for road in model.roads:
        if road.id in jams:
            share[frozenset((road.tail, road.head))] = CUT

    def corrected(given: Road, road: Road) -> Road:
        if factor := share.get(frozenset((road.tail, road.head))):
            road = replace(
                road, capacity=max(min(road.capacity, road.lanes or 1), int(road.capacity * factor))
            )
        if scenario.bus_times is not None or not took:
            return road
        key, free = road.id if road.along is None else road.along, given.bus_time
        free = scenario.true_time(given) if free is None else free
        if due[key] > 0:
            time = free * max(1, took[key] / due[key])
            return replace(road, bus_time=time if model is scenario else (time + (road.bus_time or 0)) / 2)
        return replace(road, bus_time=free * max(1.0, usual)) if model is scenario else road

    return replace(model, roads=tuple(map(corrected, scenario.roads, model.roads)))


def _restated(scenario: Scenario, plan: Plan) -> Plan:
    """A plan of the corrected model as one of the scenario: the same lanes, at their full width."""
    roads = {road.id: road for road in scenario.roads}
    turned = tuple(replace(x, capacity=roads[x.road].width(x.lanes)) if x.lanes else x for x in plan.reversed)
    flow = replace(plan.flow, reversed=turned, saved=(), guarantee="", switching_bound=0, most=None)
    return replace(plan, flow=flow, lower_bound=0)


def _retimed(orders: Orders, replay: Replay) -> Plan:
    """The plan with each trip as late as in the mean replay, if the scenario's closing times allow it."""
    plan, later = orders.plan, dict[int, Trip]()
    for b, (row, _, trips) in enumerate(orders.buses):
        free = row.ready
        for k, trip in enumerate(trips):
            times = [x.trips[b, k] for x in replay.samples if (b, k) in x.trips] or [(0, 0)]
            depart, arrive = map(mean, zip(*times, strict=True))
            depart = max(depart, free + orders.durations[b, k][0] + (row.boarding_time or 0))
            delay = _up(max(0, depart - trip.depart))
            slower = _up(max(0, arrive - trip.arrive - delay)) if trip.to_shelter else 0
            if trip.depart > (plan.settings.at or -1):
                times = [(round(trip.depart + delay, 9), round(trip.arrive + delay + slower, 9))]
                later[id(trip)] = replace(trip, depart=times[0][0], arrive=times[0][1])
            free = later.get(id(trip), trip).arrive
    buses = tuple(replace(bus, trips=tuple(later.get(id(t), t) for t in bus.trips)) for bus in plan.buses)
    end = max([plan.clearance_time, *(trip.arrive for trip in later.values())])
    timed = replace(plan, buses=buses, clearance_time=end)
    return timed if judge(orders.scenario, timed) else plan


def _up(time: float) -> float:
    return math.ceil(round(time * 100, 6)) / 100
