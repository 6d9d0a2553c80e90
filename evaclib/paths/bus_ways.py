"""The ways that the buses may take in a negotiation, and the lanes that each of those needs."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from evaclib.backend.flows import ints, join
from evaclib.buses.arrays import DriveArrays
from evaclib.driving import Way
from evaclib.model import Model
from evaclib.model.fleet import Roads
from evaclib.paths.touring import Legs


class Leg(NamedTuple):
    """One way for a drive, in steps. The stops are numbered as in `Legs`."""

    end: int
    origin: int
    time: float
    last_start: float
    lanes: tuple[int, ...]  # its links whose last lane could be reversed


class LegNetwork(NamedTuple):
    """The legs of one row of the fleet: as a list, as arrays, and as a sparse matrix of their `lanes`."""

    legs: list[Leg]
    arrays: Legs
    lanes: Any


class BusWays:
    """A pool of ways, with a network of them for each row of the fleet. It starts with those on open roads.

    `last_lane` is the capacity that each link keeps from the oncoming traffic, if a bus takes it.
    """

    def __init__(self, model: Model) -> None:
        n, self.fleet = model.network, model.fleet
        self.link_of = n.link_of
        self.last_lane = n.reversible - n.keeping([road.id for road in n.roads]).reversible
        self.networks = [self._network(self._legs(row, frozenset())) for row in range(len(self.fleet.starts))]

    def go_round(self, closed: Roads) -> None:
        """Add the ways that keep off these roads."""
        for row, known in enumerate(self.networks):
            self.networks[row] = self._network([*known.legs, *self._legs(row, closed)])

    def _network(self, found: Iterable[Leg]) -> LegNetwork:
        from scipy.sparse import csr_array

        s, legs = self.fleet.scenario, sorted({leg for leg in found if leg.time < math.inf})
        end, origin, time, last_start = np.array([leg[:4] for leg in legs], dtype=float).reshape(-1, 4).T
        begins = np.searchsorted(end, np.arange(len(s.pickups) + len(s.shelters) + 1))
        links, rows = join([], *(leg.lanes for leg in legs)), np.cumsum([0, *(len(x.lanes) for x in legs)])
        lanes = csr_array((np.ones(len(links)), links, rows), shape=(len(legs), len(self.last_lane)))
        return LegNetwork(legs, Legs(begins, ints(origin), time.copy(), last_start.copy()), lanes)

    def _legs(self, row: int, closed: Roads) -> Iterator[Leg]:
        fleet, start, problem = self.fleet, self.fleet.starts[row], self.fleet.problem(closed)
        drives, kind = DriveArrays.of(problem), problem.kind_at[row]
        pickups, shelters = fleet.scenario.pickups, fleet.scenario.shelters
        depot = len(pickups) + len(shelters)
        for i, y in enumerate(pickups):
            way = fleet.way(start.vehicle, closed, (start.place, y, False), start.sets_off(y.name))
            yield Leg(i, depot, float(problem.start[row][i]), math.inf, self._lanes(way))
        for (i, y), (j, z) in product(enumerate(pickups), enumerate(shelters)):
            shelter, place = len(pickups) + j, kind * len(shelters) + j
            out = drives.out[:, kind, i, j], drives.last_out[:, kind, i, j]
            for time, last, way in zip(*out, fleet.ways(start.vehicle, closed, (y, z, True)), strict=False):
                yield Leg(shelter, i, time, last, self._lanes(way))
            back = drives.reach[:, place, i], drives.last_reach[:, place, i]
            for time, last, way in zip(*back, fleet.ways(start.vehicle, closed, (z, y, False)), strict=False):
                yield Leg(i, shelter, time, last, self._lanes(way))

    def _lanes(self, way: Way | None) -> tuple[int, ...]:
        links = (self.link_of[str(road)] for road in (way or Way()).lanes)
        return tuple(sorted(link for link in links if self.last_lane[link]))
