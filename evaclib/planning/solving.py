"""Sections 3.3 and 4: collection and buses, joined into one plan on whole road times."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from evaclib.backend.clock import Clock
from evaclib.buses.bounds import best_bound
from evaclib.buses.reach import require_servable, servable
from evaclib.errors import NoPlanError, NotFoundError
from evaclib.flow.collection import collect_by
from evaclib.planning.methods import Method
from evaclib.problem import BusProblem
from evaclib.quantities import plain
from evaclib.results import Bus, Flow, Plan, Settings, Trip
from evaclib.scenario import Scenario
from evaclib.tours import Solution, timetable


def solve(scenario: Scenario, clock: Clock, method: Method, settings: Settings, **rules: Any) -> Plan:
    """A method's plan, unchecked. `streets` sees to rules 9 and 10."""
    usable = servable(scenario)
    if method.solve is None and scenario.evacuees:
        with clock.excusing(3):  # the first use after installing compiles the solver
            from evaclib.auto.dispatching import best_plan

        flow, problem, found = best_plan(usable, settings, clock)
    else:
        flow, problem = collected(
            usable, settings.dispatch == "rolling", bool(settings.reversal), clock.part(0.6)
        )
        found = Solution([], 0)
        if method.solve and scenario.evacuees:
            found = method.solve(problem, settings.seed, clock, **rules)
    if found.tours is None and found.bound < math.inf:
        raise NotFoundError("no plan was found in the time limit, because pairs are missing from bus_times")
    if found.tours is None:
        scope = " for these arrivals, though the dispatch joint may find one" if flow.routes else ""
        raise NoPlanError(
            f"no plan exists{scope}: with the pairs missing from bus_times, the buses cannot make every trip"
        )
    if found.bound > found.time:  # a solver has contradicted itself, so its proof is worth nothing
        found.bound = 0
    if method.solve and not found.proven:
        found.bound = max(found.bound, best_bound(problem))
    return _written(scenario, flow, problem, found, settings)


def collected(scenario: Scenario, rolling: bool, reversal: bool, clock: Clock) -> tuple[Flow, BusProblem]:
    """Algorithm 2's first step: the quickest collection, and the bus problem that it leaves."""
    flow = collect_by(scenario, reversal, clock)
    problem = BusProblem.of(scenario, flow, rolling)
    require_servable(problem)
    return flow, problem


def _written(
    scenario: Scenario, flow: Flow, problem: BusProblem, found: Solution, settings: Settings
) -> Plan:
    """A solution in the scenario's names and plain numbers."""
    p, tours, rows = problem, found.tours or [], scenario.vehicles
    if len(tours) > p.buses:  # more buses than there are: the checker will say so
        p = replace(p, fleet=p.fleet + p.fleet[-1:] * (len(tours) - p.buses))
    table, buses = timetable(p, tours), []
    for d, rides in zip(p.fleet, table, strict=False):
        trips = [Trip(p.pickups[i], p.shelters[j], plain(a), plain(b), int(n)) for i, j, n, a, b in rides]
        buses += [Bus(rows[d].depot, tuple(trips), rows[d].name)] * bool(trips)
    by_road = max((route.last + route.time for route in flow.routes if route.shelter), default=0)
    end = max([by_road, *(rides[-1].arrive for rides in table if rides)])
    bound = found.bound if settings.dispatch == "joint" else max(found.bound, by_road)
    shown = plain(bound)
    if bound < end < math.inf and shown == plain(end):  # a gap too fine for a float is still a gap
        shown = math.nextafter(shown, 0)
    return Plan(plain(end), shown, flow, tuple(buses), settings, found.notes)
