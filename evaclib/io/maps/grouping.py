"""Grouping people along the streets, by Ward's method: each join is the one that moves people least."""

import heapq
import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from evaclib.io.maps.geometry import in_space
from evaclib.io.maps.nearby import StreetPoints
from evaclib.scenario import Point

Gaps = dict[tuple[int, int], float]  # the metres between neighbours
_UNCONNECTED = 1e7  # metres; people with no street between them are joined last


def grouped(
    points: Sequence[Point], people: Sequence[float], streets: StreetPoints, most: int
) -> list[list[int]]:
    """The positions of the points in each of at most `most` groups. Its most central one comes first."""
    if len(points) <= most:
        return [[k] for k in range(len(points))]
    xyz, weight = in_space(points), np.array(people, float)
    site, where, gaps = _along_streets(points, streets)
    gaps = dict.fromkeys(pairwise(range(len(where))), _UNCONNECTED) | gaps
    group = np.array(_ward(where, np.bincount(site, weight).tolist(), gaps, most))[site]
    groups = []
    for members in np.split(np.argsort(group, kind="stable"), np.flatnonzero(np.diff(np.sort(group))) + 1):
        centre = np.average(where[site[members]], axis=0, weights=weight[members])
        off_centre = np.linalg.norm(where[site[members]] - centre, axis=1)
        off_street = np.linalg.norm(where[site[members]] - xyz[members], axis=1)
        groups.append(members[np.lexsort((off_street, off_centre))].tolist())
    return sorted(groups, key=min)


def _along_streets(points: Sequence[Point], streets: StreetPoints) -> tuple[Any, Any, Gaps]:
    """The site of each point, where the sites are, and which are neighbours by street.

    A site is a junction at which people join the streets.
    """
    roads, (_, metres, link) = streets.streets, streets.points
    xyz = in_space([roads.positions.get(name, (0, 0)) for name in roads.junctions])
    ends = roads.ends[link[streets.nearest(points)[1]]]
    nearer = np.linalg.norm(xyz[ends] - in_space(points)[:, None], axis=2).argmin(axis=1)
    junctions, site = np.unique(ends[np.arange(len(ends)), nearer], return_inverse=True)

    (tail, head), length = roads.ends[streets.links].T, np.bincount(link, metres)[streets.links]
    graph = coo_array((length, (tail, head)), (len(xyz),) * 2)
    away, _, closest = dijkstra(graph, False, junctions, return_predecessors=True, min_only=True)
    border = np.flatnonzero(closest[tail] != closest[head])
    across = (away[tail] + length + away[head])[border]
    pairs = np.sort(junctions.searchsorted([closest[tail[border]], closest[head[border]]]).T)
    longest_first = sorted(zip(across.tolist(), pairs.tolist(), strict=True), reverse=True)
    return site, xyz[junctions], {(a, b): gap for gap, (a, b) in longest_first}


def _ward(where: Any, weight: list[float], gaps: Gaps, most: int) -> list[int]:
    """The group of each site. Two groups are never nearer than the street between them is long."""
    centre = where.tolist()
    members = {k: [k] for k in range(len(centre))}
    neighbours: dict[int, dict[int, float]] = defaultdict(dict)
    for (a, b), gap in gaps.items():
        neighbours[a][b] = neighbours[b][a] = gap

    def offer(a: int, b: int) -> tuple[float, int, int]:
        distance = max(math.dist(centre[a], centre[b]), neighbours[a][b])
        return weight[a] * weight[b] / (weight[a] + weight[b]) * distance**2, a, b

    offers = sorted(offer(a, b) for a, b in gaps)
    while len(members) > most:
        _, a, b = heapq.heappop(offers)
        if a not in members or b not in members:
            continue
        joined = len(centre)
        weight.append(total := weight[a] + weight[b])
        axes = zip(centre[a], centre[b], strict=True)
        centre.append([(weight[a] * x + weight[b] * y) / total for x, y in axes])
        members[joined] = members.pop(a) + members.pop(b)
        for other, gap in (*neighbours.pop(a).items(), *neighbours.pop(b).items()):
            if other in members:
                shortest = min(gap, neighbours[joined].get(other, gap))
                neighbours[joined][other] = neighbours[other][joined] = shortest
        for other in neighbours[joined]:
            heapq.heappush(offers, offer(joined, other))
    group = {site: number for number, sites in members.items() for site in sites}
    return [group[site] for site in range(len(where))]
