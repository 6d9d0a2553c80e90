"""The method `auto` under each dispatch: `joint` starts from `rolling`, which starts from `paper`."""

from __future__ import annotations

import math
from dataclasses import replace

from evaclib.auto.joint.best import Best
from evaclib.auto.joint.feeding import feed, tidied
from evaclib.auto.joint.partial import most_moved, partial_flow
from evaclib.auto.joint.search import improve
from evaclib.auto.joint.town import Town
from evaclib.auto.search import solve
from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.buses.heuristics import best_heuristic
from evaclib.buses.reach import require_servable
from evaclib.errors import NoPlanError
from evaclib.flow.collection import collect_on
from evaclib.flow.network import transform
from evaclib.problem import BusProblem, in_steps
from evaclib.quantities import Span
from evaclib.results import Flow, Settings
from evaclib.scenario import Scenario
from evaclib.tours import Solution, carried, timetable, tours_of

Answer = tuple[Flow, BusProblem, Solution]  # a flow, the bus problem that follows from it, and its tours
_GUARANTEE = "These arrivals were chosen together with the buses, so collection need not be the quickest."


def best_plan(scenario: Scenario, settings: Settings, clock: Clock) -> Answer:
    """The best plan that the clock allows, with its bound."""
    n, own = transform(scenario, bool(settings.reversal)), BusProblem.of(scenario, rolling=True)
    joint, seed = settings.dispatch == "joint" and n.people > 0, settings.seed or 0
    effort = clock.part(0.25 if joint else 0.7), 0 if joint else tuning.CURVE_ARCS
    flow = partial_flow(n, own, *effort) if settings.partial else collect_on(n, *effort)
    problem = own.after(scenario, flow, rolling=settings.dispatch != "paper")
    if settings.partial and not joint:  # the arrivals are fixed, as if nobody came by road
        nobody = replace(n, supply=0 * n.supply, demand=0 * n.demand, people=0)
        best, notes = most_moved(nobody, problem, Flow(), seed, clock)
        if not best.town.spare:  # nobody is left, so the stronger search for all of them applies
            return flow, problem, solve(problem, clock, seed, best.tours)
        return flow, *_searched(best, problem, notes)[1:]
    if settings.partial:
        best, notes = most_moved(n, own, flow, seed, clock)
        return _searched(best, own, notes)
    if not joint:
        return flow, problem, _on_arrivals(scenario, flow, problem, seed, clock, final=True)

    best, refusal = Best(Town(n, own, scenario.evacuees), flow, seed, clock), None
    try:
        start = _on_arrivals(scenario, flow, problem, seed, clock.part(0.2), final=False).tours
        if start is not None:
            best.keep(flow, best.town.after(flow), start)
    except NoPlanError as error:  # the quickest collection strands someone, but another may not
        refusal = error
    answer = _searched(best, own)
    if refusal and answer[2].bound == math.inf and not scenario.features:
        raise refusal  # it names the place
    return answer


def _on_arrivals(
    scenario: Scenario, flow: Flow, problem: BusProblem, seed: int, clock: Clock, final: bool
) -> Solution:
    """Buses for fixed arrivals. A stage that is not `final` gets a fixed amount of work."""
    require_servable(problem)
    moves, start = tuning.moves(tuning.START, problem.trips), None
    direct = flow.last_direct
    paper = problem.after(scenario, flow, rolling=False)
    if paper.first == paper.start:  # no bus would wait anyway
        problem = paper
    elif paper.arrivals != problem.arrivals and _by_h4(paper) < tuning.PAPER_START * _by_h4(problem):
        tours = solve(paper, clock.part(0.3), seed, moves=moves * (10 if final else 1), enough=direct).tours
        start = tours and tours_of(timetable(paper, tours))
    return solve(problem, clock, seed, start, math.inf if final else moves, enough=direct)


def _by_h4(problem: BusProblem) -> Span:
    ticked, tick = problem.in_ticks()
    return in_steps(best_heuristic(ticked, ["h4"]).time, tick)


def _searched(best: Best, own: BusProblem, notes: tuple[str, ...] = ()) -> Answer:
    """Go on with the joint search, and leave time to tidy its routes."""
    town, n, quickest, clock = best.town, best.town.n, best.flow, best.clock
    share = 0.96 if best.arcs > tuning.FEED_ARCS else 1  # a very large plan takes seconds to write
    best.clock = clock.part(0.7 if best.slow else share)
    improve(best)
    if best.tours is None:
        return quickest, own, Solution(bound=in_steps(best.bound, town.tick))
    flow, wanted = best.flow, best.deadlines(best.all_tours())
    if wanted.amount.sum() < sum(route.people for route in flow.routes):  # whom no bus takes, stays at home
        flow = feed(n, wanted, 1, Clock(), n.lane_plan(flow.reversed), flow.collection_time) or flow
    elif best.slow and sum(route.first == route.last for route in flow.routes) < tuning.TIDY_ARCS:
        flow = tidied(n, flow, wanted, clock.part(0.95))
    if flow is not quickest:
        flow = replace(flow, guarantee=_GUARANTEE, switching_bound=best.collected * (not town.spare))
    problem = own.after(n.scenario, flow, rolling=True) if n.people else own
    problem = replace(problem, people=carried(problem, best.tours))
    time, bound = (in_steps(ticks, town.tick) for ticks in (best.time, min(best.bound, best.time)))
    return flow, problem, Solution(best.tours, time, bound, notes)
