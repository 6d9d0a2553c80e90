"""Plan, replay in SUMO, correct the model where time was lost, and plan again."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from statistics import mean

from evaclib.backend.clock import Clock, OutOfTime
from evaclib.checker import judge
from evaclib.errors import EvacError
from evaclib.quantities import counted
from evaclib.results import Plan, Trip
from evaclib.scenario import Scenario
from evaclib.study.diagnosis import CALIBRATED
from evaclib.study.replay import sumo
from evaclib.study.replay.correction import eased, jams, spread, with_bus_times
from evaclib.study.replay.orders import Orders
from evaclib.study.replay.outcome import Replay
from evaclib.study.replay.traffic import in_sumo
from evaclib.study.replay.world import Draws

JUNCTIONS = (1000, 800, 1200)  # vehicles an hour to try, as what a junction passes
ROUNDS = 4  # of easing, for each of those
FIRST, LATER, SEARCH = 0.1, 0.02, 0.8  # shares of the time: the first plan and its bound, each other, all
SAMPLES, CONFIRMING = 2, 5  # replays of each plan, and more of the best, since a gridlock may be rare
KEPT = 1.1  # a replay within this factor keeps a promise
_OWN_SEEDS = 2**32  # so that a seed that a user gives to `simulate` is a fresh one

Solve = Callable[[Scenario, Clock], Plan]
Tried = tuple[Plan, Replay]


def calibrated(scenario: Scenario, solve: Solve, clock: Clock, seed: int) -> Plan:
    """The plan of `scenario` that did best in SUMO, with its buses at the times that they kept there.

    `solve` plans the scenario, and then the versions of it that `correction` makes. The bound is the first
    plan's, so it is that of the model as the user gave it.
    """
    sumo.home()
    search, tried = clock.part(SEARCH), list[Tried]()
    first = solve(scenario, clock.part(FIRST))
    with suppress(OutOfTime):
        for found in _search(scenario, first, solve, search, seed):
            tried.append(found)
    if not tried:
        return replace(
            first, notes=(*first.notes, "Not calibrated: the time ran out in SUMO's first replay.")
        )
    took, draws = mean(tried[0][1].clearance_times), Draws(0, 0, 0, CONFIRMING, 2 * _OWN_SEEDS + seed)
    with suppress(OutOfTime):
        while len((best := min(tried, key=_rank))[1].samples) == SAMPLES and not _failed(best[1]):
            more = in_sumo(Orders(scenario, best[0]), draws, clock=clock).samples
            tried[tried.index(best)] = best[0], replace(best[1], samples=best[1].samples + more)
    plan, replay = min(tried, key=_rank)
    notes = [
        f"{CALIBRATED} the best of {counted(len(tried), 'plan')} in SUMO, where it ends at "
        f"{scenario.clock(mean(replay.clearance_times))}. The first promised "
        f"{scenario.clock(first.clearance_time)} and took {scenario.clock(took)}.",
        "The bound is for the scenario as given, with no queues, so the gap includes the price of traffic.",
    ]
    if _failed(replay) or max(replay.left) > sum(x.people for x in first.left):
        notes.append(
            f"It does not hold: {_failed(replay):,} vehicles fail, and {max(replay.left):,} are left."
        )
    return replace(plan, lower_bound=min(first.lower_bound, plan.clearance_time), notes=(*plan.notes, *notes))


def _search(scenario: Scenario, first: Plan, solve: Solve, clock: Clock, seed: int) -> Iterator[Tried]:
    draws, seconds = Draws(0, 0, 0, SAMPLES, _OWN_SEEDS + seed), LATER / SEARCH * clock.seconds
    replay = in_sumo(orders := Orders(scenario, first), draws, clock=clock.parent)
    yield _retimed(orders, replay), replay
    soonest = math.inf if _failed(replay) else mean(replay.clearance_times)
    for vehicles in JUNCTIONS if jams(replay) else [math.inf]:
        model = spread(scenario, vehicles)
        for _ in range(ROUNDS):
            clock.check()
            try:
                plan = _restated(scenario, solve(with_bus_times(model, replay), Clock(seconds, clock)))
            except EvacError:  # narrower roads may miss a closing time, or not hold those who have set out
                break
            if plan.clearance_time > soonest or not judge(scenario, plan):
                break
            replay = in_sumo(orders := Orders(scenario, plan), draws, clock=clock)
            yield _retimed(orders, replay), replay
            soonest = min(soonest, math.inf if _failed(replay) else mean(replay.clearance_times))
            if not jams(replay):
                break
            model = eased(model, orders, replay)


def _failed(replay: Replay) -> int:
    return replay.teleports + replay.never_inserted


def _rank(found: Tried) -> tuple[int, bool, float]:
    plan, replay = found
    time = mean(replay.clearance_times)
    return max(replay.left) + _failed(replay), time > KEPT * plan.clearance_time, time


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
