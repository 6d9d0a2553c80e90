"""What the roads demand of every plan, as constraints on the buses (Benders' method).

If at most n people can reach the pickups by a deadline each, everyone else must leave after it. Which
deadlines matter is read from a minimum cut, in a coarse copy of the time-expanded network where that
suffices. The number n always comes from an exact static flow with every lane open both ways.
"""

from __future__ import annotations

import math
import sys
from bisect import bisect_left
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np

from evaclib import limits
from evaclib.auto import constraints
from evaclib.auto.constraints import Constraint, Fractional, fewest_for_as_many_trips, last_load
from evaclib.auto.joint.instance import JointInstance
from evaclib.auto.joint.transshipment import deadlines_for
from evaclib.auto.relaxation import Relaxation
from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.backend.flows import Ints, Mask, ints, max_flow
from evaclib.backend.paths import Times
from evaclib.flow.expanded import Deadlines, Expanded, Windows
from evaclib.flow.repeated import from_nodes, most_by, shortest_path_curve
from evaclib.flow.steady import over
from evaclib.model.network import OPEN
from evaclib.results import Arrivals

Limit = tuple[Ints, int]  # at most so many leave the pickups, each by its step; a step of 0 leaves it out
_SCALE = 16  # fractional people are counted in sixteenths


class Cuts:
    """Finds constraints for plans of a joint instance that end before the tick `end`."""

    def __init__(self, joint: JointInstance, end: int, clock: Clock) -> None:
        self.joint, self.n, self.p, self.end, self.clock = joint, joint.n, joint.p, end, clock
        self.everyone, self.usable = joint.moved, [i for i, people in enumerate(joint.p.people) if people]
        self.trips = replace(joint.p, people=(joint.moved,)).trips
        self.rounds, self.recent = 0, deque[Fractional](maxlen=30)
        self.static = not joint.n.fractional  # whether static flows on whole times give bounds

    def soonest(self) -> int:
        """A first bound: everyone is at some pickup in time to ride from there to its nearest shelter.

        It tests `end` too, so that a false bound shows by exceeding a plan that ends then.
        """
        p, n, roads = self.p, self.n, self.joint.roads
        nearest = [min(row) if people else math.inf for row, people in zip(p.out, p.people, strict=True)]

        def due(end: int) -> Ints:
            return ints([min(max(-1, end - out) // p.step, limits.STEPS) for out in nearest])

        def first(start: int, enough: Callable[[Ints], bool]) -> int:
            def possible(end: int) -> bool:
                return due(end).max() == limits.STEPS or enough(due(end))

            return bisect_left(range(min(self.end + 1, sys.maxsize)), True, start, key=possible)

        def by_cut(steps: Ints) -> bool:
            own = sum(curve.by(step) for curve, step in zip(self.joint.own, steps.tolist(), strict=True))
            return roads.cut(steps.clip(0)).people + own >= self.everyone

        def by_flow(steps: Ints) -> bool:
            return self.clock.expired or most_by(n, n.contraflow, sources, steps.clip(0))[0] >= n.people

        end = first(0, by_cut)
        if not self.static or not n.people or self.joint.spare:
            return end
        emptied = roads.cut(due(end - 1).clip(0)).sources
        sources = np.setdiff1d(np.arange(len(n.supply)), emptied)  # those that bind, to be counted exactly
        return first(end, by_flow)

    def relaxation(self, bound: int, collected: int = 0) -> Relaxation:
        """The linear programme, which adds further constraints as it needs them. Someone leaves no sooner
        than the step by which all can be `collected`."""
        last = self._leaving(dict.fromkeys(self.usable, collected), 1)[:1] if collected else []
        return Relaxation(self.p, self.totals() + last, self.broken, bound, self.end, self.trips)

    def totals(self) -> list[Constraint]:
        """Everyone leaves; each pickup sends those it starts with, and no more than it can get."""
        p, usable = self.p, self.usable
        found = [Constraint(tuple((i, 0) for i in usable), self.everyone, exact=True)]
        if not p.full_loads:
            found += self._leaving(dict.fromkeys(usable, 0), self.everyone)[:1]
        for i in usable:
            found += self._leaving({i: 0}, int(self.joint.waiting[i]) - self.joint.spare)
            if (most := p.people[i]) < self.everyone:
                found += self._leaving({k: 0 for k in usable if k != i}, self.everyone - most)
                if not p.full_loads:
                    rest, limit = last_load(most, p.capacity)
                    found.append(Constraint(((i, 0),), -limit, per_person=-1, per_trip=rest))
        return found

    def broken(self, plan: Fractional) -> list[Constraint]:
        """Constraints that a fractional plan misses, because its people cannot be there."""
        steps, joint = ints(plan.time // self.p.step), self.joint
        found = [c for group, curve in self._curves for c in self._too_early(plan, steps, group, curve)]
        if not joint.spare:
            own = replace(self.p, people=tuple(joint.waiting.tolist()), arrivals=joint.own)
            found += constraints.broken(own, plan)
        too_large_a_map = self.n.fractional and len(self.n.tail) > tuning.CUT_ARCS[0]
        if found or not self.n.people or too_large_a_map:
            return found
        long = len(self.n.tail) * int(steps.max(initial=0)) > tuning.FEED_ARCS
        if long and (found := self._in_all(plan, steps)):
            return found
        self.recent.append(plan)
        self.clock.spend(len(self.n.tail) / tuning.CUT_LINKS_PER_WORK)
        if len(self.recent) > 4 and (found := self._from_cuts(self.mean(), plan)):
            return found
        return self._from_cuts(plan, plan)

    def mean(self) -> Fractional:
        """The mean of the latest fractional plans, which overloads the roads less than each of them."""
        pickup, time, buses, people = map(np.concatenate, zip(*self.recent, strict=True))
        return Fractional(pickup, time, buses / len(self.recent), people / len(self.recent))

    @cached_property
    def _curves(self) -> list[tuple[Mask, Arrivals]]:
        """Groups of pickups, each with a bound on its arrivals by every time: all groups, if they are few."""
        n, joint, found = self.n, self.joint, []
        own_people_matter = np.array([own.times[-1] > 0 or joint.spare > 0 for own in joint.own], dtype=bool)
        members = (n.demand > 0) | own_people_matter
        groups = _groups(members, tuning.GROUPS[0])
        no_cut_finds_them = joint.spare or not self.static
        if no_cut_finds_them and tuning.GROUPS[0] < members.sum() <= tuning.SINGLES:
            groups += list(np.diag(members)[members])
        for group in groups:
            own = [run for i in np.flatnonzero(group) for run in joint.own[i].runs]
            if n.last_change or not self.static or not n.people:
                curve = joint.roads.curve(group, min(self.end // self.p.step + 1, limits.STEPS))
                found.append((group, Arrivals.of(curve.runs + own)))
            for sources in _groups(n.supply > 0, tuning.GROUPS[1]) if self.static else ():
                supply = n.supply * sources
                part = replace(n, supply=supply, people=int(supply.sum()), demand=n.demand * group)
                curve = shortest_path_curve(part, n.contraflow, self.clock)
                found.append((group, Arrivals.of([*curve.runs, *own, (0, 0, n.people - part.people)])))
        return found

    @cached_property
    def _far(self) -> Times:
        return np.nan_to_num(from_nodes(self.n, self.n.sources[self.n.supply > 0]), posinf=0)

    def _too_early(self, plan: Fractional, steps: Ints, group: Mask, curve: Arrivals) -> list[Constraint]:
        """The constraints on trips after some step that are missed by most. Rounding up to whole trips makes
        them stronger than any minimum cut shows."""
        p, inside = self.p, group[plan.pickup]
        times, which = np.unique(steps[inside], return_inverse=True)
        later = plan.buses[inside].sum() - np.bincount(which, plan.buses[inside], len(times)).cumsum()
        rest = {i: 0 for i, people in enumerate(p.people) if people and not group[i]}
        found = []
        with_the_rest = rest, plan.buses[~inside].sum(), 0
        once_the_rest_are_full = dict[int, int](), 0, sum(p.people[i] for i in rest)
        for since, done, gone in (with_the_rest, once_the_rest_are_full):
            left = self.everyone - gone - ints([curve.by(time) for time in times.tolist()])
            short = np.ceil(left / p.capacity) - later - done
            for k in np.argsort(-short, kind="stable")[:3].tolist():
                if short[k] > 0.02 + 2 * tuning.CUT_TOLERANCE * self.everyone / p.capacity:
                    people = fewest_for_as_many_trips(int(left[k]), p.capacity)
                    most = self.everyone - gone - people
                    step = curve.when(most + 1) if most < curve.totals[-1] else int(times[k]) + 1
                    starts = since | dict.fromkeys(np.flatnonzero(group).tolist(), step)
                    found += self._leaving(starts, people)[:1]
        return found

    def _in_all(self, plan: Fractional, steps: Ints) -> list[Constraint]:
        """Constraints on the pickups' totals, from a static cut. They decide a long collection."""
        n, last = self.n, min(int(steps.max()), limits.STEPS)
        totals = ints(np.bincount(plan.pickup, plan.people, len(n.demand)) - self.joint.waiting).clip(0)
        roads = over(n, n.contraflow, max(1, last - int(self._far[n.sinks].max())))
        side = max_flow(*n.with_ends(roads, n.supply, totals), n.balance(n.people)).side
        if side[n.sinks].all():
            return []
        return self._missed(plan, steps, np.flatnonzero(side[n.sources]), last * ~side[n.sinks])

    def _from_cuts(self, probe: Fractional, plan: Fractional) -> list[Constraint]:
        """Constraints that the plan misses, from the minimum cut that holds the probe back."""
        departures = probe.pickup, ints(probe.time // self.p.step), probe.people
        wanted = deadlines_for(self.joint, *departures, _SCALE)
        wanted = wanted.until(limits.STEPS - 1)
        steps, (coarsest, finest) = ints(plan.time // self.p.step), tuning.CUT_ARCS
        if not len(wanted.time):
            return []
        arcs = Windows(self.n, self.n.contraflow, wanted).arcs
        width = max(arcs // coarsest, int(wanted.time.max()) // 400) + 1
        while True:
            if arcs // width > min(finest, 500 * len(self.n.tail)):  # too fine for it all, so see its start
                wanted, arcs = wanted.until(wanted.time.max() // 8), arcs // 8
            sources, deadlines = self._cut(wanted, width)
            tries = [(sources, deadlines), (sources, deadlines // 3)]
            if self.rounds < 4 and np.count_nonzero(deadlines) > 1:  # at first, each pickup alone too
                tries += [(np.arange(len(self.n.supply)), times) for times in np.diag(deadlines)]
            self.rounds += 1
            found = [c for cut in tries if cut[1].any() for c in self._missed(plan, steps, *cut)]
            if found or probe is not plan or width == 1 or not len(wanted.time):
                return found
            width = max(1, width // 4)

    def limits(self, last: int) -> list[Limit]:
        """Limits from the groups' curves, for every step up to the last."""
        return [
            (group * step, curve.by(step)) for group, curve in self._curves for step in range(1, last + 1)
        ]

    def limits_against(self, wanted: Deadlines, last: int) -> list[Limit]:
        """A limit that these whole deadlines break, if there is one, with its copies earlier and later."""
        sources, deadlines = self._cut(wanted._replace(amount=wanted.amount * _SCALE), 1)
        if not (latest := int(deadlines.max())):
            return []
        shifts = range(max(-100, 1 - latest), min(100, last - latest) + 1)
        shifted = (np.maximum(0, deadlines + shift) * (deadlines > 0) for shift in shifts)
        return [(steps, self._most(sources, steps)) for steps in shifted]

    def _most(self, sources: Ints, deadlines: Ints) -> int:
        self.clock.check()
        n, bounds = self.n, []
        if self.static:
            bounds.append(most_by(n, n.contraflow, sources, deadlines)[0])
        if n.last_change or not self.static:
            bounds.append(self.joint.roads.cut(deadlines).people)
        due = zip(self.joint.own, deadlines.tolist(), strict=True)
        return min(bounds) + sum(own.by(step) for own, step in due if step)

    def _cut(self, wanted: Deadlines, width: int) -> tuple[Ints, Ints]:
        """A minimum cut when `width` steps count as one. Times are rounded along the quickest routes."""
        n, before = self.n, self._far[self.n.tail]
        time = np.floor((before + n.time) / width + 0.5) - np.floor(before / width + 0.5)
        coarse = replace(
            n,
            time=ints(time),
            true_time=time,
            supply=n.supply * _SCALE,
            people=n.people * _SCALE,
            latest=np.where(n.last_entry < OPEN, n.last_entry // width, math.inf),
            ready=tuple(_coarse(curve, width) for curve in n.ready),
            reserved={},
        )
        later = wanted._replace(time=(wanted.time + width // 2) // width)
        graph = Expanded(coarse, over(n, n.contraflow, width) * _SCALE, later)
        found = graph.most(self.clock)
        unmet, deadlines = ~found.side[graph.deadline_nodes], np.zeros_like(n.demand)
        if found.value < wanted.amount.sum():
            np.maximum.at(deadlines, wanted.pickup[unmet], wanted.time[unmet])
        return graph.cut(found)[0], deadlines

    def _missed(self, plan: Fractional, steps: Ints, sources: Ints, deadlines: Ints) -> list[Constraint]:
        early = self._most(sources, deadlines)
        since = np.where(deadlines > 0, deadlines + 1, 0)
        late = steps >= since[plan.pickup]
        found = self._leaving({i: int(since[i]) for i in self.usable}, self.everyone - early)
        missed = []
        for constraint in found:
            done, unit = (plan.buses, self.p.capacity) if constraint.per_trip else (plan.people, 1)
            if done[late].sum() < constraint.amount - max(0.01, tuning.CUT_TOLERANCE * self.everyone / unit):
                missed.append(constraint)
        return missed[-1:] if self.everyone > 100 * self.p.capacity else missed  # then rounding adds little

    def _leaving(self, steps: dict[int, int], people: int) -> list[Constraint]:
        """That many people leave, each pickup from its step on: counted in trips, then in people."""
        since = tuple((i, step * self.p.step) for i, step in steps.items())
        return constraints.leaving(self.p, since, people) if people > 0 else []


def _coarse(curve: Arrivals, width: int) -> Arrivals:
    totals = {step: curve.by(step * width) for step in range(curve.times[-1] // width + 2)}
    return Arrivals.of((step, step, _SCALE * (n - totals.get(step - 1, 0))) for step, n in totals.items())


def _groups(members: Mask, few: int) -> list[Mask]:
    """Every non-empty part of the members if there are few, and otherwise just all of them."""
    if members.sum() > few:
        return [members]
    choices = [(False, True) if member else (False,) for member in members.tolist()]
    return [np.array(part) for part in product(*choices) if any(part)]
