"""How the clearance time depends on the number of buses."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from numbers import Real
from typing import Any

from evaclib import limits
from evaclib.backend.clock import INTERRUPTED
from evaclib.errors import InputError, NoPlanError, NotFoundError
from evaclib.planning import EXACT, plan
from evaclib.results import Plan, brief, counted
from evaclib.scenario import Scenario

_PROVING = (*EXACT, "auto")  # the methods whose time never rises with the fleet, once proven


def fleet_curve(scenario: Scenario, fleets: Iterable[int] | int, **settings: Any) -> dict[int, Plan]:
    """A plan for each fleet size; a single number n means 1 to n. `settings` go to `plan`, once a size.

    Under "auto" the curve never rises, since a larger fleet may keep a smaller one's plan. A heuristic's
    curve can. Ctrl-C returns the sizes done so far.
    """
    sizes = sorted(set(range(1, fleets + 1) if isinstance(fleets, int) else fleets))
    curve: dict[int, Plan] = {}
    best = None
    for size in sizes:
        found = plan(scenario, buses=size, **settings)
        stop = INTERRUPTED in found.notes
        if found.settings.method == "auto" and best and best.clearance_time < found.clearance_time:
            same_problem = found.settings.dispatch == "joint" or found.routes == best.routes
            found = replace(best, settings=found.settings, lower_bound=found.lower_bound * same_problem)
        curve[size] = best = found
        if stop:
            break
    return curve


def threshold(scenario: Scenario, **settings: Any) -> int:
    """The threshold number of buses (Section 3.2): the smallest fleet beyond which the time never improves.

    With a heuristic it plans once for every fleet size up to the number of trips. With an exact method
    it is the fewest buses that match an unlimited fleet, and is proven if each plan on the way is.
    """
    ample = _ample(scenario, settings)
    if settings.get("method", "auto") in _PROVING:
        return fewest_buses(scenario, ample.clearance_time, **settings).settings.buses or 1
    plans = (_plan(scenario, n, settings)[0] for n in range(1, (ample.settings.buses or 1) + 1))
    return min(filter(None, plans), key=lambda found: found.clearance_time).settings.buses or 1


def fewest_buses(scenario: Scenario, deadline: float, **settings: Any) -> Plan:
    """The plan with the smallest fleet that clears by the deadline; its `settings.buses` is the answer.

    It bisects under an exact method, and tries every size under a heuristic. A note says whether one bus
    fewer is proven too few. Raises `NoPlanError` if no fleet will do.
    """
    if not isinstance(deadline, Real) or not 0 <= deadline < math.inf:
        raise InputError(f"deadline must be a number, 0 or more, not {deadline!r}")
    best = _ample(scenario, settings)
    exact = best.settings.method in _PROVING
    low, high, proven = 0, best.settings.buses or 1, True  # `low` buses are too few
    while low + 1 < high and (best.lower_bound <= deadline):
        size = min(2 * low + 1, (low + high) // 2) if exact else low + 1
        found, bound = _plan(scenario, size, settings)
        if found and found.clearance_time <= deadline:
            best, high = found, size
        else:
            low, proven = size, bound > deadline
    if best.clearance_time > deadline:
        raise NoPlanError(
            f"no fleet was found for the deadline {brief(deadline)}: with a bus for every trip the plan "
            f"ends at {brief(best.clearance_time)}, and none can end before {brief(best.lower_bound)}"
        )
    if not scenario.evacuees:
        return best
    fewer = "Fewer cannot." if proven else "Fewer did not, but that is not proven."
    return replace(
        best, notes=(*best.notes, f"The deadline is met with {counted(high, 'bus', 'buses')}. {fewer}")
    )


def _ample(scenario: Scenario, settings: dict[str, Any]) -> Plan:
    """The plan with so many buses that every depot has one for each trip."""
    if "buses" in settings:
        raise InputError("buses cannot be set here: the fleet size is what is being looked for")
    trips = -(-scenario.evacuees // scenario.bus_capacity)
    trips += (len(scenario.pickups) + len(scenario.shelters)) * (
        scenario.bus_capacity > 1 and not scenario.full_loads
    )
    shares = [depot.buses for depot in scenario.depots if depot.buses] or [1] * len(scenario.depots) or [1]
    size = math.ceil((trips + (len(shares) > 1)) * sum(shares) / min(shares))
    return plan(scenario, buses=min(max(1, size), limits.BUSES), **settings)


def _plan(scenario: Scenario, buses: int, settings: dict[str, Any]) -> tuple[Plan | None, float]:
    """The plan for a fleet, if one is found, and a proven bound either way."""
    try:
        found = plan(scenario, buses=buses, **settings)
    except NoPlanError as error:
        return None, 0 if isinstance(error, NotFoundError) else math.inf
    if INTERRUPTED in found.notes:
        raise KeyboardInterrupt
    return found, found.lower_bound
