"""What holds a plan back, found by trying remedies: more buses, more room, wider streets."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from evaclib import limits, planning
from evaclib.backend import interrupts
from evaclib.backend.clock import Clock
from evaclib.driving import bus_times
from evaclib.errors import EvacError
from evaclib.io.tables.cells import listed
from evaclib.io.wording import sheltered_at
from evaclib.planning.methods import DEFAULT, METHODS
from evaclib.quantities import counted, plain
from evaclib.results import Bottleneck, Plan
from evaclib.scenario import Road, Scenario
from evaclib.study.fleet import Score, score
from evaclib.study.replay.calibration import CALIBRATED

WHOLE_NETWORK = 60  # roads; a larger network is tried on the plan's own streets alone
LARGEST = 400_000  # road-steps of collection, or 1/20 as many trips; beyond that, trials are not quick
WORK = 0.02  # for a trial that H4 cannot serve
FULL = 0.75  # a road counts as full if it is busy for this share of the time that the busiest is
FEW = 4  # names in a sentence
SMALL = 0.1  # below this gain, buses and streets are tried together too
WORTH = 0.01  # a smaller gain may be the heuristic's luck

_CAUSE = {"fleet": "The fleet holds", "shelters": "Full shelters hold", "roads": "The roads hold"}
_REMEDY = {"fleet": "twice the buses", "shelters": "twice the room", "roads": "wider streets"}

Trial = tuple[Bottleneck, Plan | None]  # a remedy in words, and the plan found with it


class Help(NamedTuple):
    """A remedy that helps, and how much."""

    remedy: Bottleneck
    after: Score


@interrupts.strict()
def bottleneck(scenario: Scenario, plan: Plan) -> Bottleneck:
    """Try twice the buses, twice the room and twice the width of the full streets.

    Each trial is a valid plan by a quick method. It counts only as far as it beats both `plan` and the same
    method without the remedy. So a gain can be had, and a full search may find a larger one. A calibrated
    plan gets no trials, since they would promise what queues undo.

    >>> import evaclib as ev
    >>> town = ev.load("example3").with_buses(1)
    >>> ev.bottleneck(town, ev.plan(town, "h4")).kind
    'fleet'
    """
    if not (plan.trips or plan.routes or plan.left):
        return Bottleneck("distance", "Nobody has to be moved.")
    if CALIBRATED in plan.notes:
        return Bottleneck("roads", "A replay in SUMO shows where this calibrated plan loses time.")
    town = _own_streets(scenario.with_buses(plan.settings.buses or None), plan)
    if max(len(town.roads) * plan.collection_time, 20 * len(plan.trips)) > LARGEST:
        return Bottleneck("distance", "This plan is too large for a quick trial of what would help it.")
    unchanged = _trial(town, plan)
    before = min(score(x) for x in (plan, unchanged) if x)
    streets, larger = _full_streets(town, unchanged or plan), _with_more_buses(town, plan)
    more_buses = Bottleneck("fleet", f"{2 * town.buses:,} buses in place of {town.buses:,}")

    trials: list[Trial] = []
    if larger:
        trials.append((more_buses, _trial(larger, plan)))
    if any(z.capacity is not None and z.capacity < town.evacuees for z in town.shelters):
        trials.append(_with_room(town, plan))
    if streets:
        trials.append(_with_width(town, plan, streets))
    helps = _that_help(trials, before)

    if helps and helps[0].remedy.kind == "roads" and 1 < len(set(map(_name, streets))) <= FEW:
        busiest = [road for road in streets if _name(road) == _name(streets[0])]
        alone = _that_help([_with_width(town, plan, busiest)], before)
        if alone and alone[0].after <= helps[0].after:  # one street does as much as all
            helps[0] = alone[0]

    left, time = helps[0].after if helps else before
    if streets and larger and (left, time) > (before[0], before[1] * (1 - SMALL)):
        wider, found = _with_width(larger, plan, streets)
        both = Bottleneck("fleet", f"both {more_buses.sentence} and {wider.sentence}", wider.roads)
        if together := _that_help([(both, found)], (left, time * (1 - SMALL)) if helps else before):
            gains = [_gain(scenario, before, x) for x in (*helps, *together)]
            return replace(both, sentence=" ".join(["Two things hold this plan back.", *gains]))

    helpful = {x.remedy.kind for x in helps}
    useless = [_REMEDY[remedy.kind] for remedy, found in trials if found and remedy.kind not in helpful]
    no_gain = [f"In a quick trial, no gain came from {' or '.join(useless)}."] if useless else []
    if not helps:
        return Bottleneck("distance", " ".join(no_gain) or "Only distance holds this plan back.")
    best, gains = helps[0].remedy, [_gain(scenario, before, x) for x in helps]
    return replace(best, sentence=" ".join([f"{_CAUSE[best.kind]} this plan back.", *gains, *no_gain]))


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


def _that_help(trials: Sequence[Trial], before: Score) -> list[Help]:
    """The remedies that are worth naming, the best first."""
    found = [Help(remedy, score(plan)) for remedy, plan in trials if plan]
    return sorted((x for x in found if x.after < (before[0], before[1] * (1 - WORTH))), key=lambda x: x.after)


def _with_more_buses(scenario: Scenario, plan: Plan) -> Scenario | None:
    """The scenario with twice the fleet, unless it has buses to spare already."""
    busy = scenario.buses <= len(plan.trips) or plan.left
    return (
        scenario.with_buses(2 * scenario.buses) if busy and 0 < 2 * scenario.buses <= limits.BUSES else None
    )


def _with_room(scenario: Scenario, plan: Plan) -> Trial:
    """Double every shelter, and name those that then take more than they hold."""
    doubled = tuple(replace(z, capacity=z.capacity and 2 * z.capacity) for z in scenario.shelters)
    found = _trial(replace(scenario, shelters=doubled), plan)
    people = sheltered_at(found or plan)
    over = {z.name: people[z.name] - z.capacity for z in scenario.shelters if z.capacity is not None}
    over = {name: more for name, more in over.items() if more > 0}
    text = f"room for {sum(over.values()):,} more at {listed(over, FEW)}"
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
    least = FULL * max(busy.values(), default=0)
    direct = {(road.tail, road.head) for road in scenario.roads if road.capacity}
    busy = {pair if pair in direct else pair[::-1]: time for pair, time in busy.items() if time >= least}
    full = [road for road in scenario.roads if road.capacity and (road.tail, road.head) in busy]
    return sorted(full, key=lambda road: -busy[road.tail, road.head])


def _with_width(scenario: Scenario, plan: Plan, streets: Sequence[Road]) -> Trial:
    wide = {r.id: replace(r, capacity=2 * r.capacity, lanes=r.lanes and 2 * r.lanes) for r in streets}
    named = sorted(streets, key=lambda road: not road.name)
    names = dict.fromkeys(name for road in named for name in _name(road).split(" / "))
    text = f"twice the width on {listed(names, FEW)}"
    roads = tuple(wide.get(road.id, road) for road in scenario.roads)
    return Bottleneck("roads", text, tuple(wide)), _trial(replace(scenario, roads=roads), plan)


def _gain(scenario: Scenario, before: Score, found: Help) -> str:
    left, time = found.after
    if left < before[0]:
        gain = f"{counted(before[0] - left, 'more person is', 'more people are')} moved"
    else:
        gain = f"a plan ends at {scenario.clock(time)}, which is {1 - time / before[1]:.0%} sooner"
    return f"With {found.remedy.sentence}, {gain}."


def _name(road: Road) -> str:
    return road.name or f"{road.tail} to {road.head}"
