"""Negotiated congestion, as in the routing of circuits: few paths and whole departures for every source.

Each source in turn is taken off the roads, tries another path, and leaves again at least cost. It may
overload a link, but pays for that, and more with each sweep. The horizon follows the last to be safe.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.backend.flows import ints
from evaclib.driving import DANGER
from evaclib.model.network import Network
from evaclib.paths.departures import PathAssignment, Profile
from evaclib.paths.generation import PathPool
from evaclib.paths.loading import Choice, Loading
from evaclib.paths.pricing import Path, PathGraph
from evaclib.paths.rerouting import Guide, Stream, Streets, cheapest_path
from evaclib.paths.rounding import lane_plan


class Manner(NamedTuple):
    """How a negotiation is led."""

    rerouted: float  # the share of moves that search for a path
    most_seen: int  # links that a search looks at
    haste: float  # how much it may favour those that are near safety
    dual_step: float  # the share of the charge for overload which each sweep adds to a dual
    bending: float  # the share of the sweeps after which side streets take all the room that they need
    noise: float  # at first, about the most that a change of path may add to a source's cost, as a share
    following_on: bool  # whether it seeks paths that stay open for those who stay, after a stream has left


class Negotiation:
    """Each source's choice of at most `limit` paths. It starts with the first of these `paths`."""

    def __init__(
        self, loading: Loading, pool: PathPool, manner: Manner, limit: int, paths: Iterable[Path]
    ) -> None:
        self.loading, self.n, self.graph, self.random = loading, loading.n, pool.graph, pool.random
        self.manner, self.limit = manner, limit
        self.streets = _streets(self.graph, loading.tick)
        self.seen = math.inf  # the links that were looked at since the guide was made
        self.noise = manner.noise and manner.noise * self.random.random()
        self.heat = 1.0  # which falls to 0
        by_source = defaultdict(list)
        for path in paths:
            by_source[path.source].append(path)
        self.choices: dict[int, Choice] = {}
        for source in np.flatnonzero(self.n.supply).tolist():
            self.choices[source] = loading.choice(source, by_source[source][:limit])
            loading.shift(self.choices[source], 1)

    @property
    def paths(self) -> list[Path]:
        """Those of all sources."""
        return [path for choice in self.choices.values() for path in choice.paths]

    @property
    def horizon(self) -> int:
        """In steps, about when the last are safe."""
        return max(1, self._last_safe() * self.loading.tick)

    def assignment(self) -> PathAssignment:
        """The paths and departures, with the lanes that they need. Some links may still be overloaded."""
        n, loading = self.n, self.loading
        peak, profiles = loading.peak(), {}
        for choice in self.choices.values():
            if not choice.leaving.any():  # its people may yet find room, if their way is open
                peak[choice.ways.link] = np.maximum(peak[choice.ways.link], 1)
        reversals = lane_plan(self._with_bus_lanes(), peak)
        capacity = n.capacity(reversals)
        for choice in self.choices.values():
            for path, leaving in zip(choice.paths, choice.leaving, strict=True):
                if capacity[path.uses].all():
                    profiles[path] = Profile.of(path, leaving, loading.tick)
        staying = sum(map(self._staying, self.choices))  # they may go beyond the room that was meant for them
        spare = loading.spare + np.minimum(staying, n.demand - loading.room) * (loading.delay < math.inf)
        return PathAssignment(n, reversals, profiles, spare, self.horizon, timed=True)

    def late_sweeps(self, clock: Clock, least: int) -> Iterator[None]:
        """Negotiate while overload grows dear. It pauses now and then in the later sweeps, if it has time.

        It makes the `least` moves even if time is up.
        """
        loading = self.loading
        soft, hard = tuning.STIFFNESS
        loading.aim(loading.horizon, soft)
        most = max(tuning.SWEEPS * len(self.choices), tuning.MOVES)
        moves, progress, (pause, between_pauses) = 0, 0.0, tuning.PAUSES
        while progress < 1:
            self._before_a_sweep(progress, clock)
            for source in self.random.permutation(list(self.choices)).tolist():
                moves += 1
                if not (clock.overtime() if moves <= least else clock).expired:
                    self._move(source, clock)
            progress = max(moves / most, min(clock.used, moves / max(1, least))) if moves else 1
            loading.update_duals(self.manner.dual_step)
            horizon = (loading.horizon * (1 - tuning.PRESSURE) + self._last_safe()) / 2
            loading.aim(min(max(1, horizon), 10 * loading.most_ticks), soft * (hard / soft) ** progress)
            loading.bend(min(1, progress / self.manner.bending))
            self.heat = max(0, 1 - progress / tuning.COOLING)
            if pause <= progress < 1 and clock.used <= moves / most:
                pause = progress + between_pauses
                yield
        self._fit_the_sinks(clock)

    def _before_a_sweep(self, progress: float, clock: Clock) -> None:
        """The turn of any others who take part."""

    def _with_bus_lanes(self) -> Network:
        """The network, in which the buses' lanes cannot be reversed."""
        return self.n

    def _fit_the_sinks(self, clock: Clock) -> None:
        """Turn away those for whom a sink has no room, and let them try others."""
        loading = self.loading
        loading.traffic.most[loading.sinks] = loading.room
        fewest, in_vain, full = math.inf, 0, list[int]()
        while in_vain < tuning.SINK_SWEEPS:
            for source, choice in self.choices.items():
                spare = loading.spare
                least = min((spare[path.sink] for path in choice.paths), default=1)
                if least > 0 or (least == 0 and not (self._staying(source) and spare.max() > 0)):
                    continue
                if full != (full := np.flatnonzero(spare <= 0).tolist()):
                    self.guide, self.seen = self._guide(), 0
                self._move(source, clock)
            staying = sum(map(self._staying, self.choices))
            fewest, in_vain = min(fewest, staying), 0 if staying < fewest else in_vain + 1

    def _staying(self, source: int) -> int:
        return int(self.n.supply[source] - self.choices[source].leaving.sum())

    def _last_safe(self) -> int:
        """The tick by which nearly all are safe who could be, given time."""
        loading = self.loading
        safe, end, spare = np.zeros(len(loading.traffic.lateness)), loading.ends[-1], loading.spare
        for source, (paths, ways, leaving, _) in self.choices.items():
            for sent, time in zip(leaving, ways.time.tolist(), strict=True):
                safe[time : time + len(sent)] += sent[: max(0, len(safe) - time)]
            lasts = ways.last + ways.time > end
            if any(lasts[k] and spare[path.sink] > 0 for k, path in enumerate(paths)):
                safe[end] += self._staying(source)
        return int(np.searchsorted(safe.cumsum(), (1 - tuning.STRAGGLERS) * safe.sum()))

    def _move(self, source: int, clock: Clock) -> None:
        """Let a source leave again by its paths, or with one changed if that is cheaper or nearly so."""
        loading, old = self.loading, self.choices[source]
        loading.shift(old, -1)
        best = self.choices[source] = loading.choice(source, old.paths, old.ways)
        rerouted = self.random.random() < self.manner.rerouted
        paths = self._other_paths(source, best, clock) if rerouted else []
        if paths and set(paths) != set(best.paths):
            other = loading.choice(source, paths)
            tolerance = self.noise and self.noise * self.heat * self.random.exponential()
            best = other if other.cost < (1 + tolerance) * best.cost else best
        self.choices[source] = best
        loading.shift(best, 1)
        clock.spend(1 / tuning.MOVES_PER_WORK)

    def _other_paths(self, source: int, choice: Choice, clock: Clock) -> list[Path]:
        kept, stream = self._ripped_up(source, choice)
        new = self._path_for(source, stream, kept, clock)
        paths = [path for path, sent in zip(choice.paths, kept.leaving, strict=True) if sent.any()]
        return [*paths, new] if new and new not in paths else paths

    def _ripped_up(self, source: int, choice: Choice) -> tuple[Choice, Stream]:
        """What is kept of a choice, and the stream that needs a path: that of one path, or a share of all
        if there may be a further path, or else those who stay. Those may also follow on at its end."""
        random, supply, staying = self.random, self.n.supply[source], self._staying(source)
        used, kept = np.flatnonzero(choice.leaving.any(axis=1)), choice.leaving.copy()
        if len(used) == 0 or (len(used) < self.limit and random.random() < (0.8 if staying else 0.4)):
            leaving = kept.sum(axis=0) / (len(used) + 1)
            kept -= kept // (len(used) + 1)
        else:
            gone = used[random.integers(len(used))]
            leaving, kept[gone] = choice.leaving[gone], 0
        by_then, rate = leaving.cumsum(), leaving.sum() / max(1, np.count_nonzero(leaving))
        if staying and len(used) and self.manner.following_on and random.random() < 0.5:
            steps_after = np.arange(len(by_then)) - np.flatnonzero(leaving)[-1]
            by_then = by_then + (rate * steps_after).clip(0, staying)
        elif staying and (len(used) == 0 or random.random() < 0.5):
            by_then = (self.loading.ready[source] - supply + staying).clip(0)
            rate = supply / self.loading.horizon
        shares = (np.arange(tuning.PROBES) + random.random()) / tuning.PROBES
        steps = np.searchsorted(by_then, shares * by_then[-1]).clip(1)
        rate = max(1.0, rate * random.uniform(0.6, 1.4))
        exits = self.graph.exits(self.graph.start[source])
        return choice._replace(leaving=kept), Stream(exits, steps, rate, by_then.astype(float))

    def _path_for(self, source: int, stream: Stream, kept: Choice, clock: Clock) -> Path | None:
        loading, graph = self.loading, self.graph
        if self.seen > tuning.GUIDED * graph.links:
            self.guide, self.seen = self._guide(), 0
            clock.spend(graph.links / tuning.LINKS_PER_WORK)
        loading.shift(kept, 1)
        most = self.manner.most_seen
        links, seen = cheapest_path(loading.traffic, self.streets, self.guide, stream, most)
        loading.shift(kept, -1)
        self.seen += seen + 1
        clock.spend(seen / tuning.SEEN_PER_WORK)
        if self.guide.sink[graph.start[source]] >= 0 and self.random.random() < 0.5:
            links = []  # there is a sink at the source's own junction
        sink = self.guide.sink[graph.head[links[0]] if links else graph.start[source]]
        if sink < 0:
            return None
        path = graph.path(source, int(sink - loading.sinks[0]), tuple(links[::-1]))
        return path if path.first <= path.last else None

    def _guide(self) -> Guide:
        """A shortest-path tree at the mean prices, perturbed, which steers the next searches."""
        n, loading, graph, random = self.n, self.loading, self.graph, self.random
        prices, used = np.zeros(len(loading.traffic.used)), np.flatnonzero(loading.traffic.used)
        middle = slice(round(0.3 * loading.horizon), round(0.9 * loading.horizon) + 1)
        prices[used] = loading.prices(used, middle).mean(axis=1) * random.uniform(0.9, 1.1)
        fees = loading.prices(loading.sinks, slice(1))[:, 0] + loading.step_cost * loading.delay
        fees[: len(loading.seats)] += loading.prices(loading.seats, slice(middle.start)).sum(axis=1)
        most, people = loading.traffic.most[loading.sinks], loading.traffic.people[loading.sinks]
        fees[(people >= most) | (loading.room == 0)] = math.inf
        steps = DANGER * graph.in_danger + graph.time * random.uniform(0, tuning.NOISE, graph.links)
        extra = loading.step_cost * steps + tuning.SHUNNED * graph.enters_danger * (random.random() < 0.7)
        routing = graph.cheapest(n.contraflow > 0, fees, loading.step_cost, prices, extra)
        link_cost = loading.step_cost * graph.time + extra
        time_to_go = routing.tree.total(graph.time) / loading.tick
        haste = self.manner.haste * random.random() ** 2 / loading.horizon
        sink = np.where(np.r_[fees, math.inf][routing.sink_at] < math.inf, routing.sink_at, -1)
        return Guide(
            link_cost,
            routing.tree.cost - link_cost - prices[: graph.links] + haste * time_to_go,
            time_to_go,
            np.where(sink >= 0, loading.sinks[sink], -1),
            loading.delay[sink] / loading.tick,
            graph.closes[sink] / loading.tick,
        )


def _streets(graph: PathGraph, tick: int) -> Streets:
    turns, allowed = graph.turns, np.flatnonzero(graph.turn_time < math.inf)
    order = allowed[np.argsort(turns.before[allowed], kind="stable")]
    return Streets(
        begins=np.searchsorted(turns.before[order], np.arange(graph.links + 1)),
        onward=ints(turns.after[order]),
        junction=ints(graph.turn_link[order]),
        weight=graph.turn_weight[order].astype(float),
        yields=graph.turn_yields[order],
        oncoming=graph.oncoming(turns.before[order], turns.after[order]),
        penalty=graph.turn_penalty[order].astype(float),
        time=graph.time / tick,
        latest=graph.network.latest[: graph.links] / tick,
        head=graph.head,
    )
