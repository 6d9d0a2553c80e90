"""When people leave: whole rates for the paths, and spells that fit the roads by true and by whole times."""

from __future__ import annotations

import heapq
import math
import random
from collections import Counter, defaultdict
from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from evaclib import limits
from evaclib.backend import tuning
from evaclib.backend.flows import Ints, ints
from evaclib.planning.streets.aim import Aim
from evaclib.planning.streets.links import Path, Turned

Leaving = dict[Path, Ints]  # how many leave by each path in each step, from step 0


def rates_for(
    aim: Aim, people: Mapping[Path, float], turned: Turned, horizon: float, start: Mapping[Path, int] = {}
) -> dict[Path, int]:
    """Rates that fit every road whatever the timing, dealt by need (D'Hondt). A small path may get none.

    They grow from `start`, which is first scaled down where it does not fit.
    """
    free, load, paths = aim.links.capacity(turned), np.zeros_like(aim.links.own), list(people)
    for path in paths:
        load[path.links] += start.get(path, 0)
    fits = [(free[p.links] / np.maximum(1, load[p.links])).min(initial=1) for p in paths]
    rates = [int(start.get(path, 0) * share) for path, share in zip(paths, fits, strict=True)]
    for path, rate in zip(paths, rates, strict=True):
        free[path.links] -= rate
    need = [(people[path] or 1e-3) / aim.window(path, horizon) for path in paths]
    queue = sorted(((rates[k] + 1) / need[k], k) for k in range(len(paths)))
    while queue:
        _, k = heapq.heappop(queue)
        links, everyone = paths[k].links, aim.links.scenario.sources[paths[k].source].evacuees
        if more := int(free[links].min(initial=min(1 + rates[k] // 200, everyone - rates[k]))):
            rates[k] += more
            free[links] -= more
            heapq.heappush(queue, ((rates[k] + 1) / need[k], k))
    return dict(zip(paths, rates, strict=True))


class Timing:
    """Sends each path's people as early as it can: at its rate, and then in whatever room is left."""

    def __init__(
        self, aim: Aim, people: Mapping[Path, int], rates: Mapping[Path, int], turned: Turned, mixed: bool
    ) -> None:
        n, self.aim, self.rates, capacity = aim.links, aim, rates, aim.links.capacity(turned)
        self.people = {path: count for path, count in people.items() if count}
        self.paths = sorted(self.people, key=lambda path: (path.last, -path.time - aim.onward[path.end][1]))
        if mixed:  # small paths that go at a low rate and in no order load the roads evenly
            self.rates = {path: max(1, rate) for path, rate in rates.items()}
            random.Random(0).shuffle(self.paths)
            self.paths.sort(key=lambda path: path.last)
        self.narrowest = {p: int(capacity[p.links].min(initial=self.people[p])) for p in self.paths}
        users = defaultdict(list)
        for k, path in enumerate(self.paths):
            for timing, entries in enumerate(path.entries.tolist()):
                for link, entry in zip(path.links.tolist(), entries, strict=True):
                    users[link, timing].append((k, entry))
        shared: dict[object, tuple[int, int]] = {}  # of links where the same people meet, the narrowest
        for (link, timing), entries in users.items():
            busy = link < len(n.scenario.roads) and n.scenario.roads[link].busy
            if busy or len(entries) > 1:
                key = (link, timing) if busy else tuple((k, entry - entries[0][1]) for k, entry in entries)
                shared[key] = min(
                    shared.get(key, (link, timing)), (link, timing), key=lambda x: capacity[x[0]]
                )
        self.shared = [link for link, _ in shared.values()]
        self.capacity, cells = capacity[self.shared], defaultdict(list)
        for row, where in enumerate(shared.values()):
            for k, entry in users[where]:
                cells[k].append((row, entry))
        self.cells = {path: ints(cells[k]).reshape(-1, 2) for k, path in enumerate(self.paths)}

    def early(self, guess: float, hurry: bool, spells: int = 0) -> Leaving:
        """Everyone who can go before their roads close. With `hurry`, the end is as soon as can be found."""
        spells = spells or tuning.SPELLS
        low = int(max((path.time + self.aim.onward[path.end][1] for path in self.paths), default=0))
        high = max(low + 1, math.ceil(guess * 1.5))
        while (best := self._by(high, spells))[1] and high < 2 * limits.STEPS:
            low, high = high, 2 * high
        if best[2] and (ragged := self._by(high, 0))[2] < best[2]:
            best, spells = ragged, 0
        while hurry and high - low > 1 + high // 500:
            middle = (low + high) // 2
            found = self._by(middle, spells)
            low, high, best = (middle, high, best) if found[1] or found[2] > best[2] else (low, middle, found)
        return best[0]

    def _by(self, horizon: int, spells: int) -> tuple[Leaving, int, int]:
        """Who leaves when, and how many are held back by the horizon and by closings."""
        n, steps = self.aim.links, horizon + 1
        longest = max((int(path.entries.max(initial=0)) for path in self.paths), default=0)
        free = np.repeat(self.capacity[:, None], steps + longest, axis=1)
        for row, link in enumerate(self.shared):
            for first, last, rate in n.scenario.roads[link].busy if link < len(n.scenario.roads) else ():
                free[row, first : last + 1] -= rate
        until = {p: int(min(p.last, horizon - self.aim.onward[p.end][1] - p.time)) for p in self.paths}
        ready, leaving = self._ready(steps, until, spells), {p: np.zeros(steps, np.int64) for p in self.paths}
        for closing in (True, False):
            group = [path for path in self.paths if (path.last < math.inf) == closing]
            for path, rate in [
                *((p, self.rates[p]) for p in group),
                *((p, self.narrowest[p]) for p in group),
            ]:
                if rate and until[path] > 0 and leaving[path].sum() < self.people[path]:
                    when, cells = np.arange(1, until[path] + 1), self.cells[path]
                    where = cells[:, :1], cells[:, 1:] + when
                    room = np.minimum(
                        free[where].min(axis=0, initial=rate), self.narrowest[path] - leaving[path][when]
                    )
                    sent = _queued(_lasting(ready[path] - leaving[path].cumsum())[when], np.maximum(0, room))
                    leaving[path][when] += sent
                    free[where] -= sent
        short = [(self.people[p] - int(leaving[p].sum()), until[p] == p.last) for p in self.paths]
        return leaving, sum(x for x, closed in short if not closed), sum(x for x, closed in short if closed)

    def _ready(self, steps: int, until: Mapping[Path, int], spells: int) -> Leaving:
        """Each path's part of those who are ready by each step. Paths that must end first choose first."""
        total, curves, parts = Counter[int](), {}, {}
        for path, count in self.people.items():
            total[path.source] += count
        for k, count in total.items():
            ready = self.aim.links.ready[k]
            curves[k] = np.minimum(count, ints(np.interp(np.arange(steps), ready.times, ready.totals) + 0.5))
        for path in sorted(self.paths, key=until.__getitem__):
            curve, count = curves[path.source], self.people[path]
            part = np.minimum(count, ints(curve * (count / max(1, count, curve[max(0, until[path])])) + 1e-6))
            if path.last < steps and curve[1] < curve[-1]:
                room = np.full(steps, self.rates[path] or 1) * (np.arange(steps) > 0)
                part = np.maximum(part, _queued(np.minimum(curve, count), room).cumsum())
            curves[path.source], parts[path] = _lasting(curve - part), _steadied(part, spells)
        return parts


def _lasting(totals: Ints) -> Ints:
    """The most that can be taken from running totals by each step, and leave none of them negative."""
    return np.minimum.accumulate(totals[::-1])[::-1]


def _queued(ready: Ints, room: Ints) -> Ints:
    """How many go in each step, if so many are ready by then and there is so much room in it."""
    offered = room.cumsum()
    return ints(np.diff(offered + np.minimum.accumulate(np.minimum(0, ready - offered)), prepend=0))


def _steadied(ready: Ints, spells: int) -> Ints:
    """Running totals that never pass `ready`, in the fewest spells at a whole rate that keep close to it."""
    steps, steady = np.arange(len(ready)), ready
    if np.count_nonzero(np.diff(ready, 2)) <= spells:
        return ready
    for count in range(1, spells + 1):
        steady = np.zeros_like(ready)
        for low, high in pairwise(sorted({int(ready[-1]) * k // count for k in range(count + 1)})):
            part = np.clip(ready, low, high) - low
            last = np.argmax(part == high - low)  # each spell ends as its last person is ready
            rate = (-((part[:last] - part[last]) // (last - steps[:last]))).max(
                initial=high - low if not last else 1
            )
            steady += np.clip(high - low - rate * (last - steps), 0, high - low)
        if (ready - steady).sum() <= ready[-1] * max(1, tuning.SPELL_DELAY * np.argmax(ready == ready[-1])):
            break
    return steady
