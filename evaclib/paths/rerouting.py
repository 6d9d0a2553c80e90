"""Rip-up and reroute with negotiated congestion (as in the routing of circuits).

The master problem's duals price a little more flow. Under a limit on paths, a whole path must move at once.
So each path is routed again for its whole rate, paying for the overload that it would cause now, and for a
history of overload that grows until someone gives way.
"""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np

from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.backend.paths import Times
from evaclib.paths.generation import PathPool
from evaclib.paths.master import Assignment, Master
from evaclib.paths.pricing import Path


class Negotiation:
    """Keeps the history of overload from one call of `reroute` to the next."""

    def __init__(self, master: Master, pool: PathPool, fractional: Assignment, limit: int) -> None:
        self.master, self.pool, self.limit, self.graph = master, pool, limit, pool.graph
        self.capacity = master.network.contraflow[:, None].astype(float)
        self.history = np.zeros(len(self.capacity))
        crossings, self.minor_weight = master.network.crossings, np.ones(len(self.capacity))
        limited = crossings.through >= 0
        self.minor_weight[crossings.through[limited]] = crossings.minor_weight[limited]
        self.fractional: dict[int, dict[Path, float]] = defaultdict(dict)  # the people on each source's paths
        for path, people in fractional.totals.items():
            self.fractional[path.source][path] = people

    def reroute(self, solution: Assignment, clock: Clock) -> list[Path]:
        """Paths, as many as the limit allows, that may also have room for those who are late or left."""
        random, streams = self.pool.random, self._streams(solution)
        load = np.zeros((len(self.capacity), len(solution.ends)))
        for path, rates in streams:
            load[path.uses] += np.outer(path.weights, rates)
        for _ in range(tuning.SWEEPS):
            overloaded = (load > self.capacity + 1e-6).any(axis=1)
            self.history = tuning.MEMORY * self.history + tuning.HISTORY * overloaded
            for k in random.permutation(len(streams)).tolist():
                path, rates = streams[k]
                if (load[path.uses] > self.capacity[path.uses] + 1e-6)[
                    :, rates > 0
                ].any() and not clock.expired:
                    load[path.uses] -= np.outer(path.weights, rates)
                    path = self._best_for(path, rates, load, solution)
                    load[path.uses] += np.outer(path.weights, rates)
                    streams[k] = path, rates
                    clock.spend(self.graph.links / tuning.LINKS_PER_WORK)
        return list(dict.fromkeys(path for path, _ in streams))

    def _streams(self, solution: Assignment) -> list[tuple[Path, Times]]:
        """Each path with its rate in each period. Those who are not in time join one of their source's
        streams, which may move to a path of the fractional solution, or else they start another."""
        random, streams, by_source = (
            self.pool.random,
            list[tuple[Path, Times]](),
            defaultdict[int, dict[Path, float]](dict),
        )
        for path, people in zip(solution.paths, solution.people[:, :-1].sum(axis=1).tolist(), strict=True):
            if people > 1e-3:
                by_source[path.source][path] = people
        for source, others in self.fractional.items():
            used = list(by_source[source].items())
            if (short := sum(others.values()) - sum(people for _, people in used)) > 0.5:
                shares = np.array(list(others.values()))
                fresh = list(others)[random.choice(len(others), p=shares / shares.sum())]
                if len(used) < self.limit:
                    used.append((fresh, short))
                else:
                    path, people = used.pop(random.integers(len(used)))
                    used.append((fresh if random.random() < tuning.RESTART else path, people + short))
            for path, people in used:
                steps = self._window(path, solution)
                streams.append((path, np.where(steps > 0, people / max(1, steps.sum()), 0)))
        return streams

    def _window(self, path: Path, solution: Assignment) -> Times:
        """The steps of each period in which people can arrive by a path."""
        last = min(path.last + path.time, solution.horizon - self.master.delay[path.sink])
        before = path.first + path.time - 1
        steps: Times = np.diff(solution.ends.clip(before, max(last, before + 1)), prepend=before)
        return steps

    def _best_for(self, path: Path, rates: Times, load: Times, solution: Assignment) -> Path:
        n, graph, busy = self.master.network, self.graph, np.flatnonzero(rates)
        oncoming = np.zeros(
            len(n.own)
        )  # the lanes that a link cannot have, since the other direction is in use
        in_use = (n.reversible > 0) & (load > 1e-6).any(axis=1)
        oncoming[n.widens[in_use]] = n.reversible[in_use]
        free, rates = (self.capacity - oncoming[:, None] - load[:, busy]).clip(0), rates[busy]

        def price(weight: Times) -> Times:
            overload = (np.outer(weight, rates) - free).clip(0).sum(axis=1) / rates.sum()
            return np.append(overload * (1 + self.history) + self.history * weight * tuning.HISTORY_ALONE, 0)

        plain, minor = price(np.ones(len(free))), price(self.minor_weight)
        for_turns = np.where(graph.turn_weight > 1, minor[graph.turn_link], plain[graph.turn_link])
        for_links = plain[: graph.links] + tuning.SHUNNED * graph.enters_danger
        too_narrow = np.asarray((load[:, busy] + rates).max(axis=1) > n.own)
        for_links += tuning.REROUTING_REVERSAL * too_narrow[: graph.links]
        fees = np.where(np.arange(len(n.sinks)) == path.sink, 0, math.inf)
        if self.pool.random.random() < tuning.OTHER_SINK:
            fees = np.where(self.master.delay < math.inf, solution.sink_duals[busy].mean(axis=0), math.inf)
        arrival = min(solution.ends[busy[-1]], path.last + path.time)
        is_open = (n.contraflow[: graph.links] > 0) & self.pool.open_at(arrival)
        step_cost = tuning.REROUTING_STEP / solution.horizon
        routing = graph.cheapest(is_open, fees, step_cost, None, for_links, for_turns)
        found = routing.paths([path.source] * bool(routing.cost[path.source] < math.inf))
        return found[0] if found and found[0].first <= found[0].last else path
