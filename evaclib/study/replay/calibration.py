"""Plan, replay in SUMO, correct the model where time was lost, and plan again."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from statistics import mean

from evaclib.backend.clock import Clock, OutOfTime
from evaclib.checker import judge
from evaclib.errors import EvacError, InputError
from evaclib.quantities import counted
from evaclib.results import Bus, Plan
from evaclib.scenario import Scenario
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

# The note that every calibrated plan has, and keeps in its file.
CALIBRATED = (
    "The bound is for the scenario as given, with no queues, so the gap includes the price of traffic."
)
NOT_AFTER = "calibrate cannot serve after: SUMO cannot start in mid-course, and what has begun cannot change"

Solve = Callable[[Scenario, Clock], Plan]


@dataclass
class Tried:
    """A plan, and what became of it in SUMO."""

    plan: Plan
    replay: Replay


def calibrated(scenario: Scenario, solve: Solve, clock: Clock, seed: int) -> Plan:
    """The plan of `scenario` that did best in SUMO, with its buses at the times that they kept there.

    `solve` plans the scenario, and then the versions of it that `correction` makes. The bound is the first
    plan's, so it is that of the model as the user gave it.
    """
    sumo.home()
    search, tried = clock.part(SEARCH), list[Tried]()
    first = solve(scenario, clock.part(FIRST))
    if first.settings.at is not None:
        raise InputError(NOT_AFTER)
    with suppress(OutOfTime):
        for found in _search(scenario, first, solve, search, seed):
            tried.append(found)
    if not tried:
        note = "Not calibrated: the time ran out in SUMO's first replay."
        return replace(first, notes=(*first.notes, note))
    took, draws = mean(tried[0].replay.clearance_times), Draws(0, 0, 0, CONFIRMING, 2 * _OWN_SEEDS + seed)
    with suppress(OutOfTime):
        while len((best := min(tried, key=_rank)).replay.samples) == SAMPLES and not best.replay.failed:
            more = in_sumo(Orders(scenario, best.plan), draws, clock=clock).samples
            best.replay = replace(best.replay, samples=best.replay.samples + more)
    best = min(tried, key=_rank)
    plan, replay = best.plan, best.replay
    notes = [
        f"Calibrated: the best of {counted(len(tried), 'plan')} in SUMO, where it ends at "
        f"{scenario.clock(mean(replay.clearance_times))}. The first promised "
        f"{scenario.clock(first.clearance_time)} and took {scenario.clock(took)}.",
        CALIBRATED,
    ]
    if replay.failed or max(replay.left) > first.people_left:
        notes.append(f"It does not hold: {replay.failed:,} vehicles fail, and {max(replay.left):,} are left.")
    return replace(plan, lower_bound=min(first.lower_bound, plan.clearance_time), notes=(*plan.notes, *notes))


def _search(scenario: Scenario, first: Plan, solve: Solve, clock: Clock, seed: int) -> Iterator[Tried]:
    draws, seconds = Draws(0, 0, 0, SAMPLES, _OWN_SEEDS + seed), LATER / SEARCH * clock.seconds
    replay = in_sumo(orders := Orders(scenario, first), draws, clock=clock.parent)
    yield Tried(_retimed(orders, replay), replay)
    soonest = math.inf if replay.failed else mean(replay.clearance_times)
    for vehicles in JUNCTIONS if jams(replay) else [math.inf]:
        model = spread(scenario, vehicles)
        for _ in range(ROUNDS):
            clock.check()
            try:
                plan = _restated(scenario, solve(with_bus_times(model, replay), Clock(seconds, clock)))
            except EvacError:  # narrower roads may miss a closing time
                break
            if plan.clearance_time > soonest or not judge(scenario, plan):
                break
            replay = in_sumo(orders := Orders(scenario, plan), draws, clock=clock)
            yield Tried(_retimed(orders, replay), replay)
            soonest = min(soonest, math.inf if replay.failed else mean(replay.clearance_times))
            if not jams(replay):
                break
            model = eased(model, orders, replay)


def _rank(found: Tried) -> tuple[int, bool, float]:
    """Least first: failures, then a promise that is broken, then the mean time."""
    plan, replay = found.plan, found.replay
    time = mean(replay.clearance_times)
    return max(replay.left) + replay.failed, time > KEPT * plan.clearance_time, time


def _restated(scenario: Scenario, plan: Plan) -> Plan:
    """A plan of the corrected model as one of the scenario: the same lanes, at their full width."""
    roads = {road.id: road for road in scenario.roads}
    turned = tuple(replace(x, capacity=roads[x.road].width(x.lanes)) if x.lanes else x for x in plan.reversed)
    flow = replace(plan.flow, reversed=turned, saved=(), guarantee="", switching_bound=0, most=None)
    return replace(plan, flow=flow, lower_bound=0)


def _retimed(orders: Orders, replay: Replay) -> Plan:
    """The plan with each trip as late as in the mean replay, if the scenario's closing times allow it."""
    plan, buses = orders.plan, []
    for b, (row, _, trips) in enumerate(orders.buses):
        free, later = row.ready, []
        for k, trip in enumerate(trips):
            times = [x.trips[b, k] for x in replay.samples if (b, k) in x.trips] or [(0, 0)]
            depart, arrive = map(mean, zip(*times, strict=True))
            depart = max(depart, free + orders.durations[b, k][0] + (row.boarding_time or 0))
            delay = _up(max(0, depart - trip.depart))
            slower = _up(max(0, arrive - trip.arrive - delay)) if trip.to_shelter else 0
            free = round(trip.arrive + delay + slower, 9)
            later.append(replace(trip, depart=round(trip.depart + delay, 9), arrive=free))
        if later:
            buses.append(Bus(row.depot, tuple(later), row.name))
    end = max([plan.clearance_time, *(bus.trips[-1].arrive for bus in buses)])
    timed = replace(plan, buses=tuple(buses), clearance_time=end)
    return timed if judge(orders.scenario, timed) else plan


def _up(time: float) -> float:
    return math.ceil(round(time * 100, 6)) / 100
