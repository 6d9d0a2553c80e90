"""One list schedule: each batch in turn leaves as early as the room on its links allows."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from evaclib import limits
from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.backend.flows import Ints, ints
from evaclib.errors import TooLargeError
from evaclib.paths.pricing import Path
from evaclib.paths.room import Room

if TYPE_CHECKING:
    from evaclib.paths.departures import Batch, PathAssignment

Departures = dict[Path, Ints]  # how many leave by each path in each step, from step 0


class ListSchedule:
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
        self.room = Room(plan.capacity[self.links], self.width)
        for row in np.flatnonzero(np.isin(self.links, list(n.reserved))):
            load = n.reserved[self.links[row]][: self.width]
            self.room.free[row, : len(load)] -= load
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
        cells = self.cells[path]
        where = (cells.rows * self.width + cells.entries + first)[:, None] + np.arange(len(ready))
        room = np.minimum(self.room.left(cells, where, people), rate - self.leaving[path][first : last + 1])
        sent = _queued(_steadied(ready) if steady else ready, ints(room.clip(0)))
        when = np.flatnonzero(sent)
        self.room.take(cells, where[:, when], sent[when])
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
