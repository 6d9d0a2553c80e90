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


def servable(scenario: Scenario) -> Scenario:
    """The scenario, with a demand of 0 at pickups that no bus can serve. Raises if plainly no plan exists."""
    s = scenario
    if not s.evacuees:
        return s
    for table in ("pickups", "shelters", "depots"):
        if not s.places[table]:
            raise InputError(f"{table}: the scenario has none, and a plan needs at least one")
    if not s.buses:
        raise NoPlanError("depots: there are no buses")
    if (loads := -(-s.evacuees // s.bus_capacity)) > limits.BUSLOADS:
        raise InputError(
            f"{s.evacuees:,} evacuees with a bus_capacity of {s.bus_capacity:,} are {loads:,} busloads, "
            f"and the limit is {limits.BUSLOADS:,}"
        )
    p = BusProblem.of(s)
    if s.evacuees % p.least:
        raise NoPlanError(f"full_loads: {s.evacuees:,} evacuees are not whole busloads of {s.bus_capacity}")
    if sum(p.room) < s.evacuees:
        raise NoPlanError(
            f"shelters: their capacity is {sum(p.room):,} people in all"
            f"{' (in full loads)' if p.least > 1 else ''}, too little room for {s.evacuees:,} evacuees"
        )
    by_road = sum(source.evacuees for source in s.sources)
    wanted = {i for i, y in enumerate(s.pickups) if y.evacuees or (by_road and y.demand != 0)}
    cut_off = wanted - served(p, wanted)
    if not cut_off:
        return s
    names = ", ".join(p.pickups[i] for i in sorted(cut_off))
    rest = sum(by_road if y.demand is None else y.demand for i, y in enumerate(s.pickups) if i not in cut_off)
    if rest < by_road or any(p.people[i] for i in cut_off):
        raise NoPlanError(_cut_off(names))
    warn(f"{_cut_off(names)}, so nobody is sent there")
    return replace(
        s, pickups=tuple(replace(y, demand=0) if i in cut_off else y for i, y in enumerate(s.pickups))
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
    share_out(p)


def _cut_off(names: str) -> str:
    return f"pickup {names}: no bus can reach it and go on to a shelter; see bus_times, or the roads"
