"""Departure scheduling: when the people of each path leave, step by step and within every capacity.

It is list scheduling. A path's people are cut into batches, and each batch in turn leaves as early as the
room allows. With one batch a path, neighbourhoods leave in stages; with many, they share the roads.
"""

from __future__ import annotations

import heapq
import math
import random
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from evaclib import limits
from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.backend.flows import Ints, ints, total_by
from evaclib.backend.paths import Times
from evaclib.errors import TooLargeError
from evaclib.flow.routes import Run
from evaclib.model.network import Network
from evaclib.paths.incidence import Uses, alike
from evaclib.paths.pricing import Path

Departures = dict[Path, Ints]  # how many leave by each path in each step, from step 0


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
    all but fit the roads in every step.
    """

    network: Network
    reversals: Ints
    profiles: Mapping[Path, Profile]
    spare: Ints
    horizon: int
    given_rates: Mapping[Path, int] = field(default_factory=dict)  # the `shares` of some paths
    timed: bool = False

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
        free, rates = self.capacity[links].astype(float), dict.fromkeys(people, 0)
        windows = {p: min(end, p.last + p.time) - max(start, p.first + p.time - 1) for p in people}
        need = {path: count / max(1, windows[path]) for path, count in people.items()}
        queue = [(0.0, -need[path], k, path) for k, path in enumerate(people)]
        heapq.heapify(queue)
        while queue:
            _, urgency, k, path = heapq.heappop(queue)
            rows, _, weights = cells[path]
            wanted = min(
                1 + rates[path] // 50 + rates[path] * (rates[path] > 2 * need[path]),
                people[path] - rates[path],
            )
            if more := int((free[rows] / weights + 1e-9).min(initial=math.ceil(wanted)).clip(0)):
                rates[path] += more
                np.subtract.at(free, rows, more * weights)
                heapq.heappush(queue, (rates[path] / need[path], urgency, k, path))
        return rates

    @cached_property
    def _criticality(self) -> dict[Path, float]:
        """From 0 to 1: how much of its way a path shares with others on links that are nearly full."""
        links, cells = self.meetings
        load = np.zeros(len(links))
        for path, (rows, _, weights) in cells.items():
            load[rows] += self.profiles[path].people * weights
        fullness = load / self.capacity[links]
        fullness /= max(1, fullness.max(initial=0))
        hardness = {path: float(fullness[rows] ** 8 @ weights) for path, (rows, _, weights) in cells.items()}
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
    def meetings(self) -> tuple[Ints, dict[Path, tuple[Ints, Ints, Times]]]:
        """The links at which room must be counted, and each path's (position among those, entry, weight).

        Of links where the same people meet at the same intervals, only the narrowest matters.
        """
        paths, uses = list(self.profiles), Uses.of(list(self.profiles))
        links, which = np.unique(uses.link, return_inverse=True)
        soonest = np.full(len(links), 2**50)
        np.minimum.at(soonest, which, uses.entry)
        classes = alike(self.network, links, which, uses.path, uses.weight, uses.entry - soonest[which])
        order = np.lexsort((self.capacity[links], classes))
        narrowest = order[np.unique(classes[order], return_index=True)[1]]
        most = np.bincount(which, uses.weight * self.network.supply[[p.source for p in paths]][uses.path])
        can_fill = (most > self.capacity[links]) | np.isin(links, list(self.network.reserved))
        kept = np.flatnonzero((narrowest[classes[which]] == which) & can_fill[which])
        parts = np.split(kept, np.searchsorted(uses.path[kept], np.arange(1, len(paths))))
        cells = ((classes[which[part]], uses.entry[part], uses.weight[part]) for part in parts)
        return links[narrowest], dict(zip(paths, cells, strict=False))

    def schedule(self, style: Style, hurried: Collection[int], clock: Clock) -> Departures:
        """The departures. Those for the `hurried` sinks end as soon as can be found."""

        def end(departures: Departures) -> int:
            paths = (path for path in departures if path.sink in hurried)
            return max((len(departures[path]) - 1 + path.time for path in paths), default=0)

        steps, batches = 2 * self.horizon + 10, self.batches(style)
        while (best := _Timetable(self, batches, steps, {}, clock)).cut_short:
            steps *= 2
        deadline = end(best.departures)
        stride = max(1, (deadline - self.horizon) // 2, deadline // 200)
        while deadline // 400 < stride < deadline and not clock.expired:
            trial = _Timetable(
                self, batches, best.steps_used, dict.fromkeys(hurried, deadline - stride), clock
            )
            if trial.sent >= best.sent:
                best, deadline = trial, end(trial.departures)
            else:
                stride //= 2
        return best.departures


class _Timetable:
    """One list schedule within so many `steps`, in which each sink in `due` is reached by its step.

    It is made again while that helps, with the paths that fell short further up the list.
    """

    def __init__(
        self,
        plan: PathAssignment,
        batches: list[Batch],
        steps: int,
        due: Mapping[int, int],
        clock: Clock,
    ) -> None:
        self.plan, self.batches = plan, batches
        self.steps, self.n = steps, plan.network
        self.links, self.cells = plan.meetings
        self.width = steps + 1 + max((path.time for path in plan.profiles), default=0)
        if len(self.links) * self.width > limits.EXPANDED_ARCS:
            raise TooLargeError(
                f"departures over {steps:,} steps are too many to schedule; use a longer step"
            )
        self.until = {p: int(min(p.last, steps, due.get(p.sink, math.inf) - p.time)) for p in plan.profiles}
        self.sent, self.departures, head_start = -1, Departures(), defaultdict[Path, float](float)
        for _ in range(tuning.REORDERINGS):
            short = self._fill(head_start, clock)
            sent = sum(int(leaving.sum()) for leaving in self.leaving.values())
            if sent <= self.sent:
                break
            self.sent, self.departures = (
                sent,
                {p: np.trim_zeros(x, "b") for p, x in self.leaving.items() if x.any()},
            )
            self.cut_short = any(self.until[path] == steps for path in short)
            if not short or sum(short.values()) > sent * tuning.REORDERING or clock.expired:
                break
            for path, people in short.items():
                head_start[path] += 1 + plan.horizon * people / plan.profiles[path].people / 2
        self.steps_used = max([plan.horizon, *map(len, self.departures.values())])

    def _fill(self, head_start: Mapping[Path, float], clock: Clock) -> dict[Path, int]:
        """Place every batch, and then whoever is over. Returns how many each path fell short by."""
        plan, n, steps = self.plan, self.n, np.arange(self.steps + 1)
        self.free = np.repeat(plan.capacity[self.links, None].astype(float), self.width, axis=1)
        for row in np.flatnonzero(np.isin(self.links, list(n.reserved))):
            load = n.reserved[self.links[row]][: self.width]
            self.free[row, : len(load)] -= load
        sources = {path.source for path in plan.profiles}
        self.waiting = {k: ints(np.interp(steps, n.ready[k].times, n.ready[k].totals) + 0.5) for k in sources}
        self.leaving = {path: np.zeros(len(steps), dtype=np.int64) for path in plan.profiles}

        short = {path: profile.people for path, profile in plan.profiles.items() if profile.people}
        for batch in sorted(self.batches, key=lambda batch: batch.turn - head_start.get(batch.path, 0)):
            last = batch.last or plan.horizon - batch.path.time
            short[batch.path] -= self._place(batch.path, batch.people, batch.rate, batch.first, last)
        for path in short:
            short[path] -= self._place(path, short[path])
        clock.spend((len(self.batches) + 2 * len(plan.profiles) + 10) / tuning.BATCHES_PER_WORK)

        spare, unsent = plan.spare.copy(), n.supply.copy()
        for path, profile in plan.profiles.items():
            spare[path.sink] += short.get(path, 0)
            unsent[path.source] -= profile.people - short.get(path, 0)
        for path in plan.profiles:
            placed = self._place(path, min(unsent[path.source], spare[path.sink]))
            spare[path.sink] -= placed
            unsent[path.source] -= placed
        return {path: people for path, people in short.items() if people and unsent[path.source]}

    def _place(
        self, path: Path, people: int, rate: float = math.inf, since: int = 0, until: float = math.inf
    ) -> int:
        """Send up to so many by a path, as early as can be, and say how many went.

        Under a limit on the rate, those who get ready over time leave steadily, unless their path will close.
        """
        first, last, waiting = (
            max(since, path.first),
            int(min(until, self.until[path])),
            self.waiting[path.source],
        )
        steady = rate < math.inf and path.last == math.inf and not since
        if people <= 0 or last < first:
            return 0
        ready = np.minimum(np.minimum.accumulate(waiting[::-1])[::-1][first : last + 1], people)
        rows, entries, weights = self.cells[path]
        where = (rows * self.width + entries + first)[:, None] + np.arange(len(ready))
        passes = np.bincount(rows)[rows]  # a path may cross a junction twice
        room = (self.free.take(where) / (weights * passes)[:, None]).min(axis=0, initial=people)
        room = np.minimum(room, rate - self.leaving[path][first : last + 1])
        sent = _queued(_steadied(ready) if steady else ready, ints(room.clip(0) + 1e-9))
        when = np.flatnonzero(sent)
        np.subtract.at(self.free.ravel(), where[:, when].ravel(), np.outer(weights, sent[when]).ravel())
        self.leaving[path][first : last + 1] += sent
        waiting[first : last + 1] -= sent.cumsum()
        waiting[last + 1 :] -= sent.sum()
        return int(sent.sum())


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


def _queued(ready: Ints, room: Ints) -> Ints:
    """How many go in each step, if so many are ready by then and there is so much room in it."""
    offered = room.cumsum()
    unused = np.maximum.accumulate(np.maximum(0, offered - ready))
    return ints(np.diff(offered - unused, prepend=0))


def _steadied(ready: Ints) -> Ints:
    """Running totals at one whole rate, which never pass those who are ready and end when they do."""
    everyone, last = int(ready[-1]), int(np.argmax(ready == ready[-1]))
    steps_to_go = (last - np.arange(len(ready))).clip(0)
    rate = math.ceil(((everyone - ready[:last]) / steps_to_go[:last]).max(initial=1))
    return ints(everyone - rate * steps_to_go).clip(0)


def runs_of(departures: Departures) -> list[Run]:
    """A run for each departure window in which a path keeps its rate."""
    runs = []
    for path, leaving in departures.items():
        changes = np.flatnonzero(np.diff(leaving, prepend=0, append=0)).tolist()
        windows = (window for window in pairwise(changes) if leaving[window[0]])
        runs += [Run(path.source, path.sink, path.links, a, b - 1, int(leaving[a])) for a, b in windows]
    return runs
