"""The room that departures leave on the links, and the list schedule that fills it batch by batch."""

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


class LinkLoad:
    """Who is `leaving` by each path within so many `steps`, and the `room` that is then left on the links.

    Each sink in `due` is reached by its step.
    """

    def __init__(self, plan: PathAssignment, steps: int, due: Mapping[int, int]) -> None:
        self.plan, self.steps, self.n = plan, steps, plan.network
        self.links, self.cells = plan.meetings
        self.width = steps + 1 + max((path.time for path in plan.profiles), default=0)
        if len(self.links) * self.width > limits.EXPANDED_ARCS:
            raise TooLargeError(
                f"departures over {steps:,} steps are too many to schedule; use a longer step"
            )
        self.until = {p: int(min(p.last, steps, due.get(p.sink, math.inf) - p.time)) for p in plan.profiles}

    def clear(self) -> None:
        """Start with nobody on the roads, but for an earlier plan's people."""
        plan, n, steps = self.plan, self.n, np.arange(self.steps + 1)
        self.room = Room(plan.capacity[self.links], self.width)
        for row in np.flatnonzero(np.isin(self.links, list(n.reserved))):
            load = n.reserved[self.links[row]][: self.width]
            self.room.free[row, : len(load)] -= load
        sources = {path.source for path in plan.profiles}
        self.waiting = {k: ints(np.interp(steps, n.ready[k].times, n.ready[k].totals) + 0.5) for k in sources}
        self.leaving = {path: np.zeros(len(steps), dtype=np.int64) for path in plan.profiles}

    @property
    def departures(self) -> Departures:
        """A copy of those of each path in use."""
        used = ((path, x, x.nonzero()[0]) for path, x in self.leaving.items())
        return {path: leaving[: steps[-1] + 1].copy() for path, leaving, steps in used if len(steps)}

    def _where(self, path: Path, steps: Ints) -> Ints:
        cells = self.cells[path]
        return (cells.rows * self.width + cells.entries)[:, None] + steps

    def offered(self, path: Path, first: int, last: int) -> Ints:
        """How many more could leave by a path in each of these steps."""
        where = self._where(path, np.arange(first, last + 1))
        return self.room.left(self.cells[path], where, int(self.n.supply[path.source]))

    def send(self, path: Path, sent: Ints, first: int = 0) -> None:
        """Let so many more leave by a path in each step from the `first`; or fewer, if they are negative."""
        when, end = np.flatnonzero(sent), first + len(sent)
        self.room.take(self.cells[path], self._where(path, first + when), sent[when])
        self.leaving[path][first:end] += sent
        self.waiting[path.source][first:end] -= sent.cumsum()
        self.waiting[path.source][end:] -= sent.sum()

    def place(
        self, path: Path, people: int, rate: float = math.inf, since: int = 0, until: float = math.inf
    ) -> int:
        """Send up to so many by a path, as early as can be, and say how many went.

        Under a limit on the rate, those who get ready over time leave steadily, unless their path will close.
        """
        first, last = max(since, path.first), int(min(until, self.until[path]))
        if people <= 0 or last < first:
            return 0
        steady = rate < math.inf and path.last == math.inf and not since
        ready = np.minimum(self.ready(path.source)[first : last + 1], people)
        room = np.minimum(self.offered(path, first, last), rate - self.leaving[path][first : last + 1])
        self.send(path, sent := queued(_steadied(ready) if steady else ready, ints(room.clip(0))), first)
        return int(sent.sum())

    def bring_forward(self, path: Path) -> None:
        """Let a path's people leave as early as the others allow."""
        before = self.leaving[path].copy()
        self.send(path, -before)
        if self.place(path, int(before.sum())) < before.sum():  # `Cells` is cautious where a path loops
            self.send(path, before - self.leaving[path])

    def ready(self, source: int) -> Ints:
        """How many more could have left a source by each step."""
        return np.minimum.accumulate(self.waiting[source][::-1])[::-1]


class ListSchedule(LinkLoad):
    """Each batch in turn leaves as early as the room on its links allows.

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
        super().__init__(plan, steps, due)
        self.batches = batches
        self.sent, self.best, head_start = -1, Departures(), defaultdict[Path, float](float)
        for _ in range(tuning.REORDERINGS):
            short = self._fill(head_start, clock)
            sent = sum(int(leaving.sum()) for leaving in self.leaving.values())
            if sent <= self.sent:
                break
            self.sent, self.best = sent, self.departures
            self.cut_short = any(self.until[path] == steps for path in short)
            if not short or sum(short.values()) > sent * tuning.REORDERING or clock.expired:
                break
            for path, people in short.items():
                head_start[path] += 1 + plan.horizon * people / plan.profiles[path].people / 2
        self.steps_used = max([plan.horizon, *map(len, self.best.values())])

    def _fill(self, head_start: Mapping[Path, float], clock: Clock) -> dict[Path, int]:
        """Place every batch, and then whoever is over. Returns how many each path fell short by."""
        plan, n = self.plan, self.n
        self.clear()
        short = {path: profile.people for path, profile in plan.profiles.items() if profile.people}
        for batch in sorted(self.batches, key=lambda batch: batch.turn - head_start.get(batch.path, 0)):
            last = batch.last or plan.horizon - batch.path.time
            short[batch.path] -= self.place(batch.path, batch.people, batch.rate, batch.first, last)
        for path in short:
            short[path] -= self.place(path, short[path])
        clock.spend((len(self.batches) + 2 * len(plan.profiles) + 10) / tuning.BATCHES_PER_WORK)

        spare, unsent = plan.spare.copy(), n.supply.copy()
        for path, profile in plan.profiles.items():
            spare[path.sink] += short.get(path, 0)
            unsent[path.source] -= profile.people - short.get(path, 0)
        for path in plan.profiles:
            placed = self.place(path, min(unsent[path.source], spare[path.sink]))
            spare[path.sink] -= placed
            unsent[path.source] -= placed
        for path in (path for path in plan.profiles if path.last < math.inf):
            self.bring_forward(path)
        return {path: people for path, people in short.items() if people and unsent[path.source]}


def queued(ready: Ints, room: Ints) -> Ints:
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
