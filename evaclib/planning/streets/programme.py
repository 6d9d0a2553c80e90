"""The linear programme that shares people among paths, at steady rates, and turns lanes for them.

It seeks the least clearance time T near a guess T₀. Each path has a window, the steps in which one can
leave by it and be in shelter by T₀, and the roads could carry θ times everyone in those windows. Then

    T ≥ T₀ − W + W/θ              for the roads, where W is the mean window, and
    T ≥ work per bus + κ W/θ      for each kind of bus, which waits κ of collection for its first load.

A bus's work starts when it reaches a pickup, or once enough people have come to keep the fleet busy.
Every head count is multiplied by θ, so that z = θ (T − T₀) is linear (Dinkelbach's method). The result
is only a proposal: nothing here is a proof.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.backend.flows import Ints
from evaclib.backend.mip import Mip, Terms, plus
from evaclib.backend.paths import Times
from evaclib.planning.streets.hauls import Haul
from evaclib.planning.streets.links import Links, Path, Turned, lanes_of
from evaclib.scenario import Pickup, RoadId


@dataclass(frozen=True)
class Aim:
    """What paths are chosen for: the quickest collection, or with a `wait` (κ) the quickest clearance."""

    links: Links
    hauls: Sequence[Haul] | None  # None if there are no buses to think of
    kept: Collection[RoadId] = ()  # roads that keep a lane for the buses
    wait: float | None = None
    reversal: bool = True
    margin: float = 0  # the share of collection by which the roads should be early

    def turnable(self, r: int) -> int:
        """How many lanes road r may give."""
        road = self.links.scenario.roads[r]
        return (lanes_of(road) - (road.kept or road.id in self.kept)) * self.reversal

    @cached_property
    def widest(self) -> Ints:
        """Each link's capacity with all that it could be given."""
        n, roads = self.links, self.links.scenario.roads
        gives, widest = n.own[: len(roads)] * (n.gives_to >= 0) * self.reversal, n.own.copy()
        for r in (r for r, road in enumerate(roads) if road.kept or road.id in self.kept):
            gives[r] = min(gives[r], roads[r].width(self.turnable(r)))
        np.add.at(widest, n.gives_to, gives)
        return widest

    @cached_property
    def onward(self) -> list[tuple[float, float]]:
        """For each end: when people can first go on, and how long they need then. Never, without a bus."""
        ways = [[(math.inf, 0.0)] if isinstance(y, Pickup) else [(0.0, 0.0)] for y in self.links.ends]
        for haul in self.hauls or ():
            ways[haul.pickup].append((0, 0) if self.wait is None else (haul.start, haul.out))
        return [(0, 0) if self.hauls is None else min(way, key=sum) for way in ways]

    def soonest(self, path: Path) -> float:
        """When the last person of a source could be done, by this path."""
        start, rest = self.onward[path.end]
        last = min(path.last, max(1, self.links.ready[path.source].times[-1]))
        return max(last + path.time, start) + rest

    def window(self, path: Path, horizon: float) -> float:
        """For how many steps a path can run at its full rate. One that is too slow gets a sliver."""
        ready, steps = self.links.ready[path.source], horizon - self.onward[path.end][1] - path.time
        open_for = path.last - max(1, ready.when(1)) + 1
        if (late := self.soonest(path) - horizon) > 1e-6:
            return 1 / (1 + late)
        if path.last < ready.times[-1]:
            return open_for
        rest = (
            (max(0, t), 1 - n / ready.totals[-1])
            for t, n in zip(ready.times[:-1], ready.totals, strict=False)
        )
        return min(open_for, *((steps - t) / share for t, share in rest))


@dataclass
class Shares:
    """A solution: people on each path and haul, the lanes turned, and what links and ends cost."""

    people: dict[Path, float]
    hauled: list[float]
    turned: dict[int, float]
    left: float
    time: float
    pace: float  # θ
    prices: Times
    fees: Times


