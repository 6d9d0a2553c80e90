"""Sections 3.3 and 4: collection and buses, joined into one plan on whole road times."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any
from warnings import catch_warnings

from evaclib.backend.clock import Clock
from evaclib.buses.bounds import best_bound
from evaclib.buses.reach import require_servable, servable
from evaclib.errors import EvacWarning, NoPlanError, NotFoundError
from evaclib.flow.collection import collect_by
from evaclib.flow.network import transform
from evaclib.planning.binding import what_binds
from evaclib.planning.methods import Method
from evaclib.planning.people import left_by
from evaclib.problem import BusProblem
from evaclib.quantities import plain
from evaclib.results import Bus, Flow, Plan, Settings, Trip
from evaclib.scenario import Scenario
from evaclib.tours import Solution, timetable


def solve(scenario: Scenario, clock: Clock, method: Method, settings: Settings, **rules: Any) -> Plan:
    """A method's plan, unchecked. `streets` sees to rules 9 and 10."""
    try:
        return _solve(scenario, clock, method, settings, rules)
    except NoPlanError as error:
        causes = [str(error)]
        if not isinstance(error, NotFoundError):

            def attempt(case: Scenario) -> Plan:
                return _solve(case, Clock(clock.left / 10, clock, work=1), method, settings, rules)

            with catch_warnings(action="ignore", category=EvacWarning):
                causes.append(what_binds(scenario, attempt))
        if settings.dispatch != "joint" and scenario.sources and _might_help(scenario, settings):
            causes.append("that is for the quickest collection, and the dispatch joint may find a plan")
        kind = NotFoundError if isinstance(error, NotFoundError) else NoPlanError
        raise kind("; ".join(filter(None, causes))) from None


def _might_help(scenario: Scenario, settings: Settings) -> bool:
    """Whether it is only the buses that fail, so that other arrivals might do."""
    try:
        with catch_warnings(action="ignore", category=EvacWarning):
            transform(servable(scenario), bool(settings.reversal)).require_a_way_out()
    except NoPlanError:
        return False
    return True


def _solve(
    scenario: Scenario, clock: Clock, method: Method, settings: Settings, rules: dict[str, Any]
) -> Plan:
    usable, rolling = servable(scenario, settings.partial), settings.dispatch != "paper"
    if method.solve is None and scenario.evacuees:
        from evaclib.auto.dispatching import best_plan

        flow, problem, found = best_plan(usable, settings, clock)
    else:
        flow, problem = collected(usable, rolling, bool(settings.reversal), clock.part(0.6))
        found = Solution([], 0)
        if method.solve and any(problem.people):
            found = method.solve(problem, settings.seed, clock, **rules)
    if found.tours is None:
        cause = "the pairs missing from bus_times"
        if scenario.features & {"fleet", "closing stops", "closing roads"}:
            cause = "the closing times, the fleet's limits and the drives that can be made"
        if found.bound < math.inf:
            raise NotFoundError(f"no plan was found in the time limit, given {cause}")
        raise NoPlanError(f"no plan exists: with {cause}, the buses cannot move everyone")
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
    end = max([flow.last_direct, *(rides[-1].arrive for rides in table if rides)])
    bound = found.bound if settings.dispatch == "joint" else max(found.bound, flow.last_direct)
    shown = plain(bound)
    if bound < end < math.inf and shown == plain(end):  # a gap too fine for a float is still a gap
        shown = math.nextafter(shown, 0)
    plan = Plan(plain(end), shown, flow, tuple(buses), settings, found.notes)
    return replace(plan, left=left_by(scenario, plan)) if settings.partial else plan
