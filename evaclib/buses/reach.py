"""Which pickups the buses can serve at all, and the plain reasons why no plan may exist."""

from __future__ import annotations

import math
from collections.abc import Iterable

from evaclib.buses.loading import share_out
from evaclib.errors import NoPlanError
from evaclib.problem import BusProblem
from evaclib.quantities import listed


def served(problem: BusProblem, among: set[int]) -> set[int]:
    """Those of these pickups that some bus can reach, and leave for a shelter with room."""
    p, found = problem, set[int]()
    shelters = {j for j, room in enumerate(p.room) if room}
    waiting = {i for i in among if any(p.out[i][j] < math.inf for j in shelters)}
    ways = [p.start[d] for d in set(p.fleet)]
    while new := {i for i in waiting - found if any(way[i] < math.inf for way in ways)}:
        found |= new
        ways = [p.back[j] for j in shelters if any(p.out[i][j] < math.inf for i in new)]
    return found


def require_servable(problem: BusProblem) -> None:
    """Raise `NoPlanError`, naming the pickups, if their people plainly cannot all be moved."""
    p = problem
    for name, people in zip(p.pickups, p.people, strict=True):
        if people % p.least:
            raise NoPlanError(f"pickup {name}: {people:,} people are not full_loads of {p.capacity}")
    wanted = {i for i, people in enumerate(p.people) if people}
    if unserved := wanted - served(p, wanted):
        raise cut_off(p, unserved)
    if wanted and (sum(p.room) < sum(p.people) or any(math.inf in row for row in p.out)):
        share_out(p)


def cut_off(problem: BusProblem, pickups: Iterable[int]) -> NoPlanError:
    """The refusal for pickups that are not `served`."""
    names = listed(problem.pickups[i] for i in sorted(pickups))
    causes = "bus_times, the roads or the fleet's stops"
    return NoPlanError(f"pickup {names}: no bus can reach it and go on to a shelter; see {causes}")
