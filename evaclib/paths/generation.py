"""Path generation (column generation), and the search for the least horizon by which nobody is late."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from evaclib import limits
from evaclib.backend import tuning
from evaclib.backend.clock import Clock, OutOfTime
from evaclib.backend.flows import Ints, Mask, ints
from evaclib.backend.paths import Times
from evaclib.driving import DANGER
from evaclib.errors import TooLargeError
from evaclib.model.network import OPEN
from evaclib.paths.incidence import Uses
from evaclib.paths.master import Assignment, Master
from evaclib.paths.pricing import Path, PathGraph, Routing


class PathPool:
    """The paths found so far, each with the last round in which it was new or in use."""

    def __init__(self, graph: PathGraph, seed: int) -> None:
        self.graph, self.random = graph, np.random.default_rng(seed)
        self.last_useful: dict[Path, float] = {}
        self.round = 0
        closing_links = (graph.network.latest < math.inf) & (graph.network.contraflow > 0)
        self.changing = bool(closing_links.any() or ((graph.closes > 0) & (graph.closes < OPEN)).any())
        self._smoothed = np.zeros(len(graph.network.own))  # a running mean of the arc duals

    def add(self, paths: Iterable[Path], for_good: bool = False) -> None:
        """Note that these paths are useful now, or always."""
        for path in (path for path in paths if path.first <= path.last):
            self.last_useful[path] = math.inf if for_good else max(self.round, self.last_useful.get(path, 0))

    def start(self, master: Master) -> None:
        """Add the paths that need no prices: the safest, with and without reversal and to each group of
        sinks, and those that stay open longest."""
        n, graph, fees = master.network, self.graph, master.delay
        self.add(graph.safest(n.own > 0, fees).paths(), for_good=True)
        self.add(graph.safest(n.contraflow > 0, fees).paths())
        if self.changing:
            self.add(graph.latest(n.contraflow > 0, fees < math.inf).paths(), for_good=True)
        sinks = np.flatnonzero(fees < math.inf)
        groups = min(len(sinks), tuning.SINK_GROUPS, tuning.NEW_PATHS // len(n.sources))
        for group in range(groups * (groups > 1)):
            only = np.isin(np.arange(len(fees)), sinks[group::groups])
            self.add(graph.safest(n.own > 0, np.where(only, fees, math.inf)).paths(), for_good=True)

    def usable(self, master: Master) -> list[Path]:
        """The most lately useful of those that are open, as many as a master problem should have."""
        paths = sorted(self.last_useful, key=self.last_useful.__getitem__, reverse=True)
        lately = sum(when >= self.round - 1 for when in self.last_useful.values())
        return open_in(master, paths[: max(tuning.POOL, lately)])

    def price(self, master: Master, solution: Assignment, clock: Clock) -> list[Path]:
        """Add and return paths that are cheaper than their source's others, at a solution's duals over
        some span of time. Each span gets a plain tree, and then perturbed ones follow."""
        self.round += 1
        self.add(solution.totals)
        self._smoothed = (self._smoothed + solution.arc_duals.mean(axis=0)) / 2
        periods, new = len(solution.ends), list[Path]()
        spans = np.array_split(np.arange(periods), min(periods, tuning.SPANS if self.changing else 1))
        trees = max(len(spans) + 1, min(tuning.TREES, tuning.TREE_LINKS // max(1, self.graph.links)))
        known = Uses.of(solution.paths, master.slopes)
        known_source = ints([path.source for path in solution.paths])
        for tree in range(trees):
            span = spans[tree % len(spans)]
            since = solution.ends[span[0] - 1] if span[0] else 0
            duals = _Duals(master, solution, span, self.random.uniform(since, solution.ends[span[-1]]))
            best = np.full(len(master.network.sources), math.inf)
            np.minimum.at(best, known_source, duals.cost(solution.paths, known))
            routing = self._routing(master, duals, perturbed=tree >= len(spans))
            sources = np.flatnonzero(routing.cost < math.inf)
            gain = (best[sources] - routing.cost[sources]) * self.random.uniform(0.5, 1, len(sources))
            paths = routing.paths(sources[np.argsort(-gain)][: tuning.NEW_PATHS // trees].tolist())
            costs = duals.cost(paths, Uses.of(paths, master.slopes), closed=False)
            new += [path for path, cost in zip(paths, costs, strict=True) if cost < best[path.source] - 1e-6]
            clock.spend(self.graph.links / tuning.LINKS_PER_WORK)
        self.add(new)
        had = set(solution.paths)
        return [path for path in dict.fromkeys(new) if path.first <= path.last and path not in had]

    def _routing(self, master: Master, duals: _Duals, perturbed: bool) -> Routing:
        """Perturbed trees favour paths that are short or wide, or that avoid what was dear before."""
        n, graph, random = master.network, self.graph, self.random
        is_open = (n.contraflow > 0)[: graph.links] & self.open_at(duals.arrival)
        narrowness = 1 / np.maximum(1, n.contraflow[: graph.links])
        for_reversal = tuning.REVERSAL_COST * master.everyone / duals.horizon * narrowness
        link_cost = for_reversal * (n.own[: graph.links] == 0) + DANGER * duals.step_cost * graph.in_danger
        link_cost += tuning.SHUNNED * graph.enters_danger * (not perturbed or random.random() < 0.7)
        prices, step_cost = duals.prices, duals.step_cost
        if perturbed:
            step_cost *= tuning.IMPATIENCE ** random.random()
            prices = prices + self._smoothed * random.random()
            link_cost += step_cost * graph.time * random.uniform(0, 0.5, graph.links)
            wide = np.quantile(n.contraflow[duals.busy], random.uniform(0.2, 0.9)) if len(duals.busy) else 0
            link_cost += (wide * narrowness - 1).clip(0) * random.random() / 10
        fees = np.where(graph.closes >= duals.arrival, duals.fees, math.inf)
        return graph.cheapest(is_open, fees, step_cost, prices, link_cost, master.slopes)

    def open_at(self, arrival: float) -> Mask:
        """The links by which one can still reach a sink at this time, roughly."""
        return self._last_arrival >= arrival if self.changing else np.ones(self.graph.links, dtype=bool)

    @cached_property
    def _last_arrival(self) -> Times:
        n, graph = self.graph.network, self.graph
        to_go = graph.cheapest(n.contraflow > 0, np.where(n.demand > 0, 0, math.inf), 1).tree.total(
            graph.time
        )
        return n.latest[: graph.links] + to_go


class _Duals:
    """A solution's mean duals over some periods, for those who would arrive at a time within them."""

    def __init__(self, master: Master, solution: Assignment, periods: Ints, arrival: float) -> None:
        self.arrival, self.horizon, self.busy = arrival, solution.horizon, np.flatnonzero(solution.peak)
        self.step_cost = tuning.STEP_COST * tuning.TRAVEL_COST / solution.horizon
        self.prices = solution.arc_duals[periods].mean(axis=0)
        self.fees = solution.sink_duals[periods].mean(axis=0) + self.step_cost * master.delay

    def cost(self, paths: Sequence[Path], uses: Uses, closed: bool = True) -> Times:
        """What each path costs. If it has `closed` by the time of arrival, that is infinite."""
        cost = np.bincount(uses.path, self.prices[uses.link] * uses.weight, len(paths)).astype(float)
        for k, path in enumerate(paths):
            cost[k] += self.fees[path.sink] + self.step_cost * path.time + path.penalty
            cost[k] += math.inf if closed and path.last + path.time < self.arrival else 0
        return cost


