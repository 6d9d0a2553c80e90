"""From OpenStreetMap's turn restrictions to banned turns between a scenario's roads."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import pairwise, product

from evaclib.io.maps.links import Restriction, RoadMap
from evaclib.io.maps.tags import BUS, CAR, first, words
from evaclib.quantities import counted
from evaclib.scenario import Turn

_KINDS = {"drive": CAR[:-1], "bus": BUS[:-1]}  # the kinds of vehicle that each belongs to, narrowest first
RESTRICTION_TAGS = ("restriction", *sorted({f"restriction:{kind}" for kind in CAR[:-1] + BUS[:-1]}))
Ban = tuple[int, int]  # two links, by their positions in `RoadMap.links`


class Turns:
    """The turns that are `banned` to cars ("drive") or to buses ("bus"), and the restrictions `unheld`."""

    def __init__(self, network: RoadMap, user: str) -> None:
        self.links = network.links
        self.banned, self.unheld = set[Ban](), set[int]()
        rules = {k: x for k, x in enumerate(network.restrictions or ()) if _rule(x, user)}
        ways = {way for x in rules.values() for way in (*x.from_ways, *x.via_ways)}
        on_them = network.among({end for x in self.links if x.way in ways for end in (x.tail, x.head)})
        self.of_way, self.entering = defaultdict[int, list[int]](list), defaultdict[str, list[int]](list)
        self.leaving = defaultdict[str, list[int]](list)
        for k in on_them[network.ends].any(axis=1).nonzero()[0].tolist():
            link = self.links[k]
            if link.bus_time < math.inf if user == "bus" else link.capacity and not link.travel:
                self.of_way[link.way].append(k)
                self.entering[link.head].append(k)
                self.leaving[link.tail].append(k)
        for number, restriction in rules.items():
            hold = self._only if _rule(restriction, user) == "only" else self._never
            for start, end in product(restriction.from_ways, restriction.to_ways):
                paths = [path for k in self.of_way[start] for path in self._paths([k], restriction, end)]
                if len(paths) > 1 or (paths and not hold(paths[0])):
                    self.unheld.add(number)

    def _paths(self, path: list[int], rule: Restriction, end: int) -> Iterator[list[int]]:
        """The ways in which a path can go on through a restriction's `via`, and into the way `end`."""
        here, behind = self.links[path[-1]].head, [self.links[k] for k in path]
        through = {x.way for x in behind[1:]} == {*rule.via_ways} if rule.via_ways else here == rule.via_node
        for k in self.leaving[here]:
            link = self.links[k]
            if link.way == end and through:
                yield [*path, k]
            elif link.way in rule.via_ways and all(link.head != x.tail for x in behind):
                yield from self._paths([*path, k], rule, end)

    def _never(self, path: Sequence[int]) -> bool:
        """Ban the turn that only those take who follow the whole path, if there is one."""
        turns = list(pairwise(path))
        for k, turn in enumerate(turns):
            if not any(map(self._joined, turns[:k])) and not any(map(self._forks, turns[k + 1 :])):
                self.banned.add(turn)
                return True
        return False

    def _only(self, path: Sequence[int]) -> bool:
        """Ban each turn off the path until others join it, and say whether that holds everyone to it."""
        turns = list(pairwise(path))
        for k, (a, b) in enumerate(turns):
            self.banned |= {(a, other) for other in self.leaving[self.links[a].head] if other != b}
            if self._joined((a, b)):
                return not any(map(self._forks, turns[k + 1 :]))
        return True

    def _joined(self, turn: Ban) -> bool:
        """Whether others come into the second link, but for those who turn round."""
        a, b = turn
        others = (k for k in self.entering[self.links[a].head] if k != a)
        return any(self.links[k].tail != self.links[b].head for k in others)

    def _forks(self, turn: Ban) -> bool:
        """Whether there is another way on from the first link, but for turning round."""
        a, b = turn
        others = (k for k in self.leaving[self.links[a].head] if k != b)
        return any(self.links[k].head != self.links[a].tail for k in others)


def _rule(restriction: Restriction, user: str) -> str:
    """What a restriction is for this user: "no", "only", or nothing."""
    tags, kinds = restriction.tags, _KINDS[user]
    meant = str(tags.get("type")).partition(":")[2]  # as in type=restriction:hgv
    said = "".join(first(tags, [*(f"restriction:{kind}" for kind in kinds), "restriction"])[:1])
    if set(kinds) & set(words(tags.get("except"))) or meant not in ("", *kinds) or said.endswith("on_red"):
        return ""
    return next((word for word in ("no", "only") if said.startswith(f"{word}_")), "")


def banned_turns(streets: RoadMap, vehicles: Sequence[str], notes: list[str]) -> dict[str, set[Ban]]:
    """The turns that are banned to each of these vehicles, with a note of those that the map cannot ban."""
    if streets.restrictions is None and vehicles:
        notes.append(
            "This kind of map holds no turn restrictions, and may lack barriers; an .osm file has both."
        )
    found = {user: Turns(streets, user) for user in vehicles if streets.restrictions}
    if unheld := len({number for turns in found.values() for number in turns.unheld}):
        notes.append(
            f"Not kept: {counted(unheld, 'turn restriction')} of {len(streets.restrictions or ()):,}, "
            "which span several junctions or do not say which turn is meant."
        )
    return {user: turns.banned for user, turns in found.items()}


def on_roads(banned: Mapping[str, Collection[Ban]], chains: Mapping[int, Sequence[int]]) -> list[Turn]:
    """The turns that are banned to each user, between the roads that were made of these chains of links."""
    ending, starting = defaultdict(list), defaultdict(list)
    every = sorted({ban for bans in banned.values() for ban in bans})
    firsts, seconds = {a for a, _ in every}, {b for _, b in every}
    for road, chain in chains.items():
        if chain[-1] in firsts:
            ending[chain[-1]].append(road)
        if chain[0] in seconds:
            starting[chain[0]].append(road)
    turns = []
    for a, b in every:
        users = [user for user, bans in banned.items() if (a, b) in bans]
        travel = users[0] if len(users) == 1 else None
        turns += [Turn(start, end, travel) for start, end in product(ending[a], starting[b])]
    return turns
