"""Where a place's users can get onto the streets: "drive", "walk" and "bus" are the users."""

import math
from collections.abc import Collection, Iterator
from functools import cache, cached_property
from itertools import chain, count, repeat
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, connected_components
from scipy.spatial import KDTree

from evaclib.io.maps.geometry import foot, in_space
from evaclib.io.maps.links import RoadMap, Users, metres, sparse_graph
from evaclib.scenario import Point
from evaclib.scenario.parts import Size

_LONG = 400  # metres; longer links are few, and are looked at for every place


class Spot(NamedTuple):
    """A point so many metres `away` from a place: at a `junction`, or on the `links` of one street."""

    away: float
    junction: str  # the nearest
    point: Point
    links: tuple[int, ...] = ()


class Access:
    """The links and junctions of a map that each user can take. Buses are at least of this `size`."""

    def __init__(self, network: RoadMap, travel: str, size: Size | None) -> None:
        self.network, self.travel, self.size = network, travel, size
        self.names = list(network.junctions)
        self.usable, self.core, self.served = cache(self._usable), cache(self._core), cache(self._served)
        self.level, self._index = cache(self._level), cache(self._junctions)

    @cached_property
    def _xy(self) -> Any:
        points = map(self.network.positions.get, self.names, repeat((math.nan, math.nan)))
        return np.fromiter(chain.from_iterable(points), float).reshape(-1, 2)

    def _usable(self, user: str) -> Any:
        """An array that says of each link whether it serves this user."""
        network = self.network
        if user == "bus":
            used = [x.bus_time < math.inf and (not x.limits or x.admits(self.size)) for x in network.links]
        else:
            used = [x.capacity > 0 and (x.travel or self.travel) == user for x in network.links]
        return np.array(used, bool) & ~network.among(network.zones)[network.ends].any(axis=1)

    def _core(self, user: str) -> Any:
        """Which junctions are in the largest set that all reach each other, or that has most of the buses'.

        On a map so small or so one-way that this is a mere corner, it is the largest connected part.
        """
        used = self.usable(user)
        arcs, present = self.network.ends[used], self.network.touched(used)
        if not len(arcs):
            return present
        leader = "bus" if self.size else self.travel
        counted = present & self.core(leader) if user != leader else present
        parts = []
        for connection in ("strong", "weak"):
            label = self.network.parts(used, connection)
            sizes = np.bincount(label, counted if counted.any() else present)
            met = label[arcs.ravel()]  # of equal parts, the first in the file
            parts.append(label == met[sizes[met].argmax()])
        strong, weak = parts
        return strong if strong.sum() > max(1, weak.sum() / 5) else weak

    def _served(self, user: str, role: str) -> Any:
        """The core; and for a "start" the junctions that only lead to it, or for an "end" from it."""
        served = self.core(user).copy()
        if role and served.any():
            arcs = self.network.ends[self.usable(user)]
            graph = sparse_graph(arcs[:, ::-1] if role == "start" else arcs, len(served))
            served[breadth_first_order(graph, served.argmax(), return_predecessors=False)] = True
        return served

    def _level(self, shunned: frozenset[str]) -> Any:
        """An array that says of each link whether it has none of these marks."""
        return np.array([shunned.isdisjoint(link.marks) for link in self.network.links], bool)

    def _junctions(self, users: Users, role: str, shunned: frozenset[str]) -> tuple[Any, Any]:
        """The junctions that serve all these users, and a tree of their positions.

        It is on the unit sphere, so that ties fall as they did for the plans of earlier formats.
        """
        chosen = ~np.isnan(self._xy[:, 0])
        for user in users:
            if role == "any":
                chosen &= self.network.touched(self.usable(user) | ~self.level(frozenset({"barred"})))
            else:
                chosen &= self.served(user, role)
                chosen &= self.network.touched(self.usable(user) & self.level(shunned))
        return np.flatnonzero(chosen), KDTree(in_space(self._xy[chosen], 1))

    def junction(
        self, point: Point, users: Users, role: str = "", shunned: frozenset[str] = frozenset()
    ) -> Spot:
        """The nearest junction for all these users, on a street with none of the `shunned` marks.

        In the role "any", it need not be connected, and its streets may be barred.
        """
        chosen, tree = self._index(users, role, shunned)
        if not len(chosen):
            return Spot(math.inf, "", point)
        name = self.names[chosen[tree.query(in_space(point, 1))[1]]]
        return Spot(metres(point, self.network.positions[name]), name, self.network.positions[name])

    def streets(self, point: Point, within: float) -> Iterator[Spot]:
        """The nearest point of each street that is `within` reach."""
        links, twins = self.network.links, dict[tuple[Point, ...], list[int]]()
        for k in self._near(point, within):
            twins.setdefault(min(links[k].shape, links[k].shape[::-1]), []).append(k)
        for shape, street in twins.items():
            if (found := foot(point, shape)).away < within:
                link = links[street[0]]
                first, last = (link.tail, link.head) if link.shape == shape else (link.head, link.tail)
                nearer_end = first if found.along <= link.metres / 2 else last
                yield Spot(found.away, nearer_end, found.point, tuple(street))

    def admits(self, spot: Spot, users: Users, shunned: Collection[str]) -> bool:
        """Whether all these users can take a street, in a direction with none of the `shunned` marks."""
        level = [k for k in spot.links if self.network.links[k].marks.isdisjoint(shunned)]
        return all(self.usable(user)[level].any() for user in users)

    def connected(self, spot: Spot, users: Users, role: str) -> bool:
        """Whether all these users can come to a point on a street and leave it, as far as its role needs."""
        ends = self.network.ends[spot.links[0]]
        return all(self.served(user, role)[ends].all() for user in users)

    def at_loose_end(self, spot: Spot, within: float) -> bool:
        """Whether a point on a street is so near to where the street ends and meets no other."""
        ends = self.network.ends
        around = ends[(ends == self.network.junctions[spot.junction]).any(axis=1)]
        has_one_neighbour = len(set(around.ravel())) == 2
        return has_one_neighbour and metres(spot.point, self.network.positions[spot.junction]) < within

    def same_land(self, a: str, b: str) -> bool:
        """Whether a way of any kind leads from one junction to the other. Mostly the links alone tell."""
        parts, number = self._linked, self.network.junctions
        return bool(parts[number[a]] == parts[number[b]]) or self.land(a) == self.land(b)

    @cached_property
    def _linked(self) -> Any:
        return self.network.parts(slice(None), "weak")

    def land(self, vertex: str) -> int:
        """A number that a vertex shares with all those that a way of any kind leads to."""
        number, label = self._lands
        return int(label[number[vertex]]) if vertex in number else -1

    @cached_property
    def _lands(self) -> tuple[dict[str, int], Any]:
        ways = self.network.ways
        number = dict(zip(dict.fromkeys(chain(self.network.junctions, *ways)), count(), strict=False))
        vertices = np.fromiter(map(number.__getitem__, chain(*ways)), int)
        sizes = np.array(list(map(len, ways)), int)
        firsts = np.repeat(vertices[sizes.cumsum() - sizes], sizes)
        graph = sparse_graph(np.vstack([self.network.ends, np.column_stack([firsts, vertices])]), len(number))
        return number, connected_components(graph, directed=False)[1]

    @cached_property
    def _circles(self) -> tuple[Any, Any, Any, Any, Any]:
        """A link lies within half its length of the point midway between its ends."""
        tails, heads = in_space(self._xy)[self.network.ends.T]
        length = np.maximum([x.metres for x in self.network.links], np.linalg.norm(heads - tails, axis=1))
        centre, short = (tails + heads) / 2, np.flatnonzero(length <= _LONG)
        tree = KDTree(centre[short], balanced_tree=False, compact_nodes=False)
        return centre, length / 2, tree, short, np.flatnonzero(length > _LONG)

    def _near(self, point: Point, within: float) -> list[int]:
        """The links that may come so near to a point."""
        (centre, radius, tree, short, long), here = self._circles, in_space(point)
        found = np.sort(np.concatenate([short[tree.query_ball_point(here, within + _LONG / 2)], long]))
        return list(found[np.linalg.norm(centre[found] - here, axis=1) <= radius[found] + within].tolist())
