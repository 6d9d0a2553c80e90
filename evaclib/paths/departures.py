"""Departure scheduling: when the people of each path leave, step by step and within every capacity.

It is list scheduling. A path's people are cut into batches, and each batch in turn leaves as early as the
room allows. With one batch a path, neighbourhoods leave in stages; with many, they share the roads.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from evaclib import limits
from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.backend.flows import Ints, ints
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
    def of(cls, path: Path, leaving: Ints) -> Profile:
        """The profile of given departures."""
        return cls(
            int(leaving.sum()), np.arange(len(leaving), dtype=float) + path.time, leaving.cumsum() * 1.0
        )

    def when(self, share: float) -> float:
        """The time by which this share of them should have arrived."""
        return float(np.interp(share * self.by_then[-1], self.by_then + 1e-9 * self.times, self.times))


class Style(NamedTuple):
    """So many `batches` for each path. With `shares`, each path first keeps to its share of the capacity.
    A batch whose people get ready over time leaves at one `steady` rate, or else as they do."""

    batches: int
    shares: bool = False
    steady: bool = True


STYLES = (
    Style(1),
    Style(1, shares=True),
    Style(3),
    Style(8),
    Style(24),
    Style(24, steady=False),
)  # simplest first


@dataclass(frozen=True, eq=False)
class PathAssignment:
    """The `profiles` of some paths, of which a spare one has no people, under a lane plan.

    Those who find no room on their path may take another of their source's: to the same sink, or to one
    that has room to `spare`. Its people should be done by about the `horizon`.
    """

    network: Network
    reversals: Ints
    profiles: Mapping[Path, Profile]
    spare: Ints
    horizon: int
    rates: Mapping[Path, int] = field(default_factory=dict)  # the `shares` of some paths, if they are given

    @cached_property
    def capacity(self) -> Ints:
        """Of each link."""
        return self.network.capacity(self.reversals)

    @cached_property
    def shares(self) -> dict[Path, int]:
        """Rates that fit whatever the timing: each link is shared in proportion to the people who use it."""
        paths, uses = list(self.profiles), Uses.of(list(self.profiles))
        people = np.array(
            [self.profiles[path].people or self.network.supply[path.source] / 50 for path in paths]
        )
        rates, free = np.zeros(len(paths)), self.capacity.astype(float)
        for _ in range(4):  # what one bottleneck leaves over is shared again, among those that can use it
            growing = people * (np.bincount(uses.path, free[uses.link] < 1e-6, len(paths)) == 0)
            wanted = np.bincount(uses.link, growing[uses.path] * uses.weight, len(free))
            factor = np.ones(len(paths))
            np.minimum.at(factor, uses.path, free[uses.link] / np.maximum(wanted[uses.link], 1e-9))
            rates += growing * factor
            free -= np.bincount(uses.link, (growing * factor)[uses.path] * uses.weight, len(free))
        whole = ints(rates + 1e-6)
        free += np.bincount(uses.link, (rates - whole)[uses.path] * uses.weight, len(free))
        for k in np.argsort((whole + 0.5) / np.maximum(rates, 1e-9), kind="stable").tolist():
            if (free[paths[k].uses] >= paths[k].weights - 1e-6).all():  # what rounding down has left over
                whole[k] += 1
                free[paths[k].uses] -= paths[k].weights
        return dict(zip(paths, whole.tolist(), strict=True)) | dict(self.rates)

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
        kept = np.flatnonzero(narrowest[classes[which]] == which)
        parts = np.split(kept, np.searchsorted(uses.path[kept], np.arange(1, len(paths))))
        cells = ((classes[which[part]], uses.entry[part], uses.weight[part]) for part in parts)
        return links[narrowest], dict(zip(paths, cells, strict=False))

    def schedule(self, style: Style, hurried: Collection[int], clock: Clock) -> Departures:
        """The departures. Those for the `hurried` sinks end as soon as can be found."""

        def end(departures: Departures) -> int:
            paths = (path for path in departures if path.sink in hurried)
            return max((len(departures[path]) - 1 + path.time for path in paths), default=0)

        steps = 2 * self.horizon + 10
        while (best := _Timetable(self, style, steps, {}, clock)).cut_short:
            steps *= 2
        deadline = end(best.departures)
        stride = max(1, (deadline - self.horizon) // 2, deadline // 200)
        while deadline // 400 < stride < deadline and not clock.expired:
            trial = _Timetable(self, style, best.steps_used, dict.fromkeys(hurried, deadline - stride), clock)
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
        self, plan: PathAssignment, style: Style, steps: int, due: Mapping[int, int], clock: Clock
    ) -> None:
        self.plan, self.style, self.steps, self.n = plan, style, steps, plan.network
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
            if not short or clock.expired:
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
        batches = sorted(self._batches(head_start), key=lambda batch: batch[:2])
        for *_, path, people in batches:
            rate = plan.shares[path] if self.style.shares else math.inf
            short[path] -= self._place(path, people, rate, self.style.steady)
        for path in short:
            short[path] -= self._place(path, short[path], math.inf, steady=False)
        clock.spend(len(batches) / tuning.BATCHES_PER_WORK)

        spare, unsent = plan.spare.copy(), n.supply.copy()
        for path, profile in plan.profiles.items():
            spare[path.sink] += short.get(path, 0)
            unsent[path.source] -= profile.people - short.get(path, 0)
        for path in plan.profiles:
            placed = self._place(path, min(unsent[path.source], spare[path.sink]), math.inf, steady=False)
            spare[path.sink] -= placed
            unsent[path.source] -= placed
        return {path: people for path, people in short.items() if people and unsent[path.source]}

    def _batches(self, head_start: Mapping[Path, float]) -> Iterator[tuple[float, float, Path, int]]:
        """Each batch's place in the list, its path and its people. None is less than a step's worth."""
        for path, profile in self.plan.profiles.items():
            count = min(self.style.batches, -(-profile.people // max(1, self.plan.shares[path])))
            for k in range(count):
                people = profile.people * (k + 1) // count - profile.people * k // count
                turn = profile.when((k + 0.5) / count) - head_start.get(path, 0)
                yield round(turn, 3), path.last + path.time, path, people

    def _place(self, path: Path, people: int, rate: float, steady: bool) -> int:
        """Send up to so many by a path, as early as can be, and say how many went."""
        first, last, waiting = path.first, self.until[path], self.waiting[path.source]
        if people <= 0 or last < first:
            return 0
        ready = np.minimum(np.minimum.accumulate(waiting[::-1])[::-1][first : last + 1], people)
        rows, entries, weights = self.cells[path]
        windows = sliding_window_view(self.free, len(ready), axis=1)
        passes = np.bincount(rows)[rows]  # a path may cross a junction twice
        room = (windows[rows, entries + first] / (weights * passes)[:, None]).min(
            axis=0, initial=min(rate, people)
        )
        sent = _queued(_steadied(ready) if steady else ready, ints(room.clip(0) + 1e-9))
        when = np.flatnonzero(sent)
        np.subtract.at(
            self.free, (rows[:, None], (entries + first)[:, None] + when), np.outer(weights, sent[when])
        )
        self.leaving[path][first : last + 1] += sent
        waiting[first : last + 1] -= sent.cumsum()
        waiting[last + 1 :] -= sent.sum()
        return int(sent.sum())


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
        windows = (window for window in zip(changes, changes[1:], strict=False) if leaving[window[0]])
        runs += [Run(path.source, path.sink, path.links, a, b - 1, int(leaving[a])) for a, b in windows]
    return runs
