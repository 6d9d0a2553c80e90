"""How many people go where: the loads for a list of trips, and a share-out that strands nobody."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np

from evaclib.backend.flows import MaxFlow, ints, join, max_flow
from evaclib.errors import NoPlanError
from evaclib.problem import BusProblem
from evaclib.tours import Load, Tours

Pair = tuple[int, int]  # pickup, shelter


def transport(people: Sequence[int], room: Sequence[int], most: Mapping[Pair, int]) -> MaxFlow:
    """Move as many people as possible to shelters, at most `most[i, j]` from pickup i to shelter j."""
    i, j = ints(list(most)).reshape(-1, 2).T
    return max_flow(i, len(people) + j, ints(list(most.values())), join(people, -ints(room)))


def share_out(problem: BusProblem) -> dict[Pair, int]:
    """People from each pickup to each shelter, so that all have room. Raises `NoPlanError` if they cannot."""
    p, unit = problem, problem.least
    pairs = [(i, j) for i, row in enumerate(p.out) for j, time in enumerate(row) if time < math.inf]
    people = [n // unit for n in p.people]
    found = transport(people, [n // unit for n in p.room], {(i, j): sum(people) for i, j in pairs})
    if found.value < sum(people):
        stuck, full = (np.flatnonzero(side) for side in np.split(found.side, [len(people)]))
        where = f"pickup {', '.join(p.pickups[i] for i in stuck)}"
        count = sum(p.people[i] for i in stuck)
        if not len(full):
            raise NoPlanError(f"{where}: {count:,} people wait there, but bus_times lead to no shelter")
        raise NoPlanError(
            f"{where}: {count:,} people need shelter, but the capacity of the shelters in reach "
            f"({', '.join(p.shelters[j] for j in full)}) is {sum(p.room[j] for j in full):,}"
        )
    return {pair: int(n) * unit for pair, n in zip(pairs, found.flow, strict=True) if n}


def fill(problem: BusProblem, trips: Sequence[Sequence[Pair]]) -> tuple[Tours, bool]:
    """Give each bus's (pickup, shelter) trips their loads, and say whether that moves everyone validly.

    If it does not, the loads still move as many as they can, and the checker names what is wrong.
    """
    p, people, room, most = problem, list(problem.people), list(problem.room), Counter[Pair]()
    kinds = [p.kind(min(b, p.buses - 1)) for b in range(len(trips))]  # a student may use too many buses
    for kind, tour in zip(kinds, trips, strict=True):
        for i, j in tour:  # every trip carries the least that it may, and a flow adds the rest
            people[i] -= kind.least
            room[j] -= kind.least
            most[i, j] += min(kind.seats - kind.least, p.people[i])
    found = transport([max(0, n) for n in people], [max(0, n) for n in room], most)
    valid = min(people + room, default=0) >= 0 and found.value == sum(people)
    extra = dict(zip(most, found.flow.tolist(), strict=True))
    tours: Tours = [[] for _ in trips]
    latest_first = sorted(((k, b) for b, tour in enumerate(trips) for k in range(len(tour))), reverse=True)
    for k, b in latest_first:  # a part-full load can leave sooner, so it goes to an early trip
        pair = trips[b][k]
        more = min(extra[pair], kinds[b].seats - kinds[b].least)
        extra[pair] -= more
        tours[b].append(Load(*pair, kinds[b].least + more))
    return [tour[::-1] for tour in tours], valid


def boarded(problem: BusProblem, trips: Tours) -> Tours:
    """Trips whose turns are their last departures, each with those who have come by then and find room.

    Whoever is over gets a further trip, on the bus with the fewest. That may be one which it cannot make.
    """
    p, taken, room = problem, [0] * len(problem.pickups), list(problem.room)
    tours: Tours = [[] for _ in trips]

    def board(bus: int, load: Load, waiting: int) -> None:
        people = min(p.kind(bus).seats, waiting - taken[load.pickup], room[load.shelter])
        if people > 0:
            tours[bus].append(load._replace(people=people))
            taken[load.pickup] += people
            room[load.shelter] -= people

    for turn, bus, k in sorted(
        (x.turn or 0, b, k) for b, tour in enumerate(trips) for k, x in enumerate(tour)
    ):
        load = trips[bus][k]
        board(bus, load, p.arrivals[load.pickup].by(math.floor(turn + 1e-9)))
    for i, j in product(range(len(taken)), range(len(room))):
        while taken[i] < p.people[i] and room[j] > 0 and p.out[i][j] < math.inf:
            board(min(range(len(tours)), key=lambda b: len(tours[b])), Load(i, j, 0, math.inf), p.people[i])
    return tours
