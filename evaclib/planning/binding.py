"""Which closing times leave no plan: lift them one at a time, and keep those without which there is one."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from evaclib.errors import NoPlanError, NotFoundError
from evaclib.scenario import Scenario

Limit = tuple[str, str, list[int]]  # in words; the table; its rows
_KEYS = {"roads": "closes", "pickups": "closes", "shelters": "closes", "fleet": "until"}


def what_binds(scenario: Scenario, attempt: Callable[[Scenario], object]) -> str:
    """A sentence on closing times that cannot all be kept, for a scenario that is proven to have no plan.

    It is empty if there is none without them either. `attempt` plans briefly, and raises if it cannot.
    """

    def impossible(case: Scenario) -> bool:
        try:
            attempt(case)
        except NoPlanError as error:
            return not isinstance(error, NotFoundError)
        return False

    limits = _limits(scenario)
    if not limits or impossible(_lifted(scenario, limits)):
        return ""
    lifted: list[Limit] = []
    for limit in limits if len(limits) > 1 else ():
        if impossible(_lifted(scenario, [*lifted, limit])):
            lifted.append(limit)
    return "what binds is that " + ", and ".join(limit[0] for limit in limits if limit not in lifted)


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
