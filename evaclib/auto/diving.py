"""Plans from the linear programme: give its best routes to buses, solve again for the rest, and repeat."""

from __future__ import annotations

import copy
import math

import numpy as np

from evaclib.auto.relaxation import Column, Relaxation
from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.backend.compiled import Array
from evaclib.buses.arrays import DriveArrays
from evaclib.problem import BusProblem
from evaclib.tours import Load, Tours


class Dive(Relaxation):
    """A copy of a relaxation in which routes get fixed. It prices only those that fit, and proves nothing."""

    def __init__(self, source: Relaxation, people: int, seed: int) -> None:
        self.grid = g = copy.copy(source.grid)
        g.fleet, g.limit = g.fleet.copy(), g.limit.copy()
        self.constraints, self.penalty = copy.copy(source.constraints), source.penalty
        self.constraints.grid, self.constraints.amount = g, source.constraints.amount.copy()
        self.people, self.left, self.room = people, list(g.p.people), list(g.p.room)
        self._start(lambda _: [], source.bound, source.centre, source.promising())
        self._round = source.work / max(1, source.solves)
        self.tours: Tours = [[] for _ in g.p.fleet]
        self.random = np.random.default_rng(seed)

    def run(self, work: float, clock: Clock) -> Tours:
        """Fix every bus, in more steps the more work is allowed.

        The tours may leave a few people out; see `completed`.
        """
        g, rounds = self.grid, 4 * tuning.DIVE_ROUNDS
        steps = int(min(150, max(10, work / (tuning.DIVE_ROUNDS * self._round))))
        while self.people and g.fleet.any() and not clock.expired:
            if not self._optimise(rounds, clock):
                break
            chosen = self._most_used()[: 1 + 3 * g.fleet.sum() // steps]
            fixed = [self._fix(column) for column in chosen if fits(column, self._visits())]
            if not any(fixed):
                break
            rounds = tuning.DIVE_ROUNDS
        return self.tours

    def _most_used(self) -> list[Column]:
        """The routes in use, once for each bus or part of one, and the whole ones first.

        Routes of many trips are favoured: they are the hardest to fit once little is left.
        """
        usage = zip(self.usage, self.columns, strict=False)
        used = [(n, column) for n, column in usage if n > 1e-6 and column.depot >= 0]
        lengths = np.array([len(column.loads) for _, column in used])
        liking = self.random.uniform(0, 0.1, len(used)) + 0.2 * _rank(lengths)
        copies = sorted(
            (-min(1, n - k) - liking[c], c)
            for c, (n, _) in enumerate(used)
            for k in range(math.ceil(n - 1e-6))
        )
        return [used[c][1] for _, c in copies]

    def promising(self) -> list[Column]:
        visits = self._visits()
        return [column for column in super().promising() if fits(column, visits)]

    def _optimise(self, rounds: int, clock: Clock) -> bool:
        """Solve the programme for what is left, with up to so many rounds of new routes."""
        self._restate()
        for turn in range(rounds + 1):
            if (solved := self._solve(clock)) is None:
                return False
            _, duals, worth = solved
            self.centre = 0.7 * self.centre + 0.3 * duals
            routes = (self._routes(self._at(values, self.horizon)) for values in (self.centre, duals))
            if turn == rounds or clock.expired or not any(self._add(new, duals, worth) for new in routes):
                break
        return True

    def _visits(self) -> tuple[Array, Array]:
        size = min(kind.seats for kind in self.grid.p.kinds)
        return np.ceil(np.array(self.left) / size), np.ceil(np.array(self.room) / size)

    def _fix(self, column: Column) -> bool:
        """Give a route to a bus, without the trips that nobody needs any more."""
        g, p, loads, kept = self.grid, self.grid.p, [], []
        kind = p.kinds[p.kind_at[column.depot]]
        for k, (i, j, time) in enumerate(column.trips.tolist() if g.fleet[column.depot] else ()):
            if (people := min(kind.seats, self.left[i], self.room[j], self.people)) >= kind.least:
                loads.append(Load(i, j, people, time * g.cell))
                kept.append(k)
                self.left[i] -= people
                self.room[j] -= people
                self.people -= people
        if loads:
            sizes = np.array([load.people for load in loads]) / g.size
            entries = self._entries([Column(column.depot, column.trips[kept], sizes)])[0, len(g.fleet) :]
            g.limit += entries[: len(g.gate)]
            self.constraints.amount -= entries[len(g.gate) :]
            g.fleet[column.depot] -= 1
            self.tours[p.fleet.index(column.depot) + g.fleet[column.depot]] = loads
        return bool(loads)

    def _restate(self) -> None:
        g = self.grid
        g.limit_loads(self.left, self.room)
        g.limit[:] = np.maximum(g.limit, 0)
        sizes = [len(c.loads) for c in self.columns]
        if sizes:
            which, trips = np.repeat(np.arange(len(sizes)), sizes), np.vstack([c.trips for c in self.columns])
            for visits, most in zip(trips.T, self._visits(), strict=False):
                counts = np.bincount(which * len(most) + visits, minlength=len(sizes) * len(most))
                for k in np.flatnonzero((counts.reshape(len(sizes), -1) > most).any(axis=1)).tolist():
                    self.variables[k].SetUb(0)
        self._set_limits()


def fits(column: Column, visits: tuple[Array, Array]) -> bool:
    """Whether a route makes no more than so many visits to each pickup and each shelter."""
    places = zip(column.trips.T, visits, strict=False)
    return all((np.bincount(visited, minlength=len(most)) <= most).all() for visited, most in places)


def completed(problem: BusProblem, tours: Tours, wanted: float = math.inf) -> Tours | None:
    """These tours, cut down to the problem's people and room, with anyone left added where that ends soonest.

    If only so many more are `wanted`, they come from the pickups nearest a shelter. The result may need
    the annealer's repair; it is None if someone has no room in reach.
    """
    p, left, room, Z = problem, list(problem.people), list(problem.room), len(problem.room)
    drives = DriveArrays.of(p)
    out, kind, place = drives.out.min(axis=0), drives.kind, drives.home
    very_long = 1e6 * (1 + np.nan_to_num(drives.reach, posinf=0).max())
    reach = np.minimum(drives.reach[0], very_long)
    end, result = np.zeros(p.buses), [list[Load]() for _ in tours]

    def add(b: int, load: Load, most: float) -> int:
        i, j = load.pickup, load.shelter
        if people := int(min(most, p.kind(b).seats, left[i], room[j])):
            end[b], place[b] = end[b] + reach[place[b], i] + out[kind[b], i, j], kind[b] * Z + j
            left[i], room[j] = left[i] - people, room[j] - people
            result[b].append(load._replace(people=people))
        return people

    for b, tour in enumerate(tours):
        for load in tour:
            add(b, load, load.people)
    for i in np.argsort(out.min(axis=(0, 2)) * (-1 if wanted == math.inf else 1), kind="stable").tolist():
        while need := int(min(p.capacity, left[i], wanted)):
            free = np.where(out[:, i].min(axis=0) < math.inf, room, 0)
            times = np.where(free >= max(1, min(need, free.max())), out[:, i], math.inf)
            ends = end + 2 * reach[place, i] + times.min(axis=1)[kind]
            if ends[b := int(ends.argmin())] == math.inf:
                return None
            wanted -= add(b, Load(i, int(times[kind[b]].argmin()), need, math.inf), need)
    return result


def _rank(values: Array) -> Array:
    return np.argsort(np.argsort(values, kind="stable")) / max(1, len(values))
