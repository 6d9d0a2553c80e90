"""Departure scheduling: when the people of each path leave, step by step and within every capacity.

It is list scheduling. A path's people are cut into batches, and each batch in turn leaves as early as the
room allows. With one batch a path, neighbourhoods leave in stages; with many, they share the roads.
"""

from __future__ import annotations

import heapq
import math
import random
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from evaclib.backend.clock import Clock
from evaclib.backend.flows import Ints, ints, total_by
from evaclib.backend.paths import Times
from evaclib.flow.routes import Run
from evaclib.model.network import Network
from evaclib.paths.incidence import Uses, alike
from evaclib.paths.pricing import Path
from evaclib.paths.room import Cells, Room
from evaclib.paths.timetable import Departures, ListSchedule
from evaclib.tours import Tours


class Profile(NamedTuple):
    """A path's people, and when they should arrive: `by_then` of them by each of these `times`."""

    people: int
    times: Times
    by_then: Times

    @classmethod
    def of(cls, path: Path, leaving: Ints, tick: int = 1) -> Profile:
        """The profile of given departures, in each tick of so many steps."""
        times = tick * np.arange(len(leaving), dtype=float) + path.time
        return cls(int(leaving.sum()), times, leaving.cumsum() * 1.0)

    def in_phases(self, ends: Times) -> Ints:
        """How many of them should arrive in each of the phases that end at these times."""
        shares = np.interp(ends[:-1], self.times, self.by_then) / max(self.by_then[-1], 1e-9)
        return ints(np.diff(np.r_[0, np.round(shares * self.people), self.people]))


class Style(NamedTuple):
    """A path has a batch in each of so many `phases`. In `stages` a batch takes all the room there is, and
    otherwise its share."""

    phases: int
    stages: bool = False


STYLES = Style(1), Style(1, stages=True), Style(3), Style(6), Style(15)  # the simple ones first
AS_TIMED = Style(0)  # a batch for each window of a profile


class Batch(NamedTuple):
    """Some of a path's people, with their `turn` in the list, the most who leave in one step, and
    perhaps the `first` and `last` step in which they should."""

    turn: float
    path: Path
    people: int
    rate: int
    first: int = 0
    last: int = 0


