"""Each neighbourhood as numbered groups of whole households, with one journey and one window each.

A plan sends so many people a step, which nobody can follow. A group leaves at any moment of its window.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, partial
from itertools import groupby
from typing import NamedTuple

from evaclib.itinerary.journeys import DUST, Journey
from evaclib.results import Arrivals, Plan
from evaclib.scenario import Scenario

WINDOW_SECONDS = 300  # the shortest window, unless a longer one would break the plan's promise
SHORT_WINDOW = 0.8  # of that; staging avoids a shorter one, and a slip warns of it
FEWEST = 5  # households; a window is drawn out until it holds so many
MOST_WINDOWS = 48  # on one journey; past that they grow longer


class Group(NamedTuple):
    """So many `people` in whole `households`, who set out on a journey between two times.

    Step k runs from time k − 1 to time k. A household is a car's load, or without a map one person.
    """

    number: int  # from 1 at each source, in order of departure
    journey: Journey
    start: int
    end: int
    people: int
    households: int


def window_of(scenario: Scenario) -> int:
    """The steps of the shortest window."""
    return math.ceil(WINDOW_SECONDS / scenario.map.step_seconds) if scenario.map else 1


def groups(scenario: Scenario, plan: Plan, journeys: Sequence[Journey]) -> list[Group]:
    """The groups of all sources, whose `journeys` come source by source."""
    household = scenario.map.people_per_vehicle if scenario.map else 1
    window, limits, found = window_of(scenario), _Limits(scenario, plan), []
    for _, shared in groupby(journeys, key=lambda journey: journey.source):
        own = [group for journey in shared for group in _divided(journey, window, household, limits.past)]
        gone = Arrivals.of((group.end, group.end, group.people) for group in own)
        own = [limits.widened(group, window, gone.by(group.end)) for group in own]
        own.sort(key=lambda group: (group.start, group.journey.number))
        found += [group._replace(number=number) for number, group in enumerate(own, 1)]
    return found


def _divided(journey: Journey, window: int, household: float, past: int) -> Iterator[Group]:
    """Cut a journey's departures into windows. What is too little for a last window joins the one before,
    unless a new plan cut it short: the earlier windows then stay as they were printed."""
    gone, fewest = Arrivals.of(journey.runs()), math.ceil(FEWEST * household)
    window *= math.ceil((gone.times[-1] + 1 - gone.when(1)) / (window * MOST_WINDOWS))
    for start, stop in _periods(gone, window, past):
        while (before := gone.by(start)) < gone.by(stop):
            end = min(stop, max(start + window, gone.when(before + fewest)))
            too_little_remains = stop - end < window or gone.by(stop) - gone.by(end) < fewest
            if too_little_remains and stop != past:
                end = stop
            first, last = (math.ceil(people / household - DUST) for people in (before, gone.by(end)))
            yield Group(0, journey, start, end, gone.by(end) - before, max(1, last - first))
            start = end


def _periods(gone: Arrivals, window: int, past: int) -> list[tuple[int, int]]:
    """When people leave, as (start, stop). A pause of a window or more divides two, as does a new plan."""
    periods: list[tuple[int, int]] = []
    for first, last, _ in gone.runs:
        for start, stop in (first - 1, min(last, past)), (max(first - 1, past), last):
            if start >= stop:
                continue
            follows_on = periods and start - periods[-1][1] < window
            if follows_on and not periods[-1][0] < past <= start:
                start = periods.pop()[0]
            periods.append((start, stop))
    return periods


class _Limits:
    """How much sooner or later than planned a group could leave, and be as safe."""

    def __init__(self, scenario: Scenario, plan: Plan) -> None:
        self.plan, self.ready = plan, cache(partial(Arrivals.ready, scenario))
        self.past = math.ceil(plan.settings.at or 0)
        self.sources = {source.name: source for source in scenario.sources}
        self.closes = {z.name: z.closes for z in scenario.shelters}
        self.buses = defaultdict(list)
        for trip in sorted(plan.trips, key=lambda trip: trip.depart):
            self.buses[trip.pickup].append(trip.depart)

    def widened(self, group: Group, window: int, gone: int) -> Group:
        """A short window, drawn out: later while no bus or deadline is missed, then sooner if the people are
        ready. By its end, `gone` have left the source."""
        source = self.sources.get(group.journey.source)
        if group.end - group.start >= window or group.end == self.past or source is None:
            return group
        opens, shuts = (0, self.past) if group.start < self.past else (self.past, None)
        deadlines = shuts, group.journey.latest, source.closes, self._last_useful(group)
        latest = min(time for time in deadlines if time is not None)
        end = math.floor(max(group.end, min(group.start + window, latest)))
        ready = self.ready(source).when(gone)
        start = min(group.start, max(end - window, ready, opens))
        return group._replace(start=start, end=end)

    def _last_useful(self, group: Group) -> float:
        """The last time to set out and catch the same bus, or be in shelter by the promised time."""
        (table, name), takes = group.journey.end, group.journey.time
        if table == "shelters":
            return min(self.plan.clearance_time, self.closes.get(name) or math.inf) - takes
        later = self.buses[name][bisect_left(self.buses[name], group.start + 1 + takes) :]
        return later[0] - takes if later else group.end
