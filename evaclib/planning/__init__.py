"""Sections 3.3 and 4: collection and buses, joined into one plan."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from evaclib.backend.clock import INTERRUPTED, Clock
from evaclib.buses.bounds import best_bound
from evaclib.buses.custom import Method, tours_from
from evaclib.buses.heuristics import HEURISTICS, h1
from evaclib.buses.reach import require_servable, servable
from evaclib.checker import InvalidPlanError, check
from evaclib.errors import InputError, NoPlanError, NotFoundError
from evaclib.flow.collection import collect_by
from evaclib.problem import BusProblem, Solution, timetable
from evaclib.quantities import Span, plain
from evaclib.results import Bus, Flow, Plan, Settings, Trip
from evaclib.scenario import Scenario

EXACT = ("mip", "branch-and-bound")
METHODS = (*HEURISTICS, *EXACT, "auto")
DISPATCHES = ("paper", "rolling", "joint")


def plan(
    scenario: Scenario,
    method: str | Method = "auto",
    dispatch: str | None = None,
    buses: int | None = None,
    reversal: bool = True,
    time_limit: float | Clock | None = 30,
    seed: int = 0,
    **rules: Any,
) -> Plan:
    """Plan the whole evacuation (Problem 3). `method="h4"` alone is the paper's Algorithm 2.

    `method` is one of `METHODS`, or a function from a `BusProblem` to each bus's (pickup, shelter) trips.
    `dispatch` is "paper" (buses wait until everyone is collected), "rolling" (a bus leaves once its
    passengers are there) or "joint" (arrivals and buses are chosen together). Only "auto" serves "joint",
    and defaults to it; the others default to "paper". `rules` go to `branch_and_bound`.

    The time limit, in seconds, and Ctrl-C both return the best plan so far. Every plan has passed the
    checker; a function whose trips do not raises `InvalidPlanError`.
    """
    settings = _settings(scenario, method, dispatch, buses, reversal, seed, rules)
    scenario = scenario.with_buses(buses)
    clock = time_limit if isinstance(time_limit, Clock) else Clock(time_limit)
    with clock.watched():
        usable, notes = servable(scenario), list[str]()
        if method == "auto" and scenario.evacuees:
            with clock.excusing(3):  # the first use after installing compiles the solver
                from evaclib.auto.dispatching import best_plan

            flow, problem, found = best_plan(usable, settings, clock)
        else:
            flow, problem = _collected(usable, settings.dispatch == "rolling", reversal, clock.part(0.6))
            found = Solution([], 0)
            if scenario.evacuees and isinstance(method, str):
                found = _solve(problem, method, seed, clock, rules, notes)
    if scenario.evacuees and callable(method):  # outside the clock, so that Ctrl-C stops it at once
        found = Solution(tours_from(method, problem))
    if found.tours is None and found.bound < math.inf:
        raise NotFoundError("no plan was found in the time limit, because pairs are missing from bus_times")
    if found.tours is None:
        scope = " for these arrivals, though the dispatch joint may find one" if flow.routes else ""
        raise NoPlanError(
            f"no plan exists{scope}: with the pairs missing from bus_times, the buses cannot make every trip"
        )
    if found.bound > found.time:  # a solver has contradicted itself, so its proof is worth nothing
        found.bound = 0
    if method != "auto" and not found.proven:
        found.bound = max(found.bound, best_bound(problem))
    result = _written(flow, problem, found, settings)
    if not (verdict := check(scenario, result)):
        raise InvalidPlanError(replace(result, lower_bound=0), verdict)
    if clock.stopped:
        notes.append(INTERRUPTED)
    elif clock.expired and not result.optimal:
        notes.append("The time limit came before a proof that this plan is optimal.")
    return replace(result, notes=tuple(notes))


def bus_problem(
    scenario: Scenario, dispatch: str = "paper", buses: int | None = None, reversal: bool = True
) -> BusProblem:
    """The bus problem that a method is given: Algorithm 2 after its step 1, under "paper" or "rolling"."""
    if dispatch not in DISPATCHES[:2]:
        raise InputError(f"dispatch must be paper or rolling here, not {dispatch!r}")
    return _collected(servable(scenario.with_buses(buses)), dispatch == "rolling", reversal, Clock())[1]


def _settings(
    scenario: Scenario,
    method: str | Method,
    dispatch: str | None,
    buses: int | None,
    reversal: bool,
    seed: int,
    rules: dict[str, Any],
) -> Settings:
    if not isinstance(scenario, Scenario):
        raise InputError(f"plan takes a Scenario, such as evaclib.load returns, not {scenario!r:.60}")
    if not callable(method) and method not in METHODS:
        raise InputError(f"method must be one of {', '.join(METHODS)} or a function, not {method!r}")
    name = method if isinstance(method, str) else getattr(method, "__name__", "function")
    dispatch = dispatch or ("joint" if method == "auto" else "paper")
    if dispatch not in DISPATCHES:
        raise InputError(f"dispatch must be one of {', '.join(DISPATCHES)}, not {dispatch!r}")
    serves = DISPATCHES[: 3 if method == "auto" else 1 if method in EXACT else 2]
    if dispatch not in serves and any(source.evacuees for source in scenario.sources):
        raise InputError(f"the method {name} cannot serve the dispatch {dispatch}; use {' or '.join(serves)}")
    if reversal not in (True, False):
        raise InputError(f"reversal must be True or False, not {reversal!r}")
    if not hasattr(seed, "__index__") or seed < 0:
        raise InputError(f"seed must be a whole number, 0 or more, not {seed!r}")
    known = ("heuristics", "bounds", "branching", "reductions", "node_limit")
    for rule in rules:
        if rule not in known or method != "branch-and-bound":
            raise InputError(f"{rule} is not a setting of the method {name}")
    return Settings(name, dispatch, bool(reversal), int(scenario.with_buses(buses).buses), int(seed))


def _collected(scenario: Scenario, rolling: bool, reversal: bool, clock: Clock) -> tuple[Flow, BusProblem]:
    flow = collect_by(scenario, reversal, clock)
    problem = BusProblem.of(scenario, flow, rolling)
    require_servable(problem)
    return flow, problem


def _solve(
    problem: BusProblem, method: str, seed: int, clock: Clock, rules: dict[str, Any], notes: list[str]
) -> Solution:
    if method == "mip":
        from evaclib.buses.model import solve_model

        return solve_model(problem, clock)
    if method == "branch-and-bound":
        from evaclib.buses.branching import branch_and_bound

        search = branch_and_bound(problem, clock=clock, **rules)
        notes.append(f"Nodes visited by the branch and bound: {search.nodes:,}.")
        return search
    return Solution(h1(problem, int(seed)) if method == "h1" else HEURISTICS[method](problem))


def _written(flow: Flow, problem: BusProblem, found: Solution, settings: Settings) -> Plan:
    """A solution in the scenario's names and plain numbers."""
    p, tours = problem, found.tours or []
    if len(tours) > p.buses:  # more buses than there are: the checker will say so
        p = replace(p, fleet=p.fleet + p.fleet[-1:] * (len(tours) - p.buses))
    table = timetable(p, tours)

    def number(time: Span) -> float:
        return math.inf if time == math.inf else plain(time)

    buses = tuple(
        Bus(
            p.depots[depot],
            tuple(
                Trip(
                    p.pickups[r.pickup],
                    p.shelters[r.shelter],
                    number(r.depart),
                    number(r.arrive),
                    int(r.people),
                )
                for r in rides
            ),
        )
        for depot, rides in zip(p.fleet, table, strict=False)
        if rides
    )
    end = max((rides[-1].arrive for rides in table if rides), default=0)
    bound = number(found.bound)
    if found.bound < end < math.inf and bound == number(end):  # a gap too fine for a float is still a gap
        bound = math.nextafter(bound, 0)
    return Plan(number(end), bound, flow, buses, settings)
