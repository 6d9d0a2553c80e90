"""Which paths use which links, with the links that say the same thing counted once."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from evaclib.backend.flows import Ints, Mask, ints, join
from evaclib.backend.paths import Times
from evaclib.model.network import Network
from evaclib.paths.pricing import Path


class Uses(NamedTuple):
    """A row for each use of a link by one of some paths, which are numbered by their position."""

    path: Ints
    link: Ints
    entry: Ints
    weight: Times
    yields: Mask

    @classmethod
    def of(cls, paths: Sequence[Path], slopes: Times | None = None) -> Uses:
        """The uses of these paths. Those who give way weigh what `slopes` has for the link, if anything."""
        position = np.repeat(np.arange(len(paths)), [len(path.uses) for path in paths])
        links, entries = join([], *(path.uses for path in paths)), join([], *(path.entries for path in paths))
        weights = np.concatenate([[], *(path.weights for path in paths)])
        yields = join([], *(path.yields for path in paths)) > 0
        if slopes is not None:
            weights[yields] = slopes[links[yields]]
        return cls(ints(position), links, entries, weights, yields)


def alike(network: Network, links: Ints, which: Ints, *traits: Ints | Times) -> Ints:
    """A class for each of these links: the same for two links if their uses have the same traits.

    Use k is of `links[which[k]]`. A link that holds an earlier plan's people is like no other.
    """
    mixed = np.ones(len(which), dtype=np.uint64)
    for trait in (*traits, 0 * which):  # a hash of 64 bits, whose sum does not depend on the uses' order
        mixed = (mixed + (trait * 2**20).astype(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
        mixed ^= mixed >> np.uint64(29)
    total = np.where(np.isin(links, list(network.reserved)), links + 1, 0).astype(np.uint64)
    np.add.at(total, which, mixed)
    return ints(np.unique(total, return_inverse=True)[1])


@dataclass(frozen=True, eq=False)
class Incidence:
    """A group is the links that the same paths use and that are as wide; one `link` stands for its `members`.

    A cell is a `path`'s use of a `group`, unless that can never be full. Its `lag` is how much longer the
    path takes from there than the group's quickest, whose time is `to_go`.
    """

    network: Network
    links: Ints  # all that are used
    group_of: Ints  # for each of those
    link: Ints
    members: Ints
    to_go: Ints
    path: Ints
    group: Ints
    lag: Ints
    weight: Times

    @classmethod
    def of(cls, network: Network, paths: Sequence[Path], slopes: Times | None) -> Incidence:
        """The incidence of these paths; see `Uses.of`."""
        n, uses = network, Uses.of(paths, slopes)
        links, which = np.unique(uses.link, return_inverse=True)
        users = alike(n, links, which, uses.path, uses.weight)
        widths = np.unique(n.own[links] + 1j * n.contraflow[links], return_inverse=True)[1]
        _, first, group_of, members = np.unique(
            widths * len(links) + users, return_index=True, return_inverse=True, return_counts=True
        )
        narrowest = np.full(len(links), math.inf)
        np.minimum.at(narrowest, users, n.contraflow[links])
        link, tightest = links[first], narrowest[users[first]]
        can_fill = (n.own[link] < tightest) | (n.contraflow[link] == tightest)

        kept = (first[group_of[which]] == which) & can_fill[group_of[which]]
        path, group = uses.path[kept], group_of[which[kept]]
        to_go, least = ints([p.time for p in paths])[path] - uses.entry[kept], np.full(len(link), 2**50)
        np.minimum.at(least, group, to_go)
        cells = path, group, to_go - least[group], uses.weight[kept]
        return cls(n, links, group_of, link, members, least, *cells)

    def reserved(self, groups: Ints, since: Ints, until: Ints) -> Times:
        """An earlier plan's load on some groups, between steps that are counted as times of arrival."""
        taken = np.zeros(len(groups))
        for k in np.flatnonzero(np.isin(self.link[groups], list(self.network.reserved))):
            load, to_go = self.network.reserved[self.link[groups[k]]], self.to_go[groups[k]]
            taken[k] = load[max(0, since[k] - to_go) : max(0, until[k] - to_go + 1)].sum()
        return taken

    def on_links(self, values: Times) -> Times:
        """The groups' values, or rows of values, for every link of the network."""
        spread = np.zeros((len(self.network.own), *values.shape[1:]))
        spread[self.links] = values[self.group_of]
        return spread

    def shared_out(self, values: Times) -> Times:
        """Likewise, but each member gets an equal part of its group's row."""
        return self.on_links(values / self.members[:, None])
