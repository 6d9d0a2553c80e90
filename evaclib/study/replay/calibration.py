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
from evaclib.results import Plan, Route, Trip
from evaclib.scenario import Map, Road, RoadId, Scenario
from evaclib.study.replay import sumo
from evaclib.study.replay.orders import Orders
from evaclib.study.replay.outcome import Replay
from evaclib.study.replay.traffic import in_sumo
from evaclib.study.replay.world import Draws

ROUNDS = 20
SEARCH = 0.02  # the share of the time limit for each plan; the replays take the rest
SAMPLES = 2  # replays of a plan, if the first ends no later than the best so far
QUEUE = 30  # seconds that the mean car loses in a queue that counts
WORST = 3  # queues mended in a round: a queue that reaches back makes others, which go with it
CUT = 0.9  # of the flow that got through a queue; it is never put below half the planned flow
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
            sound = [x for _, x in tried if not (x.teleports or x.never_inserted)]
            until = min((KEPT * max(x.clearance_times) for x in sound if len(x.samples) == SAMPLES), default=0)
            replay = in_sumo(orders, draws, clock=clock, until=until)
            tried.append((_retimed(orders, replay), replay))
            model, before = _corrected(scenario, model, orders, replay), model
            if clock.expired or model == before:
                break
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
    """Narrow each street at the front of a queue of cars, and give buses the times that they took."""
    narrower = _narrower(model, orders, replay)
    took, due = defaultdict[RoadId, float](float), defaultdict[RoadId, float](float)
    for x in (x for sample in replay.samples for x in sample.passages if x.by_bus):
        if x.front not in narrower:  # that queue is to go
            took[x.road] += x.time
            due[x.road] += x.time - x.lost
    usual = max(1.0, sum(took.values()) / (sum(due.values()) or math.inf))

    def corrected(given: Road, road: Road) -> Road:
        if road.id in narrower:
            least = min(road.capacity, road.lanes or 1)
            road = replace(road, capacity=max(least, int(road.capacity * narrower[road.id])))
        key, free = road.id if road.along is None else road.along, given.bus_time
        free = scenario.true_time(given) if free is None else free
        if due.get(key):
            time = free * max(1, took[key] / due[key])
            return replace(road, bus_time=time if model is scenario else (time + (road.bus_time or time)) / 2)
        return replace(road, bus_time=free * usual) if took and model is scenario else road

    return replace(model, roads=tuple(map(corrected, scenario.roads, model.roads)))


def _narrower(model: Scenario, orders: Orders, replay: Replay) -> dict[RoadId, float]:
    """The factors on both directions of a street that bring it down to the flow that really got through."""
    real, plan = model.map or Map(), orders.plan
    ours = {road.id: road for road in model.roads}
    routes: dict[RoadId, list[Route]] = defaultdict(list)
    givers: dict[RoadId, dict[RoadId, int]] = {}  # the model's capacity that the plan takes from each road
    for stream, route in zip(orders.streams, plan.routes, strict=False):
        for leg in stream.legs:
            road, start = orders.carrier(*leg)
            routes[road.id].append(route)
            own, back = [road] * (start == road.tail), orders.lanes.between.get((road.head if start == road.tail else road.tail, start), [])
            givers[road.id] = {
                x.id: ours[x.id].capacity * (x.capacity - gave if x in own else gave) // (x.capacity or 1)
                for x in (*own, *back)
                for gave in [orders.lanes.gave[str(x.id)]]
            }
    exits, queued = defaultdict[RoadId, list[float]](list), defaultdict[RoadId, float](float)
    for x in (x for sample in replay.samples for x in sample.passages if not x.by_bus):
        exits[x.road].append(x.exit)
        queued[x.front] += x.lost * real.step_seconds
    factors = {}
    for key in sorted(queued, key=lambda key: -queued[key])[:WORST]:
        if queued[key] > QUEUE * len(times := exits[key]):
            span = max(r.last for r in routes[key]) - min(r.first for r in routes[key]) + 1
            planned = sum(r.people for r in routes[key]) / span
            passed = sum(time < min(times) + span for time in times) / len(replay.samples)
            flow = max(planned / 2, CUT * min(planned, passed * real.people_per_vehicle / span))
            factors |= dict.fromkeys(givers[key], min(CUT, flow / max(1, sum(givers[key].values()))))
    return factors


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
