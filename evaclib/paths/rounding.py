"""From the master problem's fractions to few paths, whole lanes and whole people."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.backend.flows import Ints, ints, join, min_cost_flow
from evaclib.backend.paths import Times
from evaclib.model.network import Network
from evaclib.paths.generation import PathPool, open_in, quickest
from evaclib.paths.master import Assignment, Master
from evaclib.paths.pricing import Path, PathGraph

SAFE = "safe"  # the node of `nearest_flow` at which everyone ends


def on_few_paths(
    master: Master, pool: PathPool, solution: Assignment, limit: int | None, clock: Clock
) -> Assignment:
    """A solution's paths and some spare ones, with each street's lanes reversed one way at most, and at a
    horizon by which nobody is late."""
    n, in_use = master.network, one_way(pool.graph, master, solution.totals)
    needs_lanes = (solution.peak > n.own + 1e-6) | (n.own == 0)
    given_away = (n.reversible > 0) & needs_lanes[n.widens] & np.isin(n.widens, links_of(in_use))
    spares = (path for path in _with_spares(solution, limit) if path not in solution.totals)
    paths = list(dict.fromkeys([*in_use, *(path for path in spares if not given_away[path.uses].any())]))
    directed = replace(master, network=n.open_to(links_of(paths)))
    paths = open_in(directed, paths)
    unchanged = (
        in_use == list(solution.totals) and (solution.peak <= directed.network.contraflow + 1e-6).all()
    )
    if master.periods < tuning.PERIODS and len(paths) <= tuning.POOL:
        directed, unchanged = replace(directed, periods=tuning.PERIODS), False
    if not unchanged:
        return quickest(directed, paths, solution.horizon, clock, solution.horizon - 1)
    if solution.late < 0.5:
        return solution.only(paths)
    return quickest(directed, paths, solution.horizon + 1, clock, solution.horizon)


def links_of(paths: Iterable[Path]) -> Ints:
    """All that these paths use."""
    return join([], *(path.uses for path in paths))


def one_way(graph: PathGraph, master: Master, paths: Iterable[Path]) -> list[Path]:
    """The paths, but one that needs the lanes of a road in use gives way to its source's safest."""
    n, paths = master.network, list(paths)
    while True:
        capacity = n.open_to(links_of(paths)).contraflow
        blocked = [path for path in paths if not capacity[path.uses].all()]
        if not blocked:
            return paths
        paths.remove(blocked[0])
        safest = graph.safest(n.own > 0, master.delay)
        if safest.cost[blocked[0].source] < math.inf:
            paths += [path for path in safest.paths([blocked[0].source]) if path not in paths]


def dive(
    master: Master, solution: Assignment, limit: int | None, random: np.random.Generator, clock: Clock
) -> Assignment:
    """Drop the least used paths of each source that has too many, and solve again, until none has."""
    while True:
        totals, by_source = solution.totals, defaultdict(list)
        weight = {path: people * random.uniform(0.7, 1) for path, people in totals.items()}
        for path in sorted(solution.paths, key=lambda path: (-weight.get(path, 0), path.time)):
            by_source[path.source].append(path)
        surplus = {k: sum(p in totals for p in paths) - (limit or math.inf) for k, paths in by_source.items()}
        if max(surplus.values(), default=0) <= 0:
            return solution
        kept: list[Path] = []
        for source, paths in by_source.items():
            if clock.expired:
                kept += paths[:limit]
            elif surplus[source] > 0:
                used = sum(path in totals for path in paths)
                kept += paths[: used - math.ceil(surplus[source] / 2)]
            else:
                kept += paths
        solution = master.solve(kept, solution.horizon, None)
        clock.spend(len(kept) / 2_000)


def _with_spares(solution: Assignment, limit: int | None) -> list[Path]:
    """The paths in use. A source below its limit keeps some that are not: first those to other sinks."""
    used, by_source, found = solution.totals, defaultdict(list), []
    if len(used) > tuning.SPARE_PATHS:
        return list(used)
    for path in sorted(solution.paths, key=lambda path: path.time):
        by_source[path.source].append(path)
    for paths in by_source.values():
        chosen = [path for path in paths if path in used]
        others = [path for path in paths if path not in used and path.penalty < tuning.SHUNNED]
        elsewhere = {path.sink: path for path in others[::-1] if all(path.sink != x.sink for x in chosen)}
        spares = dict.fromkeys([*sorted(elsewhere.values(), key=lambda path: path.time), *others])
        found += [*chosen, *spares][: limit or len(chosen) + len(elsewhere)]
    return found


