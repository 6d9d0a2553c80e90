"""Choosing a few paths for each source and whole lanes, from candidates that the programme prices."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from evaclib.backend import tuning
from evaclib.backend.clock import Clock, OutOfTime
from evaclib.backend.flows import Ints
from evaclib.backend.paths import Times
from evaclib.planning.streets.aim import Aim
from evaclib.planning.streets.links import Path, Turned, lanes_of
from evaclib.planning.streets.programme import Shares, share_out


@dataclass(frozen=True)
class Choice:
    """Paths with their people, of whom a spare path has none, and a lane plan. `time` is an estimate."""

    aim: Aim
    people: dict[Path, float]
    hauled: list[float]
    turned: Turned
    time: float

    @property
    def key(self) -> tuple[object, ...]:
        """What choices of the same paths and lanes have in common."""
        return frozenset(path for path, people in self.people.items() if people), *sorted(self.turned.items())

    @property
    def cost(self) -> float:
        """The time, with a little more for each path and reversed road."""
        paths = sum(people > 0 for people in self.people.values())
        return self.time * (1 + paths * tuning.PATH_COST + len(self.turned) * tuning.REVERSAL_COST)


class Candidates:
    """The paths found so far. None leads into the danger zone more often than it must, unless `anyhow`."""

    def __init__(self, seed: int) -> None:
        self.found: dict[Path, None] = {}
        self.random, self.anyhow = np.random.default_rng(seed), False

    def add(self, aim: Aim, cost: Times, fees: Times | float = 0, every: bool = False) -> list[Path]:
        """Find the cheapest paths at these costs: a few for each source, or to `every` group of ends."""
        n = aim.links
        danger = 0 if self.anyhow else n.returns * (1 + 1e3 * cost[cost < math.inf].max(initial=0))
        shut = [
            start == math.inf or getattr(end, "demand", 1) == 0
            for (start, _), end in zip(aim.onward, n.ends, strict=True)
        ]
        each = tuning.END_GROUPS if every else max(1, tuning.PATHS_A_ROUND // len(n.ready))
        cost = np.where(aim.widest > 0, cost + danger, math.inf)
        paths = n.cheapest(cost, np.where(shut, math.inf, fees), tuning.END_GROUPS, each)
        self.found |= dict.fromkeys(paths)
        return paths

    def usable(self, aim: Aim, among: Iterable[Path]) -> list[Path]:
        """Those that are open for an aim."""
        paths = [
            path
            for path in dict.fromkeys(among)
            if aim.widest[path.links].all()
            and aim.onward[path.end][0] < math.inf
            and path.last >= max(1, aim.links.ready[path.source].when(1))
        ]
        fewest = _least(paths, lambda path: path.returns)
        return [path for path in paths if self.anyhow or path.returns == fewest[path.source]]


def choose(aim: Aim, candidates: Candidates, limit: int | None, clock: Clock) -> Choice | None:
    """At most `limit` paths a source, and lanes for them. It gives a first answer even if time is up."""
    paths, most = _most_people(aim, candidates)
    if most.left > 0.5 and not candidates.anyhow and aim.links.returns.any():
        candidates.anyhow = True
        wider = _most_people(aim, candidates)
        candidates.anyhow = wider[1].left < most.left - 0.5
        paths, most = wider if candidates.anyhow else (paths, most)
    quick, shares, horizon = _quickest(aim, candidates, paths, most, clock.part(0.6))
    choice = _rounded(aim, quick, shares, horizon, limit)
    if len(quick) <= tuning.CHOICE_PATHS and (limit or not choice or choice.time > 1.01 * horizon):
        with suppress(OutOfTime):
            whole = share_out(aim, quick, horizon, clock, shares, limit=limit or len(quick))
            other = _rounded(aim, quick, whole, horizon, limit) if whole else None
            choice = min(filter(None, (other, choice)), key=lambda choice: choice.cost, default=None)
    if choice is None:  # rounding cut someone off, so let the integer programme choose, with time to spare
        horizon = 4 * horizon
        whole = share_out(aim, quick, horizon, Clock(), shares, limit=limit or len(quick))
        whole = whole or share_out(aim, quick, horizon, Clock(), limit=limit or len(quick))
        choice = _rounded(aim, quick, whole, horizon, limit) if whole else None
    return choice


def busiest(people: Mapping[Path, float], limit: int | None) -> list[Path]:
    """Each source's busiest paths, up to the limit."""
    count, paths = Counter[int](), []
    for path in sorted(people, key=lambda path: -people[path]):
        count[path.source] += 1
        paths += [path] if limit is None or count[path.source] <= limit else []
    return paths


