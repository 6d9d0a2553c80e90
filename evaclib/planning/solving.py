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
from evaclib.problem import BusProblem, Solution, timetable
from evaclib.quantities import Span, plain
from evaclib.results import Bus, Flow, Plan, Settings, Trip
from evaclib.scenario import Scenario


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
    return replace(_written(flow, problem, found, settings), notes=found.notes)


def collected(scenario: Scenario, rolling: bool, reversal: bool, clock: Clock) -> tuple[Flow, BusProblem]:
    """Algorithm 2's first step: the quickest collection, and the bus problem that it leaves."""
    flow = collect_by(scenario, reversal, clock)
    problem = BusProblem.of(scenario, flow, rolling)
    require_servable(problem)
    return flow, problem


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
