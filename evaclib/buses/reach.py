"""Which pickups the buses can serve at all, and the plain reasons why no plan may exist."""

from __future__ import annotations

import math
from dataclasses import replace

from evaclib import limits
from evaclib.buses.loading import share_out
from evaclib.errors import InputError, NoPlanError, warn
from evaclib.problem import BusProblem
from evaclib.scenario import Scenario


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


def servable(scenario: Scenario, partial: bool = False) -> Scenario:
    """The scenario, with a demand of 0 at pickups that no bus can serve.

    Unless the plan may be `partial`, it raises if plainly there is none.
    """
    s, direct = scenario, any(shelter.by_road for shelter in scenario.shelters)
    if not s.evacuees:
        return s
    for table in ("shelters",) if direct else ("pickups", "shelters", "depots"):
        if not s.places[table]:
            raise InputError(f"{table}: the scenario has none, and a plan needs at least one")
    if not (s.buses or direct or partial):
        raise NoPlanError(f"{'fleet' if s.fleet else 'depots'}: there are no buses")
    seats = max((row.seats or 1 for row in s.vehicles if row.buses), default=s.evacuees)
    if (loads := -(-s.evacuees // seats)) > limits.BUSLOADS:
        raise InputError(
            f"{s.evacuees:,} evacuees with a bus_capacity of {seats:,} are {loads:,} busloads, "
            f"and the limit is {limits.BUSLOADS:,}"
        )
    if (pairs := len(s.pickups) * len(s.shelters)) > limits.PAIRS:
        raise InputError(
            f"{len(s.pickups):,} pickups and {len(s.shelters):,} shelters are {pairs:,} pairs, and the limit "
            f"is {limits.PAIRS:,}; merge places that are close together"
        )
    p = BusProblem.of(s)
    if not partial:
        _require_room(s, 1 if direct else p.least)
    by_road = s.at_sources
    wanted = {i for i, y in enumerate(s.pickups) if y.evacuees or (by_road and y.demand != 0)}
    cut_off = wanted - served(p, wanted)
    if not cut_off:
        return s
    names = ", ".join(p.pickups[i] for i in sorted(cut_off))
    rest = sum(by_road if y.demand is None else y.demand for i, y in enumerate(s.pickups) if i not in cut_off)
    if not partial and ((rest < by_road and not direct) or any(p.people[i] for i in cut_off)):
        raise NoPlanError(_cut_off(names))
    if s.buses and by_road:
        warn(f"{_cut_off(names)}, so nobody is sent there")
    pickups = (replace(y, demand=0) if i in cut_off and by_road else y for i, y in enumerate(s.pickups))
    return replace(s, pickups=tuple(pickups))


def _require_room(s: Scenario, unit: int) -> None:
    if s.evacuees % unit:
        raise NoPlanError(f"full_loads: {s.evacuees:,} evacuees are not whole busloads of {unit}")
    room = sum(s.evacuees if z.capacity is None else z.capacity // unit * unit for z in s.shelters)
    if room < s.evacuees:
        raise NoPlanError(
            f"shelters: their capacity is {room:,} people in all{' (in full loads)' * (unit > 1)}, "
            f"too little room for {s.evacuees:,} evacuees; a partial plan moves as many as fit"
        )


def require_servable(problem: BusProblem) -> None:
    """Raise `NoPlanError`, naming the pickups, if their people plainly cannot all be moved."""
    p = problem
    for name, people in zip(p.pickups, p.people, strict=True):
        if people % p.least:
            raise NoPlanError(f"pickup {name}: {people:,} people are not full_loads of {p.capacity}")
    wanted = {i for i, people in enumerate(p.people) if people}
    if cut_off := wanted - served(p, wanted):
        raise NoPlanError(_cut_off(", ".join(p.pickups[i] for i in sorted(cut_off))))
    if wanted and (sum(p.room) < sum(p.people) or any(math.inf in row for row in p.out)):
        share_out(p)


def _cut_off(names: str) -> str:
    causes = "bus_times, the roads or the fleet's stops"
    return f"pickup {names}: no bus can reach it and go on to a shelter; see {causes}"
