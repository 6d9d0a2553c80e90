"""Algorithm 1 at any size, from its step 2 on; `algorithms` has it in plain code.

The paper leaves step 2 to Schmidt and Skutella (2014). Here it is the static flow that balances
rate ÷ demand across the pickups (the lexicographically optimal base). Repeating that flow, each path
until its pickup is full, collects the most people by every time. Nothing loops over steps or people.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from math import ceil, floor

import numpy as np

from evaclib.backend.flows import Ints, max_flow, total_by
from evaclib.flow.routes import assemble, lanes_towards
from evaclib.flow.whole import Region, whole_runs
from evaclib.model.network import Network
from evaclib.results import Flow


def applies(network: Network) -> bool:
    """Whether Algorithm 1 can solve this: one source that is emptied, no travel times, and no changes."""
    n = network
    one_source = n.supply[n.supply > 0].tolist() == [n.people]
    return one_source and not (n.time[n.contraflow > 0].any() or n.last_change)


def algorithm1(network: Network) -> Flow:
    """The most arrivals by every step, under one lane plan, on a network of any shape.

    It needs one source and zero travel times, and takes about four max-flows a pickup. The numbers of
    routes and of operations depend on the network alone, not on the number of people.
    """
    network.require_a_way_out()
    best = balance(network, network.contraflow)  # step 2
    if network.reversible.any() and (unreversed := balance(network, network.own)).matches(best):
        best = unreversed
    runs, used = whole_runs(network, best.capacity, best.regions, best.saturated, best.collection_time)
    flow = assemble(network, runs, lanes_towards(network, used))  # steps 3 and 4
    return replace(
        flow,
        guarantee="Algorithm 1: an earliest arrival flow, with the most possible arrivals by every step.",
        switching_bound=flow.collection_time,
        most=flow.arrivals(),
        most_is_exact=True,
    )


@dataclass(frozen=True, eq=False)
class Balanced:
    """The balanced static flow. Nested minimum cuts part the network into regions; the pickups of one
    region share its inflow in proportion to their demands, so they fill at the same moment."""

    capacity: Ints
    regions: list[Region]
    saturated: Ints  # the flow on the links between regions
    people: int

    def arrived(self, time: int) -> int:
        """The most people who can have arrived by a time."""
        return min(self.people, sum(min(r.rate * time, r.demand) for r in self.regions))

    @property
    def collection_time(self) -> int:
        """The first step by which everyone can have arrived."""
        left, rate = self.people, sum(region.rate for region in self.regions)
        for region in sorted(self.regions, key=lambda region: region.full_at):
            if Fraction(left, rate) <= region.full_at:
                break
            left, rate = left - region.demand, rate - region.rate
        return ceil(Fraction(left, rate))

    def matches(self, best: Balanced) -> bool:
        """Whether this flow collects as many as `best` by every step. This curve is concave and never
        above the other, so it is enough to look where `best` bends."""
        end = best.collection_time
        bends: list[int | Fraction] = [1, end - 1, end, *(region.full_at for region in best.regions)]
        return all(self.arrived(t) == best.arrived(t) for bend in bends for t in (floor(bend), ceil(bend)))


def balance(network: Network, capacity: Ints) -> Balanced:
    """Step 2: offer every pickup its share of the maximum flow, in proportion to demand. Where a
    minimum cut prevents that, fill the cut's links and treat its two sides apart."""
    tail, head, people = network.tail, network.head, network.people
    wanted = total_by(network.sinks, network.demand, network.nodes)
    ends = network.with_ends(capacity, network.supply, np.where(network.demand > 0, people, 0))
    inflow = np.zeros(network.nodes, dtype=np.int64)  # what enters each node from outside its region
    inflow[network.sources[network.supply.argmax()]] = max_flow(*ends, network.balance(people)).value
    saturated = np.zeros_like(capacity)
    regions, pending = [], [np.ones(network.nodes, dtype=bool)]
    while pending:
        inside = pending.pop()
        links = np.flatnonzero(inside[tail] & inside[head] & (capacity > 0))
        region = Region(links, inflow * inside, wanted * inside)
        if region.rate == 0:  # no road leads here
            continue
        scaled, surplus = region.scaled(capacity)
        found = max_flow(tail[links], head[links], scaled, surplus)
        if found.value == surplus[surplus > 0].sum():
            regions.append(region)
            continue
        cut = links[found.side[tail[links]] & ~found.side[head[links]]]
        saturated[cut] = capacity[cut]
        np.add.at(inflow, head[cut], capacity[cut])
        np.subtract.at(inflow, tail[cut], capacity[cut])
        pending += [inside & found.side, inside & ~found.side]
    return Balanced(capacity, regions, saturated, people)
