"""The paper's own setting, and what lies beyond it."""

import math

from evaclib.errors import InputError
from evaclib.problem import BusProblem
from evaclib.scenario import Scenario


def beyond(given: Scenario | BusProblem, buses: bool = True) -> list[str]:
    """What a scenario or bus problem has that the paper does not treat. Without `buses`, on its roads."""
    if isinstance(given, Scenario):
        ends = [(road.tail, road.head) for road in given.roads]
        crowds = sum(source.evacuees > 0 for source in given.sources)
        has = {
            "several sources": crowds > 1,
            "travel times": given.rounded or (crowds and any(road.time for road in given.roads)),
            "parallel roads": crowds and len(set(ends)) < len(ends),
            "zones": crowds and given.zones,
        }
        found = [*sorted(given.features), *(name for name in has if has[name])]
        return found or (beyond(BusProblem.of(given)) if buses else [])
    p, pairs = given, [(i, j) for i in range(len(given.pickups)) for j in range(len(given.shelters))]
    if p.mixed:
        return ["a mixed fleet or closing stops"]
    ready = {p.ready(i, k) for i, people in enumerate(p.people) if people for k in (1, people)}
    has = {
        "several depots": len(p.depots) > 1,
        "part-full buses": not p.full_loads or any(people % p.capacity for people in p.people),
        "closed pairs": any(math.inf in row for row in (*p.start, *p.out)),
        "drives that take longer one way": any(p.out[i][j] != p.back[j][i] for i, j in pairs),
        "buses that leave before collection ends": len(ready) > 1,
    }
    return [name for name in has if has[name]]


def require_the_setting(given: Scenario | BusProblem, buses: bool = True) -> None:
    """Raise an `InputError` that names whatever is `beyond` the paper."""
    if found := beyond(given, buses):
        raise InputError(f"the paper's algorithms do not serve {', '.join(found)}; ev.plan and ev.collect do")
