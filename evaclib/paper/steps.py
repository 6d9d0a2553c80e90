"""Algorithm 1's steps as tables, and the two simpler flows that it improves on (Theorems 2 to 4)."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from evaclib.algorithms import algorithm1, beyond, collection
from evaclib.checker import check
from evaclib.errors import InputError
from evaclib.paper import existence
from evaclib.paper.existence import STEPS, Arc, Totals, cheapest, decide
from evaclib.paper.instances import random_network, without_parallels
from evaclib.planning import collect
from evaclib.results import Flow, Plan
from evaclib.scenario import Pickup, Road, Scenario

Rows = list[dict[str, Any]]


def transformed(scenario: Scenario, reversal: bool = True) -> Scenario:
    """Step 1, equation (5): each direction with its own capacity and all that its opposite could give."""
    scenario = for_algorithm1(scenario)
    return with_capacities(scenario, collection.transform(scenario.roads, reversal))


def for_algorithm1(scenario: Scenario) -> Scenario:
    """The scenario without parallel roads or zones, or an `InputError` if Algorithm 1 cannot serve it."""
    scenario = without_parallels(scenario)
    if found := beyond(scenario, buses=False) if scenario.at_sources else ["nobody at a source"]:
        needs = "Algorithm 1 needs one source with evacuees, and no travel times"
        raise InputError(f"scenario: {needs}, but this one has {', '.join(found)}")
    return scenario


def with_capacities(scenario: Scenario, u: Mapping[tuple[str, str], int]) -> Scenario:
    """The scenario with one road for each arc of `u`, to draw."""
    return replace(scenario, roads=tuple(Road(k, v, w, u[v, w]) for k, (v, w) in enumerate(u, 1)), map=None)


def pinned(scenario: Scenario, flow: Flow) -> Scenario:
    """The scenario in which each pickup takes just the people whom this flow brings it."""
    pickups = (replace(y, demand=flow.arrivals(y.name).totals[-1]) for y in scenario.pickups)
    return replace(scenario, pickups=tuple(pickups)) if flow.routes else scenario


def threshold(scenario: Scenario, algorithm2: Callable[..., Plan], reversal: bool) -> int:
    """The smallest fleet beyond which an algorithm's time never improves. It tries up to a bus a trip."""
    trips = len(algorithm2(scenario, 1, reversal).trips)
    return min(range(1, max(1, trips) + 1), key=lambda n: algorithm2(scenario, n, reversal).clearance_time)


def balanced_rates(scenario: Scenario) -> Rows:
    """Step 2: each pickup's rate in the balanced static flow, on the roads as they are."""
    scenario = for_algorithm1(scenario)
    s, _, b = collection.terminals(scenario)
    x = collection.balanced_rates(collection.transform(scenario.roads, reversal=False), s, b)
    return rate_rows(b, x)


def rate_rows(b: Mapping[Pickup, int], x: collection.Rates) -> Rows:
    """Each pickup's demand b and rate x, and when it is full."""
    full = {y: b[y] / x[y] if x[y] else None for y in b}
    return [{"pickup": y.name, "demand": b[y], "people a step": x[y], "full at time": full[y]} for y in b]


def route_rows(flow: Flow) -> Rows:
    """The temporally repeated paths of a flow."""
    return [
        {"path": " → ".join(r.path), "people a step": r.rate, "first step": r.first, "last step": r.last}
        for r in flow.routes
    ]


def lane_rows(scenario: Scenario, flow: Flow) -> Rows:
    """Steps 3 and 4: what becomes of each road's capacity."""
    gave, saved = ({lanes.road: lanes.capacity for lanes in kind} for kind in (flow.reversed, flow.saved))
    return [
        {
            "road": f"{a.tail} → {a.head}",
            "capacity": a.capacity,
            "in use": a.capacity - gave.get(a.id, 0) - saved.get(a.id, 0),
            "reversed": gave.get(a.id, 0),
            "saved": saved.get(a.id, 0),
        }
        for a in scenario.roads
    ]


def trial(samples: int, seed: int = 0, algorithm1: Callable[..., Flow] = algorithm1) -> Rows:
    """On random deep networks, with and without reversal: how often each flow has the most arrivals at
    every step, as judged on the time-expanded network."""
    rows = []
    for reversal in (False, True):
        right: Counter[str] = Counter()
        for k in range(samples):
            scenario = random_network("one source, deep, with cycles", seed * samples + k)
            most = decide(wide := transformed(scenario, reversal)).most
            flow = algorithm1(scenario, reversal)
            right["Algorithm 1"] += bool(check(scenario, flow)) and existence.totals(flow) == most
            right["greedy"] += greedy_totals(wide) == most
            right["repeated"] += greedy_totals(wide, afresh=False) == most
        rows.append({"reversal": reversal, "networks": samples, **right})
    return rows


def growth(scenario: Scenario, reversal: bool, factors: Sequence[int]) -> Rows:
    """The size of Algorithm 1's answer when the supply and the demands are multiplied."""
    larger = [scenario.with_evacuees(scenario.evacuees * factor) for factor in factors]
    flows = [(one, collect(one, reversal)) for one in larger]
    return [{"evacuees": s.evacuees, "steps": f.collection_time, "routes": len(f.routes)} for s, f in flows]


def greedy_totals(scenario: Scenario, afresh: bool = True) -> Totals:
    """The arrivals under a maximum static flow that favours the first pickups: found `afresh` in each
    step for the demands that are left, or found once and repeated. It stops when nobody more arrives."""
    people = scenario.at_sources
    left = [people if y.demand is None else y.demand for y in scenario.pickups]
    roads: list[Arc] = [((a.tail,), (a.head,), a.capacity, 0) for a in scenario.roads]
    roads += [("start", (s.at,), s.evacuees, 0) for s in scenario.sources]
    totals, rates = [0], list[int]()
    while len(totals) <= 10 * STEPS:
        if afresh or not rates:
            ends = [((y.at,), "end", left[i], i - len(left)) for i, y in enumerate(scenario.pickups)]
            rates = cheapest([*ends, *roads], people - totals[-1])[: len(left)]
        sent = list(map(min, rates, left))
        if not any(sent) or totals[-1] == people:
            break
        left = [a - b for a, b in zip(left, sent, strict=True)]
        totals.append(min(people, totals[-1] + sum(sent)))
    return totals[1:]
