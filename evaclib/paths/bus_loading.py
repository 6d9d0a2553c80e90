"""The buses' part of a network loading: the seats that they offer, and the lanes and room that they take.

From any time on, a pickup needs as many seats as people are still to come. Its row of `Loading.seats` has
those people less those seats, and is priced like a link. People pay that price, and buses earn it.
A bus leaves each stop as late as it can, since a later seat serves all whom an earlier one does.
"""

from __future__ import annotations

import numpy as np

from evaclib.backend import tuning
from evaclib.backend.flows import Ints, ints
from evaclib.backend.paths import Times
from evaclib.paths.bus_ways import BusWays, Leg
from evaclib.paths.loading import Loading
from evaclib.paths.touring import best_tour
from evaclib.tours import Load, Tours


class BusLoading:
    """Each bus's tour, as legs with the time by which each must begin. All end by the `deadline`."""

    def __init__(self, loading: Loading, ways: BusWays, deadline: float) -> None:
        self.loading, self.ways, self.deadline = loading, ways, deadline / loading.tick
        p = self.problem = ways.fleet.problem()
        self.pickups = len(p.pickups)
        self.tours: list[list[tuple[Leg, float]]] = [[] for _ in p.fleet]
        self.drives, self.tolls = np.zeros((2, len(ways.last_lane)))  # on each link
        self.housed, self.room_dual = np.zeros((2, len(p.shelters)))
        for row, waiting in zip(loading.seats, p.arrivals, strict=True):
            ticks = np.arange(loading.traffic.load.shape[1])
            come = np.interp((ticks - 1) * loading.tick, waiting.times, waiting.totals) * (ticks > 0)
            loading.traffic.load[row] += waiting.totals[-1] - come

    def trips(self) -> Tours:
        """The tours, with all their seats taken. Each turn is the last step in which that trip can leave."""
        tick, trips = self.loading.tick, Tours()
        for bus, tour in enumerate(self.tours):
            seats = self.problem.kind(bus).seats
            trips.append([Load(x.origin, x.end - self.pickups, seats, at * tick) for x, at in tour[1::2]])
        return trips

    def reroute(self, bus: int, bias: Times) -> None:
        """Give a bus its best tour. It shares each toll with the others, and scales each pickup's price."""
        network, tick = self.ways.networks[self.problem.fleet[bus]], self.loading.tick
        legs = network.arrays._replace(time=network.arrays.time / tick)
        legs = legs._replace(last_start=legs.last_start / tick)
        self._shift(bus, -1)
        toll = network.lanes @ (self.tolls / (1 + self.drives)) + tuning.DRIVING * legs.time / self.deadline
        prize = self._prizes(self.problem.kind(bus).seats, bias)
        tour = best_tour(legs, toll, prize, self.pickups, self.deadline, tuning.LABELS)
        self.tours[bus] = [(network.legs[leg], time) for leg, time in tour]
        self._shift(bus, 1)

    def _shift(self, bus: int, sign: int) -> None:
        """Put a bus's tour on the roads, or with a `sign` of -1 take it off."""
        loading, seats = self.loading, sign * self.problem.kind(bus).seats
        for leg, time in self.tours[bus]:
            self.drives[list(leg.lanes)] += sign
            if leg.origin < self.pickups:
                loading.traffic.load[loading.seats[leg.origin], : int(time) + 1] -= seats
                self.housed[leg.end - self.pickups] += seats

    def _prizes(self, seats: int, bias: Times) -> Times:
        """For `best_tour`: what one more call saves at each pickup, and costs at each shelter."""
        t, rows, ticks = self.loading.traffic, self.loading.seats, int(self.deadline) + 1
        so_far = seats * np.arange(tuning.CALLS + 1.0)
        short = t.load[rows, :ticks, None] - so_far
        for_seats = _penalty(t.dual[rows, :ticks, None], t.stiffness[rows, None, None], short)
        over = self._overfull[:, None] + so_far
        for_room = _penalty(self.room_dual[:, None], self._room_stiffness[:, None], over)
        prize = np.empty((self.pickups + len(self.housed), ticks, tuning.CALLS))
        prize[: self.pickups] = -np.diff(for_seats).cumsum(axis=1) * bias[:, None, None] - tuning.SEAT * seats
        prize[self.pickups :] = -np.diff(for_room)[:, None]
        return prize

    @property
    def _overfull(self) -> Times:
        """By how many each shelter is, with those who need no bus."""
        loading, n = self.loading, self.loading.n
        by_road = loading.traffic.people[loading.sinks[self.pickups :]]
        over: Times = self.housed + np.bincount(ints(n.direct), by_road, len(n.room)) - n.room
        return over

    @property
    def _room_stiffness(self) -> Times:
        stiffness: Times = tuning.SINK_STIFFNESS * self.loading.stiffness / self.loading.n.room.clip(1)
        return stiffness

    def update_prices(self, step: float) -> None:
        """A step of the method of multipliers for the shelters' room, and new tolls."""
        self.tolls = np.maximum(tuning.TOLL * self._losses(), tuning.TOLL_MEMORY * self.tolls)
        self.room_dual = (self.room_dual + step * self._room_stiffness * self._overfull).clip(0)

    def _losses(self) -> Times:
        """For each link, what the oncoming traffic loses if it keeps its last lane."""
        t, n, tick = self.loading.traffic, self.loading.n, self.loading.tick
        links = np.flatnonzero(self.ways.last_lane)
        links = links[(t.people[n.widens[links]] > 0) & (t.people[links] == 0)]
        oncoming, lane = n.widens[links], self.ways.last_lane[links]
        over = t.load[oncoming] - tick * n.contraflow[oncoming, None]
        prices = t.dual[oncoming], t.stiffness[oncoming, None]
        loss = (_penalty(*prices, over + tick * lane[:, None]) - _penalty(*prices, over)).sum(axis=1)
        shut = lane == n.contraflow[oncoming]
        losses = np.zeros(len(self.drives))
        losses[links] = loss + shut * tuning.DISPLACED * t.people[oncoming]
        return losses

    def keep_lanes(self) -> None:
        """Take the lanes that the tours need from the oncoming traffic, and give back all others."""
        n, kept = self.loading.n, self.kept
        lost = np.bincount(n.widens[kept], self.ways.last_lane[kept], len(n.own))
        self.loading.traffic.contraflow[: len(n.own)] = (n.contraflow - lost) * self.loading.tick

    @property
    def kept(self) -> Ints:
        """The links whose last lane some tour needs."""
        return np.flatnonzero(self.drives)


def _penalty(dual: Times, stiffness: Times, overload: Times) -> Times:
    """The augmented Lagrangian's term for a constraint, up to a constant. Its slope is the price."""
    penalty: Times = (dual + stiffness * overload).clip(0) ** 2 / (2 * stiffness)
    return penalty
