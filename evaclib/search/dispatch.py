"""Buses for a given flow, by the method that was asked for (Algorithm 2, step 2)."""

from __future__ import annotations

import math
from dataclasses import replace

from evaclib.auto import dispatching
from evaclib.auto.dispatching import Answer
from evaclib.backend.clock import Clock
from evaclib.buses.bounds import best_bound
from evaclib.buses.reach import require_servable
from evaclib.errors import NoPlanError, NotFoundError
from evaclib.model import Candidate
from evaclib.problem import BusProblem
from evaclib.results import Flow
from evaclib.search.incumbent import Incumbent
from evaclib.tours import Solution, Tours, duration


def buses_for(
    incumbent: Incumbent, flow: Flow, buses: BusProblem, clock: Clock, start: Tours | None = None
) -> Answer:
    """Tours for a flow on these bus times, with a bound for the same. Raises `NoPlanError` if it has none."""
    model, settings = incumbent.model, incumbent.settings
    problem = buses.fed_by(flow, model.fleet.room, model.rolling)
    if not any(problem.people):
        return Answer(flow, Solution([], 0))
    if incumbent.dispatcher is None:
        found = dispatching.for_arrivals(model, buses, flow, incumbent.seed, settings.partial, clock, start)
        return with_tours(incumbent, found)
    if not settings.partial:
        require_servable(problem)
    solution = incumbent.dispatcher(problem, clock)
    if solution.tours is not None and len(solution.tours) <= problem.buses:
        solution.time = duration(problem, solution.tours)
    if not (solution.proven or settings.partial):
        solution.bound = max(solution.bound, best_bound(problem))
    return with_tours(incumbent, Answer(flow, solution))


def with_tours(incumbent: Incumbent, answer: Answer) -> Answer:
    """The answer, if it has tours. Otherwise it raises, and says whether there are proven to be none."""
    if answer.buses.tours is not None:
        return answer
    cause = "the pairs missing from bus_times"
    model = incumbent.model
    if model.scenario.features & {"fleet", "closing stops", "closing roads"} or model.fleet.changing:
        cause = "the closing times, the fleet's limits and the drives that can be made"
    if answer.buses.bound < math.inf:
        raise NotFoundError(f"no plan was found in the time limit, given {cause}")
    raise NoPlanError(f"no plan exists: with {cause}, the buses cannot move everyone")


def evaluated(incumbent: Incumbent, answer: Answer, proven: bool) -> Candidate:
    """An answer on the real streets. It keeps a bound that was `proven` on times that are no longer."""
    candidate = incumbent.model.evaluate(answer.flow, answer.buses.tours or [])
    bound = max(answer.buses.bound if proven else 0, answer.flow.last_direct)
    return replace(candidate, bound=bound, notes=answer.buses.notes)


def as_promised(candidate: Candidate, answer: Answer) -> bool:
    """Whether the real streets have cost an answer no time."""
    time = candidate.objective.clearance_time
    return time < math.inf and time <= max(answer.buses.time, answer.flow.last_direct)


def dispatch(incumbent: Incumbent, flow: Flow, clock: Clock, start: Tours | None = None) -> None:
    """Offer tours for a flow, on the lanes that it leaves."""
    fleet = incumbent.model.fleet
    closed = fleet.without_a_lane(flow)
    buses, relaxed = fleet.problem(closed), fleet.relaxed(closed)
    try:
        answer = buses_for(incumbent, flow, buses, clock, start)
    except NoPlanError as error:
        incumbent.refusal = NotFoundError(
            f"no plan was found for the arrivals that were tried; for them, {error}"
        )
        return
    candidate = evaluated(incumbent, answer, proven=buses == relaxed)
    if buses != relaxed and not candidate.objective.left:
        bound = best_bound(relaxed.fed_by(flow, fleet.room, incumbent.model.rolling))
        candidate = replace(candidate, bound=max(candidate.bound, bound))
    incumbent.offer(candidate, clock)
