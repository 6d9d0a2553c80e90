"""Experiments on the exact methods of Sections 3.2 and 3.3: the model, its bounds and the search's rules."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from evaclib.backend.clock import Clock
from evaclib.buses.bounds import BOUNDS
from evaclib.buses.branching import branch_and_bound
from evaclib.buses.model import Model
from evaclib.problem import BusProblem
from evaclib.quantities import brief
from evaclib.results import Arrivals
from evaclib.scenario import Scenario

# The default rules, and then one change to them at a time.
VARIANTS: dict[str, dict[str, Any]] = {
    "all rules": {},
    "no heuristic to start from": {"heuristics": ()},
    **{f"bound {k} alone": {"bounds": [name]} for k, name in enumerate(BOUNDS, 1)},
    "no lower bound": {"bounds": ()},
    "branch on the first open bus": {"branching": "first-bus"},
    "branch on every bus": {"branching": "every-bus"},
    "no symmetry reduction": {"reductions": ["reordering"]},
    "no reordering reduction": {"reductions": ["symmetry"]},
}


def shown(time: Any, bound: Any) -> str:
    """A proven time, or else the range that holds the optimum."""
    return brief(float(time)) if bound >= time else f"{brief(float(bound))} to {brief(float(time))}"


def waiting(problem: BusProblem, omega: int) -> BusProblem:
    """The problem of (24)-(26) in which collection ends at `omega`."""
    return replace(problem, arrivals=tuple(Arrivals.of([(omega, omega, n)]) for n in problem.people))


def bounds_row(problem: BusProblem, node_limit: int) -> dict[str, str]:
    """The three lower bounds, and what the branch and bound proves in `node_limit` nodes."""
    found = branch_and_bound(problem, node_limit=node_limit)
    row = {f"bound {k}": brief(float(bound(problem))) for k, bound in enumerate(BOUNDS.values(), 1)}
    return row | {"optimum": shown(found.time, found.bound)}


def trial(problems: Sequence[BusProblem], node_limit: int) -> list[dict[str, Any]]:
    """For each of `VARIANTS`: the nodes visited in all, and how many searches ended within the limit."""
    rows = []
    for name, rules in VARIANTS.items():
        found = [branch_and_bound(problem, node_limit=node_limit, **rules) for problem in problems]
        nodes, proven = sum(search.nodes for search in found), sum(search.proven for search in found)
        rows.append({"rules": name, "nodes": nodes, "proven": proven})
    return rows


def optimum_as_printed(scenario: Scenario) -> int:
    """The optimum of (7)-(15) with ≥ in (13). It is for a small `bus_scenario` with whole times."""
    room = tuple(shelter.capacity or 0 for shelter in scenario.shelters)  # needless trips take room too
    model = Model(replace(BusProblem.of(scenario), room=room), scenario.evacuees)
    for row in model.solver.constraints():
        if row.name().startswith("eq13"):
            row.SetUb(math.inf)
    model.solve(Clock())
    return round(float(model.solver.Objective().Value()))
