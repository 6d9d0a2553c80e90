"""What the roads demand of every plan, as needs for the buses' linear programme (Benders' method).

If at most n people can reach the pickups by a deadline each, everyone else must leave after it. Which
deadlines matter is read from a minimum cut, in a coarse copy of the time-expanded network where that
suffices. The number n always comes from an exact static flow with every lane open both ways.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from evaclib.buses.problem import BusProblem
from evaclib.clock import Clock
from evaclib.fast.prices import Need
from evaclib.fast.relaxation import Departures
from evaclib.flow.expanded import Deadlines, Expanded, Windows
from evaclib.flow.network import Network
from evaclib.flow.repeated import distances, most_by
from evaclib.joint.feeding import deadlines_for
from evaclib.results import Arrivals
from evaclib.static_flow import Ints, ints

_SCALE = 16  # fractional people are counted in sixteenths
_COARSEST, _FINEST = 25_000, 1_500_000  # arcs


def nearest_source(network: Network) -> np.ndarray:
    """The time from the nearest source to each node, with every lane open both ways."""
    n, is_open, sources = network, network.widest > 0, network.sources[network.supply > 0]
    return distances(n.tail[is_open], n.head[is_open], n.time[is_open], n.nodes, sources, 0 * sources)


def at_best(network: Network) -> BusProblem:
    """The bus problem if each pickup had, at the first moment possible, all who could ever come."""
    s, far = network.scenario, nearest_source(network)[network.pickups]
    most = np.where(far < np.inf, network.demand, 0).tolist()
    people = [y.evacuees + n for y, n in zip(s.pickups, most, strict=True)]
    opens = [int(t) + 1 if n and not y.evacuees else 0 for y, n, t in zip(s.pickups, most, far, strict=True)]
    arrivals = tuple(Arrivals.of([(t, t, n)]) for t, n in zip(opens, people, strict=True))
    return replace(BusProblem.of(s), people=tuple(people), arrivals=arrivals)


class Cuts:
    """Finds needs for one network and its `at_best` problem, in ticks."""

    def __init__(self, network: Network, problem: BusProblem, clock: Clock) -> None:
        self.n, self.p, self.clock = network, problem, clock
        self.waiting = ints([pickup.evacuees for pickup in network.scenario.pickups])
        self.everyone = network.scenario.evacuees
        self.far = np.nan_to_num(nearest_source(network), posinf=0)
        self.work = 0.0  # as `Relaxation.work`

    def totals(self) -> list[Need]:
        """Everyone leaves; each pickup sends those it starts with, and no more than it can get."""
        usable = [i for i, people in enumerate(self.p.people) if people]
        needs = [Need(tuple((i, 0) for i in usable), self.everyone, exact=True)]
        needs += self._needs(dict.fromkeys(usable, 0), self.everyone)[:1] * (not self.p.full_loads)
        for i in usable:
            needs += self._needs({i: 0}, int(self.waiting[i]))
            needs += self._needs({k: 0 for k in usable if k != i}, self.everyone - self.p.people[i])
        return needs

    def last_arrival(self, step: int) -> list[Need]:
        """Someone leaves no sooner than collection can end."""
        return self._needs({i: step for i, people in enumerate(self.p.people) if people}, 1)[:1]

    def broken(self, plan: Departures) -> list[Need]:
        """Needs that a fractional plan misses, because the roads cannot feed it."""
        steps = ints(plan.time // self.p.step)
        wanted = deadlines_for(self.n, plan.pickup, steps, plan.people, _SCALE)
        if not len(wanted.time):
            return []
        arcs = Windows(self.n, self.n.widest, wanted).arcs
        width = arcs // _COARSEST + 1
        while True:
            sources, deadlines = self._cut(wanted, width)
            alone = np.diag(deadlines)[deadlines > 0] if np.count_nonzero(deadlines) > 1 else []
            tries = [(sources, deadlines), (sources, deadlines // 2), (sources, deadlines // 5)]
            tries += [(np.arange(len(self.n.supply)), times) for times in alone]
            needs = [need for cut in tries if cut[1].any() for need in self._missed(plan, steps, *cut)]
            if needs or width == 1 or arcs // max(1, width // 4) > _FINEST:
                return needs
            width = max(1, width // 4)

    def _cut(self, wanted: Deadlines, width: int) -> tuple[Ints, Ints]:
        """A minimum cut when `width` steps count as one. Times are rounded along the quickest routes."""
        n, before = self.n, self.far[self.n.tail]
        time = ints(np.floor((before + n.time) / width + 0.5) - np.floor(before / width + 0.5))
        coarse = replace(n, time=time, supply=n.supply * _SCALE)
        graph = Expanded(
            coarse, n.widest * _SCALE * width, wanted._replace(time=(wanted.time + width // 2) // width)
        )
        found = graph.most(self.clock)
        self.work += 1500 * len(graph.tail)
        unmet, deadlines = ~found.side[graph.deadline_nodes], np.zeros_like(n.demand)
        if found.value < wanted.amount.sum():
            np.maximum.at(deadlines, wanted.pickup[unmet], wanted.time[unmet])
        return graph.cut(found)[0], deadlines

    def _missed(self, plan: Departures, steps: Ints, sources: Ints, deadlines: Ints) -> list[Need]:
        self.clock.check()
        self.work += 3000 * len(self.n.tail) + 200_000
        early = most_by(self.n, self.n.widest, sources, deadlines)[0] + int(self.waiting[deadlines > 0].sum())
        since = np.where(deadlines > 0, deadlines + 1, 0)
        late = steps >= since[plan.pickup]
        needs = self._needs(
            {i: int(since[i]) for i, n in enumerate(self.p.people) if n}, self.everyone - early
        )
        done = {True: plan.buses[late].sum(), False: plan.people[late].sum()}
        return [need for need in needs if done[need.trips] < need.amount - max(0.01, 2e-4 * need.amount)]

    def _needs(self, steps: dict[int, int], people: int) -> list[Need]:
        """That many people leave, each pickup from its step on: counted in trips, then in people."""
        p, since = self.p, tuple((i, step * self.p.step) for i, step in steps.items())
        needs = [Need(since, -(-people // p.capacity), trips=True), Need(since, people)]
        return needs[: 2 - p.full_loads] if people > 0 else []
