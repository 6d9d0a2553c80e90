"""What holds a plan back, found by trying remedies: more buses, more room, wider streets."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

from evaclib import limits, planning
from evaclib.backend import interrupts
from evaclib.backend.clock import Clock
from evaclib.driving import bus_times
from evaclib.errors import EvacError
from evaclib.planning.methods import DEFAULT, METHODS
from evaclib.quantities import counted, plain
from evaclib.results import Bottleneck, Plan
from evaclib.scenario import Road, Scenario
from evaclib.study.replay.orders import housed

WHOLE_NETWORK = 60  # roads; a larger network is tried on the plan's own streets alone
LARGEST = 400_000  # road-steps of collection, or 1/20 as many trips; beyond that, trials are not quick
WORK = 0.02  # for a trial that H4 cannot serve
FULL = 0.75  # a road counts as full if it is busy for this share of the time that the busiest is
FEW = 4  # names in a sentence
SMALL = 0.1  # below this gain, buses and streets are tried together too
WORTH = 0.01  # a smaller gain may be the heuristic's luck
CALIBRATED = "Calibrated:"  # how a note of such a plan starts

_CAUSE = {"fleet": "The fleet holds", "shelters": "Full shelters hold", "roads": "The roads hold"}
_REMEDY = {"fleet": "twice the buses", "shelters": "twice the room", "roads": "wider streets"}

Score = tuple[int, float]  # how many are left, and the clearance time
Trial = tuple[Bottleneck, Plan | None]  # a remedy in words, and the plan found with it


@interrupts.strict()
def bottleneck(scenario: Scenario, plan: Plan) -> Bottleneck:
    """Try twice the buses, twice the room and twice the width of the full streets.

    Each trial is a valid plan by a quick method. It counts only as far as it beats both `plan` and the same
    method without the remedy. So a gain can be had, and a full search may find a larger one.

    >>> import evaclib as ev
    >>> town = ev.load("example3").with_buses(1)
    >>> ev.bottleneck(town, ev.plan(town, "h4")).kind
    'fleet'
    """
    if not (plan.trips or plan.routes or plan.left):
        return Bottleneck("distance", "Nobody has to be moved.")
    if any(note.startswith(CALIBRATED) for note in plan.notes):  # a trial would promise what queues undo
        return Bottleneck(
            "roads", "Traffic holds this plan back; a replay in SUMO shows where the time goes."
        )
    town = _own_streets(scenario.with_buses(plan.settings.buses or None), plan)
    if max(len(town.roads) * plan.collection_time, 20 * len(plan.trips)) > LARGEST:
        return Bottleneck("distance", "This plan is too large for a quick trial of what would help it.")
    plain_trial = _trial(town, plan)
    before = min(_score(x) for x in (plan, plain_trial) if x)
    streets = _full_streets(town, plain_trial or plan)
    trials: list[Trial] = []
    if 0 < 2 * town.buses <= limits.BUSES and (town.buses <= len(plan.trips) or plan.left):
        larger = town.with_buses(2 * town.buses)
        more = Bottleneck("fleet", f"{larger.buses:,} buses in place of {town.buses:,}")
        trials.append((more, _trial(larger, plan)))
    else:
        larger, more = town, None
    if any(z.capacity is not None and z.capacity < town.evacuees for z in town.shelters):
        trials.append(_with_room(town, plan))
    if streets:
        trials.append(_with_width(town, plan, streets))
    helps = _that_help(trials, before)
    if helps and helps[0][1].kind == "roads" and 1 < len({_name(road) for road in streets}) <= FEW:
        one = [road for road in streets if _name(road) == _name(streets[0])]  # it may do as much as all
        alone = _that_help([_with_width(town, plan, one)], before)
        helps = [*alone, *helps[1:]] if alone and alone[0][0] <= helps[0][0] else helps
    left, time = helps[0][0] if helps else before
    if streets and more and (left, time) > (before[0], before[1] * (1 - SMALL)):
        wider, found = _with_width(larger, plan, streets)
        both = Bottleneck("fleet", f"both {more.sentence} and {wider.sentence}", wider.roads)
        helps = _that_help([(both, found)], (left, time * (1 - SMALL)) if helps else before) or helps
    useless = [_REMEDY[x.kind] for x, found in trials if found and all(x.kind != y.kind for _, y in helps)]
    none = f"In a quick trial, no gain came from {' or '.join(useless)}." if useless else ""
    if not helps:
        return Bottleneck("distance", none or "Only distance holds this plan back.")
    gains = [f"With {remedy.sentence}, {_gain(scenario, before, after)}." for after, remedy in helps]
    best = helps[0][1]
    if best.kind != "roads" and best.roads:
        return replace(best, sentence=f"Two things hold this plan back. {gains[0]}")
    return replace(best, sentence=" ".join([f"{_CAUSE[best.kind]} this plan back.", *gains, none]).strip())


def _own_streets(scenario: Scenario, plan: Plan) -> Scenario:
    """The scenario without the streets that the plan does not use. Its plans are the scenario's too."""
    if len(scenario.roads) <= WHOLE_NETWORK:
        return scenario
    ways = [r.path for r in plan.routes] + [way for t in plan.trips for way in (t.to_pickup, t.to_shelter)]
    pairs = {pair for way in ways for steps in (way, way[::-1]) for pair in pairwise(steps)}
    ends = {source.at for source in scenario.sources} - {a for a, _ in pairs}  # a source needs a road
    used = [r for r in scenario.roads if (r.tail, r.head) in pairs or r.tail in ends or r.head in ends]
    shared = {road.along for road in used} | {road.id for road in used}
    roads = tuple(road for road in scenario.roads if road.id in shared)
    if scenario.bus_times is None and plan.trips and not any(trip.to_shelter for trip in plan.trips):
        scenario = replace(scenario, bus_times={pair: plain(t) for pair, t in bus_times(scenario).items()})
    return replace(scenario, roads=roads)