def share_out(
    aim: Aim,
    paths: Sequence[Path],
    horizon: float,
    clock: Clock,
    before: Shares | None = None,
    turned: Turned | None = None,
    limit: int | None = None,
) -> Shares | None:
    """Solve it: at first to leave the fewest behind; later to be quickest, and leave no more than `before`.

    `turned` fixes the lanes. With a `limit` on each source's paths it is an integer programme.
    """
    n, s, model = aim.links, aim.links.scenario, Mip("SCIP" if limit else "GLOP")
    window = {path: aim.window(path, horizon) for path in paths}
    known = before.people if before else {}
    mean = max(1.0, sum(x * aim.window(p, horizon) for p, x in known.items()) / max(1, sum(known.values())))
    pace, late = model.variable(mean if before else 1, whole=False), model.variable(math.inf, whole=False)
    late.SetLb(-math.inf if before else 0)
    pace.SetLb(1 if not before or any(path.last < horizon for path in paths) else 1e-3)
    people = {path: model.variable(math.inf, whole=False) for path in paths}
    everyone = s.evacuees
    costs: Terms = [(late, 1.0)]
    for path, x in people.items():  # a path that is too slow is the last resort
        costs.append((x, (tuning.JOURNEY_COST * (1 + path.time) + horizon * (window[path] < 1)) / everyone))

    sent, got, load = (
        defaultdict[int, Terms](list),
        defaultdict[int, Terms](list),
        defaultdict[int, Terms](list),
    )
    for path, x in people.items():
        sent[path.source].append((x, 1))
        got[path.end].append((x, 1))
        for link, share in zip(path.links.tolist(), n.free(path, window[path]), strict=True):
            load[link].append((x, 1 / (share * window[path])))
    left = [model.variable(math.inf, whole=False) for _ in (*s.sources, *s.pickups)]
    for k, source in enumerate(s.sources):
        model.row([*sent[k], (left[k], 1), (pace, -source.evacuees)], 0, 0)
    for k, last in sorted({(p.source, p.last) for p in paths if p.last < n.ready[p.source].times[-1]}):
        early = (x for path, x in people.items() if path.source == k and path.last <= last)
        model.row([*plus(early), (pace, -n.ready[k].by(last))], most=0)
    if before:
        model.row([*plus(left), (pace, -before.left * (1 + 1e-6))], most=0)
        model.row([(late, 1), (pace, mean)], least=mean * (1 + aim.margin))
    else:
        costs += plus(left, 10 * horizon / everyone)
    hauled, ends = _ends(model, aim, got, left[len(s.sources) :], pace)
    costs += [(x, tuning.JOURNEY_COST * _work(haul)) for haul, x in zip(aim.hauls or (), hauled, strict=True)]
    idle = model.variable(math.inf, whole=False)
    if before and aim.wait is not None and aim.hauls and not any(y.evacuees for y in s.pickups):
        steps = before.pace * horizon / everyone  # for which one who comes early keeps the fleet busy
        opens = {path: path.time + max(0, n.ready[path.source].when(1) - 1) for path in paths}
        soonest = min(opens.values(), default=0)
        for step in np.linspace(soonest, (soonest + horizon) / 2, 8).tolist():
            come = [(x, steps * (step - opens[p]) / window[p]) for p, x in people.items() if opens[p] < step]
            model.row([(idle, 1), (pace, -step), *come], least=0)
    _fleet(model, aim, hauled, pace, (late, idle) if before else None, horizon, mean)

    givers = [r for link in load for r in n.givers(link) if turned is None and aim.turnable(r)]
    lanes = {r: model.variable(aim.turnable(r), whole=bool(limit)) for r in givers}
    for r, x in lanes.items():
        width = int(n.own[r]) / lanes_of(s.roads[r])
        costs.append((x, tuning.REVERSAL_COST * horizon / lanes_of(s.roads[r])))
        load[int(n.gives_to[r])].append((x, -width))
        if r in load:
            load[r].append((x, width))
    capacity = n.capacity(turned or {})
    rows = {link: model.row(terms, most=int(capacity[link])) for link, terms in load.items()}
    if limit:
        used = {path: model.variable(1) for path in paths}
        for path, x in used.items():
            most = s.sources[path.source].evacuees * mean
            model.row(
                [(people[path], 1), (x, -(window[path] * aim.widest[path.links]).min(initial=most))],
                most=0,
            )
        for k in sent:
            model.row(plus(x for path, x in used.items() if path.source == k), most=limit)
        costs += plus(used.values(), tuning.PATH_COST * horizon)
        one = model.variable(1, whole=False)
        one.SetLb(1)
        costs.append((one, horizon))  # the gap is then a share of the clearance time
    model.minimise(costs)
    clock.spend(sum(map(len, load.values())) / tuning.TERMS_PER_WORK * (10 if limit else 1))
    if not model.solve(clock, tuning.CHOICE_NODES if limit else None, gap=tuning.CHOICE_GAP):
        return None

    theta, prices, fees = pace.solution_value(), np.zeros(len(n.own)), np.zeros(len(n.ends))
    if not limit:
        prices[list(rows)] = [max(0, -row.dual_value()) for row in rows.values()]
        for end, row in ends:
            fees[end] -= row.dual_value()
    return Shares(
        {path: x.solution_value() / theta for path, x in people.items() if x.solution_value() > 1e-6 * theta},
        [x.solution_value() / theta for x in hauled],
        {r: x.solution_value() for r, x in lanes.items() if x.solution_value() > 1e-7},
        before.left if before else sum(x.solution_value() for x in left),
        float(horizon + late.solution_value() / theta),
        theta,
        prices,
        fees,
    )


