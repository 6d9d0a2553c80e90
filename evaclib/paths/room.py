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


class Room:
    """A row for each link of this `capacity`. `where` is a table of flat positions in it, with a row for each
    of a path's cells and a column for each step in which its people may leave."""

    def __init__(self, capacity: Ints, steps: int) -> None:
        self.capacity = capacity
        self.free = np.repeat(capacity[:, None].astype(float), steps, axis=1)
        self.from_side = np.zeros(self.free.size)

    def left(self, cells: Cells, where: Ints, most: int) -> Ints:
        """How many can leave by a path in each of those steps."""
        passes = np.bincount(cells.rows)[cells.rows, None]  # a path may cross a junction twice
        free = self.free.take(where) / passes
        people = free / cells.weights[:, None]
        if (side := cells.yields).any():
            junctions = self.capacity[cells.rows[side], None], cells.weights[side, None]
            there = self.from_side[where[side]]
            room = free[side] + room_taken(there, *junctions)
            people[side] = (most_from_side(room, *junctions) - there) / passes[side]
        return ints(people.min(axis=0, initial=most).clip(0) + 1e-9)

    def take(self, cells: Cells, where: Ints, people: Ints) -> None:
        """Let so many leave by a path in each of those steps."""
        room = np.outer(cells.weights, people)
        for k in np.flatnonzero(cells.yields).tolist():
            junction, there = (self.capacity[cells.rows[k]], cells.weights[k]), self.from_side[where[k]]
            room[k] = room_taken(there + people, *junction) - room_taken(there, *junction)
            self.from_side[where[k]] += people
        np.subtract.at(self.free.ravel(), where.ravel(), room.ravel())
