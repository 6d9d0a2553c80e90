"""The method `auto` under each dispatch: `joint` starts from `rolling`, which starts from `paper`."""

from __future__ import annotations

from dataclasses import replace

from evaclib.auto.search import solve
from evaclib.backend.clock import Clock, OutOfTime
from evaclib.buses.reach import require_servable
from evaclib.errors import NoPlanError, NotFoundError
from evaclib.flow.collection import collect_by
from evaclib.flow.network import transform
from evaclib.problem import BusProblem
from evaclib.results import Flow, Settings
from evaclib.scenario import Scenario
from evaclib.tours import Solution, timetable, tours_of


def best_plan(scenario: Scenario, settings: Settings, clock: Clock) -> tuple[Flow, BusProblem, Solution]:
    """The flow, the bus problem that follows from it, and the best tours found with their bound."""
    reversal, seed = bool(settings.reversal), settings.seed or 0
    joint = settings.dispatch == "joint" and any(source.evacuees for source in scenario.sources)
    flow = collect_by(scenario, reversal, clock.part(0.25 if joint else 0.7), effort=0 if joint else 200_000)
    if not joint:
        return flow, *_on_arrivals(scenario, flow, settings.dispatch != "paper", seed, clock, final=True)

    from evaclib.auto.joint.search import improve

    try:
        start = _on_arrivals(scenario, flow, True, seed, clock.part(0.2), final=False)[1]
    except NoPlanError:
        start = Solution()
    if start.tours is None:  # the quickest collection strands someone, but another may not
        flow = _servable_flow(scenario, reversal, flow, clock)
        problem, start = _on_arrivals(scenario, flow, True, seed, clock.part(0.5), final=False)
        if start.tours is None:
            return flow, problem, Solution()
    flow, found = improve(transform(scenario, reversal), flow, start, seed, clock)
    return flow, BusProblem.of(scenario, flow, rolling=True), found


def _on_arrivals(
    scenario: Scenario, flow: Flow, rolling: bool, seed: int, clock: Clock, final: bool
) -> tuple[BusProblem, Solution]:
    """Buses for fixed arrivals. A stage that is not `final` gets a fixed amount of work."""
    problem, start = BusProblem.of(scenario, flow, rolling), None
    require_servable(problem)
    moves = max(400_000, 3_000 * sum(problem.loads))
    if rolling and flow.routes:
        paper = BusProblem.of(scenario, flow)
        if paper.first == paper.start:  # no bus would wait anyway
            problem = paper
        elif tours := solve(paper, clock.part(0.3), seed, moves=moves * (10 if final else 1)).tours:
            start = tours_of(timetable(paper, tours))
    found = solve(problem, clock, seed, start) if final else solve(problem, clock, seed, start, moves)
    return problem, found


def _servable_flow(scenario: Scenario, reversal: bool, quickest: Flow, clock: Clock) -> Flow:
    from evaclib.auto.joint.cuts import Cuts, at_best
    from evaclib.auto.joint.exact import servable_shares

    network = transform(scenario, reversal)
    problem = at_best(network)
    try:
        shares = servable_shares(network, problem, Cuts(network, problem, clock).totals(), clock)
    except OutOfTime:
        raise NotFoundError(
            "no plan was found in the time limit, because pairs are missing from bus_times"
        ) from None
    if shares is None:
        require_servable(BusProblem.of(scenario, quickest))  # names the place, where there is one to blame
        raise NoPlanError(
            "no plan exists: with the pairs missing from bus_times, the buses cannot move everyone"
        )
    pickups = tuple(replace(pickup, demand=n) for pickup, n in zip(scenario.pickups, shares, strict=True))
    flow = collect_by(replace(scenario, pickups=pickups), reversal, clock.part(0.4))
    note = "These arrivals were chosen so that the buses can move everyone."
    return replace(
        flow, guarantee=note, switching_bound=quickest.switching_bound, most=None, most_is_exact=False
    )