def _trial(scenario: Scenario, plan: Plan) -> Plan | None:
    """A plan under the same settings, by the same heuristic or else by H4, with a fixed amount of work."""
    s, method = plan.settings, METHODS.get(plan.settings.method or "")
    quick = method.name if method and not method.proves else "h4"
    dispatch = "paper" if s.dispatch == "paper" else "rolling"
    for name in (quick, DEFAULT):
        with suppress(EvacError), warnings.catch_warnings(action="ignore"):
            return planning.plan(
                scenario,
                name,
                dispatch,
                reversal=s.reversal is not False,
                time_limit=Clock(work=WORK) if name == DEFAULT else None,
                seed=s.seed or 0,
                partial=bool(plan.left),
                after=None if s.at is None else plan,
                at=s.at,
            )
    return None


def _score(plan: Plan) -> Score:
    return sum(x.people for x in plan.left), plan.clearance_time


def _that_help(trials: Sequence[Trial], before: Score) -> list[tuple[Score, Bottleneck]]:
    scores = [(_score(found), remedy) for remedy, found in trials if found]
    return sorted((x for x in scores if x[0] < (before[0], before[1] * (1 - WORTH))), key=lambda x: x[0])


def _with_room(scenario: Scenario, plan: Plan) -> Trial:
    """Double every shelter, and name those that then take more than they hold."""
    doubled = tuple(replace(z, capacity=z.capacity and 2 * z.capacity) for z in scenario.shelters)
    found = _trial(replace(scenario, shelters=doubled), plan)
    people = housed(found or plan)
    over = {z.name: people[z.name] - z.capacity for z in scenario.shelters if z.capacity is not None}
    over = {name: more for name, more in over.items() if more > 0}
    text = f"room for {sum(over.values()):,} more at {_listed(list(over))}"
    return Bottleneck("shelters", text, shelters=tuple(over)), found if over else plan


def _full_streets(scenario: Scenario, plan: Plan) -> list[Road]:
    """The roads that are busy for longest, the busiest first. Roads between two junctions count as one."""
    width: Counter[tuple[str, str]] = Counter()
    people: Counter[tuple[str, str]] = Counter()
    for road in scenario.roads:
        width[road.tail, road.head] += road.capacity
    for lanes in plan.reversed:
        width.update({(lanes.tail, lanes.head): -lanes.capacity, (lanes.head, lanes.tail): lanes.capacity})
    for route in plan.routes:
        people.update(dict.fromkeys(pairwise(route.path), route.people))
    busy = {pair: n / width[pair] for pair, n in people.items() if n > width[pair] > 0}
    least, direct = (
        FULL * max(busy.values(), default=0),
        {(r.tail, r.head) for r in scenario.roads if r.capacity},
    )
    busy = {pair if pair in direct else pair[::-1]: time for pair, time in busy.items() if time >= least}
    full = [road for road in scenario.roads if road.capacity and (road.tail, road.head) in busy]
    return sorted(full, key=lambda road: -busy[road.tail, road.head])


def _with_width(scenario: Scenario, plan: Plan, streets: Sequence[Road]) -> Trial:
    wide = {r.id: replace(r, capacity=2 * r.capacity, lanes=r.lanes and 2 * r.lanes) for r in streets}
    named = sorted(streets, key=lambda road: not road.name)
    names = dict.fromkeys(name for road in named for name in _name(road).split(" / "))
    text = f"twice the width on {_listed(list(names))}"
    roads = tuple(wide.get(road.id, road) for road in scenario.roads)
    return Bottleneck("roads", text, tuple(wide)), _trial(replace(scenario, roads=roads), plan)


def _gain(scenario: Scenario, before: Score, after: Score) -> str:
    if after[0] < before[0]:
        return f"{counted(before[0] - after[0], 'more person is', 'more people are')} moved"
    return f"a plan ends at {scenario.clock(after[1])}, which is {1 - after[1] / before[1]:.0%} sooner"


def _name(road: Road) -> str:
    return road.name or f"{road.tail} to {road.head}"


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:FEW]) + f" and {len(names) - FEW:,} more" * (len(names) > FEW)
