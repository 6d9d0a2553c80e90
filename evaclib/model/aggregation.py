"""The aggregated network: one link for each chosen path, so that exact methods serve a map of any size."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evaclib.backend.flows import ints
from evaclib.model.network import Network
from evaclib.scenario import Road


class Corridor(NamedTuple):
    """A path with a capacity of its own: `rate` people may leave in each step up to the `last`."""

    source: int
    sink: int
    time: int
    rate: int
    last: float


def aggregated(network: Network, corridors: Sequence[Corridor]) -> Network:
    """The network in which road k is corridor k. Only the sources of those corridors have people."""
    n, count = network, len(corridors)
    source, sink, time, rate = ints([corridor[:4] for corridor in corridors]).reshape(-1, 4).T
    sinks = len(n.sources) + np.arange(len(n.sinks))
    supply = n.supply * np.isin(np.arange(len(n.sources)), source)
    return replace(
        n,
        roads=[Road(k, "", "", corridor.rate) for k, corridor in enumerate(corridors)],
        junctions=[""] * (len(n.sources) + len(n.sinks)),
        tail=source,
        head=sinks[sink],
        time=time,
        true_time=time.astype(float),
        latest=np.array([corridor.last for corridor in corridors], dtype=float),
        own=rate,
        lanes=0 * rate,
        reversible=0 * rate,
        widens=np.full(count, -1),
        road=np.arange(count),
        sources=np.arange(len(n.sources)),
        supply=supply,
        people=int(supply.sum()),
        sinks=sinks,
        demand=np.minimum(n.demand, supply.sum()),
        giving_way={},
        reserved={},
    )