def _work(haul: Haul) -> float:
    """The time of the whole kind of bus that one person takes."""
    return (haul.out + haul.back) / (haul.vehicle.seats or 1) / haul.vehicle.buses


def _ends(
    model: Mip, aim: Aim, got: dict[int, Terms], left: list[Any], pace: Any
) -> tuple[list[Any], list[tuple[int, Any]]]:
    """Demands, the buses' loads and the shelters' room. Returns the loads, and the rows that price ends."""
    s, rows = aim.links.scenario, []
    hauled = [model.variable(math.inf, whole=False) for _ in aim.hauls or ()]
    taken, brought = defaultdict[int, Terms](list), defaultdict[int, Terms](list)
    for haul, x in zip(aim.hauls or (), hauled, strict=True):
        taken[haul.pickup].append((x, -1))
        brought[haul.shelter].append((x, 1))
    for i, y in enumerate(s.pickups):
        if y.demand is not None:
            rows.append((i, model.row([*got[i], (pace, -y.demand)], most=0)))
        if aim.hauls is not None:
            rows.append((i, model.row([*got[i], *taken[i], (left[i], -1), (pace, y.evacuees)], 0, 0)))
            model.row([(left[i], 1), (pace, -y.evacuees)], most=0)
    direct = {z.name: end for end, z in enumerate(aim.links.ends) if end >= len(s.pickups)}
    for j, z in enumerate(s.shelters):
        if z.capacity is not None:
            row = model.row([*brought[j], *got[direct.get(z.name, -1)], (pace, -z.capacity)], most=0)
            rows += [(direct[z.name], row)] if z.by_road else []
    return hauled, rows


def _fleet(
    model: Mip, aim: Aim, hauled: list[Any], pace: Any, late: Any, horizon: float, mean: float
) -> None:
    """Each kind of bus has the time for its rounds: by each closing time, and by T."""
    kinds = defaultdict(list)
    for haul, x in zip(aim.hauls or (), hauled, strict=True):
        kinds[haul.vehicle].append((haul, x))
    for rounds in kinds.values():
        back = min(haul.back for haul, _ in rounds)  # the last round needs no way back
        start = min(haul.start for haul, _ in rounds) - back
        for closes in sorted({math.ceil(haul.closes) for haul, _ in rounds if haul.closes < math.inf}):
            terms = [(x, _work(haul)) for haul, x in rounds if haul.closes <= closes]
            model.row([*terms, (pace, start - closes)], most=0)
        if late is not None and aim.wait is not None:
            wait = aim.wait * mean * (start < aim.wait * mean)  # a late bus finds a queue
            terms = [(x, _work(haul)) for haul, x in rounds]
            model.row([*terms, (pace, min(start, horizon / 2) - horizon), (late[0], -1)], most=-wait)
            model.row([*terms, (pace, -back - horizon), (late[1], 1), (late[0], -1)], most=-wait)
