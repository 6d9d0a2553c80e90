"""The master problem: how many people take each known path in each period, to be safe by a horizon.

It is a maximum dynamic flow in path form. Time is cut into equal periods, by the time of arrival. Whoever
cannot be safe by the horizon is late, and takes no capacity; whoever can never be safe is left. With periods
of one step it is exact but for whole numbers. Its result is a proposal, and never a proof.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.backend.flows import Ints, Mask, ints, join
from evaclib.backend.lp import LinearProgramme, Optimum
from evaclib.backend.paths import Times
from evaclib.model.network import Network
from evaclib.paths.incidence import Incidence
from evaclib.paths.pricing import Path
from evaclib.paths.shuttles import Shuttles


@dataclass(frozen=True, eq=False)
class Assignment:
    """A solution. Its arrays have a column, or for the duals a row, for each period."""

    paths: Sequence[Path]
    ends: Ints  # the last step of each period, of which the last is the horizon
    people: Times  # on each path, with a further column for those who are late
    hauled: Times  # on each shuttle cycle
    late: float
    left: float
    cost: float  # in late people
    slope: float  # about how many fewer would be late, for each further step
    peak: Times  # the highest rate on each link
    arc_duals: Times
    sink_duals: Times

    @property
    def horizon(self) -> int:
        """The time by which people should be safe."""
        return int(self.ends[-1])

    @cached_property
    def totals(self) -> dict[Path, float]:
        """The people on each path that has any."""
        totals = zip(self.paths, self.people.sum(axis=1).tolist(), strict=True)
        return {path: people for path, people in totals if people > 1e-3}

    def only(self, paths: Sequence[Path]) -> Assignment:
        """The same without the other paths."""
        row = {path: k for k, path in enumerate(self.paths)}
        return replace(self, paths=paths, people=self.people[[row[path] for path in paths]])


@dataclass(frozen=True, eq=False)
class Master:
    """The problem for a network. From each sink it takes `delay` to be safe, which is infinite if it is shut.

    Without `shuttles`, people are safe at a pickup. Unless they are `timed`, they only say who can go where.
    """

    network: Network
    delay: Times
    shuttles: Shuttles | None = None
    timed: bool = False
    periods: int = 1  # the most
    full: set[int] = field(default_factory=set)  # the links that have been, whose rows are not left lazy
    slopes: Times | None = None  # at each junction, the room for one who gives way; if None, the least

    @property
    def everyone(self) -> int:
        """Those whom it tries to move."""
        waiting = self.shuttles.waiting if self.shuttles else ()
        return int(self.network.supply.sum()) + sum(curve.totals[-1] for curve in waiting)

    def solve(self, paths: Sequence[Path], horizon: int, clock: Clock | None) -> Assignment:
        """The best assignment to these paths. Without a clock it is always finished."""
        programme = _Programme(self, paths, horizon)
        programme.send_only_those_who_are_ready()
        programme.fit_the_roads()
        programme.fit_the_sinks()
        if self.shuttles:
            programme.haul_from_the_pickups(self.shuttles)
        return programme.assignment(programme.lp.solve(clock))


class _Programme:
    """Each public method adds one family of constraints. A cost of 1 is one person late.

    `people` has the variable of each path and period, or -1. Its arrivals are in the steps `first` to `last`.
    """

    def __init__(self, master: Master, paths: Sequence[Path], horizon: int) -> None:
        self.master, self.n, self.paths, self.horizon = master, master.network, paths, horizon
        self.lp, self.incidence = LinearProgramme(), Incidence.of(master.network, paths, master.slopes)
        self.source, self.sink = ints([p.source for p in paths]), ints([p.sink for p in paths])
        self.time = ints([path.time for path in paths])
        self.by_bus = (self.sink < len(self.n.scenario.pickups)) & bool(master.shuttles)
        self.step_cost = tuning.STEP_COST / horizon

        cycles = len(master.shuttles.pickup) if master.shuttles and master.timed else 0
        self.been_full = (
            np.bincount(self.incidence.group_of, np.isin(self.incidence.links, list(master.full))) > 0
        )
        cells = self.been_full[self.incidence.group].sum() if master.full else len(self.incidence.path)
        terms = int(cells) + 3 * (len(paths) + cycles) + 1
        self.length = -(-horizon // min(master.periods, max(1, tuning.MASTER_TERMS // terms)))
        self.ends = np.arange(horizon, 0, -self.length)[::-1]
        self.hauls = np.zeros((0, len(self.ends) + 1), dtype=np.int64)
        self.fleet_rows: list[tuple[int, float]] = []  # the last of each pool, and its seats

        opens = (ints([path.first for path in paths]) + self.time)[:, None]
        closes = (np.array([path.last for path in paths]) + self.time)[:, None]
        due = np.floor(horizon - master.delay[self.sink])[:, None]
        starts = np.tile(self.ends - self.length + 1, (len(paths), 1))
        self.first = np.maximum(opens, np.c_[starts, due + 1])
        self.last = np.minimum(closes, np.c_[np.minimum(self.ends, due), due + math.inf])
        self.people = self._variables(self._costs(), self.first <= self.last)

    def _costs(self) -> Times:
        arrival = (self.first + self.last)[:, :-1] / 2
        for_the_path = self.step_cost * self.time * tuning.TRAVEL_COST - tuning.LEFT_COST * ~self.by_bus
        for_the_path += np.array([path.penalty for path in self.paths])
        late = np.where(self.by_bus & self.master.timed, 2 * tuning.STEP_COST, 1)  # or else their bus is late
        costs: Times = np.c_[self.step_cost * arrival, late] + for_the_path[:, None]
        return costs

    def _variables(self, cost: Times, possible: Mask) -> Ints:
        variables = np.full(cost.shape, -1)
        variables[possible] = self.lp.variables(cost[possible])
        return variables

    def send_only_those_who_are_ready(self) -> None:
        """The windows that end by some step take no more of a source's people than are ready by then."""
        path, period = np.nonzero(self.people >= 0)
        all_ready = ints([max(1, curve.times[-1]) for curve in self.n.ready])[self.source[path]]
        step = ints(np.minimum(self.last[path, period] - self.time[path], all_ready))
        span = int(step.max(initial=0)) + 1
        keys, row = np.unique(self.source[path] * span + step, return_inverse=True)
        source, step = np.divmod(keys, span)
        ready = ints([self.n.ready[k].by(t) for k, t in zip(source.tolist(), step.tolist(), strict=True)])
        before = join(0, ready[:-1] * (np.diff(source) == 0))[: len(ready)]
        self.lp.add(self.lp.queues(source, ready - before)[row], self.people[path, period])

    def fit_the_roads(self) -> None:
        """In no period does a link take more than its capacity, to which reversed lanes add at a cost."""
        n, incidence, periods = self.n, self.incidence, len(self.ends)
        cell, period = np.nonzero(self.people[incidence.path, :-1] >= 0)
        window = incidence.path[cell], period
        first, last = self.first[window] - incidence.lag[cell], self.last[window] - incidence.lag[cell]

        # A window that lags behind the periods is cut in two, at their border.
        period = periods - 1 - ints(self.horizon - last) // self.length
        border = self.horizon - (periods - period) * self.length
        cut, steps = np.flatnonzero(first <= border), last - first + 1
        part = join(np.arange(len(cell)), cut)
        cell, variable, period = cell[part], self.people[window][part], join(period, period[cut] - 1)
        first, last = np.r_[np.maximum(first, border + 1), first[cut]], np.r_[last, border[cut]]
        room_taken = incidence.weight[cell] * (last - first + 1) / steps[part]

        keys, row = np.unique(incidence.group[cell] * periods + period.clip(0), return_inverse=True)
        self.group, self.period = np.divmod(keys, periods)
        since, until = np.full(len(keys), math.inf), np.zeros(len(keys))
        np.minimum.at(since, row, first)
        np.maximum.at(until, row, last)
        self.steps, reserved = until - since + 1, incidence.reserved(self.group, ints(since), ints(until))
        self.road_rows = self.lp.rows(
            np.maximum(0, n.own[incidence.link[self.group]] * self.steps - reserved)
        )
        self.lp.add(self.road_rows[row], variable, room_taken)
        self.road_terms = row, variable, room_taken
        self.lp.lazy = self.road_rows[~self.been_full[self.group]]
        self._reverse_lanes()

    def _reverse_lanes(self) -> None:
        extra = (self.n.contraflow - self.n.own)[self.incidence.link]
        share = min(tuning.REVERSAL_COST, tuning.ALL_REVERSED / max(1, len(self.incidence.links)))
        cost = share * self.master.everyone * self.incidence.members / np.maximum(1, extra)
        widened = extra[self.group] > 0
        groups, which = np.unique(self.group[widened], return_inverse=True)
        reversed_capacity = self.lp.variables(cost[groups], extra[groups])
        self.lp.add(self.road_rows[widened], reversed_capacity[which], -self.steps[widened])

    def fit_the_sinks(self) -> None:
        """No sink takes more than its demand, and no shelter more than its room."""
        n, (path, period) = self.n, np.nonzero(self.people >= 0)
        sink, variable = self.sink[path], self.people[path, period]
        self.demand_rows, self.room_rows = self.lp.rows(n.demand + 1e-5), self.lp.rows(n.room + 1e-5)
        self.lp.add(self.demand_rows[sink], variable)
        shelter = join(np.full(len(n.scenario.pickups), -1), n.direct)[sink]
        self.lp.add(self.room_rows[shelter[shelter >= 0]], variable[shelter >= 0])

    def haul_from_the_pickups(self, shuttles: Shuttles) -> None:
        """Buses take only those who have come to their pickup, to a shelter with room."""
        timed, stages = self.master.timed, len(self.ends) + 1
        due = np.minimum(shuttles.closes, self.horizon - shuttles.out)[:, None]
        begun = shuttles.opens[:, None] <= np.minimum(self.ends, due)
        in_time = timed & begun & (self.ends - self.length < due)
        possible = np.c_[in_time, (shuttles.closes > self.horizon - shuttles.out) | (not timed)]
        safe_at = self.ends - self.length / 2 + (shuttles.out + tuning.TRAVEL_COST * shuttles.cycle)[:, None]
        cost = np.c_[self.step_cost * safe_at, timed + self.step_cost * shuttles.cycle] - tuning.LEFT_COST
        self.hauls = self._variables(cost, possible)

        come = [np.diff([0, *map(own.by, self.ends.tolist()), own.totals[-1]]) for own in shuttles.waiting]
        pickups = np.repeat(np.arange(len(come)), stages)
        self.crowd_rows = self.lp.queues(pickups, join([], *come)).reshape(-1, stages)
        path, period = np.nonzero((self.people >= 0) & self.by_bus[:, None])
        self.lp.add(self.crowd_rows[self.sink[path], period], self.people[path, period], -1)
        cycle, period = np.nonzero(possible)
        self.lp.add(self.crowd_rows[shuttles.pickup[cycle], period], self.hauls[possible])
        self.lp.add(self.room_rows[shuttles.shelter[cycle]], self.hauls[possible])
        for pool in np.unique(shuttles.pool[in_time.any(axis=1)]).tolist():
            self._fit_the_fleet(shuttles, pool, in_time & (shuttles.pool == pool)[:, None], due)

    def _fit_the_fleet(self, shuttles: Shuttles, pool: int, possible: Mask, due: Times) -> None:
        """In no period does a pool work longer than it can. Each bus's last trip needs no way back."""
        (seats, start), (cycle, period) = shuttles.pools[pool], np.nonzero(possible)
        at_work = np.minimum(self.ends, due[cycle].max()) - np.maximum(
            self.ends - self.length, start[:, None]
        )
        rows = self.lp.rows(seats @ at_work.clip(0))
        self.lp.add(rows[period], self.hauls[cycle, period], shuttles.cycle[cycle])
        last_trips = self.lp.variables(np.zeros(len(rows)))
        self.lp.add(rows, last_trips, -1)
        self.lp.add(self.lp.rows(seats.sum() * shuttles.cycle[cycle].min()), last_trips)
        self.fleet_rows.append((rows[period.max()], seats.sum()))

    def assignment(self, optimum: Optimum) -> Assignment:
        """The solution and its duals, by links and sinks."""
        n, incidence, duals = self.n, self.incidence, optimum.duals
        values = np.r_[optimum.values, 0]
        people, hauled = values[self.people], values[self.hauls]
        row, variable, room_taken = self.road_terms
        rates, prices = np.zeros((2, len(incidence.link), len(self.ends)))
        rates[self.group, self.period] = np.bincount(row, values[variable] * room_taken) / self.steps
        prices[self.group, self.period] = duals[self.road_rows]
        full = rates.max(axis=1) >= tuning.NEARLY_FULL * n.own[incidence.link]
        self.master.full.update(incidence.links[full[incidence.group_of]].tolist())
        for_room = np.r_[np.zeros(len(n.scenario.pickups)), duals[self.room_rows][n.direct]]
        fees = np.tile(duals[self.demand_rows] + for_room, (len(self.ends), 1))
        if self.master.shuttles:
            fees[:, : len(self.crowd_rows)] += tuning.LEFT_COST - duals[self.crowd_rows[:, :-1]].T
        last_busy = len(self.ends) - 1 - np.argmax(rates[:, ::-1] > 0, axis=1)
        last_price = prices[np.arange(len(prices)), last_busy]
        for_ever = np.bincount(incidence.group, self.people[incidence.path, -1] >= 0, len(prices)) > 0
        slope = (last_price * for_ever) @ rates.max(axis=1)
        late_by_bus = hauled[:, -1].sum() if self.master.timed else people[self.by_bus, -1].sum()
        return Assignment(
            self.paths,
            self.ends,
            people,
            hauled.sum(axis=1),
            late=people[~self.by_bus, -1].sum() + late_by_bus,
            left=self.master.everyone - people[~self.by_bus].sum() - hauled.sum(),
            cost=optimum.cost + tuning.LEFT_COST * self.master.everyone,
            slope=slope + sum(duals[row] * seats for row, seats in self.fleet_rows),
            peak=incidence.on_links(rates.max(axis=1)),
            arc_duals=incidence.shared_out(prices).T,
            sink_duals=fees,
        )
