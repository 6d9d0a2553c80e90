"""The network loading of a negotiation: everyone's load on each link in each tick, and the links' duals."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evaclib.backend import tuning
from evaclib.backend.flows import Ints, ints, join
from evaclib.backend.paths import Times
from evaclib.driving import DANGER
from evaclib.model.network import OPEN, Network
from evaclib.paths import congestion
from evaclib.paths.congestion import Traffic, Ways
from evaclib.paths.gaps import room_taken, slope
from evaclib.paths.pricing import Path


class Choice(NamedTuple):
    """A source's paths, how many are `leaving` by each in each tick, and what that would cost."""

    paths: Sequence[Path]
    ways: Ways
    leaving: Ints
    cost: float


def lateness(ticks: int, horizon: float) -> Times:
    """The cost of being safe in each tick. It rises steeply to 1 at the horizon, and then ever more slowly,
    so as never to be worth staying. A slight slope besides brings everyone to safety soon."""
    over = (np.arange(ticks) - horizon) / max(1.5, tuning.SOFTNESS * horizon)
    after = tuning.OVERTIME * np.log1p(over.clip(0) / tuning.OVERTIME)
    cost: Times = np.exp(over.clip(None, 0)) + after + tuning.SOONER * np.arange(ticks) / horizon
    return cost.round(9)  # so that every processor gives the same plan


