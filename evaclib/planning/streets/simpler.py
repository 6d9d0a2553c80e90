"""Among equally quick plans, a simpler one: fewer reversed lanes, paths, trips and spells."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import networkx as nx

from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.planning.streets.drafts import Draft
from evaclib.planning.streets.links import Path, Turned, lanes_of
from evaclib.planning.streets.loads import without
from evaclib.planning.streets.timing import rates_for
from evaclib.results import Plan, Trip


class Change(NamedTuple):
    """A way to simplify a plan. Its `name` tells whether it has been tried."""

    name: object
    lanes: Turned  # those to reverse
    path: Path | None = None  # to do without
    trip: Trip | None = None  # likewise
    spells: int = 0  # the most, if that changes


def simplified(draft: Draft, plan: Plan, clock: Clock) -> tuple[Draft, Plan]:
    """Take out reversed lanes, small trips, paths and spells, one at a time, while it ends no later."""
    tried = set[object]()
    if draft.sent < sum(draft.people.values()):
        return draft, plan
    for _ in range(min(tuning.SIMPLER_TRIES, tuning.SIMPLER_PATHS // max(1, len(draft.leaving)))):
        change = next((change for change in _changes(draft, plan) if change.name not in tried), None)
        if change is None or clock.expired:
            break
        tried.add(change.name)
        lanes, spells = change.lanes, change.spells or draft.spells
        capacity = draft.aim.links.capacity(lanes)
        gone = {other for other in draft.people if other is change.path or not capacity[other.links].all()}
        if not (moved := without(draft.aim.links, draft.people, plan, gone, change.trip)):
            continue
        people = {other: count for other, count in moved[0].items() if other not in gone}
        used = {other: count for other, count in people.items() if count}
        rates = dict.fromkeys(people, 0) | rates_for(draft.aim, used, lanes, draft.horizon, draft.rates)
        simpler = replace(draft, people=people, rates=rates, lanes=lanes, spells=spells, given=None)
        for attempt in (simpler, replace(simpler, hurry=True))[: 2 - draft.hurry]:
            timed = attempt.with_buses(moved[1])
            if timed and timed.clearance_time <= plan.clearance_time and _size(timed) < _size(plan):
                draft, plan = attempt, timed
                break
    return draft, plan


def _size(plan: Plan) -> tuple[int, ...]:
    lanes, paths = sum(x.capacity for x in plan.reversed), {(r.source, r.roads) for r in plan.routes}
    return len(plan.reversed), lanes, len(paths), len(plan.trips), len(plan.routes)


def _changes(draft: Draft, plan: Plan) -> Iterator[Change]:
    """The changes that are worth trying, in order."""
    s, turned = draft.aim.links.scenario, draft.turned
    for trip in sorted(plan.trips, key=lambda trip: trip.people)[: 2 * len(s.pickups)]:
        if 2 * trip.people < max(row.seats or 0 for row in s.vehicles):
            yield Change((trip.pickup, trip.shelter, trip.people), turned, trip=trip)
    if turned:
        yield Change("no reversal", {})
    paths = Counter(path.source for path in draft.people)
    spare = sorted((path for path in draft.leaving if paths[path.source] > 1), key=draft.people.__getitem__)
    for path in (path for path in spare if draft.people[path] < tuning.FEW * s.sources[path.source].evacuees):
        yield Change(path, turned, path)
    streets = nx.Graph([(s.roads[r].tail, s.roads[r].head) for r in turned])
    corridors = [[r for r in turned if s.roads[r].tail in part] for part in nx.connected_components(streets)]
    for roads in sorted(corridors, key=len):
        yield Change(tuple(roads), {r: lanes for r, lanes in turned.items() if r not in roads})
        fewer = {r: lanes - max(1, lanes_of(s.roads[r]) // 4) * (r in roads) for r, lanes in turned.items()}
        yield Change(tuple(fewer.items()), {r: lanes for r, lanes in fewer.items() if lanes > 0})
    for count in range(1, draft.spells or tuning.SPELLS) if s.departures else ():
        yield Change(count, turned, spells=count)
    for path in spare:
        yield Change(path, turned, path)
