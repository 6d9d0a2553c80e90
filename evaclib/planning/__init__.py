"""`plan`: from a scenario and its settings to a checked plan.

`solving` joins collection and buses by one of the `methods`, `streets` makes that plan drivable, and
`replanning` takes over from an earlier plan.
"""

from __future__ import annotations

from contextlib import nullcontext
from dataclasses import replace
from typing import Any

from evaclib.backend.clock import INTERRUPTED, Clock
from evaclib.buses.custom import Function
from evaclib.buses.reach import servable
from evaclib.checker import InvalidPlanError, check
from evaclib.errors import InputError
from evaclib.flow.collection import collect_by
from evaclib.planning import solving, streets
from evaclib.planning.methods import DEFAULT, DISPATCHES, method_for
from evaclib.planning.replanning import replan
from evaclib.problem import BusProblem
from evaclib.quantities import is_number, whole
from evaclib.results import Flow, Plan, Settings
from evaclib.scenario import Scenario

PATHS = 3  # for each source, by default, under joint on a map


def plan(
    scenario: Scenario,
    method: str | Function = DEFAULT,
    dispatch: str | None = None,
    buses: int | None = None,
    reversal: bool = True,
    time_limit: float | Clock | None = 30,
    seed: int = 0,
    paths: int | str | None = None,
    partial: bool = False,
    after: Plan | None = None,
    at: float | None = None,
    calibrate: bool = False,
    **rules: Any,
) -> Plan:
    """Plan the whole evacuation (Problem 3). Every plan has passed the checker.

    Args:
        scenario: What `load` returns.
        method: A name in `methods.METHODS`, or a function from a `BusProblem` to each bus's (pickup, shelter)
            trips. "h4" alone is the paper's Algorithm 2. Trips that break a rule raise `InvalidPlanError`.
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
        calibrate: Correct the roads' capacities from replays in SUMO.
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
    settings = Settings(
        record.name,
        dispatch,
        bool(reversal),
        int(scenario.buses),
        whole("seed", seed),
        limit,
        bool(partial),
        at,
    )

    def afresh(case: Scenario, clock: Clock, reversal: bool = reversal) -> Plan:
        now = replace(settings, reversal=reversal)
        return streets.drivable(case, now, clock, lambda s, c: solving.solve(s, c, record, now, **rules))

    def checked(case: Scenario, clock: Clock) -> Plan:
        if after is None or at is None:
            found = afresh(case, clock)
        else:
            found = replan(case, after, at, clock, lambda rest, part: afresh(rest, part, False))
        found = replace(found, settings=settings)
        if not (verdict := check(case, found)):
            raise InvalidPlanError(replace(found, lower_bound=0), verdict)
        return found

    clock = time_limit if isinstance(time_limit, Clock) else Clock(time_limit)
    with nullcontext() if callable(method) else clock.watched():  # Ctrl-C stops a student's function at once
        if calibrate:
            from evaclib.study.replay.calibration import calibrated

            found = calibrated(scenario, checked, clock, seed)
        else:
            found = checked(scenario, clock)
    if clock.stopped:
        return replace(found, notes=(*found.notes, INTERRUPTED))
    if clock.expired and not found.optimal:
        return replace(
            found, notes=(*found.notes, "The time limit came before a proof that this plan is optimal.")
        )
    return found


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
        if scenario.rounded and scenario.at_sources:
            return streets.collected(scenario, reversal, clock)
        flow = collect_by(scenario, reversal, clock, effort=20_000_000)
    return replace(flow, format=2) if scenario.features or scenario.rounded else flow


def bus_problem(
    scenario: Scenario, dispatch: str = "paper", buses: int | None = None, reversal: bool = True
) -> BusProblem:
    """The bus problem that a method is given: Algorithm 2 after its step 1.

    Args:
        scenario: What `load` returns.
        dispatch: "paper" or "rolling", as in `plan`.
        buses: Another size for the fleet.
        reversal: Whether lanes may be turned round.

    >>> import evaclib as ev
    >>> ev.bus_problem(ev.load("example2")).loads
    (2, 1)
    """
    if dispatch not in DISPATCHES[:2]:
        raise InputError(f"dispatch must be paper or rolling here, not {dispatch!r}")
    scenario, rolling = scenario.with_buses(buses), dispatch == "rolling"
    if scenario.rounded and scenario.at_sources:
        scenario = streets.for_the_buses(scenario, rolling, reversal) or scenario
    return solving.collected(servable(scenario), rolling, reversal, Clock())[1]