def lane_plan(network: Network, peak: Times) -> Ints:
    """The fewest whole lanes that carry these rates, from the roads that nobody takes."""
    n, reversals = network, np.zeros_like(network.own)
    short = np.ceil(peak - n.own - 1e-6)
    for link in np.flatnonzero((n.reversible > 0) & (peak < 1e-3) & (short[n.widens] > 0)).tolist():
        wanted = int(min(n.own[link], max(0, short[n.widens[link]])))
        reversals[link] = min(n.reversible[link], n.whole_lanes(wanted, link, up=True))
        short[n.widens[link]] -= reversals[link]
    return reversals


class Arc(NamedTuple):
    """Up to `most` people may go from `tail` to `head`. Each one beyond those `wanted` has this `cost`."""

    tail: Hashable
    head: Hashable
    wanted: int
    most: int
    cost: int = 0


def nearest_flow(arcs: Sequence[Arc], supplies: Mapping[Hashable, int]) -> list[int] | None:
    """The flow that brings all supplies to `SAFE` and adds the least to what is wanted, if there is one."""
    number: dict[Hashable, int] = {node: k for k, node in enumerate([SAFE, *supplies])}
    rows = [[number.setdefault(node, len(number)) for node in arc[:2]] + list(arc[2:]) for arc in arcs]
    tail, head, wanted, most, cost = ints(rows).reshape(-1, 5).T
    wanted, balance = wanted.clip(0, most), [-sum(supplies.values()), *supplies.values()]
    both = join(tail, tail), join(head, head), join(wanted, most - wanted), join(0 * cost, cost)
    flow = min_cost_flow(*both, join(balance, [0] * (len(number) - len(balance))))
    return None if flow is None else list((flow[: len(arcs)] + flow[len(arcs) :]).tolist())


def sink_arcs(network: Network) -> list[Arc]:
    """From each ("sink", k) to its ("pickup", i) or ("shelter", j), and from each shelter to safety."""
    places = [("pickup", i) for i in range(len(network.scenario.pickups))]
    places += [("shelter", j) for j in network.direct]
    arcs = [Arc(("sink", k), place, 0, int(network.demand[k])) for k, place in enumerate(places)]
    return arcs + [Arc(("shelter", j), SAFE, 0, room) for j, room in enumerate(network.room.tolist())]


def whole_people(master: Master, solution: Assignment, busload: int) -> tuple[dict[Path, int], Ints]:
    """The people on each path in whole numbers, and the room that each sink then has to spare.

    A pickup's total is a multiple of `busload`, where that can be.
    """
    n, shuttles, everyone = master.network, master.shuttles, master.everyone
    pickups, stay = len(n.scenario.pickups), 10**6  # the cost of leaving someone
    arcs, sent = [], solution.people.sum(axis=1).tolist()
    for path, people in zip(solution.paths, sent, strict=True):
        most = everyone if path.last == math.inf else math.ceil(people - 1e-6) + busload // 2
        cost = 1 + (people % 1 < 0.5) + 4 * (people < 1e-3)  # round up the nearest, and use spare paths last
        arcs.append(Arc(path.source, ("sink", path.sink), int(people + 1e-6), most, cost))
    ends = sink_arcs(n)
    waiting = [curve.totals[-1] for curve in shuttles.waiting] if shuttles else [0] * pickups
    come = np.bincount(ints([path.sink for path in solution.paths]), sent, len(n.sinks))[:pickups]
    busloads = np.diff(np.round(np.cumsum(come + waiting) / busload), prepend=0)
    for i, loads in enumerate(ints(busloads).tolist()):
        ends[i] = ends[i]._replace(wanted=loads * busload - waiting[i], cost=100 * (busload > 1))
        ends.append(Arc(("pickup", i), SAFE, 0, waiting[i] if shuttles else everyone, stay * bool(shuttles)))
    if shuttles:
        cycles = zip(
            shuttles.pickup.tolist(), shuttles.shelter.tolist(), solution.hauled.tolist(), strict=True
        )
        ends += [Arc(("pickup", i), ("shelter", j), int(people), everyone, 1) for i, j, people in cycles]
    ends += [Arc(source, SAFE, 0, everyone, stay) for source in range(len(n.sources))]
    supplies: dict[Hashable, int] = dict(enumerate(n.supply.tolist()))
    flow = nearest_flow(arcs + ends, supplies | {("pickup", i): people for i, people in enumerate(waiting)})
    assert flow is not None  # anyone may be left
    spare = ints([arc.most for arc in ends]) - flow[len(arcs) :]
    by_sink = spare[: len(n.sinks)]
    by_sink[pickups:] = np.minimum(by_sink[pickups:], spare[len(n.sinks) :][n.direct])
    by_sink[:pickups] *= not shuttles  # more people there would need more trips
    return dict(zip(solution.paths, flow, strict=False)), by_sink
