"""Whether an earliest arrival flow exists (Lemma 1, Theorem 1), decided on the time-expanded network.

This follows equations (1)-(4) literally, waiting at junctions included, and shares no method with
Algorithm 1. It copies the network for every step, so it is for small networks only.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

from ortools.graph.python import min_cost_flow

from evaclib.algorithms import beyond
from evaclib.errors import InputError
from evaclib.paper.instances import FAMILIES, random_network
from evaclib.planning import collect
from evaclib.results import Flow
from evaclib.scenario import Road, Scenario

Arc = tuple[Hashable, Hashable, int, int]  # tail, head, capacity, cost
Totals = list[int]  # the people collected by step 1, 2, ...
STEPS, ROADS = 60, 300


@dataclass(frozen=True)
class Existence:
    """`best_for[k]` holds the totals of a flow that has the most arrivals by step k + 1, and subject to
    that the largest sum of totals. An earliest arrival flow, if there is one, is best for every step."""

    best_for: list[Totals]

    @property
    def most(self) -> Totals:
        """The most who can have arrived by each step, taken alone."""
        return [totals[k] for k, totals in enumerate(self.best_for)]

    @property
    def exists(self) -> bool:
        """Whether one flow attains `most` at every step."""
        return self.most in self.best_for or not self.best_for

    @property
    def rivals(self) -> dict[str, Totals]:
        """The different flows, each named for the first step at which it is best."""
        if self.exists:
            return {"best for every step": self.most}
        return {f"best for step {self.best_for.index(totals) + 1}": totals for totals in self.best_for}


def fits(scenario: Scenario) -> bool:
    """Whether the network is small enough, and its people few enough, for `decide`."""
    people = scenario.at_sources
    return len(scenario.roads) <= ROADS and people < 10**6 and best_flow(scenario, STEPS, STEPS)[-1] == people


def decide(scenario: Scenario) -> Existence:
    """Find the best flow for each step, on the roads as they are. Limited to `STEPS` and `ROADS`."""
    if not fits(scenario):
        collect(scenario, reversal=False, time_limit=1)  # says so, if some have no way out at all
        raise InputError(f"the time-expanded test takes at most {ROADS} roads, and {STEPS} steps to collect")
    people = scenario.at_sources
    horizon = next(t for t in range(STEPS + 1) if [0, *best_flow(scenario, t, t)][-1] == people)
    return Existence([best_flow(scenario, horizon, step) for step in range(1, horizon + 1)])


def survey(samples: int, seed: int = 0) -> list[dict[str, Any]]:
    """For each family of random networks: how many have an earliest arrival flow, and how many of those
    Algorithm 1 solves, where it applies."""
    rows = []
    for family in FAMILIES:
        networks = [random_network(family, seed * samples + k) for k in range(samples)]
        found = [(network, decide(network)) for network in networks]
        applies = not any(beyond(network, False) for network in networks)
        row = {"family": family, "networks": samples, "flow exists": sum(x.exists for _, x in found)}
        solved = sum(totals_of(network) == x.most for network, x in found) if applies else None
        rows.append(row | {"Algorithm 1 finds it": solved})
    return rows


def totals_of(scenario: Scenario, reversal: bool = False) -> Totals:
    """What Algorithm 1 has collected by each step."""
    return totals(collect(scenario, reversal))


def totals(flow: Flow) -> Totals:
    """What a flow has collected by each step."""
    return list(map(flow.arrivals().by, range(1, flow.collection_time + 1)))


def cheapest(arcs: Sequence[Arc], people: int) -> list[int]:
    """The flow on each arc when at most `people` go from "start" to "end" at the least cost."""
    number: dict[Hashable, int] = defaultdict(lambda: len(number))
    solver = min_cost_flow.SimpleMinCostFlow()
    for tail, head, capacity, cost in [*arcs, ("start", "end", people, 0)]:
        solver.add_arc_with_capacity_and_unit_cost(number[tail], number[head], min(capacity, people), cost)
    solver.set_node_supply(number["start"], people)
    solver.set_node_supply(number["end"], -people)
    if solver.solve() != solver.OPTIMAL:
        raise InputError("the numbers are too large for this test")
    return [solver.flow(k) for k in range(len(arcs))]


def best_flow(scenario: Scenario, horizon: int, deadline: int) -> Totals:
    """The arrivals by each step, in a flow that has the most by the deadline, and is otherwise early."""
    people, steps = scenario.at_sources, range(1, horizon + 1)
    roads, Y = _open_roads(scenario), scenario.pickups
    prize = people * horizon + 1  # one more arrival by the deadline outweighs everything else
    cost = {t: t - horizon - 1 - (prize if t <= deadline else 0) for t in steps}

    # An arc is (from, to, capacity, cost), and the node (v, t) is junction v in step t.
    arrive: list[Arc] = [((y.at, t), y, people, cost[t]) for t in steps for y in Y]
    demand: list[Arc] = [(y, "end", people if y.demand is None else y.demand, 0) for y in Y]
    supply: list[Arc] = [("start", (s.at, 1), s.evacuees, 0) for s in scenario.sources]
    move: list[Arc] = [((a.tail, t), (a.head, t + a.time), a.capacity, 0) for a in roads for t in steps]
    junctions = dict.fromkeys(a.tail for a in roads)
    wait: list[Arc] = [((v, t), (v, t + 1), people, 0) for v in junctions for t in steps]

    flow = cheapest(arrive + demand + supply + move + wait, people)
    return [sum(flow[: t * len(Y)]) for t in steps]  # the arcs `arrive` come first, step by step


def _open_roads(scenario: Scenario) -> list[Road]:
    """The roads that do not lead through a zone."""
    origins = {s.at for s in scenario.sources}
    roads = [a for a in scenario.roads if a.tail in origins or a.tail not in scenario.zones]
    return [a for a in roads if a.head not in origins or a.head not in scenario.zones]
