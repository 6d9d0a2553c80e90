"""The paper's own setting, and what lies beyond it."""

import math

import networkx as nx

from evaclib.errors import InputError, NoPlanError
from evaclib.problem import BusProblem
from evaclib.quantities import whole
from evaclib.scenario import Scenario

_OVER_TIME = {"travel times", "several sources", "lanes", "fleet"}  # what `dynamic` serves beyond the paper
_COPIES = 500_000  # of roads, in a time-expanded network; NetworkX needs about a gigabyte for so many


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


def require_plain_roads(scenario: Scenario, T: int, endless: bool = False) -> None:
    """Refuse what the flows over time do not serve up to time T. `endless` sources need no copies."""
    if found := [name for name in beyond(scenario, buses=False) if name not in _OVER_TIME]:
        raise InputError(f"the plain flows over time do not serve {', '.join(found)}; ev.collect does")
    if not scenario.at_sources:
        raise InputError("sources: the flows over time need a scenario with people at its sources")
    if whole("T", T) * len(scenario.roads) > _COPIES and not endless:
        raise InputError(f"the time-expanded network would copy over {_COPIES:,} roads; use ev.collect")
    for junction in {s.at for s in scenario.sources} & {y.at for y in scenario.pickups} if endless else ():
        raise InputError(f"a source and a pickup share the junction {junction}, so the flow has no maximum")


def require_one_sink(scenario: Scenario, contraflow: bool = False, one_source: bool = False) -> None:
    """Refuse pickups that could fill, since they are not one sink, and sources that have no way out."""
    if one_source and len(scenario.sources) > 1:
        raise InputError("the quickest flow is for one source; ev.collect serves several")
    for y in scenario.pickups:
        if y.demand is not None and y.demand < scenario.at_sources:
            raise InputError(f"pickup {y.name} could fill, so the pickups are not one sink; use ev.collect")
    roads = [a for a in scenario.roads if a.capacity]
    G = nx.DiGraph([(a.tail, a.head) for a in roads])
    G.add_edges_from((a.head, a.tail) for a in roads if contraflow and a.reversible)
    G.add_nodes_from(s.at for s in scenario.sources)
    for s in scenario.sources:
        if s.evacuees and not {y.at for y in scenario.pickups} & {s.at, *nx.descendants(G, s.at)}:
            raise NoPlanError(f"source {s.name} has no way to a pickup")
