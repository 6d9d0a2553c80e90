"""Whether an earliest arrival flow exists (Lemma 1, Theorem 1), decided on the time-expanded network.

This follows equations (1)-(4) literally, waiting at junctions included, and shares no method with
Algorithm 1. It copies the network for every step, so it is for small networks only.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

from ortools.graph.python import min_cost_flow

from evaclib.errors import InputError
from evaclib.flow import earliest
from evaclib.flow.network import transform
from evaclib.paper.instances import FAMILIES, random_network
from evaclib.scenario import Scenario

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
    people = sum(source.evacuees for source in scenario.sources)
    return len(scenario.roads) <= ROADS and people < 10**6 and _best(scenario, STEPS, STEPS)[-1] == people


def decide(scenario: Scenario) -> Existence:
    """Find the best flow for each step, on the roads as they are. Limited to `STEPS` and `ROADS`."""
    transform(scenario, reversal=False).require_a_way_out()
    if not fits(scenario):
        raise InputError(f"the time-expanded test takes at most {ROADS} roads, and {STEPS} steps to collect")
    people = sum(source.evacuees for source in scenario.sources)
    horizon = next(t for t in range(STEPS + 1) if [0, *_best(scenario, t, t)][-1] == people)
    return Existence([_best(scenario, horizon, step) for step in range(1, horizon + 1)])


def survey(samples: int, seed: int = 0) -> list[dict[str, Any]]:
    """For each family of random networks: how many have an earliest arrival flow, and how many of those
    Algorithm 1 solves, where it applies."""
    rows = []
    for family in FAMILIES:
        networks = [random_network(family, seed * samples + k) for k in range(samples)]
        found = [(network, decide(network)) for network in networks]
        solved = [totals_of(network) == answer.most for network, answer in found if earliest.applies(network)]
        rows.append(
            {
                "family": family,
                "networks": samples,
                "flow exists": sum(answer.exists for _, answer in found),
                "Algorithm 1 finds it": sum(solved) if all(map(earliest.applies, networks)) else None,
            }
        )
    return rows


def totals_of(scenario: Scenario, reversal: bool = False) -> Totals:
    """What Algorithm 1 has collected by each step."""
    flow = earliest.algorithm1(scenario, reversal)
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


def _best(scenario: Scenario, horizon: int, step: int) -> Totals:
    people, steps = sum(source.evacuees for source in scenario.sources), range(1, horizon + 1)
    first = people * horizon + 1  # one more arrival by `step` outweighs everything else
    arcs: list[Arc] = [
        ((y.at, t), y, people, t - horizon - 1 - first * (t <= step)) for t in steps for y in scenario.pickups
    ]
    arcs += [(y, "end", people if y.demand is None else y.demand, 0) for y in scenario.pickups]
    arcs += [("start", (s.at, 1), s.evacuees, 0) for s in scenario.sources]
    origins = {s.at for s in scenario.sources}
    roads = [a for a in scenario.roads if a.tail in origins or a.tail not in scenario.zones]
    roads = [a for a in roads if a.head not in origins or a.head not in scenario.zones]
    arcs += [((a.tail, t), (a.head, t + a.time), a.capacity, 0) for a in roads for t in steps]
    arcs += [((v, t), (v, t + 1), people, 0) for v in dict.fromkeys(a.tail for a in roads) for t in steps]
    flow, n = cheapest(arcs, people), len(scenario.pickups)
    return list(accumulate(sum(flow[k * n : k * n + n]) for k in range(horizon)))
