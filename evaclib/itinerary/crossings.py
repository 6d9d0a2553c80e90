"""Who has priority at the junctions that run near their limit, and where buses meet a stream of cars."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from evaclib.itinerary.drives import Drive
from evaclib.itinerary.journeys import Journey, Leg, Run
from evaclib.results import Arrivals
from evaclib.scenario import Junction, Scenario

NEAR = 0.8  # of a junction's capacity, in some step
STREAM = 0.5  # of its minor capacity, from which cars leave a bus few gaps


class Approach(NamedTuple):
    """So many `people` come to a junction by one leg, between two times, and go on.

    For those `by_bus` it counts the buses, and its times are those of their whole drives.
    """

    leg: Leg
    start: int
    end: int
    people: int
    by_bus: bool = False


class Passage(NamedTuple):
    """A journey's way through a junction."""

    into: Leg
    out: Leg
    runs: list[Run]


def busy_junctions(scenario: Scenario, journeys: Sequence[Journey]) -> dict[str, list[Approach]]:
    """The approaches of each junction that is `NEAR` its limit, in order of priority: a major street keeps
    its own, and otherwise the larger stream goes first."""
    limits = {junction.name: junction for junction in scenario.junctions}
    busy = {
        name: x for name, x in _passages(scenario, journeys).items() if _peak_share(limits[name], x) >= NEAR
    }
    return {name: _approaches(limits[name], found) for name, found in busy.items()}


def with_buses_first(
    scenario: Scenario, journeys: Sequence[Journey], drives: Sequence[Drive]
) -> dict[str, list[Approach]]:
    """Likewise for each junction where buses come from a street of their own to a `STREAM` of cars."""
    limits, passages = (
        {junction.name: junction for junction in scenario.junctions},
        _passages(scenario, journeys),
    )
    buses: dict[tuple[str, str], list[tuple[Leg, Drive]]] = defaultdict(list)
    for drive in drives:
        for into, out in pairwise(drive.legs):
            ways = {(x.into.tail, x.out.head) for x in passages.get(into.head, ())}
            if ways - {(out.head, into.tail)}:  # cars that only come the other way are no hindrance
                buses[into.head, into.tail].append((into, drive))
    found: dict[str, list[Approach]] = {}
    for (name, tail), come in buses.items():
        cars, limit = _approaches(limits[name], passages[name]), limits[name]
        start, end = min(x.start for x in cars), max(x.end for x in cars)
        rate = sum(x.people for x in cars) / max(1, end - start)
        meeting = [drive for _, drive in come if drive.leave < end and drive.reach > start]
        own_street = all(x.leg.tail != tail for x in cars)
        if meeting and own_street and rate >= STREAM * (limit.minor_capacity or limit.capacity):
            since, until = min(x.leave for x in meeting), max(x.reach for x in meeting)
            first = Approach(come[0][0], math.floor(since), math.ceil(until), len(meeting), by_bus=True)
            found.setdefault(name, cars).insert(0, first)
    return found


def _passages(scenario: Scenario, journeys: Sequence[Journey]) -> dict[str, list[Passage]]:
    limited, passages = {junction.name for junction in scenario.junctions}, defaultdict(list)
    for journey in (j for j in journeys if j.mode == "drive" or not scenario.mixed):
        for (into, out), entry in zip(pairwise(journey.legs), journey.entries[1:], strict=True):
            if into.head in limited:
                passages[into.head].append(Passage(into, out, journey.runs(entry)))
    return dict(passages)


def _peak_share(junction: Junction, passages: Sequence[Passage]) -> float:
    from_side, major = defaultdict[int, int](int), defaultdict[int, float](float)
    for into, out, runs in passages:
        for first, last, rate in runs:
            for step, change in ((first, rate), (last + 1, -rate)):
                if junction.gives_way(into.tail):
                    from_side[step] += change
                else:
                    major[step] += change * float(junction.room_for(into.tail, out.head))
    steps = sorted({*major, *from_side})
    loads = zip(accumulate(major[t] for t in steps), accumulate(from_side[t] for t in steps), strict=True)
    return max(load + junction.room_from_side(people) for load, people in loads) / max(1, junction.capacity)


def _approaches(junction: Junction, passages: Sequence[Passage]) -> list[Approach]:
    found = []
    for tail, leg in {passage.into.tail: passage.into for passage in passages}.items():
        come = Arrivals.of(run for passage in passages if passage.into.tail == tail for run in passage.runs)
        found.append(Approach(leg, come.when(1) - 1, come.times[-1], come.totals[-1]))
    return sorted(found, key=lambda approach: (approach.leg.tail not in junction.major, -approach.people))
