"""From many short links to few roads, numbered so that a finer tag on one renumbers no other."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from itertools import chain as flatten
from itertools import pairwise
from operator import attrgetter
from typing import Any

import numpy as np

from evaclib.io.maps.links import Link, RoadMap, tightest

Chain = list[int]  # links in a row, by their positions in `RoadMap.links`
_JOINED = attrgetter("capacity", "time", "bus_time", "name", "shape", "defaults", "lanes", "marks", "limits")


def simplify(
    network: RoadMap, stops: Collection[str], buses: bool, kept: Collection[str]
) -> tuple[list[Link], dict[int, Chain]]:
    """The evacuees' roads between these stops, followed for `buses` by those that only they use; and the
    chain that each was made of. The junctions that are to be `kept` are not merged away.

    Roads are numbered as `plain_capacity` alone gives them. A finer tag that closes one leaves a gap in the
    numbers. One that opens a way adds numbers at the end, as do the later parts of a road that is cut.
    Where a buses' road joins midway, the road stays whole, and its stretches are added for the buses.
    """
    links, cuts = network.links, network.among(kept)
    capacity = np.array([0 if x.travel else x.capacity for x in links])
    plain_capacity = np.array([x.plain_capacity for x in links])
    shut = set(np.flatnonzero(capacity == 0).tolist())
    first = _branches(network, [], stops, plain_capacity > 0, plain_capacity)
    opened = _branches(network, first, stops, capacity > 0, capacity)
    numbered = _cut_in_place(network, first, _ends(network, opened)) + opened
    numbered = _cut_in_place(network, numbered, cuts)
    chains = {k: chain for k, chain in enumerate(numbered, 1) if shut.isdisjoint(chain)}
    roads = [_joined(links, chain, k) for k, chain in chains.items()]
    if buses:
        driven = np.isfinite([x.bus_time for x in links])
        extra = _cut_in_place(network, _branches(network, chains.values(), stops, driven, capacity), cuts)
        pieces: list[tuple[int | None, Chain]] = [(None, chain) for chain in extra]
        stretches = _cut(network, chains.items(), _ends(network, extra))
        pieces += ((k, part) for k, parts in stretches.items() for part in parts)
        for number, (along, piece) in enumerate(pieces, len(numbered) + 1):
            if (x := _joined(links, piece, number)).bus_time < math.inf:
                roads.append(replace(x, capacity=0, time=x.bus_time, reversible=False, along=along))
                chains[number] = piece
    return roads, chains


def footways(network: RoadMap, stops: Collection[str]) -> list[Link]:
    """The walkers' roads between these stops, where others drive. They are yet to be numbered."""
    capacity = np.array([x.capacity if x.travel else 0 for x in network.links])
    chains = _branches(network, [], stops, capacity > 0, capacity)
    return [_joined(network.links, chain, 0) for chain in chains]


def _branches(
    network: RoadMap, trunk: Iterable[Chain], stops: Collection[str], wanted: Any, width: Any
) -> list[Chain]:
    """The chains of the other `wanted` links that are joined, in either direction, to a stop or the `trunk`.

    `wanted` and `width` are arrays with an entry for each link. Without stops, nothing is merged or dropped.
    """
    taken = np.zeros(len(wanted), bool)
    taken[list(flatten.from_iterable(trunk))] = True
    chosen = np.flatnonzero(wanted & ~taken)
    if not stops:
        return [[k] for k in chosen.tolist()]
    keep = network.among(stops) | network.touched(taken)
    part = network.parts(chosen, "weak")
    chosen = chosen[np.isin(part[network.ends[chosen, 0]], part[keep])]
    after = _onward(network.ends, chosen, keep, width)
    starts, following, chains = chosen[~np.isin(chosen, after)].tolist(), after.tolist(), []
    tails, heads = network.ends.T.tolist()
    for k in starts:
        chain = [k]
        while (k := following[k]) >= 0:
            chain.append(k)
        if tails[chain[0]] != heads[chain[-1]]:  # a loop is of no use
            chains.append(chain)
    return chains


def _onward(ends: Any, chosen: Any, keep: Any, width: Any) -> Any:
    """The link that follows each chosen one through a junction that is not to `keep`, or else -1.

    The junction must offer no choice and no change of width: it lies on a one-way or a two-way street.
    """
    tail, head = ends.T
    entering, leaving = (np.bincount(end[chosen], minlength=len(keep)) for end in (head, tail))
    inner = np.flatnonzero((entering == leaving) & (entering > 0) & (entering <= 2) & ~keep)

    def first_and_last(end: Any) -> list[Any]:
        order = chosen[np.argsort(end[chosen], kind="stable")]
        return [order[end[order].searchsorted(inner)], order[end[order].searchsorted(inner, "right") - 1]]

    ins, outs = first_and_last(head), first_and_last(tail)
    two_way = (tail[ins[0]] != tail[ins[1]]) & (head[outs][:, None] == tail[ins]).any(axis=1).all(axis=0)
    turns = [(a, b, tail[a] != head[b]) for a in ins for b in outs]  # and whether it is no U-turn
    even = np.all([~ahead | (width[a] == width[b]) for a, b, ahead in turns], axis=0)
    through = even & ((entering[inner] == 1) | two_way)
    after = np.full(len(ends), -1)
    for a, b, ahead in turns:
        after[a[through & ahead]] = b[through & ahead]
    return after


def _ends(network: RoadMap, chains: Sequence[Chain]) -> Any:
    """An array that says of each junction whether one of these chains starts or ends there."""
    found = network.among(())
    found[network.ends[[chain[0] for chain in chains], 0]] = True
    found[network.ends[[chain[-1] for chain in chains], 1]] = True
    return found


def _cut_in_place(network: RoadMap, chains: Sequence[Chain], junctions: Any) -> list[Chain]:
    """The chains, cut at these junctions. Each one's first part keeps its place, and the rest come last."""
    result = list(chains)
    for k, (start, *rest) in _cut(network, enumerate(chains), junctions).items():
        result[k] = start
        result += rest
    return result


def _cut(network: RoadMap, chains: Iterable[tuple[int, Chain]], junctions: Any) -> dict[int, list[Chain]]:
    """The parts of those numbered chains that pass one of these junctions."""
    leaving = set(junctions[network.ends[:, 0]].nonzero()[0].tolist())
    parts = {}
    for number, chain in chains:
        if len(chain) > 1 and not leaving.isdisjoint(chain[1:]):
            cuts = [k for k in range(1, len(chain)) if chain[k] in leaving]
            parts[number] = [chain[a:b] for a, b in pairwise([0, *cuts, len(chain)])]
    return parts


def _joined(links: Sequence[Link], chain: Chain, number: int) -> Link:
    """A chain as one link, with this number."""
    first = links[chain[0]]
    if len(chain) == 1:  # as most are, so it is worth sparing the copy
        first.id = number
        return first
    columns = zip(*[_JOINED(links[k]) for k in chain], strict=True)
    capacity, time, bus_time, name, shape, defaults, lanes, marks, limits = columns
    return Link(
        first.tail,
        links[chain[-1]].head,
        min(capacity),
        math.fsum(time),
        math.fsum(bus_time),
        first.reversible,
        " / ".join(dict.fromkeys(filter(None, name))),
        number,
        first.shape[:1] + tuple([point for part in shape for point in part[1:]]),
        frozenset().union(*defaults),
        min(lanes),
        marks=frozenset().union(*marks),
        limits=tightest(limits) if any(limits) else None,
        travel=first.travel,
    )
