"""`plan`: from a scenario and its settings to a checked plan.

It compiles the `Model`, runs the `search` by one of the `methods`, and leaves the rest to `writing`.
`replanning` takes over from an earlier plan, and `infeasibility` says why there is none.
"""

from __future__ import annotations

import math
from contextlib import nullcontext
from dataclasses import replace
from typing import Any
from warnings import catch_warnings

from evaclib.backend.clock import Clock
from evaclib.buses.custom import Function
from evaclib.checker import InvalidPlanError, check
from evaclib.errors import EvacWarning, InputError, NoPlanError, NotFoundError
from evaclib.flow.collection import collect_on
from evaclib.model import Model
from evaclib.model.compiling import transform
from evaclib.model.fleet import Fleet
from evaclib.paths.bounds import latest_safe
from evaclib.planning.infeasibility import require_a_plannable_size, servable, what_binds
from evaclib.planning.methods import DEFAULT, DISPATCHES, METHODS, Method, method_for
from evaclib.planning.replanning import replan
from evaclib.planning.writing import completed, format_for, notes_on, warn_of_danger, written
from evaclib.problem import BusProblem
from evaclib.quantities import is_number, whole
from evaclib.results import Flow, Plan, Settings
from evaclib.scenario import Scenario
from evaclib.search import on_flows, search
from evaclib.search.incumbent import Incumbent
from evaclib.search.on_paths import PathSearch
from evaclib.search.unplanned import UNPLANNED
from evaclib.tours import Solution

PATHS = 3  # for each source, by default, under joint on a map
TIME_LIMIT = 30.0  # seconds, by default, unless the work is limited


def plan(
    scenario: Scenario,
    method: str | Function = DEFAULT,
    dispatch: str | None = None,
    buses: int | None = None,
    reversal: bool = True,
    time_limit: float | Clock | None = TIME_LIMIT,
    seed: int = 0,
    paths: int | str | None = None,
    partial: bool = False,
    after: Plan | None = None,
    at: float | None = None,
    calibrate: bool = False,
    work: float | None = None,
    **rules: Any,
) -> Plan:
    """Plan the whole evacuation (Problem 3). Every plan has passed the checker.

    Args:
        scenario: What `load` returns.
        method: A name in `methods.METHODS`, or a function from a `BusProblem` to each bus's (pickup, shelter)
            trips. "h4" alone is the paper's Algorithm 2, and "unplanned" is what a town does by itself.
            Trips that break a rule raise `InvalidPlanError`.
        dispatch: "paper" (buses wait until everyone is collected), "rolling" (a bus leaves once its
            passengers are there) or "joint" (arrivals and buses are chosen together). The default method
            alone serves "joint", and defaults to it; the others default to "paper".
        buses: Another size for the fleet, shared in proportion.
        reversal: Whether lanes may be turned round.
        time_limit: In seconds. It and Ctrl-C both return the best plan so far.
        seed: For the random choices.
        paths: The most paths for each source, or "all". It is 3 under "joint" on a map, and else "all".
        partial: If not everyone can be moved, move as many as can be, and list who is `left`.
        after: An earlier plan, of which all that had begun by the time `at` is kept.
        at: When the new plan takes over, in steps.
        calibrate: Correct the junctions' limits from replays in SUMO.
        work: End the search after so much work, of which a unit takes from 0.2 s to 2 s. Every run then
            gives the same plan, unless a `time_limit` that is given too comes first.
        rules: Settings of `branch_and_bound`.

    >>> import evaclib as ev
    >>> ev.plan(ev.load("example3"), "h4", buses=4).clearance_time
    12
    """
    if not isinstance(scenario, Scenario):
        raise InputError(f"plan takes a Scenario, such as evaclib.load returns, not {scenario!r:.60}")
    record, scenario = method_for(method), scenario.with_buses(buses)
    for name, flag in (("reversal", reversal), ("partial", partial), ("calibrate", calibrate)):
        if flag not in (True, False):
            raise InputError(f"{name} must be True or False, not {flag!r}")
    for rule in sorted(set(rules) - set(record.rules)):
        raise InputError(f"{rule} is not a setting of the method {record.name}")
    if (after, at) != (None, None) and not (isinstance(after, Plan) and is_number(at)):
        raise InputError("after and at go together: an earlier plan, and a time of 0 or more")
    dispatch = record.dispatch_for(scenario, dispatch, partial=partial, after=after is not None)
    if paths is None:
        paths = PATHS if dispatch == "joint" and scenario.rounded else "all"
    limit = None if paths == "all" else whole("paths, if not all,", paths, 1)
    if work is not None and not is_number(work):
        raise InputError(f"work must be a number, 0 or more, not {work!r}")
    reversal = bool(reversal) and record.name != UNPLANNED
    settings = Settings(
        record.name,
        dispatch,
        reversal,
        int(scenario.buses),
        whole("seed", seed),
        limit,
        bool(partial),
        at,
        work,
    )
    require_a_plannable_size(scenario)

    def checked(case: Scenario, clock: Clock) -> Plan:
        if after is None or at is None:
            found = _afresh(case, record, settings, rules, clock)
        else:
            found = replan(
                case, after, at, dispatch, clock, lambda m, c: _searched(m, record, settings, rules, c)
            )
        found = replace(found, settings=settings)
        if not (verdict := check(case, found)):
            raise InvalidPlanError(replace(found, lower_bound=0), verdict)
        warn_of_danger(case, found.flow, found.trips)
        return found

    clock = clock_for(time_limit, work)
    with nullcontext() if callable(method) else clock.watched():  # Ctrl-C stops a student's function at once
        if calibrate:
            from evaclib.study.replay.calibration import calibrated

            found = calibrated(scenario, checked, clock, seed)
        else:
            found = checked(scenario, clock)
    found = replace(found, interrupted=clock.stopped)
    return replace(found, notes=(*found.notes, *notes_on(found, clock.expired)))