@dataclass(frozen=True, eq=False)
class PathAssignment:
    """The `profiles` of some paths, of which a spare one has no people, under a lane plan.

    Those who find no room on their path may take another of their source's: to the same sink, or to one
    that has room to `spare`. Its people should be done by about the `horizon`. If it is `timed`, its profiles
    all but fit the roads in every step. The buses' `trips` may have been planned with it.
    """

    network: Network
    reversals: Ints
    profiles: Mapping[Path, Profile]
    spare: Ints
    horizon: int
    given_rates: Mapping[Path, int] = field(default_factory=dict)  # the `shares` of some paths
    timed: bool = False
    trips: Tours = field(default_factory=list)

    @property
    def room(self) -> Ints:
        """At each sink, for its people and those to spare."""
        sinks, people = [path.sink for path in self.profiles], [x.people for x in self.profiles.values()]
        return self.spare + total_by(ints(sinks), ints(people), len(self.spare))

    @cached_property
    def capacity(self) -> Ints:
        """Of each link."""
        return self.network.capacity(self.reversals)

    @cached_property
    def shares(self) -> dict[Path, int]:
        """Rates for the whole time. A spare path gets a little of what is left over."""
        supply = self.network.supply
        people = {path: profile.people or supply[path.source] / 50 for path, profile in self.profiles.items()}
        return self._apportioned(people, 0, self.horizon) | dict(self.given_rates)

    def _apportioned(self, people: Mapping[Path, float], start: float, end: float) -> dict[Path, int]:
        """Whole rates that fit whatever the timing, for so many people to arrive between two times.

        The next unit always goes to the path that would end last (Adams's method of apportionment).
        """
        links, cells = self.meetings
        room, rates = Room(self.capacity[links], steps=1), dict.fromkeys(people, 0)
        windows = {p: min(end, p.last + p.time) - max(start, p.first + p.time - 1) for p in people}
        need = {path: count / max(1, windows[path]) for path, count in people.items()}
        queue = [(0.0, -need[path], k, path) for k, path in enumerate(people)]
        heapq.heapify(queue)
        while queue:
            _, urgency, k, path = heapq.heappop(queue)
            where = cells[path].rows[:, None]
            wanted = min(
                1 + rates[path] // 50 + rates[path] * (rates[path] > 2 * need[path]),
                people[path] - rates[path],
            )
            if more := int(room.left(cells[path], where, math.ceil(wanted))[0]):
                rates[path] += more
                room.take(cells[path], where, ints([more]))
                heapq.heappush(queue, (rates[path] / need[path], urgency, k, path))
        return rates

    @cached_property
    def _criticality(self) -> dict[Path, float]:
        """From 0 to 1: how much of its way a path shares with others on links that are nearly full."""
        links, cells = self.meetings
        load = np.zeros(len(links))
        for path, x in cells.items():
            load[x.rows] += self.profiles[path].people * x.weights
        fullness = load / self.capacity[links]
        fullness /= max(1, fullness.max(initial=0))
        hardness = {path: float(fullness[x.rows] ** 8 @ x.weights) for path, x in cells.items()}
        hardest = max(hardness.values(), default=0) or 1
        return {path: value / hardest for path, value in hardness.items()}

    def batches(self, style: Style) -> list[Batch]:
        """The batches, each with its turn: by its deadline, and then the hardest to fit first."""
        if style == AS_TIMED:
            windows = [batch for path, profile in self.profiles.items() for batch in _windows(path, profile)]
            random.Random(0).shuffle(windows)  # so that it is not always the same who give way
            return windows
        ends = np.linspace(0, self.horizon, min(style.phases, self.horizon) + 1)
        people = {path: profile.in_phases(ends[1:]).tolist() for path, profile in self.profiles.items()}
        batches = []
        for phase, (start, end) in enumerate(pairwise(ends.tolist())):
            now = {path: counts[phase] for path, counts in people.items() if counts[phase]}
            rates = (
                now
                if style.stages
                else self.shares
                if style.phases == 1
                else self._apportioned(now, start, end)
            )
            for path, count in now.items():
                turn = min(end, path.last + path.time) - self._criticality[path] * (end - start) / 10
                batches.append(Batch(turn, path, count, rates[path]))
        return batches

    @cached_property
    def meetings(self) -> tuple[Ints, dict[Path, Cells]]:
        """The links at which room must be counted, and each path's use of those.

        Of links where the same people meet at the same intervals, only the narrowest matters.
        """
        paths, uses = list(self.profiles), Uses.of(list(self.profiles))
        links, which = np.unique(uses.link, return_inverse=True)
        soonest = np.full(len(links), 2**50)
        np.minimum.at(soonest, which, uses.entry)
        lags = uses.entry - soonest[which]
        classes = alike(self.network, links, which, uses.path, uses.weight, 1 * uses.yields, lags)
        order = np.lexsort((self.capacity[links], classes))
        narrowest = order[np.unique(classes[order], return_index=True)[1]]
        most = np.bincount(which, uses.weight * self.network.supply[[p.source for p in paths]][uses.path])
        can_fill = (most > self.capacity[links]) | np.isin(links, list(self.network.reserved))
        can_fill[which[uses.yields]] = True
        kept = np.flatnonzero((narrowest[classes[which]] == which) & can_fill[which])
        parts = np.split(kept, np.searchsorted(uses.path[kept], np.arange(1, len(paths))))
        rows, capacity = classes[which], self.capacity[links[narrowest]]
        cells = (Cells.of(rows[x], uses.entry[x], uses.weight[x], uses.yields[x], capacity) for x in parts)
        return links[narrowest], dict(zip(paths, cells, strict=False))

    def schedule(self, style: Style, hurried: Collection[int], clock: Clock) -> Departures:
        """The departures. Those for the `hurried` sinks end as soon as can be found."""

        def end(departures: Departures) -> int:
            paths = (path for path in departures if path.sink in hurried)
            return max((len(departures[path]) - 1 + path.time for path in paths), default=0)

        steps, batches, sent = 2 * self.horizon + 10, self.batches(style), -1
        while (found := ListSchedule(self, batches, steps, {}, clock)).cut_short:
            if found.sent == sent and steps > 4 * self.network.last_change:  # no time will let the rest pass
                break
            steps, sent = 2 * steps, found.sent
        deadline = end(found.best)
        stride = max(1, (deadline - self.horizon) // 2, deadline // 200)
        while deadline // 400 < stride < deadline and not clock.expired:
            trial = ListSchedule(
                self, batches, found.steps_used, dict.fromkeys(hurried, deadline - stride), clock
            )
            if trial.sent >= found.sent:
                found, deadline = trial, end(trial.best)
            else:
                stride //= 2
        return found.best


def _windows(path: Path, profile: Profile) -> list[Batch]:
    """A batch for each window in which a profile keeps its rate."""
    if not profile.by_then[-1]:
        return []
    rates = np.diff(profile.by_then) / np.diff(profile.times).clip(1e-9)
    corners = np.flatnonzero(np.diff(rates, prepend=-1, append=-1))
    people = profile.in_phases(profile.times[corners[1:]]).tolist()
    steps = ints(profile.times[corners] - path.time).tolist()
    return [
        Batch(end + path.time, path, count, -(-count // max(1, end - start)), start + 1, end)
        for (start, end), count in zip(pairwise(steps), people, strict=True)
        if count
    ]


def runs_of(departures: Departures) -> list[Run]:
    """A run for each departure window in which a path keeps its rate."""
    runs = []
    for path, leaving in departures.items():
        changes = np.flatnonzero(np.diff(leaving, prepend=0, append=0)).tolist()
        windows = (window for window in pairwise(changes) if leaving[window[0]])
        runs += [Run(path.source, path.sink, path.links, a, b - 1, int(leaving[a])) for a, b in windows]
    return runs