def open_in(master: Master, paths: Iterable[Path]) -> list[Path]:
    """Those paths whose links and sink are open."""
    capacity = master.network.contraflow
    return [path for path in paths if master.delay[path.sink] < math.inf and capacity[path.uses].all()]


def generate(
    master: Master, pool: PathPool, solution: Assignment, clock: Clock, polish: bool = False
) -> Assignment:
    """Price and solve in turn, for a solution's horizon, until the cost has all but stopped falling.

    Unless it is to `polish`, it also stops once nobody is late or left.
    """
    costs = [solution.cost]
    with suppress(OutOfTime):
        while not clock.expired and (polish or solution.late + solution.left > 0.5):
            if pool.price(master, solution, clock):
                solution = master.solve(pool.usable(master), solution.horizon, clock)
            costs.append(solution.cost)
            small = tuning.STALL * master.everyone + tuning.STALL_LATE * solution.late
            if len(costs) > tuning.PATIENCE and costs[-1 - tuning.PATIENCE] - costs[-1] < small:
                break
    pool.add(solution.totals)
    return solution


def quickest(
    master: Master, paths: Sequence[Path] | PathPool, horizon: int, clock: Clock, low: int = 0
) -> Assignment:
    """A solution with nobody late, at about the least horizon above `low`, by Newton's method from this one.

    Given a pool, it generates paths as it goes. Once time is up, it takes the first solution that will do.
    """
    best, stride = None, 0.02
    while True:
        if isinstance(paths, PathPool):
            solution = generate(
                master, paths, master.solve(paths.usable(master), horizon, None), clock.part(0.5)
            )
        else:
            solution = master.solve(paths, horizon, None)
        tolerance = 1 + int(horizon * tuning.HORIZON_TOLERANCE)
        if solution.late < 0.5:
            best, guess = solution, horizon - max(tolerance, int(stride * horizon))
        else:
            slope = solution.slope if solution.slope > 1e-6 else master.everyone / horizon
            needed = math.ceil(min(solution.late / slope, 3 * horizon + 10))
            low, guess = horizon, horizon + max(needed, tolerance, 0 if best else int(stride * horizon / 8))
        if best and (best.horizon - low <= tolerance or clock.expired):
            return best
        if low >= limits.STEPS:
            raise TooLargeError(f"the evacuation takes over {limits.STEPS:,} steps; use a longer step")
        horizon = guess if best is None or low < guess < best.horizon else (low + best.horizon) // 2
        stride = min(8, 2 * stride)
