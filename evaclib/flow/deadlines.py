"""By how little must some deadlines be put off, for a flow over time to meet them all?

Each attempt is a maximum flow in the time-expanded network. If people are late, a static flow says how long
its minimum cut stays too narrow, and the next attempt begins there (Newton's method). A static flow knows
nothing of closing roads or of people who get ready over time, so with those it also searches by halves.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from evaclib.backend.clock import Clock
from evaclib.backend.flows import Ints, MaxFlow
from evaclib.backend.horizons import HorizonSearch
from evaclib.flow.expanded import Deadlines, Expanded
from evaclib.flow.lanes import repaired
from evaclib.flow.repeated import delay_needed
from evaclib.model.network import Network


class Attempt(NamedTuple):
    """The most people who meet the deadlines after a `delay`, under the lane plan `reversals`."""

    delay: int
    graph: Expanded
    found: MaxFlow
    reversals: Ints

    @property
    def met(self) -> bool:
        """Whether everyone is in time."""
        return self.found.value == self.graph.network.people

    def least_delay(self, capacity: Ints, low: int, high: int) -> int:
        """The first delay from `low` on, or `high`, at which these capacities pass its minimum cut."""
        n, wanted = self.graph.network, self.graph.wanted
        sources, deadlines = self.graph.cut(self.found)
        unmet = ~self.found.side[self.graph.deadline_nodes]
        people = n.people - int(wanted.amount[~unmet].sum())
        pickups = np.unique(wanted.pickup[unmet])
        due = Deadlines(pickups, deadlines[pickups] - self.delay, n.demand[pickups])
        return delay_needed(n, capacity, sources, due, people, range(low, high))


def attempts(
    network: Network,
    wanted: Deadlines,
    delays: range,
    reversals: Ints,
    clock: Clock,
    capacity: Ints | None = None,
) -> Iterator[Attempt]:
    """Attempts that close in on the least of these delays. The last that is `met` has it.

    On a given `capacity` that is exact. Otherwise the lane plan is repaired at each attempt.
    """
    n, search = network, HorizonSearch(delays.start, delays.stop, gallops=network.last_change > 0)
    for delay in search:
        later = wanted._replace(time=np.minimum(wanted.time + delay, n.closes[wanted.pickup]))
        if capacity is None:
            graph, found, reversals = repaired(n, reversals, later, clock)
        else:
            graph = Expanded(n, capacity, later)
            found = graph.most(clock)
        yield (attempt := Attempt(delay, graph, found, reversals))
        if attempt.met:
            search.high = delay
            continue
        low = attempt.least_delay(graph.link_capacity, delay + 1, search.high)
        if capacity is None and n.reversible.any():  # repair may yet do what this lane plan cannot
            bound = attempt.least_delay(n.contraflow, delay + 1, search.high)
            low = (bound + low) // 2 if low > bound + 2 else low
        search.low = low
