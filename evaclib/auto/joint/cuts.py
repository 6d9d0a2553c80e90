"""What the roads demand of every plan, as needs for the buses' linear programme (Benders' method).

If at most n people can reach the pickups by a deadline each, everyone else must leave after it. Which
deadlines matter is read from a minimum cut, in a coarse copy of the time-expanded network where that
suffices. The number n always comes from an exact static flow with every lane open both ways.
"""

from __future__ import annotations

from collections import deque
from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np

from evaclib.auto.duals import Need, last_load
from evaclib.auto.joint.feeding import deadlines_for
from evaclib.auto.relaxation import Departures
from evaclib.backend.clock import Clock
from evaclib.backend.flows import Ints, Mask, ints
from evaclib.flow.expanded import Deadlines, Expanded, Windows
from evaclib.flow.network import Network
from evaclib.flow.repeated import from_sources, most_by, shortest_path_curve
from evaclib.flow.steady import over
from evaclib.problem import BusProblem
from evaclib.results import Arrivals

Limit = tuple[Ints, int]  # at most so many leave the pickups, each by its step; a step of 0 leaves it out
_TOLERANCE = 1e-3  # a need missed by less than this share of everyone is not worth a row
_SCALE = 16  # fractional people are counted in sixteenths
_COARSEST, _FINEST = 25_000, 1_500_000  # arcs


def at_best(network: Network) -> BusProblem:
    """The bus problem if each pickup had, at the first moment possible, all who could ever come."""
    s, far = network.scenario, from_sources(network, np.flatnonzero(network.supply))[network.pickups]
    most = np.where(far < np.inf, network.demand, 0).tolist()
    people = [y.evacuees + n for y, n in zip(s.pickups, most, strict=True)]
    opens = [int(t) + 1 if n and not y.evacuees else 0 for y, n, t in zip(s.pickups, most, far, strict=True)]
    arrivals = tuple(Arrivals.of([(t, t, n)]) for t, n in zip(opens, people, strict=True))
    return replace(BusProblem.of(s), people=tuple(people), arrivals=arrivals)


