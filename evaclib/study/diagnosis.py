"""What holds a plan back, found by trying remedies: more buses, more room, wider streets."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

from evaclib import limits, planning
from evaclib.backend.clock import Clock
from evaclib.driving import bus_times
from evaclib.errors import EvacError
from evaclib.planning.methods import DEFAULT, METHODS
from evaclib.quantities import plain
from evaclib.results import Bottleneck, Plan, counted
from evaclib.scenario import Road, Scenario

WHOLE_NETWORK = 60  # roads; a larger network is tried on the plan's own streets alone
LARGEST = 400_000  # road-steps of collection, or 1/20 as many trips; beyond that, trials are not quick
WORK = 0.02  # for a trial that H4 cannot serve
FULL = 0.75  # a road counts as full if it is busy for this share of the time that the busiest is
WORTH = 0.01  # a smaller gain may be the heuristic's luck

_CAUSE = {"fleet": "The fleet holds", "shelters": "Full shelters hold", "roads": "The roads hold"}
_REMEDY = {"fleet": "twice the buses", "shelters": "more room", "roads": "wider streets"}

Score = tuple[int, float]  # how many are left, and the clearance time


def bottleneck(scenario: Scenario, plan: Plan) -> Bottleneck:
    """Try twice the buses, more room in the full shelters and twice the width of the full streets.

    Each trial is a valid plan by a quick method. It counts only as far as it beats both `plan` and the same
    method without the remedy. So a gain can be had, and a full search may find a larger one.

    >>> import evaclib as ev
    >>> town = ev.load("example3").with_buses(1)
    >>> ev.bottleneck(town, ev.plan(town, "h4")).kind
    'fleet'
    """
    if not (plan.trips or plan.routes or plan.left):
        return Bottleneck("distance", "Nobody has to be moved.")
    town = _own_streets(scenario.with_buses(plan.settings.buses or None), plan)
    if max(len(town.roads) * plan.collection_time, 20 * len(plan.trips)) > LARGEST:
        return Bottleneck("distance", "This plan is too large for a quick trial of what would help it.")
    plain_trial = _trial(town, plan)
    before = min(_score(x) for x in (plan, plain_trial) if x)
    shelters, streets = _full_shelters(town, plan), _full_streets(town, plain_trial or plan)
    remedies: list[tuple[Bottleneck, Scenario]] = []
    if 0 < town.buses < min(len(plan.trips) + bool(plan.left) * town.buses + 1, limits.BUSES // 2):
        more = f"{2 * town.buses:,} buses in place of {town.buses:,}"
        remedies.append((Bottleneck("fleet", more), town.with_buses(2 * town.buses)))
    if shelters:
        roomy = tuple(replace(z, capacity=None) if z.name in shelters else z for z in town.shelters)
        more = f"room for all at {_listed(shelters)}"
        remedies.append((Bottleneck("shelters", more, shelters=shelters), replace(town, shelters=roomy)))
    if streets:
        remedies.append(_widened(town, streets))
    helps = _that_help(remedies, plan, before)
    if helps and helps[0][1].kind == "roads" and len({_name(road) for road in streets}) > 1:
        one = _widened(town, [road for road in streets if _name(road) == _name(streets[0])])
        helps = sorted(_that_help([one], plan, before) + helps, key=lambda found: found[0])
    if not helps and streets and len(remedies) > 1:
        first, (wider, both) = remedies[0][0], _widened(remedies[0][1], streets)
        together = replace(first, sentence=f"both {first.sentence} and {wider.sentence}", roads=wider.roads)
        helps = _that_help([(together, both)], plan, before)
    useless = [_REMEDY[x.kind] for x, _ in remedies if all(x.kind != y.kind for _, y in helps)]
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
    pairs = {frozenset(pair) for way in ways for pair in pairwise(way)}
    used = [road for road in scenario.roads if frozenset((road.tail, road.head)) in pairs]
    ends = {source.at for source in scenario.sources}.difference(*pairs)  # a source needs a road
    shared = {road.along for road in used} | {road.id for road in used}
    roads = tuple(r for r in scenario.roads if r.id in shared or r.tail in ends or r.head in ends)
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


def _that_help(
    remedies: Sequence[tuple[Bottleneck, Scenario]], plan: Plan, before: Score
) -> list[tuple[Score, Bottleneck]]:
    tried = [(_score(found), remedy) for remedy, changed in remedies if (found := _trial(changed, plan))]
    return sorted((x for x in tried if x[0] < (before[0], before[1] * (1 - WORTH))), key=lambda x: x[0])


def _full_shelters(scenario: Scenario, plan: Plan) -> tuple[str, ...]:
    """Those with no room for another of the plan's largest loads."""
    housed: Counter[str] = Counter()
    for shelter, people in [(x.shelter, x.people) for rows in (plan.trips, plan.routes) for x in rows]:
        housed[shelter] += people
    load = max((trip.people for trip in plan.trips), default=1)
    small = (z for z in scenario.shelters if z.capacity is not None and z.capacity < scenario.evacuees)
    return tuple(z.name for z in small if (z.capacity or 0) - housed[z.name] < load)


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


def _widened(scenario: Scenario, streets: Collection[Road]) -> tuple[Bottleneck, Scenario]:
    wide = {r.id: replace(r, capacity=2 * r.capacity, lanes=r.lanes and 2 * r.lanes) for r in streets}
    names = dict.fromkeys(map(_name, sorted(streets, key=lambda road: not road.name)))
    text = f"twice the width on {_listed(list(names))}"
    roads = tuple(wide.get(road.id, road) for road in scenario.roads)
    return Bottleneck("roads", text, tuple(wide)), replace(scenario, roads=roads)


def _gain(scenario: Scenario, before: Score, after: Score) -> str:
    if after[0] < before[0]:
        return f"{counted(before[0] - after[0], 'more person is', 'more people are')} moved"
    return f"a plan ends at {scenario.clock(after[1])}, which is {1 - after[1] / before[1]:.0%} sooner"


def _name(road: Road) -> str:
    return road.name or f"{road.tail} to {road.head}"


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:4]) + f" and {len(names) - 4:,} more" * (len(names) > 4)
