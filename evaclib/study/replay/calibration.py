"""Plan, replay in SUMO, correct the model where time was lost, and plan again."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from statistics import mean

from evaclib.backend.clock import Clock, OutOfTime
from evaclib.checker import judge
from evaclib.errors import NoPlanError
from evaclib.quantities import counted
from evaclib.results import Plan, Trip
from evaclib.scenario import Scenario
from evaclib.study.replay import sumo
from evaclib.study.replay.correction import eased, jams, spread, with_bus_times
from evaclib.study.replay.orders import Orders
from evaclib.study.replay.outcome import Replay
from evaclib.study.replay.traffic import in_sumo
from evaclib.study.replay.world import Draws

JUNCTIONS = (1000, 800, 1200, 900, 700)  # vehicles an hour to try, as what a junction passes
ROUNDS = 4  # for each of those
FIRST, LATER = 0.1, 0.02  # shares of the time limit: for the first plan and its bound, and for each other
SAMPLES = 2  # replays of a plan, unless the first fails
KEPT = 1.1  # a replay within this factor keeps a promise
_OWN_SEEDS = 2**32  # so that no seed that a user gives to `simulate` was calibrated on


def calibrated(scenario: Scenario, solve: Callable[[Scenario, Clock], Plan], clock: Clock, seed: int) -> Plan:
    """The plan of `scenario` that did best in SUMO, with its buses at the times that they kept there.

    `solve` plans the scenario, and then versions of it with lower capacities and slower buses. The bound is
    the first plan's, so it is that of the model as the user gave it.
    """
    sumo.home()
    search, draws = LATER * clock.left, Draws(0, 0, 0, SAMPLES, _OWN_SEEDS + seed)
    first, tried = solve(scenario, clock.part(FIRST)), list[tuple[Plan, Replay]]()

    def replayed(plan: Plan) -> tuple[Orders, Replay]:
        sound = [x for _, x in tried if len(x.samples) == SAMPLES and not _failed(x)]
        until = min((KEPT * max(x.clearance_times) for x in sound), default=0)  # later is of no use
        orders = Orders(scenario, plan if plan is first else _restated(scenario, plan))
        replay = in_sumo(orders, draws, clock=clock, until=until)
        tried.append((_retimed(orders, replay), replay))
        return orders, replay

    with suppress(OutOfTime):
        _, replay = replayed(first)
        for vehicles in JUNCTIONS if jams(replay) else [math.inf]:
            model = spread(scenario, vehicles)
            with suppress(NoPlanError):  # narrower roads may miss a closing time
                for _ in range(ROUNDS):
                    clock.check()
                    orders, replay = replayed(solve(with_bus_times(model, replay), Clock(search, clock)))
                    if not jams(replay):
                        break
                    model = eased(model, orders, replay)
    if not tried:
        return replace(first, notes=(*first.notes, "Not calibrated: the time ran out before SUMO's replay."))
    best, replay = min(tried, key=_rank)
    return replace(best, lower_bound=first.lower_bound, notes=(*best.notes, *_notes(first, tried, replay)))


def _failed(replay: Replay) -> int:
    return replay.teleports + replay.never_inserted


def _rank(found: tuple[Plan, Replay]) -> tuple[int, bool, float]:
    plan, replay = found
    time = mean(replay.clearance_times)
    return max(replay.left) + _failed(replay), time > KEPT * plan.clearance_time, time


def _notes(first: Plan, tried: list[tuple[Plan, Replay]], replay: Replay) -> Iterator[str]:
    times = mean(replay.clearance_times), first.clearance_time, mean(tried[0][1].clearance_times)
    now, promised, took = map(replay.scenario.clock, times)
    yield (
        f"Calibrated in {counted(len(tried), 'round')}, this plan ends at {now} in SUMO. "
        f"The first plan promised {promised} and took {took}."
    )
    yield "The bound is for the scenario as given, with no queues, so the gap includes the price of traffic."
    if _failed(replay) or max(replay.left) > sum(x.people for x in first.left):
        yield f"It does not hold: in SUMO {_failed(replay):,} vehicles failed, and {max(replay.left):,} people were left."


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
