"""Infeasibility diagnosis: the plain reasons why no plan may exist, and the closing times that leave none."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from evaclib import limits
from evaclib.backend.clock import Clock
from evaclib.buses.reach import cut_off, served
from evaclib.errors import InputError, NoPlanError, TooLargeError, warn
from evaclib.model import Model
from evaclib.quantities import listed
from evaclib.scenario import Scenario

Limit = tuple[str, str, list[int]]  # in words; the table; its rows
_KEYS = {"roads": "closes", "pickups": "closes", "shelters": "closes", "fleet": "until"}


def require_a_plannable_size(s: Scenario) -> None:
    """Raise `InputError` if a scenario lacks a table that a plan needs, or is past a plan's limits."""
    direct = any(shelter.by_road for shelter in s.shelters)
    for table in ("shelters",) if direct else ("pickups", "shelters", "depots"):
        if s.evacuees and not s.places[table]:
            raise InputError(f"{table}: the scenario has none, and a plan needs at least one")
    seats = max((row.seats or 1 for row in s.vehicles if row.buses), default=s.evacuees or 1)
    if (loads := -(-s.evacuees // seats)) > limits.BUSLOADS:
        raise TooLargeError(
            f"{s.evacuees:,} evacuees with a bus_capacity of {seats:,} are {loads:,} busloads, "
            f"and the limit is {limits.BUSLOADS:,}"
        )
    if (pairs := len(s.pickups) * len(s.shelters)) > limits.PAIRS:
        raise TooLargeError(
            f"{len(s.pickups):,} pickups and {len(s.shelters):,} shelters are {pairs:,} pairs, and the limit "
            f"is {limits.PAIRS:,}; merge places that are close together"
        )


def servable(model: Model, partial: bool = False) -> Model:
    """The model, with a demand of 0 at pickups that no bus can serve.

    Unless the plan may be `partial`, it raises if plainly there is none.
    """
    n, p = model.network, model.fleet.relaxed()
    if not model.evacuees:
        return model
    if not (p.buses or n.direct or partial):
        raise NoPlanError(f"{'fleet' if model.scenario.fleet else 'depots'}: there are no buses")
    if not partial:
        _require_room(model, 1 if n.direct else p.least)
    wanted = {i for i, people in enumerate(p.people) if people or n.demand[i]}
    if not (unserved := sorted(wanted - served(p, wanted))):
        return model
    demand = n.demand.copy()
    demand[unserved] = 0
    if not partial and ((demand.sum() < n.people and not n.direct) or any(p.people[i] for i in unserved)):
        raise cut_off(p, unserved)
    if p.buses and n.people:
        warn(f"{cut_off(p, unserved)}, so nobody is sent there")
    return replace(model, network=replace(n, demand=demand))


def _require_room(model: Model, unit: int) -> None:
    if (everyone := model.evacuees) % unit:
        raise NoPlanError(f"full_loads: {everyone:,} evacuees are not whole busloads of {unit}")
    if (room := sum(room // unit * unit for room in model.fleet.room)) < everyone:
        raise NoPlanError(
            f"shelters: their capacity is {room:,} people in all{' (in full loads)' * (unit > 1)}, "
            f"too little room for {everyone:,} evacuees; a partial plan moves as many as fit"
        )


def what_binds(scenario: Scenario, impossible: Callable[[Scenario], bool], clock: Clock) -> str:
    """A sentence on closing times that cannot all be kept, for a scenario that is proven to have no plan.

    It lifts them, in ever smaller groups, for as long as that stays so (a deletion filter). The sentence is
    empty if there is no plan without them either, or if time runs out.
    """
    every = _limits(scenario)
    if not every or impossible(_lifted(scenario, every)):
        return ""
    lifted, binding, groups = list[Limit](), list[Limit](), [every]
    while groups:
        if clock.expired and len(every) > 1:
            return ""
        group = groups.pop()
        if group is not every and impossible(_lifted(scenario, lifted + group)):
            lifted += group
        elif len(group) == 1:
            binding += group
        else:
            groups += [group[len(group) // 2 :], group[: len(group) // 2]]
    return "what binds is that " + listed((limit[0] for limit in binding), between=", and ")


def _limits(s: Scenario) -> list[Limit]:
    found: dict[tuple[str, str], list[int]] = {}
    for table, key in _KEYS.items():
        for k, row in enumerate(getattr(s, table)):
            if (time := getattr(row, key)) is not None:
                name = row.name or f"{row.id} ({row.tail} to {row.head})"
                what = f"{name} stops at" if table == "fleet" else f"{table[:-1]} {name} closes at"
                found.setdefault((f"{what} {s.clock(time)}", table), []).append(k)
    return [(words, table, rows) for (words, table), rows in found.items()]


def _lifted(scenario: Scenario, limits: list[Limit]) -> Scenario:
    tables: dict[str, Any] = {table: list(getattr(scenario, table)) for _, table, _ in limits}
    for _, table, rows in limits:
        for k in rows:
            tables[table][k] = replace(tables[table][k], **{_KEYS[table]: None})
    return replace(scenario, **tables)