def clock_for(time_limit: float | Clock | None, work: float | None) -> Clock:
    """The one budget of a search. Under a limit on `work`, the default time limit does not apply."""
    if isinstance(time_limit, Clock):
        return time_limit
    if work is None:
        return Clock(time_limit)
    return Clock(None if time_limit is TIME_LIMIT else time_limit, work=work)


def _searched(model: Model, method: Method, settings: Settings, rules: dict[str, Any], clock: Clock) -> Plan:
    """A model's plan, unchecked. The trips of a student's function are returned even if they are wrong."""
    incumbent = Incumbent(
        servable(model, settings.partial), settings, method.dispatcher(settings.seed or 0, **rules)
    )
    search(incumbent, clock)
    students = method.name not in METHODS
    best = incumbent.best or (incumbent.rejected if students else None)
    if best is None:
        raise incumbent.refusal
    return written(incumbent, best)


def _afresh(
    scenario: Scenario, method: Method, settings: Settings, rules: dict[str, Any], clock: Clock
) -> Plan:
    """A scenario's plan, unchecked, or a refusal that names its causes."""

    def model_of(case: Scenario) -> Model:
        return Model.of(case, bool(settings.reversal), settings.dispatch != "paper")

    def impossible(case: Scenario) -> bool:
        try:
            _searched(model_of(case), method, settings, rules, clock.aside(0.1, work=1))
        except NoPlanError as error:
            return not isinstance(error, NotFoundError)
        return False

    try:
        found = _searched(model := model_of(scenario), method, settings, rules, clock)
    except NoPlanError as error:
        causes = [str(error)]
        with catch_warnings(action="ignore", category=EvacWarning):
            if not isinstance(error, NotFoundError):
                causes.append(what_binds(scenario, impossible, clock))
            elif method.name == "auto":
                causes.append("a partial plan moves as many as it can")
            if settings.dispatch != "joint" and scenario.sources and _only_the_buses_fail(model):
                causes.append("that is for the quickest collection, and the dispatch joint may find a plan")
        raise type(error)("; ".join(filter(None, causes))) from None
    version = format_for(scenario, settings.partial, bool(found.trips))
    return replace(found, flow=replace(found.flow, format=version))


