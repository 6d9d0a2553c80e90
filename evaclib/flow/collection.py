"""Picks the flow algorithm that fits a scenario."""

from __future__ import annotations

from dataclasses import replace

from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.flow import earliest
from evaclib.flow.routes import assemble
from evaclib.model.network import Network
from evaclib.results import Arrivals, Flow


def collect_on(network: Network, clock: Clock, effort: int = tuning.CURVE_ARCS) -> Flow:
    """The quickest collection, on whole road times. `effort` limits the work on the curve `most`."""
    if not network.people:
        nothing = assemble(network, [], 0 * network.own)
        return replace(
            nothing, guarantee="Nobody has to travel by road.", most=Arrivals(), most_is_exact=True
        )
    if earliest.applies(network):
        return earliest.algorithm1(network)
    from evaclib.flow.quickest import quickest

    return quickest(network, clock, effort)
