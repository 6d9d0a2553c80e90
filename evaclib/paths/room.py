"""The room that is left on some links in each step, while departures are scheduled."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from evaclib.backend.flows import Ints, Mask, ints
from evaclib.backend.paths import Times
from evaclib.paths.gaps import most_from_side, room_taken


class Cells(NamedTuple):
    """A path's use of some `rows` of a `Room`; see `Path`."""

    rows: Ints
    entries: Ints
    weights: Times
    yields: Mask
    shares: Times  # of its row's room that each may take, as a path can pass a junction twice

    @classmethod
    def of(cls, rows: Ints, entries: Ints, weights: Times, yields: Mask, capacity: Ints) -> Cells:
        """Two passages share the room as a modest stream needs it."""
        capacity = capacity[rows].clip(1)
        rate = np.maximum(1, capacity / np.where(yields, weights, 1) / 4)
        least = np.full(rows.max(initial=0) + 1, np.inf)
        np.minimum.at(least, rows, rate)
        need = np.where(yields, room_taken(least[rows], capacity, weights), least[rows] * weights)
        return cls(rows, entries, weights, yields, need / np.bincount(rows, need)[rows])


class Room:
    """A row for each link of this `capacity`. `where` is a table of flat positions in it, with a row for each
    of a path's cells and a column for each step in which its people may leave."""

    def __init__(self, capacity: Ints, steps: int) -> None:
        self.capacity = capacity
        self.free = np.repeat(capacity[:, None].astype(float), steps, axis=1)
        self.from_side = np.zeros(self.free.size)

    def left(self, cells: Cells, where: Ints, most: int) -> Ints:
        """How many can leave by a path in each of those steps."""
        free = self.free.take(where) * cells.shares[:, None]
        people = free / cells.weights[:, None]
        if (side := cells.yields).any():
            junctions = self.capacity[cells.rows[side], None], cells.weights[side, None]
            there = self.from_side[where[side]]
            passes = np.bincount(cells.rows[side])[cells.rows[side], None]
            room = free[side] * passes + room_taken(there, *junctions)
            people[side] = (most_from_side(room, *junctions) - there) / passes
        return ints(people.min(axis=0, initial=most).clip(0) + 1e-9)

    def take(self, cells: Cells, where: Ints, people: Ints) -> None:
        """Let so many leave by a path in each of those steps."""
        room = np.outer(cells.weights, people)
        for k in np.flatnonzero(cells.yields).tolist():
            junction, there = (self.capacity[cells.rows[k]], cells.weights[k]), self.from_side[where[k]]
            room[k] = room_taken(there + people, *junction) - room_taken(there, *junction)
            self.from_side[where[k]] += people
        np.subtract.at(self.free.ravel(), where.ravel(), room.ravel())
