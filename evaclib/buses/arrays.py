"""A bus problem's drives as arrays, for the methods that look at many at once."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evaclib.backend.flows import Ints, ints
from evaclib.backend.paths import Times
from evaclib.problem import BusProblem, Matrix, Ways


class DriveArrays(NamedTuple):
    """A bus is free at a *place*: the shelters for each kind of bus in turn, and then the depots.

    Way 0 is the quickest. There are more only where roads close; see `Kind`.
    """

    reach: Times  # [way, place, pickup]
    last_reach: Times  # when that drive must have begun
    out: Times  # [way, kind, pickup, shelter]
    last_out: Times
    kind: Ints  # [bus]
    home: Ints  # [bus]: its depot's place

    @classmethod
    def of(cls, problem: BusProblem) -> DriveArrays:
        """The drives of a problem."""
        p, pickups, shelters = problem, len(problem.pickups), len(problem.shelters)
        empty = [_stacked(kind.ways_back, kind.back, None, shelters, pickups) for kind in p.kinds]
        empty.append(_stacked((), p.start, None, len(p.start), pickups))
        loaded = [_stacked(kind.ways_out, kind.out, kind.latest, pickups, shelters) for kind in p.kinds]
        reach, last_reach = np.concatenate(_padded(empty), axis=2)
        out, last_out = np.stack(_padded(loaded), axis=2)
        depot = ints(p.fleet)
        return cls(reach, last_reach, out, last_out, ints(p.kind_at)[depot], len(p.kinds) * shelters + depot)


def _stacked(ways: Sequence[Ways], time: Matrix, last_start: Matrix | None, *shape: int) -> Times:
    """The times and the last starts, each as [way, from, to]. Without `ways`, there is the one given."""
    tables = np.full((2, len(ways) or 1, *shape), math.inf)
    for way, matrices in enumerate(ways or [(time, last_start)]):
        for table, matrix in zip(tables, matrices, strict=True):
            if matrix:
                table[way] = matrix
    return tables


def _padded(tables: Sequence[Times]) -> list[Times]:
    """The same with as many ways each, by repeating the last."""
    ways = np.arange(max(table.shape[1] for table in tables))
    return [table.take(ways, axis=1, mode="clip") for table in tables]
