"""Staging: the same people by the same deadlines, on few paths and in short departure windows.

It is ruin and recreate. A few paths that meet are emptied and filled again in another order, and the
Metropolis rule decides whether to keep the result. Nobody is held back while their way is empty.
"""

from __future__ import annotations

import math
import random
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.backend.flows import Ints
from evaclib.itinerary.groups import SHORT_WINDOW, window_of
from evaclib.paths.departures import PathAssignment
from evaclib.paths.pricing import Path
from evaclib.paths.timetable import Departures, LinkLoad, queued


class Deadlines(NamedTuple):
    """What new departures must meet."""

    due: Mapping[int, int]  # the last step in which to reach each sink
    needed: Mapping[int, Ints]  # how many must have come to each pickup by each step, for its buses
    total_time: float  # the most that the times to safety of those who need no bus may add up to


class Staging(LinkLoad):
    """An assignment's departures, which start as those of the `earlier` ones that still fit."""

    def __init__(self, plan: PathAssignment, earlier: Departures, deadlines: Deadlines) -> None:
        super().__init__(plan, max(deadlines.due.values()), deadlines.due)
        self.deadlines, self.window, self.random = deadlines, window_of(self.n.scenario), random.Random(0)
        self.spare, self.unsent, self.total_time = plan.room, Counter[tuple[int, bool]](), 0
        self.arriving = {pickup: np.zeros(self.width, dtype=np.int64) for pickup in deadlines.needed}
        self.of_source, self.on_link = defaultdict(list), defaultdict(list)
        self.clear()
        for path, profile in plan.profiles.items():
            self.unsent[self._party(path)] += profile.people
            self.of_source[path.source].append(path)
            for row in self.cells[path].rows.tolist():
                self.on_link[row].append(path)
            if path in earlier and self.until[path] > 0:
                wanted = earlier[path][: self.until[path] + 1]
                ready = np.minimum(self.ready(path.source)[: len(wanted)], profile.people)
                room = self.offered(path, 0, len(wanted) - 1)
                self.send(path, queued(ready, np.minimum(wanted, room)))

    def _party(self, path: Path) -> tuple[int, bool]:
        """People may change their path, but not whether they take a bus."""
        return path.source, path.sink in self.arriving

    def send(self, path: Path, sent: Ints, first: int = 0) -> None:
        """It also counts who is still to leave, and who arrives when."""
        super().send(path, sent, first)
        people, arrival = int(sent.sum()), first + path.time
        self.unsent[self._party(path)] -= people
        self.spare[path.sink] -= people
        if path.sink in self.arriving:
            self.arriving[path.sink][arrival : arrival + len(sent)] += sent
        else:
            self.total_time += int(sent @ np.arange(arrival, arrival + len(sent)))

    @property
    def missed(self) -> float:
        """How far the deadlines are from being met, in people."""
        come = {pickup: people[: self.steps + 1].cumsum() for pickup, people in self.arriving.items()}
        absent = sum((needed - come[i]).max(initial=0) for i, needed in self.deadlines.needed.items())
        overtime = max(0, self.total_time - self.deadlines.total_time)
        return float(self.unsent.total() + absent + overtime / max(1, self.steps / 2))

    def repair(self, clock: Clock) -> Departures | None:
        """Departures that meet the deadlines, unless many moves in a row bring them no nearer."""
        in_vain = 0
        while (missed := self.missed) and in_vain < tuning.REPAIRS and not clock.expired:
            stuck = [path for path in self.leaving if self.unsent[self._party(path)]]
            before = self._meeting(self.random.choice(stuck or list(self.leaving)))
            self._recreate(before, clock)
            in_vain = 0 if self.missed < missed else in_vain + 1
            if self.missed > missed:
                self._restore(before)
        return None if missed else self.departures

    def tidy(self, clock: Clock) -> Departures | None:
        """The tidiest departures that were found to meet the deadlines."""
        paths, best, least, in_vain = list(self.leaving), None, math.inf, 0
        untidiness = sum(map(self._untidiness, self.of_source))
        for _ in range(tuning.STAGING_MOVES):
            missed, in_vain = self.missed, in_vain + 1
            if not missed and untidiness < least - 1e-6:
                best, least, in_vain = self.departures, untidiness, 0
            if in_vain > tuning.STAGING_PATIENCE * len(paths) or clock.expired:
                break
            before = self._meeting(max(self.random.choices(paths, k=2), key=self._burden))
            sources = {path.source for path in before}
            rise = -sum(map(self._untidiness, sources))
            self._recreate(before, clock)
            rise += sum(map(self._untidiness, sources))
            tolerated = tuning.STAGING_HEAT * self.random.expovariate(1)
            if rise + tuning.MISSED * (self.missed - missed) <= tolerated:
                untidiness += rise
            else:
                self._restore(before)
        return best

    def _meeting(self, path: Path) -> Departures:
        """The departures of a path, and of a few others that are joined to it by a link or a source."""
        chosen = [path]
        for _ in range(self.random.randrange(tuning.RUINED)):
            path = self.random.choice(chosen)
            rows = self.cells[path].rows
            by_link = len(rows) and self.random.random() < tuning.RUIN_BY_LINK
            others = self.on_link[self.random.choice(rows)] if by_link else self.of_source[path.source]
            chosen.append(self.random.choice(others))
        self.random.shuffle(chosen)
        return {path: self.leaving[path].copy() for path in chosen}

    def _restore(self, before: Departures) -> None:
        for path, leaving in before.items():
            self.send(path, leaving - self.leaving[path])

    def _recreate(self, before: Departures, clock: Clock) -> None:
        """Empty these paths. Each takes as many as it had, or now and then all; the rest then follow."""
        for path, leaving in before.items():
            self.send(path, -leaving)
        for path, leaving in before.items():
            takes_all = self.random.random() < tuning.TAKE_ALL
            self._burst(path, self.n.people if takes_all else int(leaving.sum()))
        for path in before:
            self.place(path, self._free_to_go(path))
        clock.spend(len(before) / tuning.RUINED_PER_WORK)

    def _free_to_go(self, path: Path) -> int:
        return int(min(self.unsent[self._party(path)], self.spare[path.sink]))

    def _burst(self, path: Path, people: int) -> None:
        """Send up to so many. Unless the path closes, they may keep to a rate, and wait for room for it."""
        people, rate, wait = min(people, self._free_to_go(path)), math.inf, 0
        if people > 0 and path.last == math.inf and path.first <= self.until[path]:
            room = self.offered(path, path.first, self.until[path])
            over_a_window, unhurried = max(1, people // self.window), math.ceil(people / len(room))
            steady = max(unhurried, min(over_a_window, self.random.choice(room)))
            rate = self.random.choice([math.inf, over_a_window, steady, steady])
            if self.random.random() < tuning.WAIT_FOR_ROOM:
                enough = self.random.triangular(0, 1, 1) * min(rate, room.max())
                wait = int(np.argmax(room >= enough))
        self.place(path, people, rate, since=path.first + wait if wait else 0)

    def _untidiness(self, source: int) -> float:
        """In windows: how long a source takes to leave, and what each of its paths adds to the orders."""
        paths = self.of_source[source]
        steps = np.flatnonzero(sum(self.leaving[path] for path in paths))
        length = (steps[-1] + 1 - steps[0]) / self.window if len(steps) else 0
        return float(length + sum(map(self._burden, paths)))

    def _burden(self, path: Path) -> float:
        """One for the route and one for each window, and more if it is rushed, tiny or unsteady."""
        leaving = self.leaving[path]
        if not len(steps := leaving.nonzero()[0]):
            return 0
        people, windows = leaving.sum(), (steps[-1] + 1 - steps[0]) / self.window
        is_crowd, closes_soon = people >= self.window, path.last < steps[0] + self.window
        is_rushed = windows < SHORT_WINDOW and (is_crowd or closes_soon)
        tiny = min(tuning.TINY_PATH, tuning.FEW * self.n.supply[path.source] / people)
        rates = np.count_nonzero(leaving[1:] != leaving[:-1])
        return float(1 + max(1, windows) + tuning.RUSHED * is_rushed + tiny + tuning.ANOTHER_RATE * rates)
