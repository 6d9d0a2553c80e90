"""The method `auto` under each dispatch: `joint` starts from `rolling`, which starts from `paper`."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

from evaclib.auto.joint.instance import JointInstance
from evaclib.auto.joint.partial import most_by_road, most_moved, partial_flow
from evaclib.auto.joint.search import improve
from evaclib.auto.joint.solution import JointSolution
from evaclib.auto.search import solve
from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.backend.flows import total_by
from evaclib.buses.heuristics import best_heuristic
from evaclib.buses.reach import require_servable
from evaclib.errors import NoPlanError, unless_contradicted
from evaclib.flow.collection import collect_on
from evaclib.flow.routes import first_arrivals
from evaclib.model import Model
from evaclib.model.aggregation import aggregated
from evaclib.model.network import Network
from evaclib.problem import BusProblem, in_steps
from evaclib.quantities import Span
from evaclib.results import Flow
from evaclib.tours import Solution, Tours, carried, duration, timetable, tours_of

_GUARANTEE = "These arrivals were chosen together with the buses, so collection need not be the quickest."


class Answer(NamedTuple):
    """A flow, the buses' tours for it with their bound, and for a partial plan the most who can be moved."""

    flow: Flow
    buses: Solution
    most_moved: int | None = None


def jointly(network: Network, buses: BusProblem, seed: int, partial: bool, clock: Clock) -> Answer:
    """Arrivals and buses chosen together. `buses` holds those who wait at the pickups already."""
    n = network
    if partial:
        by_road = most_by_road(n, clock)
        flow = partial_flow(n, by_road, buses, clock.part(0.25), effort=0)
        best, most = most_moved(n, by_road, buses, flow, seed, clock)
        return _searched(best, clock)._replace(most_moved=most)
    flow, refusal = collect_on(n, clock.part(0.25), effort=0), None
    best = JointSolution(JointInstance(n, buses, n.people + sum(buses.people)), flow, seed)
    try:
        rolling = _on_arrivals(n, buses, flow, True, seed, clock.part(0.2), final=False)
        if rolling.tours is not None:
            best.keep(flow, best.joint.after(flow), rolling.tours)
    except NoPlanError as error:  # the quickest collection strands someone, but another may not
        refusal = error
    answer = _searched(best, clock)
    if refusal and answer.buses.bound == math.inf and not n.scenario.features:
        raise refusal  # it names the place
    return answer


def for_arrivals(
    model: Model, buses: BusProblem, flow: Flow, seed: int, partial: bool, clock: Clock, start: Tours | None
) -> Answer:
    """Buses for a given flow, from any tours to `start` with. What it proves holds for these arrivals."""
    network, problem = model.network, buses.fed_by(flow, model.fleet.room, model.rolling)
    if start and carried(problem, start) == problem.people:
        drivable = duration(problem, start) < math.inf
        if drivable or not partial:
            return Answer(flow, solve(problem, clock, seed, start, enough=flow.last_direct))
    if not partial:
        return Answer(flow, _on_arrivals(network, buses, flow, model.rolling, seed, clock, final=True))
    best, most = most_moved(aggregated(network, []), 0, problem, Flow(), seed, clock)
    everyone = not best.joint.spare  # then the stronger search for all of them applies
    found = solve(problem, clock, seed, best.tours) if everyone else _searched(best, clock).buses
    return Answer(flow, found, most + sum(route.people for route in flow.routes if route.shelter))


def _on_arrivals(
    network: Network, buses: BusProblem, flow: Flow, rolling: bool, seed: int, clock: Clock, final: bool
) -> Solution:
    """Buses for fixed arrivals. A stage that is not `final` gets a fixed amount of work."""
    problem = buses.fed_by(flow, network.room, rolling)
    require_servable(problem)
    moves, start = min(tuning.moves(tuning.START, problem.trips), tuning.LONGEST_START), None
    direct = flow.last_direct
    paper = buses.fed_by(flow, network.room, rolling=False)
    if paper.first == paper.start:  # no bus would wait anyway
        problem = paper
    elif paper.arrivals != problem.arrivals and _by_h4(paper) < tuning.PAPER_START * _by_h4(problem):
        tours = solve(paper, clock.part(0.3), seed, moves=moves * (10 if final else 1), enough=direct).tours
        start = tours and tours_of(timetable(paper, tours))
    return solve(problem, clock, seed, start, math.inf if final else moves, enough=direct)


def _by_h4(problem: BusProblem) -> Span:
    ticked, tick = problem.in_ticks()
    return in_steps(best_heuristic(ticked, ["h4"]).time, tick)


def _searched(best: JointSolution, clock: Clock) -> Answer:
    """Go on with the joint search, and return its plan and bound in steps."""
    joint, n = best.joint, best.joint.n
    share = 0.96 if best.arcs > tuning.TIDY_ARCS else 1  # a very large plan takes seconds to write
    improve(best, clock.part(share))
    time, bound = in_steps(best.time, joint.tick), in_steps(best.bound, joint.tick)
    if best.tours is None:
        return Answer(best.quickest, Solution(bound=bound))
    flow, wanted = best.flow, best.deadlines(best.all_tours())
    if wanted.amount.sum() < sum(route.people for route in flow.routes):  # whom no bus takes, stays at home
        flow = first_arrivals(n, flow, total_by(wanted.pickup, wanted.amount, len(n.sinks)))
    if flow is not best.quickest:
        flow = replace(flow, guarantee=_GUARANTEE, switching_bound=best.collected)
    return Answer(flow, Solution(best.tours, time, unless_contradicted(bound, time)))