def _only_the_buses_fail(model: Model) -> bool:
    try:
        servable(model).network.require_a_way_out()
    except NoPlanError:
        return False
    return True


def collect(scenario: Scenario, reversal: bool = True, time_limit: float | None = 300) -> Flow:
    """Bring every evacuee from the sources to the pickups as early as possible (Problem 1).

    With one source and no travel times this is Algorithm 1. Otherwise it is the quickest collection,
    and among those the least total arrival time. The result's `guarantee` says what is proven.

    Args:
        scenario: What `load` returns. It needs no buses or shelters.
        reversal: Whether lanes may be turned round.
        time_limit: In seconds. It and Ctrl-C both return the best flow so far.

    >>> import evaclib as ev
    >>> ev.collect(ev.load("example3")).collection_time
    2
    """
    with Clock(time_limit).watched() as clock:
        network = transform(scenario, reversal)
        if on_flows.is_exact(network):
            flow = collect_on(network, clock, effort=20_000_000)
        else:
            network.require_a_way_out()
            no_buses = Model(network, Fleet(scenario, (), (), ()))
            flow = completed(network, PathSearch(Incumbent(no_buses, Settings())).collections(clock)[0].flow)
    if sum(route.people for route in flow.routes) < network.people:
        raise NotFoundError("no collection was found that moves everyone before the roads and pickups close")
    warn_of_danger(scenario, flow)
    return replace(flow, format=format_for(scenario))


def latest_departures(scenario: Scenario, reversal: bool = True) -> dict[str, float | None]:
    """The last step in which one can leave each source and reach a pickup or a shelter, on empty roads.

    It is infinite where nothing closes the way, and None where even the first step is too late.
    """
    last = latest_safe(transform(scenario, reversal))[1].tolist()
    steps = [time if time == math.inf else math.floor(time + 1e-7) if time >= 1 else None for time in last]
    return {source.name: step for source, step in zip(scenario.sources, steps, strict=True)}


def bus_problem(
    scenario: Scenario,
    dispatch: str = "paper",
    buses: int | None = None,
    reversal: bool = True,
    time_limit: float | None = TIME_LIMIT,
) -> BusProblem:
    """The bus problem that a method is given: Algorithm 2 after its step 1.

    Args:
        scenario: What `load` returns.
        dispatch: "paper" or "rolling", as in `plan`.
        buses: Another size for the fleet.
        reversal: Whether lanes may be turned round.
        time_limit: As in `plan`, of which step 1 has a share. It and Ctrl-C both go on from the best flow.

    >>> import evaclib as ev
    >>> ev.bus_problem(ev.load("example2")).loads
    (2, 1)
    """
    if dispatch not in DISPATCHES[:2]:
        raise InputError(f"dispatch must be paper or rolling here, not {dispatch!r}")
    scenario = scenario.with_buses(buses)
    require_a_plannable_size(scenario)
    model = servable(Model.of(scenario, reversal, dispatch == "rolling"))

    def hand_over(problem: BusProblem, clock: Clock) -> Solution:
        raise _HandedOver(problem)

    incumbent = Incumbent(model, Settings(dispatch=dispatch), hand_over)
    try:
        with Clock(time_limit).watched() as clock:
            search(incumbent, clock)
    except _HandedOver as reached:
        problem: BusProblem = reached.args[0]
        return problem
    if incumbent.best is None:
        raise incumbent.refusal
    return model.bus_problem(incumbent.best.flow)


class _HandedOver(Exception):
    """Ends a search at the moment when it would call a method."""