class Loading:
    """Each sink has `room` for so many, and from there it takes `delay` to be safe.

    Time is counted in ticks, which are steps unless the horizon is long. A path keeps its rate throughout
    each of about so many `periods`. If buses take part, they offer `seats` at the first so many sinks.
    """

    def __init__(
        self, network: Network, delay: Times, room: Ints, horizon: float, periods: int, seats: int = 0
    ) -> None:
        n = self.n = network
        self.periods = periods
        self.lane = (n.own / n.minor_weight)[n.minor_weight > 1].max(initial=1)  # a junction's minor capacity
        self.most_ticks = int(np.clip(tuning.LINK_TICKS / max(1, len(n.own)), *tuning.TICKS))
        self.delay, self.room, self.tick = delay, room, math.ceil(horizon / self.most_ticks)
        self.sinks = len(n.own) + np.arange(len(room))
        self.seats = len(n.own) + len(room) + np.arange(seats)
        size, givers = len(n.own) + len(room) + seats + 1, np.flatnonzero(n.reversible > 0)
        opposite, seats_at = np.full((2, size), -1)
        seats_at[self.sinks[:seats]] = self.seats
        opposite[givers], opposite[n.widens[givers]] = n.widens[givers], givers
        self.traffic = Traffic(
            load=np.zeros((size, 0), dtype=np.float32),
            from_side=np.zeros((size, 0), dtype=np.float32),
            dual=np.zeros((size, 0), dtype=np.float32),
            people=np.zeros(size, dtype=np.int64),
            used=np.isin(np.arange(size), [*n.reserved, *self.seats]),
            own=np.r_[n.own * self.tick, room, np.zeros(seats + 1)],
            contraflow=np.r_[n.contraflow * self.tick, room, np.zeros(seats + 1)],
            opposite=opposite,
            stiffness=np.zeros(size),
            most=np.full(size, OPEN),
            seats=seats_at,
            lateness=np.zeros(0),
            reversal=float(tuning.REVERSED_LANE),
            displacement=float(tuning.DISPLACED),
            opposed=0.0,
            curved=0.0,
            left=float(tuning.STAYING),
        )
        self.aim(horizon / self.tick, stiffness=1)
        self.traffic.stiffness[self.seats] = 0  # no bus has a tour yet

    def aim(self, horizon: float, stiffness: float) -> None:
        """Set the costs and the periods for a horizon. The periods near it are shorter."""
        self.horizon, self.stiffness, end = horizon, stiffness, round(horizon)
        self.step_cost = tuning.SOONER * tuning.TRAVEL_COST / (horizon * self.tick)
        length = max(1, round(end / self.periods))
        short = max(1, length // 3)
        early = np.arange(end - short, 0, -length)
        late = np.arange(end + 2 * short + length, end + max(4, end // 3), length)
        self.ends = np.unique(join(0, early, end + short * np.arange(3), late))
        if len(self.traffic.lateness) < self.ends[-1] + 3:
            self._lengthen(int(1.2 * self.ends[-1]) + 3)
        t = self.traffic
        t.stiffness[:] = stiffness / np.maximum(1, t.contraflow)
        t.stiffness[self.sinks] *= tuning.SINK_STIFFNESS
        scale, power = tuning.SEAT_STIFFNESS
        t.stiffness[self.seats] = scale * stiffness**power / (horizon * max(1, self.n.people))
        opposed = tuning.OPPOSED / (horizon * self.tick * self.lane)
        self.traffic = t._replace(lateness=lateness(t.load.shape[1], horizon), opposed=opposed)

    def bend(self, curved: float) -> None:
        """Let those who give way take this share of the room that they need beyond the least.

        It rises from 0 (graduated non-convexity): the first from a side street need so much, that at the
        full price no path would ever try one.
        """
        t, n = self.traffic, self.n
        junctions = self._priority_junctions()
        people, weight = t.from_side[junctions], n.minor_weight[junctions, None]
        beyond = room_taken(people, t.own[junctions, None], weight) - people * weight
        t.load[junctions] += (curved - t.curved) * beyond
        self.traffic = t._replace(curved=float(curved))

    def _priority_junctions(self) -> Ints:
        """The links of those that have been in use."""
        return np.flatnonzero(self.traffic.used[: len(self.n.own)] & (self.n.minor_weight > 1))

    def slopes(self) -> Times:
        """At each junction, the room for one who gives way to the mean traffic on its major street."""
        t, n, junctions = self.traffic, self.n, self._priority_junctions()
        slopes, weight = n.minor_weight.copy(), n.minor_weight[junctions]
        from_side = room_taken(t.from_side[junctions], t.own[junctions, None], weight[:, None])
        major = (t.load[junctions] - from_side).clip(0).sum(axis=1) / (self.horizon * self.tick)
        slopes[junctions] = slope(major, n.own[junctions], weight)
        return slopes

    def _lengthen(self, ticks: int) -> None:
        t, had = self.traffic, self.traffic.load.shape[1]
        load, from_side, dual = np.zeros((3, len(t.own), ticks), dtype=np.float32)
        for longer, shorter in ((load, t.load), (from_side, t.from_side), (dual, t.dual)):
            longer[t.used, :had] = shorter[t.used]
        for link, reserved in self.n.reserved.items():
            tick = -(-np.arange(len(reserved)) // self.tick)
            load[link, had:] += np.bincount(tick, reserved, ticks)[had:ticks]
        self.traffic = t._replace(load=load, from_side=from_side, dual=dual)
        steps = np.r_[self.tick * np.arange(ticks - 1), math.inf]
        self.ready = [ints(np.interp(steps, curve.times, curve.totals) + 0.5) for curve in self.n.ready]

    def choice(self, source: int, paths: Sequence[Path], ways: Ways | None = None) -> Choice:
        """A source's cheapest departures by these paths, beside those who are on the roads."""
        supply, ready, ways = self.n.supply[source], self.ready[source], ways or self._ways(paths)
        quantum = max(1, int(supply / self.horizon / tuning.QUANTA))
        leaving = np.zeros((len(paths), len(ready)), dtype=np.int64)
        cost = congestion.depart(self.traffic, ways, ready, self.ends, quantum, leaving)
        for path, people in zip(paths, leaving.sum(axis=1).tolist(), strict=True):
            cost += people * self.traffic.opposed * self.traffic.people[path.oncoming].sum()
        in_use = max(1, int(leaving.any(axis=1).sum()))
        return Choice(
            paths, ways, leaving, cost + tuning.ANOTHER_PATH * max(int(supply), tuning.FEW_PEOPLE) * in_use
        )

    def _ways(self, paths: Sequence[Path]) -> Ways:
        tick = self.tick
        first = ints([-(-path.first // tick) for path in paths])
        return Ways(
            begins=np.cumsum([0, *(len(path.uses) for path in paths)]),
            link=join([], *(path.uses for path in paths)),
            entry=join([], *(path.entries for path in paths)) // tick,
            weight=np.concatenate([[], *(path.weights for path in paths)]),
            yields=join([], *(path.yields for path in paths)) > 0,
            sink=self.sinks[[path.sink for path in paths]],
            arrival=ints([-(-path.time // tick) for path in paths]),
            time=ints([math.ceil((path.time + self.delay[path.sink]) / tick) for path in paths]),
            first=first,
            last=np.maximum(first, ints([min(path.last, OPEN) // tick for path in paths])),
            cost=np.array([x.penalty + self.step_cost * (x.time + DANGER * x.danger) for x in paths]),
        )

    def shift(self, choice: Choice, sign: int) -> None:
        """Put a choice on the roads, or with a `sign` of -1 take it off."""
        congestion.shift(self.traffic, choice.ways, choice.leaving, sign)

    @property
    def spare(self) -> Ints:
        """The room that is left at each sink; negative if it is over."""
        return ints(self.room - self.traffic.people[self.sinks])

    def _capacity(self, links: Ints) -> Times:
        """With reversed lanes, unless the opposite link is in use."""
        t = self.traffic
        return np.where(t.people[t.opposite[links]] > 0, t.own[links], t.contraflow[links])

    def prices(self, links: Ints, ticks: slice, share: float = 1) -> Times:
        """Some links' duals, plus a share of the charge for their overload."""
        t = self.traffic
        overload = t.load[links, ticks] - self._capacity(links)[:, None].astype(np.float32)
        charge = (share * t.stiffness[links, None]).astype(np.float32) * overload
        prices: Times = (t.dual[links, ticks] + charge).clip(0)
        return prices

    def update_duals(self, step: float) -> None:
        """A step of the method of multipliers."""
        used = np.flatnonzero(self.traffic.used)
        self.traffic.dual[used] = self.prices(used, slice(None), step)

    def peak(self) -> Times:
        """The highest rate on each link, as far as it could have the lanes."""
        t, peak = self.traffic, np.zeros(len(self.traffic.own))
        busy = np.flatnonzero(t.people > 0)
        peak[busy] = np.minimum(t.load[busy].max(axis=1).round(3), self._capacity(busy)) / self.tick
        return peak[: len(self.n.own)]
