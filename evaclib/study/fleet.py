"""How the clearance time depends on the number of buses.

Every function passes its `settings` to `plan`. A `time_limit` in seconds is for each plan, and a `Clock`
is shared among them. A mixed fleet grows in proportion, as in `Scenario.with_buses`.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from evaclib import limits
from evaclib.backend import interrupts
from evaclib.backend.clock import Clock
from evaclib.errors import InputError, NoPlanError, NotFoundError
from evaclib.planning import plan
from evaclib.planning.methods import DEFAULT, method_for
from evaclib.quantities import brief, counted, is_number
from evaclib.results import Plan
from evaclib.scenario import Scenario

_GRACE = 2  # seconds past a shared limit in which plans are still begun, so that quick ones are not lost


def score(found: Plan) -> tuple[int, float]:
    """How many a plan leaves, and then its clearance time. Less is better."""
    return found.people_left, found.clearance_time


def fleet_curve(scenario: Scenario, fleets: Iterable[int] | int, **settings: Any) -> dict[int, Plan | None]:
    """A plan for each fleet size, or None if it has none. Ctrl-C returns the sizes done so far.

    `fleets` are the sizes; a single number n means 1 to n. `settings` go to `plan`. Under a method that
    proves, the curve never rises, since a larger fleet may keep a smaller one's plan. Raises `NoPlanError`
    if no size has a plan.

    >>> import evaclib as ev
    >>> [plan.clearance_time for plan in ev.fleet_curve(ev.load("example2"), 3, method="h4").values()]
    [8, 6, 5]
    """
    curve = dict(each_size(scenario, range(1, fleets + 1) if isinstance(fleets, int) else fleets, settings))
    refusals = [found for found in curve.values() if isinstance(found, NoPlanError)]
    if refusals and len(refusals) == len(curve):
        raise refusals[-1]
    return {size: found if isinstance(found, Plan) else None for size, found in curve.items()}


def each_size(
    scenario: Scenario, fleets: Iterable[int], settings: dict[str, Any]
) -> Iterator[tuple[int, Plan | NoPlanError]]:
    """Each size as it is done, with its plan or the reason why it has none."""
    sizes, best = sorted(set(fleets)), None
    for k, size in enumerate(sizes):
        found = _plan(scenario, size, settings, len(sizes) - k)
        interrupted = isinstance(found, Plan) and found.interrupted
        if isinstance(found, Plan):
            if best and _proves(settings) and score(best) < score(found):
                same = found.settings.dispatch == "joint" or found.routes == best.routes
                bound = found.lower_bound if same and found.left == best.left else 0
                found = replace(best, settings=found.settings, notes=found.notes, lower_bound=bound)
            best = found = replace(found, interrupted=interrupted)
        yield size, found
        if interrupted:
            return


@interrupts.strict()
def threshold(scenario: Scenario, **settings: Any) -> int:
    """The threshold number of buses (Section 3.2): the smallest fleet beyond which the time never improves.

    With a heuristic it plans once for every fleet size up to the number of trips. With an exact method
    it is the fewest buses that match an unlimited fleet, and is proven if each plan on the way is.
    `settings` go to `plan`.

    >>> import evaclib as ev
    >>> ev.threshold(ev.load("example2"), method="h4")
    3
    """
    ample = _ample(scenario, settings)
    if _proves(settings):
        return fewest_buses(scenario, ample.clearance_time, **settings).settings.buses or 0
    plans = filter(None, fleet_curve(scenario, ample.settings.buses or 0, **settings).values())
    return min(plans, key=score, default=ample).settings.buses or 0


@interrupts.strict()
def fewest_buses(scenario: Scenario, deadline: float, **settings: Any) -> Plan:
    """The plan with the smallest fleet that clears by the `deadline`; its `settings.buses` is the answer.

    It bisects under an exact method, and tries every size under a heuristic. A note says whether one bus
    fewer is proven too few. A partial plan must move as many as any fleet does. Raises `NoPlanError` if
    no fleet will do.

    >>> import evaclib as ev
    >>> ev.fewest_buses(ev.load("example3"), 12, method="h4").notes[-1]
    'The deadline is met with 4 buses. Fewer cannot, for these arrivals and the dispatch paper.'
    """
    if not is_number(deadline):
        raise InputError(f"deadline must be a number, 0 or more, not {deadline!r}")
    best, exact = _ample(scenario, settings), _proves(settings)
    low = -1 if "by_road" in scenario.features else 0  # so many buses are too few
    high, proven = best.settings.buses or 0, True
    while low + 1 < high and best.lower_bound <= deadline:
        size = max(low + 1, min(2 * low + 1, (low + high) // 2)) if exact else low + 1
        found = _plan(scenario, size, settings, (high - low).bit_length())
        if isinstance(found, NoPlanError):
            low, proven = size, not isinstance(found, NotFoundError)
        elif score(found)[0] <= score(best)[0] and found.clearance_time <= deadline:
            best, high = found, size
        else:
            low, proven = size, found.lower_bound > deadline
    scope = best.scope and f", {best.scope}"
    if best.clearance_time > deadline:
        raise NoPlanError(
            f"no fleet was found for the deadline {brief(deadline)}: with a bus for every trip the plan "
            f"ends at {brief(best.clearance_time)}, and none can end before {brief(best.lower_bound)}{scope}"
        )
    if not scenario.evacuees:
        return best
    fewer = f" Fewer cannot{scope}." if proven else " Fewer did not, but that is not proven."
    note = f"The deadline is met with {counted(high, 'bus', 'buses')}." + fewer * bool(high)
    return replace(best, notes=(*best.notes, note))


def _proves(settings: dict[str, Any]) -> bool:
    return method_for(settings.get("method", DEFAULT)).proves


def _ample(scenario: Scenario, settings: dict[str, Any]) -> Plan:
    """The plan with so many buses that every depot, and every kind, has one for each trip."""
    kinds = [kind for kind in scenario.vehicles if kind.buses] or scenario.vehicles
    seats, shares = [kind.seats or 1 for kind in kinds] or [1], [kind.buses or 1 for kind in kinds] or [1]
    trips = -(-scenario.evacuees // min(seats))
    if max(seats) > 1 and not scenario.full_loads:  # each stop may cost a trip that is part full
        trips += len(scenario.pickups) + len(scenario.shelters)
    size = math.ceil((trips + (len(shares) > 1)) * sum(shares) / min(shares))
    found = _plan(scenario, min(max(1, size), limits.BUSES) if kinds else 0, settings, 4)
    if isinstance(found, NoPlanError):
        raise found
    return found


def _plan(scenario: Scenario, buses: int, settings: dict[str, Any], plans: int) -> Plan | NoPlanError:
    """The plan for a fleet, as the first of so many `plans` on a shared clock, or why there is none."""
    if "buses" in settings:
        raise InputError("buses cannot be set here: the fleet size is what is being looked for")
    if isinstance(clock := settings.get("time_limit"), Clock):
        if clock.elapsed > clock.seconds + _GRACE:
            return NotFoundError("the time limit came before this size was tried")
        settings = settings | {"time_limit": clock.part(1 / plans)}
    if buses == 0:
        scenario = replace(scenario, fleet=(), depots=tuple(replace(d, buses=0) for d in scenario.depots))
    try:
        return plan(scenario, buses=buses or None, **settings)
    except NoPlanError as error:
        return error