class Cuts:
    """Finds needs for one network and its `at_best` problem, in ticks."""

    def __init__(self, network: Network, problem: BusProblem, clock: Clock) -> None:
        self.n, self.p, self.clock = network, problem, clock
        self.waiting = ints([pickup.evacuees for pickup in network.scenario.pickups])
        self.everyone = network.scenario.evacuees
        self.far = np.nan_to_num(from_sources(network, np.flatnonzero(network.supply)), posinf=0)
        self.rounds, self.recent = 0, deque[Departures](maxlen=30)

    def totals(self) -> list[Need]:
        """Everyone leaves; each pickup sends those it starts with, and no more than it can get."""
        usable = [i for i, people in enumerate(self.p.people) if people]
        needs = [Need(tuple((i, 0) for i in usable), self.everyone, exact=True)]
        needs += self._needs(dict.fromkeys(usable, 0), self.everyone)[:1] * (not self.p.full_loads)
        for i in usable:
            needs += self._needs({i: 0}, int(self.waiting[i]))
            if (most := self.p.people[i]) < self.everyone:
                needs += self._needs({k: 0 for k in usable if k != i}, self.everyone - most)
                rest, limit = last_load(most, self.p.capacity)
                needs += [Need(((i, 0),), -limit, per_person=-1, per_trip=rest)] * (not self.p.full_loads)
        return needs

    def last_arrival(self, step: int) -> list[Need]:
        """Someone leaves no sooner than collection can end."""
        return self._needs({i: step for i, people in enumerate(self.p.people) if people}, 1)[:1]

    def broken(self, plan: Departures) -> list[Need]:
        """Needs that a fractional plan misses, because the roads cannot feed it."""
        steps = ints(plan.time // self.p.step)
        needs = [need for group, curve in self._curves for need in self._too_early(plan, steps, group, curve)]
        if needs:
            return needs
        self.recent.append(plan)
        mean = self.mean()
        return (len(self.recent) > 4 and self._from_cuts(mean, plan)) or self._from_cuts(plan, plan)

    def mean(self) -> Departures:
        """The mean of the latest fractional plans, which overloads the roads less than each of them."""
        pickup, time, buses, people = map(np.concatenate, zip(*self.recent, strict=True))
        return Departures(pickup, time, buses / len(self.recent), people / len(self.recent))

    @cached_property
    def _curves(self) -> list[tuple[Mask, Arrivals]]:
        """Groups of pickups, each with a bound on its arrivals by every time: all groups, if they are few."""
        n, found = self.n, []
        for group in _groups(n.demand > 0, 4):
            for sources in _groups(n.supply > 0, 3):
                part = replace(n, supply=n.supply * sources, demand=n.demand * group)
                curve = shortest_path_curve(part, n.widest, self.clock)
                others = n.people - part.people + int(self.waiting[group].sum())
                found.append((group, Arrivals(curve.times, tuple(others + total for total in curve.totals))))
        return found

    def _too_early(self, plan: Departures, steps: Ints, group: Mask, curve: Arrivals) -> list[Need]:
        """The needs for trips after some step that are missed by most. Rounding up to whole trips makes
        them stronger than any minimum cut shows."""
        p, inside = self.p, group[plan.pickup]
        times, which = np.unique(steps[inside], return_inverse=True)
        later = plan.buses[inside].sum() - np.bincount(which, plan.buses[inside], len(times)).cumsum()
        rest = {i: 0 for i, people in enumerate(p.people) if people and not group[i]}
        needs = []
        for since, done, gone in (
            (rest, plan.buses[~inside].sum(), 0),
            ({}, 0, sum(p.people[i] for i in rest)),
        ):
            left = self.everyone - gone - ints([curve.by(time) for time in times.tolist()])
            short = np.ceil(left / p.capacity) - later - done
            for k in np.argsort(-short, kind="stable")[:3].tolist():
                if short[k] > 0.02 + 2 * _TOLERANCE * self.everyone / p.capacity:
                    people = (int(left[k]) - 1) // p.capacity * p.capacity + 1  # as many trips, but later
                    most = self.everyone - gone - people
                    step = curve.when(most + 1) if most < curve.totals[-1] else int(times[k]) + 1
                    needs += self._needs(since | dict.fromkeys(np.flatnonzero(group).tolist(), step), people)[
                        :1
                    ]
        return needs

    def _from_cuts(self, probe: Departures, plan: Departures) -> list[Need]:
        """Needs that the plan misses, from the minimum cut that holds the probe back."""
        wanted = deadlines_for(self.n, probe.pickup, ints(probe.time // self.p.step), probe.people, _SCALE)
        steps = ints(plan.time // self.p.step)
        if not len(wanted.time):
            return []
        arcs = Windows(self.n, self.n.widest, wanted).arcs
        width = max(arcs // _COARSEST, int(wanted.time.max()) // 400) + 1
        while True:
            if arcs // width > min(
                _FINEST, 500 * len(self.n.tail)
            ):  # too fine for the whole evacuation, so look at its start alone
                soon = wanted.time <= wanted.time.max() // 8
                wanted, arcs = Deadlines(*(column[soon] for column in wanted)), arcs // 8
            sources, deadlines = self._cut(wanted, width)
            tries = [(sources, deadlines), (sources, deadlines // 3)]
            if self.rounds < 4 and np.count_nonzero(deadlines) > 1:  # at first, each pickup alone too
                tries += [(np.arange(len(self.n.supply)), times) for times in np.diag(deadlines)]
            self.rounds += 1
            needs = [need for cut in tries if cut[1].any() for need in self._missed(plan, steps, *cut)]
            if needs or probe is not plan or width == 1 or not len(wanted.time):
                return needs
            width = max(1, width // 4)

    def limits(self, last: int) -> list[Limit]:
        """Limits from the groups' curves, for every step up to the last."""
        return [
            (group * step, curve.by(step)) for group, curve in self._curves for step in range(1, last + 1)
        ]

    def limits_against(self, wanted: Deadlines, last: int) -> list[Limit]:
        """A limit that these whole deadlines break, if there is one, with its copies earlier and later."""
        sources, deadlines = self._cut(wanted._replace(amount=wanted.amount * _SCALE), 1)
        shifts = range(1 - deadlines.max(), last + 1 - deadlines.max()) if deadlines.any() else ()
        shifted = (
            np.maximum(0, deadlines + shift) * (deadlines > 0) for shift in shifts if abs(shift) <= 100
        )
        return [(steps, self._most(sources, steps)) for steps in shifted]

    def _most(self, sources: Ints, deadlines: Ints) -> int:
        self.clock.check()
        return most_by(self.n, self.n.widest, sources, deadlines)[0] + int(self.waiting[deadlines > 0].sum())

    def _cut(self, wanted: Deadlines, width: int) -> tuple[Ints, Ints]:
        """A minimum cut when `width` steps count as one. Times are rounded along the quickest routes."""
        n, before = self.n, self.far[self.n.tail]
        time = ints(np.floor((before + n.time) / width + 0.5) - np.floor(before / width + 0.5))
        coarse = replace(n, time=time, supply=n.supply * _SCALE)
        graph = Expanded(
            coarse,
            over(n, n.widest, width) * _SCALE,
            wanted._replace(time=(wanted.time + width // 2) // width),
        )
        found = graph.most(self.clock)
        unmet, deadlines = ~found.side[graph.deadline_nodes], np.zeros_like(n.demand)
        if found.value < wanted.amount.sum():
            np.maximum.at(deadlines, wanted.pickup[unmet], wanted.time[unmet])
        return graph.cut(found)[0], deadlines

    def _missed(self, plan: Departures, steps: Ints, sources: Ints, deadlines: Ints) -> list[Need]:
        early = self._most(sources, deadlines)
        since = np.where(deadlines > 0, deadlines + 1, 0)
        late = steps >= since[plan.pickup]
        needs = self._needs(
            {i: int(since[i]) for i, n in enumerate(self.p.people) if n}, self.everyone - early
        )
        done = {1: plan.buses[late].sum(), 0: plan.people[late].sum()}
        allowed = {
            1: max(0.01, _TOLERANCE * self.everyone / self.p.capacity),
            0: max(0.01, _TOLERANCE * self.everyone),
        }
        missed = [need for need in needs if done[need.per_trip] < need.amount - allowed[need.per_trip]]
        return missed[-1:] if self.everyone > 100 * self.p.capacity else missed  # then rounding adds little

    def _needs(self, steps: dict[int, int], people: int) -> list[Need]:
        """That many people leave, each pickup from its step on: counted in trips, then in people."""
        p, since = self.p, tuple((i, step * self.p.step) for i, step in steps.items())
        needs = [Need.trips(since, people, p.capacity), Need(since, people)]
        return needs[: 2 - p.full_loads] if people > 0 else []


def _groups(members: Mask, few: int) -> list[Mask]:
    """Every non-empty part of the members if there are few, and otherwise just all of them."""
    if members.sum() > few:
        return [members]
    return [
        np.array(part) for part in product(*([False, True][: 1 + m] for m in members.tolist())) if any(part)
    ]
