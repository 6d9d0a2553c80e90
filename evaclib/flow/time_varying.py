"""A first collection where no steady flow will do: people get ready over time, or roads and pickups close."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from evaclib.backend import tuning
from evaclib.backend.clock import Clock, OutOfTime
from evaclib.backend.flows import Ints, MaxFlow
from evaclib.backend.horizons import HorizonSearch
from evaclib.errors import NoPlanError, NotFoundError
from evaclib.flow.expanded import Deadlines, Expanded
from evaclib.flow.lanes import best_lanes, busier_way, repaired
from evaclib.flow.steady import Collection, steps_needed
from evaclib.model.network import Network


def first_collection(network: Network, clock: Clock) -> Collection:
    """A valid collection, for which it outlasts the time limit. Raises `NoPlanError` if it finds none."""
    try:
        return any_collection(network, clock.overtime(), exactly=clock)
    except OutOfTime:
        raise NotFoundError("no plan was found before the search was interrupted") from None


def any_collection(
    network: Network, clock: Clock, lanes: Ints | None = None, exactly: Clock | None = None
) -> Collection:
    """Any valid collection, on these `lanes` if they will do. Raises `NoPlanError` if it finds none.

    At last it asks an integer programme for the lanes, if there is a clock for solving `exactly`.
    """
    n, most = network, 0
    for contraflow, found in _ever_longer(n, clock):
        if (most := found.value) < n.people:
            continue
        for start in (busier_way(contraflow, found.flow) if lanes is None else lanes, 0 * n.own):
            graph, found, reversals = repaired(n, start, contraflow.wanted, clock)
            if found.value == n.people:
                return _collection(graph, found, reversals, clock)
    if most < n.people:
        raise NoPlanError(
            f"no plan exists: only {most:,} of {n.people:,} people can get off the roads in time"
        )
    chosen, proven = _exact_lanes(contraflow, exactly) if exactly else (None, False)
    if chosen is None:
        impossible = proven and contraflow.horizon >= n.closes[n.demand > 0].max()
        error = NoPlanError if impossible else NotFoundError
        raise error("no one lane plan gets everyone off the roads in time")
    graph = Expanded(n, n.capacity(chosen), contraflow.wanted)
    return _collection(graph, graph.most(clock), chosen, clock)


def _exact_lanes(graph: Expanded, clock: Clock) -> tuple[Ints | None, bool]:
    """See `best_lanes`. Only a small programme may outlast the time limit."""
    small = len(graph.link) <= tuning.EARLIEST_ARCS
    with suppress(OutOfTime):
        return best_lanes(graph.network, graph.horizon, False, clock.overtime() if small else clock.part(0.7))
    return None, False


def most_collected(network: Network, clock: Clock) -> int:
    """The most people who can ever be collected, if lanes could switch freely."""
    for _, found in _ever_longer(network, clock):
        if found.value == network.people:
            break
    return found.value


def _ever_longer(n: Network, clock: Clock) -> Iterator[tuple[Expanded, MaxFlow]]:
    """Maximum flows with all lanes open both ways, at doubling horizons.

    It ends when a doubling gains nothing although nothing changes any more and the roads have emptied. One
    more person would then have had the time, if there were any way.
    """
    all_ready, before = max(curve.times[-1] + 1 for curve in n.ready), -1
    for horizon in HorizonSearch(max(2, steps_needed(n, n.contraflow), all_ready)):
        graph = Expanded(n, n.contraflow, Deadlines.at(n, horizon))
        found = graph.most(clock)
        yield graph, found
        if horizon > 2 * (n.last_change + n.time[n.contraflow > 0].sum()) and found.value == before:
            return
        before = found.value


def _collection(graph: Expanded, found: MaxFlow, reversals: Ints, clock: Clock) -> Collection:
    end = int(graph.arrival[found.flow[graph.arrivals] > 0].max())
    return Collection(end, graph.runs(found.flow, clock), reversals)
