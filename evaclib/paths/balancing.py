"""A start for path generation where sources are many: traffic assignment with a steep congestion cost.

The master problem's duals price only the few links that are full, so each round finds one way past them.
Here every link costs a high power of its load, and one tree shows many sources a better path at once.
"""

from __future__ import annotations

import numpy as np

from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.backend.flows import Ints
from evaclib.backend.paths import Times
from evaclib.paths.generation import PathPool
from evaclib.paths.master import Master
from evaclib.paths.pricing import Path

_OUT_OF_THE_QUESTION = 1e9  # the price of a link that would need half as long again as the busiest


class Balancing:
    """One path for each source, and the `load` that they put on each link."""

    def __init__(self, master: Master, pool: PathPool) -> None:
        n = self.n = master.network
        self.master, self.pool, self.every = master, pool, np.arange(len(n.own))
        self.opposite = np.where(n.reversible > 0, n.widens, -1)
        self.opposite[n.widens[n.reversible > 0]] = np.flatnonzero(n.reversible > 0)
        self.load = np.zeros(len(n.own) + 1)  # the last is that of no link
        self.paths = {path.source: path for path in pool.graph.safest(n.own > 0, master.delay).paths()}
        for path in self.paths.values():
            self._add(path, 1)
        self.narrowness = np.quantile(n.own[n.own > 0], 0.2) / np.maximum(1, n.contraflow)
        self.power, self.steps = 2.0, 1.0

    def run(self, clock: Clock) -> float:
        """Move whole sources to less loaded paths, which join the pool. Returns the steps that the busiest
        link then needs."""
        n, graph, typical = self.n, self.pool.graph, self.n.supply.sum() / max(1, len(self.paths))
        for turn in range(tuning.BALANCINGS + 1):
            self.power = min(tuning.POWER, 2 + turn / 3)
            self.steps = max(1, self._steps(self.every, self.load[:-1]).max())
            if clock.expired or turn == tuning.BALANCINGS:
                break
            prices, step_cost = self._prices(self.every, typical), tuning.BALANCING_STEP / self.steps
            fees, for_danger = step_cost * self.master.delay, tuning.SHUNNED * graph.enters_danger
            routing = graph.cheapest(n.contraflow > 0, fees, step_cost, prices, for_danger)
            gain = {
                k: self._cost(path, prices[path.uses]) - routing.cost[k] for k, path in self.paths.items()
            }
            keenest = sorted(gain, key=lambda source: gain[source] * self.pool.random.random())
            for path in routing.paths(keenest[-tuning.MOVES_A_TREE :]):
                self._consider(path)
            clock.spend(graph.links / tuning.LINKS_PER_WORK + tuning.MOVES_A_TREE / tuning.BATCHES_PER_WORK)
        self.pool.add(self.paths.values(), for_good=True)
        return self.steps

    def _consider(self, new: Path) -> None:
        people, old = self.n.supply[new.source], self.paths[new.source]
        if new.penalty >= old.penalty + tuning.SHUNNED / 2:
            return
        self._add(old, -1)
        best = min(
            old, new, key=lambda path: self._cost(path, self._prices(path.uses, people * path.weights))
        )
        self.paths[new.source] = best
        self._add(best, 1)

    def _add(self, path: Path, sign: int) -> None:
        self.load[path.uses] += sign * self.n.supply[path.source] * path.weights

    def _steps(self, links: Ints, load: Times) -> Times:
        """How long some links need for a load. One that has oncoming traffic gets no reversed lanes."""
        capacity = np.where(
            self.load[self.opposite[links]] > 0.5, self.n.own[links], self.n.contraflow[links]
        )
        return load / np.maximum(0.01, capacity)

    def _prices(self, links: Ints, more: Times | float) -> Times:
        """For more people on these links: by their own strain, or that of the oncoming traffic."""
        opposite = self.opposite[links]
        oncoming = self.load[opposite] / np.maximum(0.01, self.n.own[opposite]) / self.steps
        strain = self._steps(links, self.load[links] + more / 2) / self.steps
        prices = (
            strain**self.power * self.narrowness[links]
            + oncoming**self.power
            + tuning.ONCOMING * (oncoming > 0)
        )
        return np.asarray(np.where(np.maximum(oncoming, strain) > 1.5, _OUT_OF_THE_QUESTION, prices))

    def _cost(self, path: Path, prices: Times) -> float:
        return float(prices @ path.weights + tuning.BALANCING_STEP / self.steps * path.time + path.penalty)
