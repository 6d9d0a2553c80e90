"""Plan, replay in SUMO, lower the limits of the junctions where cars queued, and plan again."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace
from statistics import mean

from evaclib.backend.clock import Clock, OutOfTime
from evaclib.errors import InputError, NoPlanError
from evaclib.io.maps.junctions import give_way
from evaclib.quantities import counted
from evaclib.results import Plan
from evaclib.scenario import Junction, Map, Scenario
from evaclib.study.replay import sumo
from evaclib.study.replay.orders import Orders
from evaclib.study.replay.outcome import Replay
from evaclib.study.replay.traffic import in_sumo
from evaclib.study.replay.world import Draws

ROUNDS = 5  # plans that are tried, at most
SAMPLES = 2  # replays of each
QUEUE = 30  # seconds that the mean car loses before a junction that is jammed
EASED = 0.85  # of a jammed junction's limit is kept
ON_TIME = 1.1  # a replay within this factor keeps its promise
_OWN_SEEDS = 2**32  # so that a seed that a user gives to `simulate` is a fresh one

CALIBRATED = "The bound is for the junction limits as given, so the gap includes the price of the lower ones."
NOT_AFTER = "calibrate cannot serve after: SUMO cannot start in mid-course, and what has begun cannot change"


def calibrated(scenario: Scenario, solve: Callable[[Scenario, Clock], Plan], clock: Clock, seed: int) -> Plan:
    """The plan that did best in SUMO, of those that `solve` makes as the junctions' limits are lowered.

    Its times are the planner's own. Its bounds are the first plan's, so they hold for `scenario` as given.
    """
    sumo.home()
    share = 1 / (2 * ROUNDS)  # of the time for each plan; the replays need the rest
    first = plan = solve(scenario, clock.aside(share))
    if first.settings.at is not None:
        raise InputError(NOT_AFTER)
    model, tried = scenario, list[tuple[Plan, Replay]]()
    with suppress(OutOfTime, NoPlanError):  # lower limits may miss a closing time
        while True:
            replay = in_sumo(Orders(model, plan), Draws(samples=SAMPLES, seed=_OWN_SEEDS + seed), clock)
            tried.append((plan, replay))
            left, late, _ = _rank(replay)
            holds = left <= plan.people_left and not late
            if holds or len(tried) == ROUNDS or not (jams := _jams(replay)):
                break
            model = _eased(model, jams)
            plan = solve(model, clock.aside(share))
    if not tried:
        return replace(
            first, notes=(*first.notes, "Not calibrated: the time ran out in SUMO's first replay.")
        )
    plan, replay = min(tried, key=lambda pair: _rank(pair[1]))
    left, _, took = _rank(replay)
    note = (
        f"Calibrated: the best of {counted(len(tried), 'plan')} in SUMO, where it ended at "
        f"{scenario.clock(took)} with {left:,.0f} left. Those replays chose it, so judge it by a fresh one."
    )
    if plan is not first:
        flow = replace(plan.flow, guarantee="", switching_bound=0, most=None)
        bound = first.lower_bound if plan.people_moved == first.people_moved else 0
        plan = replace(plan, flow=flow, lower_bound=bound, most_moved=first.most_moved)
        note += f" {CALIBRATED}"
    return replace(plan, settings=replace(plan.settings, calibrated=True), notes=(*plan.notes, note))


def _rank(replay: Replay) -> tuple[float, bool, float]:
    """Least first: the people left, then a broken promise, then the time."""
    took = mean(replay.clearance_times)
    return mean(replay.left), took > ON_TIME * replay.planned, took


def _jams(replay: Replay) -> list[str]:
    """The junctions at the front of a queue of cars."""
    step = (replay.scenario.map or Map()).step_seconds
    cars, lost = Counter[str](), defaultdict[str, float](float)
    for passage in replay.passages:
        if not passage.by_bus:
            cars[passage.junction] += 1
            lost[passage.front] += passage.lost * step
    return [junction for junction in cars if lost[junction] > QUEUE * cars[junction]]


def _eased(model: Scenario, jams: Collection[str]) -> Scenario:
    """A jammed junction that had no limit gets a street map's."""
    limits = {junction.name: junction for junction in model.junctions}
    for name in jams:
        if old := limits.get(name):
            minor = old.minor_capacity and max(1, int(EASED * old.minor_capacity))
            limits[name] = replace(old, capacity=max(1, int(EASED * old.capacity)), minor_capacity=minor)
        else:
            limits[name] = Junction(name, give_way(model.map or Map()))
    return replace(model, junctions=tuple(limits.values()))
