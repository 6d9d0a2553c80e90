"""A negotiation in which the buses take part: for seats at the pickups, and for the lanes to be reversed."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.backend.flows import Ints, Mask
from evaclib.model.fleet import Roads
from evaclib.model.network import Network
from evaclib.paths.bus_loading import BusLoading
from evaclib.paths.departures import PathAssignment
from evaclib.paths.generation import PathPool
from evaclib.paths.negotiation import Manner, Negotiation
from evaclib.paths.pricing import Path


class JointNegotiation(Negotiation):
    """Before each sweep of the sources, every bus in turn takes its best tour. The horizon stays at their
    deadline: were it to follow them, one late trip after another would draw it out."""

    def __init__(
        self, buses: BusLoading, pool: PathPool, manner: Manner, limit: int, paths: Iterable[Path]
    ) -> None:
        super().__init__(buses.loading, pool, manner, limit, paths)
        self.buses, self.detours = buses, 0  # the times that further ways have been sought

    def assignment(self) -> PathAssignment:
        """With the buses' trips."""
        return replace(super().assignment(), trips=self.buses.trips())

    def _with_bus_lanes(self) -> Network:
        return self.n.keeping(self._roads(self.buses.kept))

    def _roads(self, links: Ints) -> Roads:
        return frozenset(self.n.roads[link].id for link in links.tolist())

    def _last_safe(self) -> int:
        return int(self.buses.deadline)

    def _before_a_sweep(self, progress: float, clock: Clock) -> None:
        buses, random = self.buses, self.random
        buses.update_prices(self.manner.dual_step)
        wanted = buses.tolls > tuning.CHEAP_TOLL
        if self.detours <= progress * tuning.DETOURS and wanted[buses.kept].any() and not clock.expired:
            self._go_round(wanted, clock)
        for bus in random.permutation(len(buses.tours))[: tuning.TOURS_A_SOURCE * len(self.choices)].tolist():
            if not clock.expired:
                bias = 1 + tuning.BUS_NOISE * self.heat * random.standard_normal(buses.pickups)
                buses.reroute(bus, bias)
                clock.spend(1 / tuning.TOURS_PER_WORK)
        buses.keep_lanes()

    def _go_round(self, wanted: Mask, clock: Clock) -> None:
        """Find ways round the lanes that the evacuees want, but for a random share of those in use."""
        share_given_up = min(1, self.random.uniform(0, 1.5))
        given_up = (self.buses.drives == 0) | (self.random.random(len(wanted)) < share_given_up)
        self.buses.ways.go_round(self._roads(np.flatnonzero(wanted & given_up)))
        self.detours += 1
        clock.spend(len(wanted) / tuning.DETOUR_LINKS_PER_WORK)
