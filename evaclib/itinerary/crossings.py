"""The junctions that run near their limit, and who has priority there."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from evaclib.itinerary.journeys import Journey, Leg, Run
from evaclib.results import Arrivals
from evaclib.scenario import Junction, Scenario

NEAR = 0.8  # of a junction's capacity, in some step


class Approach(NamedTuple):
    """So many `people` come to a junction by one leg, between two times, and go on."""

    leg: Leg
    start: int
    end: int
    people: int


class Passage(NamedTuple):
    """A journey's way through a junction."""

    into: Leg
    out: Leg
    runs: list[Run]


def busy_junctions(scenario: Scenario, journeys: Sequence[Journey]) -> dict[str, list[Approach]]:
    """The approaches of each junction that is `NEAR` its limit, in order of priority: a major street keeps
    its own, and otherwise the larger stream goes first."""
    limits = {junction.name: junction for junction in scenario.junctions}
    passages = defaultdict(list)
    for journey in (j for j in journeys if j.mode == "drive" or not scenario.mixed):
        for (into, out), entry in zip(pairwise(journey.legs), journey.entries[1:], strict=True):
            if into.head in limits:
                passages[into.head].append(Passage(into, out, journey.runs(entry)))
    busy = {name: found for name, found in passages.items() if _peak_share(limits[name], found) >= NEAR}
    return {name: _approaches(limits[name], found) for name, found in busy.items()}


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
