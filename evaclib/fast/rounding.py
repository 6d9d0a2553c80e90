"""A plan made from the linear programme's fractional routes: a good start for annealing a large problem."""

from __future__ import annotations

import math
from collections import Counter

import numpy as np

from evaclib.buses.problem import Load, Tours
from evaclib.fast.relaxation import Column, Relaxation


def rounded(relaxation: Relaxation) -> Tours | None:
    """Give buses the most used routes, skip their trips that nobody needs, and put the rest where they
    add the least time. None if missing pairs get in the way."""
    p = relaxation.grid.p
    left, room = list(p.people), list(p.room)
    idle = {d: [b for b, home in enumerate(p.fleet) if home == d] for d in set(p.fleet)}
    tours: Tours = [[] for _ in p.fleet]
    copies = [
        (min(1.0, usage - k), column)
        for column, usage in zip(relaxation.columns, relaxation.usage, strict=False)
        for k in range(math.ceil(usage - 1e-6) if column.depot >= 0 else 0)
    ]

    def wanted(copy: tuple[float, Column]) -> float:
        share, column = copy
        visits = Counter(column.trips[:, 0].tolist())
        needed = sum(min(n, -(-left[i] // p.capacity)) for i, n in visits.items())
        return needed / len(column.loads) + share / 10

    while copies := [copy for copy in copies if idle[copy[1].depot]]:
        whole = next((k for k, copy in enumerate(copies) if copy[0] > 1 - 1e-6), None)
        _, column = copies.pop(
            max(range(len(copies)), key=lambda k: wanted(copies[k])) if whole is None else whole
        )
        tour = tours[idle[column.depot].pop()]
        for i, j, time in column.trips.tolist():
            people = min(p.capacity, left[i])
            if 0 < people <= room[j]:
                tour.append(Load(i, j, people, time))
                left[i], room[j] = left[i] - people, room[j] - people

    reach, out = np.array(p.back + p.start, dtype=float), np.array(p.out, dtype=float)
    place, end = np.array([len(room) + d for d in p.fleet]), np.zeros(p.buses)
    for b, tour in enumerate(tours):
        for i, j, *_ in tour:
            end[b], place[b] = end[b] + reach[place[b], i] + out[i, j], j
    for i in np.argsort(-out.min(axis=1), kind="stable").tolist():
        while left[i]:
            space = np.array(room)
            times = np.where(space >= min(p.capacity, left[i], max(room)), out[i], math.inf)
            j, b = int(times.argmin()), int((end + 2 * reach[place, i]).argmin())
            people = min(p.capacity, left[i], room[j])
            if not people or times[j] == math.inf:
                return None
            end[b], place[b] = end[b] + reach[place[b], i] + out[i, j], j
            tours[b].append(Load(i, j, people, math.inf))
            left[i], room[j] = left[i] - people, room[j] - people
    return tours if np.isfinite(end).all() else None
