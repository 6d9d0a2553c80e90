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
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.backend.mip import Mip, Terms, Variable, plus
from evaclib.backend.paths import Times
from evaclib.planning.streets.aim import Aim
from evaclib.planning.streets.hauls import Haul
from evaclib.planning.streets.links import Path, Turned, lanes_of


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
    programme = _Programme(aim, paths, horizon, before, Mip("SCIP" if limit else "GLOP"))
    programme.send_everyone()
    programme.house_everyone()
    programme.give_the_buses_time()
    terms = programme.fit_the_roads(turned, whole_lanes=bool(limit))
    if limit:
        programme.limit_the_paths(limit)
    programme.model.minimise(programme.costs)
    clock.spend(terms / tuning.TERMS_PER_WORK * (10 if limit else 1))
    if not programme.model.solve(clock, tuning.CHOICE_NODES if limit else None, gap=tuning.CHOICE_GAP):
        return None
    return programme.solution(priced=not limit)


class _Programme:
    """Its variables are θ (`pace`), z (`late`), and θ times the people on each path, on each haul and left.

    Each method adds one family of constraints, in the order in which they stand here.
    """

    def __init__(
        self, aim: Aim, paths: Sequence[Path], horizon: float, before: Shares | None, model: Mip
    ) -> None:
        self.aim, self.horizon, self.before, self.model = aim, horizon, before, model
        self.s = s = aim.links.scenario
        self.window = {path: aim.window(path, horizon) for path in paths}
        known = before.people if before else {}
        steps = sum(x * aim.window(path, horizon) for path, x in known.items())
        self.mean = max(1.0, steps / max(1, sum(known.values())))  # W
        self.pace, self.late = self._amount(self.mean if before else 1), self._amount()
        self.pace.SetLb(1 if not before or any(path.last < horizon for path in paths) else 1e-3)
        self.late.SetLb(-math.inf if before else 0)
        self.people = {path: self._amount() for path in paths}
        self.left = [self._amount() for _ in (*s.sources, *s.pickups)]
        self.hauled = [(haul, self._amount()) for haul in aim.hauls or ()]
        self.lanes: dict[int, Variable] = {}
        self.link_rows: dict[int, Any] = {}
        self.end_rows: list[tuple[int, Any]] = []

        everyone = s.evacuees
        self.costs: Terms = [(self.late, 1.0)]
        for path, x in self.people.items():
            last_resort = horizon * (self.window[path] < 1)  # for a path that is too slow
            self.costs.append((x, (tuning.JOURNEY_COST * (1 + path.time) + last_resort) / everyone))
        self.costs += [(x, tuning.JOURNEY_COST * _work(haul)) for haul, x in self.hauled]
        if not before:
            self.costs += plus(self.left, 10 * horizon / everyone)

    def _amount(self, most: float = math.inf) -> Variable:
        return self.model.variable(most, whole=False)

    def send_everyone(self) -> None:
        """People take a path or are left, and a path that closes takes only those who are ready by then."""
        row, pace, ready = self.model.row, self.pace, self.aim.links.ready
        sent = _by((path.source, x) for path, x in self.people.items())
        for k, source in enumerate(self.s.sources):
            row([*plus(sent[k]), (self.left[k], 1), (pace, -source.evacuees)], 0, 0)
        for k, last in sorted(
            {(p.source, p.last) for p in self.people if p.last < ready[p.source].times[-1]}
        ):
            early = (x for path, x in self.people.items() if path.source == k and path.last <= last)
            row([*plus(early), (pace, -ready[k].by(last))], most=0)
        if self.before:
            row([*plus(self.left), (pace, -self.before.left * (1 + 1e-6))], most=0)
            row([(self.late, 1), (pace, self.mean)], least=self.mean * (1 + self.aim.margin))

    def house_everyone(self) -> None:
        """The pickups' demands, the buses' loads and the shelters' room."""
        s, row, pace = self.s, self.model.row, self.pace
        come = _by((path.end, x) for path, x in self.people.items())
        taken = _by((haul.pickup, x) for haul, x in self.hauled)
        brought = _by((haul.shelter, x) for haul, x in self.hauled)
        for i, (y, left) in enumerate(zip(s.pickups, self.left[len(s.sources) :], strict=True)):
            if y.demand is not None:
                self.end_rows.append((i, row([*plus(come[i]), (pace, -y.demand)], most=0)))
            if self.aim.hauls is not None:
                balance = [*plus(come[i]), *plus(taken[i], -1), (left, -1), (pace, y.evacuees)]
                self.end_rows.append((i, row(balance, 0, 0)))
                row([(left, 1), (pace, -y.evacuees)], most=0)
        direct = {z.name: end for end, z in enumerate(self.aim.links.ends) if end >= len(s.pickups)}
        for j, z in enumerate(s.shelters):
            if z.capacity is not None:
                room = row([*plus(brought[j] + come[direct.get(z.name, -1)]), (pace, -z.capacity)], most=0)
                self.end_rows += [(direct[z.name], room)] if z.by_road else []

    def give_the_buses_time(self) -> None:
        """Each kind of bus has the time for its rounds: by each closing time, and by T."""
        row, pace, horizon, idle = self.model.row, self.pace, self.horizon, self._idle()
        kinds = defaultdict(list)
        for haul, x in self.hauled:
            kinds[haul.vehicle].append((haul, x))
        for rounds in kinds.values():
            back = min(haul.back for haul, _ in rounds)  # the last round needs no way back
            start = min(haul.start for haul, _ in rounds) - back
            for closes in sorted({math.ceil(haul.closes) for haul, _ in rounds if haul.closes < math.inf}):
                work = [(x, _work(haul)) for haul, x in rounds if haul.closes <= closes]
                row([*work, (pace, start - closes)], most=0)
            if self.before and self.aim.wait is not None:
                wait = self.aim.wait * self.mean
                wait *= start < wait  # a late bus finds a queue
                work = [(x, _work(haul)) for haul, x in rounds]
                row([*work, (pace, min(start, horizon / 2) - horizon), (self.late, -1)], most=-wait)
                row([*work, (pace, -back - horizon), (idle, 1), (self.late, -1)], most=-wait)

    def _idle(self) -> Variable:
        """The time until enough people have come to keep the fleet busy."""
        s, aim, idle = self.s, self.aim, self._amount()
        if self.before and aim.wait is not None and aim.hauls and not any(y.evacuees for y in s.pickups):
            busy = self.before.pace * self.horizon / s.evacuees  # the steps of work that one person gives
            opens = {p: p.time + max(0, aim.links.ready[p.source].when(1) - 1) for p in self.people}
            soonest = min(opens.values(), default=0)
            for step in np.linspace(soonest, (soonest + self.horizon) / 2, 8).tolist():
                early = (path for path in self.people if opens[path] < step)
                come = [(self.people[p], busy * (step - opens[p]) / self.window[p]) for p in early]
                self.model.row([(idle, 1), (self.pace, -step), *come], least=0)
        return idle

    def fit_the_roads(self, turned: Turned | None, whole_lanes: bool) -> int:
        """The paths' rates fit each link, with lanes as `turned` or else as is best. Counts the terms."""
        aim, n, load = self.aim, self.aim.links, defaultdict[int, Terms](list)
        for path, x in self.people.items():
            window = self.window[path]
            for link, share in zip(path.links.tolist(), n.free(path, window), strict=True):
                load[link].append((x, 1 / (share * window)))
        for r in [r for link in load for r in n.givers(link) if turned is None and aim.turnable(r)]:
            x = self.lanes[r] = self.model.variable(aim.turnable(r), whole=whole_lanes)
            lanes = lanes_of(self.s.roads[r])
            self.costs.append((x, tuning.REVERSAL_COST * self.horizon / lanes))
            load[int(n.gives_to[r])].append((x, -int(n.own[r]) / lanes))
            if r in load:
                load[r].append((x, int(n.own[r]) / lanes))
        capacity = n.capacity(turned or {})
        self.link_rows = {
            link: self.model.row(terms, most=int(capacity[link])) for link, terms in load.items()
        }
        return sum(map(len, load.values()))

    def limit_the_paths(self, limit: int) -> None:
        """No source uses more paths than this, and each path costs a little."""
        used = {path: self.model.variable(1) for path in self.people}
        for path, x in used.items():
            everyone = self.s.sources[path.source].evacuees * self.mean
            most = (self.window[path] * self.aim.widest[path.links]).min(initial=everyone)
            self.model.row([(self.people[path], 1), (x, -most)], most=0)
        for of_a_source in _by((path.source, x) for path, x in used.items()).values():
            self.model.row(plus(of_a_source), most=limit)
        self.costs += plus(used.values(), tuning.PATH_COST * self.horizon)
        one = self._amount(1)
        one.SetLb(1)
        self.costs.append((one, self.horizon))  # the gap is then a share of the clearance time

    def solution(self, priced: bool) -> Shares:
        """The solved model's values, and if `priced` its duals."""
        n, theta = self.aim.links, self.pace.solution_value()
        prices, fees = np.zeros(len(n.own)), np.zeros(len(n.ends))
        if priced:
            prices[list(self.link_rows)] = [max(0, -row.dual_value()) for row in self.link_rows.values()]
            for end, row in self.end_rows:
                fees[end] -= row.dual_value()
        people = {path: x.solution_value() for path, x in self.people.items()}
        return Shares(
            {path: x / theta for path, x in people.items() if x > 1e-6 * theta},
            [x.solution_value() / theta for _, x in self.hauled],
            {r: x.solution_value() for r, x in self.lanes.items() if x.solution_value() > 1e-7},
            self.before.left if self.before else sum(x.solution_value() for x in self.left),
            float(self.horizon + self.late.solution_value() / theta),
            theta,
            prices,
            fees,
        )


def _by(numbered: Iterable[tuple[int, Variable]]) -> dict[int, list[Variable]]:
    """Variables, grouped by the number of their place."""
    groups = defaultdict(list)
    for number, x in numbered:
        groups[number].append(x)
    return groups


def _work(haul: Haul) -> float:
    """The time of the whole kind of bus that one person takes."""
    return (haul.out + haul.back) / (haul.vehicle.seats or 1) / haul.vehicle.buses