def _least(paths: Iterable[Path], key: Callable[[Path], float]) -> dict[int, float]:
    least: dict[int, float] = defaultdict(lambda: math.inf)
    for path in paths:
        least[path.source] = min(least[path.source], key(path))
    return least


def _most_people(aim: Aim, candidates: Candidates) -> tuple[list[Path], Shares]:
    """Paths that leave the fewest behind, however long they take."""
    n, onward = aim.links, np.array([rest for _, rest in aim.onward])
    time = n.true + 1e-6
    plain = np.where(n.own > 0, time, math.inf)  # with no lane reversed
    paths = candidates.add(aim, plain, onward) + candidates.add(aim, time, onward)
    closings = np.unique(n.closes[(n.closes < math.inf) & (aim.widest > 0)])
    for closes in closings[:: -1 - len(closings) // tuning.CHOICE_ROUNDS]:  # ways that stay open longer
        paths += candidates.add(aim, np.where(n.closes <= closes, math.inf, time), onward)
    for _ in range(tuning.CHOICE_ROUNDS):
        paths = candidates.usable(aim, paths)
        horizon = n.scenario.evacuees + max(map(aim.soonest, paths), default=0)
        nothing = Shares({}, [], {}, left=0, time=horizon, pace=1, prices=0 * time, fees=onward)
        shares = share_out(aim, paths, horizon, Clock()) or nothing
        if shares.left < 1e-3:
            break
        cost = time * 1e-3 + shares.prices / max(1, np.median(np.minimum(n.closes, horizon)))
        cost += (shares.prices > 0) * 1.0
        more = candidates.add(aim, cost, shares.fees + onward * 1e-3, every=True)
        more += candidates.add(aim, plain + cost, shares.fees, every=True)
        if set(candidates.usable(aim, paths + more)) <= set(paths):
            break
        paths += more
    return candidates.usable(aim, paths), shares


def _quickest(
    aim: Aim, candidates: Candidates, first: list[Path], shares: Shares, clock: Clock
) -> tuple[list[Path], Shares, float]:
    """Improve the horizon and the paths in turn. Returns the useful paths, their shares and horizon."""
    n, floor = aim.links, max(_least(first, aim.soonest).values(), default=1)
    people, load = max(1.0, sum(shares.people.values())), np.zeros(len(n.own))
    for path, x in shares.people.items():
        load[path.links] += x
    queue = (load / np.maximum(1, aim.widest)).max(initial=0)
    horizon = max(map(aim.soonest, shares.people), default=1) + queue
    best, best_time, useful = shares, horizon, dict.fromkeys(shares.people)
    paths, pricing = first, _Pricing(aim, candidates, people, aim.widest[load > 0])
    if len(candidates.found) <= 10 * tuning.CHOICE_PATHS:
        paths = candidates.usable(aim, candidates.found)
    times: list[float] = []  # the best after each round that had a solution
    with suppress(OutOfTime):
        for turn in range(tuning.CHOICE_ROUNDS * (1 + (aim.wait is None))):
            found = share_out(aim, paths, horizon, clock if times else Clock(), shares)
            if found is None:
                horizon = min(2 * horizon, (horizon + best_time) / 2) if times else 2 * horizon
                continue
            shares, useful = found, useful | dict.fromkeys(found.people)
            if not times or max(horizon, found.time) <= best_time:
                best, best_time = found, max(horizon, found.time)
            window = max(1, sum(x * aim.window(path, horizon) for path, x in found.people.items()) / people)
            guess = found.time if found.time < horizon else min(found.time, (horizon + best_time) / 2)
            horizon = max(floor, guess)
            times.append(best_time)
            if clock.expired or (len(times) > 3 and times[-1] > times[-4] * (1 - tuning.CHOICE_GAP)):
                break
            new = pricing.new_paths(found, horizon, window, remember=turn % 2 == 1)
            kept = paths if len(paths) <= tuning.CHOICE_PATHS else [*first, *useful]
            paths = candidates.usable(aim, [*kept, *new])
    few = paths if len(paths) <= tuning.CHOICE_PATHS else [*best.people, *useful, *first]
    return candidates.usable(aim, few), best, best_time


class _Pricing:
    """Finds the paths that are cheap at the programme's duals. `widths` are those of the links first used."""

    def __init__(self, aim: Aim, candidates: Candidates, people: float, widths: Ints) -> None:
        self.aim, self.candidates, self.people, self.widths = aim, candidates, people, widths
        self.scarce = np.zeros(len(aim.widest))  # a running mean of each link's price

    def new_paths(self, shares: Shares, horizon: float, window: float, remember: bool) -> list[Path]:
        """Paths at the present prices, and wide ones, which may `remember` earlier prices."""
        aim, n, random = self.aim, self.aim.links, self.candidates.random
        prices, narrow = shares.prices / window, 1 / np.maximum(1, aim.widest)
        paid = sum(x * shares.prices[path.links].sum() for path, x in shares.people.items())
        rent = paid / self.people / window
        step = rent / window + tuning.JOURNEY_COST / n.scenario.evacuees  # what a step of travel costs
        self.scarce = 0.7 * self.scarce + 0.3 * shares.prices / window
        cost = step * (n.true + 1e-6) * random.uniform(0.8, 1.25, len(prices))
        cost += (n.own == 0) * tuning.REVERSAL_COST * horizon * narrow / window
        fees = shares.fees + step * np.array([rest for _, rest in aim.onward])
        cheap = self.candidates.add(aim, cost + prices, fees)
        wide = np.quantile(self.widths, random.uniform(0.3, 1)) if len(self.widths) else 0
        squeeze = (aim.widest < wide) * rent * wide * narrow / 4
        return cheap + self.candidates.add(aim, cost + self.scarce * remember + squeeze, fees)


def _rounded(
    aim: Aim, paths: Sequence[Path], shares: Shares, horizon: float, limit: int | None
) -> Choice | None:
    """Fix whole lanes, keep each source's busiest paths, and share people out again."""
    n, roads = aim.links, aim.links.scenario.roads
    used, turned = {link for path in shares.people for link in path.links.tolist()}, dict[int, int]()
    for r, lanes in shares.turned.items():
        whole = min(round(lanes), lanes_of(roads[r]) - 1) if r in used else math.ceil(lanes - 1e-6)
        turned |= {r: whole} if whole else {}
    capacity = n.capacity(turned)
    paths = [path for path in paths if capacity[path.links].all()]
    still_open = set(shares.people) <= set(paths)
    found = shares if still_open else share_out(aim, paths, horizon, Clock(), shares, turned)
    if found is None:
        return None
    people, ends = dict(found.people), {(path.source, path.end) for path in found.people}
    for path in sorted(paths, key=aim.soonest):  # spare paths, so that the buses may ask for people elsewhere
        people |= {} if (path.source, path.end) in ends else {path: 0}
        ends.add((path.source, path.end))
    chosen = busiest(people, limit)
    if not (found := share_out(aim, chosen, horizon, Clock(), found, turned)):
        return None
    return Choice(aim, {path: found.people.get(path, 0) for path in chosen}, found.hauled, turned, found.time)
