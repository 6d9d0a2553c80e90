"""The search for a plan on a few paths for each source: one choice of paths after another, with buses."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import NamedTuple
from warnings import catch_warnings

from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.driving import Drives
from evaclib.errors import EvacWarning, NoPlanError, NotFoundError
from evaclib.planning.people import left_by
from evaclib.planning.streets.aim import Aim
from evaclib.planning.streets.choice import Candidates, Choice, busiest, choose
from evaclib.planning.streets.drafts import Draft
from evaclib.planning.streets.hauls import Haul, hauls_of, pairs_of
from evaclib.planning.streets.kept import Roads, Solve, kept_for, with_lanes_kept
from evaclib.planning.streets.links import Links, Path
from evaclib.planning.streets.simpler import simplified
from evaclib.planning.streets.writing import flow_of
from evaclib.results import Plan, Settings
from evaclib.scenario import Scenario


class Trial(NamedTuple):
    """A plan on the paths of a draft, and the way to go on improving it."""

    draft: Draft
    plan: Plan
    go_on: Callable[[Clock], object]

    @property
    def rank(self) -> tuple[float, ...]:
        """Least for the plan that moves the most people, soonest, and then most simply."""
        simplicity = len(self.draft.turned), len(self.draft.leaving), len(self.plan.routes)
        return self.plan.people_left, self.plan.clearance_time, *simplicity

    @property
    def promise(self) -> tuple[float, ...]:
        """The people left and the clearance time that going on might reach."""
        return self.plan.people_left, max(self.plan.lower_bound, 0.97 * self.plan.clearance_time)


class PathSearch:
    """Keeps the `best` of its trials. Without `buses` it only collects."""

    def __init__(self, scenario: Scenario, settings: Settings, buses: bool = True) -> None:
        self.s, self.settings, self.links = scenario, settings, Links(scenario, bool(settings.reversal))
        self.candidates = Candidates(settings.seed or 0)
        self.hauls = hauls_of(scenario, self.links.bus_times({})) if buses else None
        self.best: Trial | None = None
        self.unfinished: list[Trial] = []  # those that more time might improve
        self.refusal = "no plan was found on the paths that were tried"

    def collections(self, clock: Clock) -> list[Draft]:
        """Quick collections that leave the buses their ways, the best first."""
        drafts = []
        for choice in self._choices(Aim(self.links, self.hauls), clock):
            drafts += Draft.of(choice, self.s.bus_capacity if self.s.full_loads else 1)
            if clock.expired and any(draft.sent == self.s.at_sources for draft in drafts):
                break
        return sorted(
            drafts, key=lambda x: (-x.sent, x.flow.collection_time, len(x.turned), len(x.flow.routes))
        )

    def jointly(self, solve: Solve, clock: Clock, bound: Callable[[Plan], float]) -> None:
        """Try choices of paths briefly, and then the most promising at length, until one meets the bound."""
        seats = sum(row.buses * (row.seats or 0) for row in self.s.vehicles)
        wait = min(1, seats / self.s.evacuees) / 2  # a bus waits for half of the first loads, on average
        aim = Aim(self.links, self.hauls, wait=wait, margin=min(tuning.MARGIN, 3 * wait))
        whole, seen = clock.aside(tuning.SEARCH_SHARE), set()
        trials = whole.aside(tuning.TRIAL_SHARE / (1 if 2 * wait * tuning.FEW_TRIPS > self.s.buses else 3))
        seconds = trials.left / 3
        choices = chain(self._choices(aim, whole), self._rough(aim, solve, whole))
        while not (self.best and (bound(self.best.plan) >= self.best.plan.clearance_time or whole.expired)):
            hopes = [trial for trial in self.unfinished if not self._beats(trial.plan.lower_bound)]
            tried_enough = hopes and (trials.expired or whole.work < 3 * tuning.TRIAL_WORK)
            if not tried_enough and (choice := next(choices, None)):
                if choice.key not in seen and not self._beats(choice.time / (1.05 + choice.aim.margin)):
                    seen.add(choice.key)
                    self._try(choice, solve, Clock(seconds, whole, tuning.TRIAL_WORK).aside())
            elif hopes:
                hope = min(hopes, key=lambda trial: trial.promise)
                others = [other for other in self.unfinished if other is not hope]
                hope.go_on(whole.aside())
                self.unfinished = others
            else:
                break

    def separately(self, solve: Solve, clock: Clock) -> None:
        """The quickest collection for which the buses have a plan."""
        for draft in self.collections(clock.aside(0.5)):
            if not self._beats(math.inf):
                self.for_arrivals(draft, solve, clock.part())
        for choice in () if self._beats(math.inf) else self._rough(Aim(self.links, self.hauls), solve, clock):
            self.for_arrivals(Draft.of(choice, 1)[0], solve, clock.part())

    def for_arrivals(self, draft: Draft, solve: Solve, clock: Clock) -> None:
        """Plan the buses for a draft's arrivals."""
        if not self.settings.partial and draft.sent < self.s.at_sources:
            return
        with self._refused():
            plan = solve(draft.at_the_pickups(self.settings.dispatch != "paper"), clock)
            direct = draft.flow.last_direct
            end, bound = max(plan.clearance_time, direct), max(plan.lower_bound, direct)
            plan = replace(plan, clearance_time=end, lower_bound=bound, flow=draft.flow)
            self._offer(draft, plan, partial(self.for_arrivals, draft, solve))

    def result(self, clock: Clock) -> Plan:
        """The best plan, made simple, with the capacity that it saves."""
        if self.best is None:
            raise NotFoundError(self.refusal)
        draft, plan, _ = self.best
        if self.settings.dispatch == "joint":
            draft, plan = simplified(draft, plan, clock)
        flow = flow_of(self.links, draft.leaving, draft.turned, saved=True)
        left, notes = left_by(self.s, plan), () if self.settings.partial else plan.notes
        if left:  # what the core proved of a draft does not hold for the scenario
            from evaclib.auto.joint.partial import PROVEN_MOST

            room = sum(math.inf if z.capacity is None else z.capacity for z in self.s.shelters)
            full = room == self.s.evacuees - plan.people_left
            notes = (PROVEN_MOST if full else "It is not proven that no plan moves more people.",)
        return replace(plan, flow=flow, left=left, notes=notes)

    def _choices(self, free: Aim, clock: Clock) -> Iterator[Choice]:
        """With a lane kept on every quickest bus way; with buses going round; and then with variations."""

        def chosen(aim: Aim) -> list[Choice]:
            share = 0.2 if self.best else 0.5
            choice = choose(aim, self.candidates, self.settings.paths, clock.aside(share))
            return [choice] if choice else []

        first = self._keeping(free, self.hauls or [])
        yield from (firsts := chosen(first))
        for choice in chosen(free) if (first.widest != free.widest).any() else ():
            if closed := self.links.closed(choice.turned):
                yield from chosen(self._going_round(choice, closed))
            else:
                yield choice
        if any(choice.turned for choice in firsts) or not firsts:
            yield from chosen(replace(free, reversal=False))
        for turn in range(tuning.VARIATIONS * (free.wait is not None)):
            aim = self.best.draft.aim if self.best else first
            wait, margin = 2 ** self.candidates.random.uniform(-1, 1.5, 2)
            if turn == 1 and self.best:  # only the pickups in use keep their lanes
                names = {trip.pickup for trip in self.best.plan.trips}
                aim = self._keeping(
                    aim, [x for x in aim.hauls or () if self.s.pickups[x.pickup].name in names]
                )
            yield from chosen(replace(aim, wait=(free.wait or 0) * wait, margin=free.margin * margin))

    def _going_round(self, choice: Choice, closed: Roads) -> Aim:
        """A choice's aim, if its buses avoid the roads that it has `closed` wherever there is a way round."""
        s, safe = self.s, Drives.of(self.s).safe
        used = [haul for haul, people in zip(self.hauls or (), choice.hauled, strict=True) if people]
        detours = safe.avoiding(closed, delay=choice.time)
        times = safe.avoiding(closed - kept_for(detours, pairs_of(s, used))).times
        hauls = [haul for haul in hauls_of(s, times) if haul.pickup in {x.pickup for x in used}]
        return self._keeping(choice.aim, hauls, detours)

    def _rough(self, aim: Aim, solve: Solve, whole: Clock) -> Iterator[Choice]:
        """The paths of the core's own plan on whole road times: for a small town, or if all else fails."""
        s = self.s
        if self.best and len(s.roads) > tuning.SMALL_ROADS:
            return
        clock = whole.aside(0.3, tuning.TRIAL_WORK)
        try:
            plan = with_lanes_kept(s, self.settings, clock, solve)
        except NoPlanError as error:
            timed = s.features & {"closing stops", "fleet"} or any(road.closes for road in s.roads)
            if not (timed or self.best):  # then the roads' times do not matter
                raise
            self.refusal = f"no plan was found; with the roads' times in whole steps, {error}"
            return
        draft = Draft.like(aim, plan)
        paths = busiest(draft.people, self.settings.paths)
        people: dict[Path, float] = {path: draft.people[path] for path in paths}
        yield Choice(aim, people, [0] * len(aim.hauls or ()), draft.lanes, plan.clearance_time)
        if not self._beats(math.inf) and len(paths) == len(draft.people) and draft.fits():
            self.for_arrivals(draft, solve, whole.aside(0.5, tuning.TRIAL_WORK))

    def _keeping(self, aim: Aim, hauls: list[Haul], drives: Drives | None = None) -> Aim:
        """The aim with only these hauls, and a lane kept on their drives."""
        if self.s.bus_times is not None or not hauls:
            return aim
        return replace(
            aim, hauls=hauls, kept=kept_for(drives or Drives.of(self.s).safe, pairs_of(self.s, hauls))
        )

    def _try(self, choice: Choice, solve: Solve, clock: Clock) -> None:
        """Where every source has a rate of its own, the core shares people out. Otherwise they take turns."""
        drafts = Draft.of(choice, 1 if self.s.fleet else self.s.bus_capacity)
        draft = min(drafts, key=lambda x: (-x.sent, x.flow.collection_time, len(x.flow.routes)))
        spare = [0.0] * len(self.s.sources)
        for path, rate in draft.rates.items():
            spare[path.source] += rate * choice.aim.window(path, choice.time) - 0.9 * draft.people[path]
        rated = min(spare) >= 0 or draft.sent < self.s.at_sources
        end = self._on_rates(replace(draft, hurry=False), solve, clock) if rated else math.inf
        if end > tuning.MISSED * choice.time or not clock.expired:
            self.for_arrivals(draft, solve, clock)
        if self.best is None and not rated:
            self._on_rates(replace(draft, hurry=False), solve, clock)

    def _on_rates(self, draft: Draft, solve: Solve, clock: Clock) -> float:
        """Plan on a network with one road for each path, and say when that ends: never, if it fails."""
        with self._refused():
            small = solve(draft.small_town(), clock)
            found = draft.following(small)
            for timed in (found, replace(found, hurry=True)):
                plan = timed.with_buses(small)
                if plan and plan.clearance_time <= small.clearance_time:
                    self._offer(timed, plan, partial(self._on_rates, draft, solve))
                    return plan.clearance_time
            if plan:  # its steady spells come later than the core's own flow
                self._offer(timed, replace(plan, lower_bound=0), partial(self.for_arrivals, timed, solve))
            else:
                self.for_arrivals(timed, solve, clock)
        return math.inf

    def _beats(self, time: float) -> bool:
        """Whether the best plan moves everyone by then."""
        return bool(self.best and not self.best.plan.left and self.best.plan.clearance_time <= time)

    def _offer(self, draft: Draft, plan: Plan, go_on: Callable[[Clock], object]) -> None:
        trial = Trial(draft, replace(plan, left=left_by(self.s, plan)), go_on)
        if self.best is None or trial.rank < self.best.rank:
            self.best = trial
        if plan.lower_bound < plan.clearance_time:
            self.unfinished.append(trial)

    @contextmanager
    def _refused(self) -> Iterator[None]:
        """That no plan exists on some paths proves nothing about the others, and their warnings mislead."""
        try:
            with catch_warnings(action="ignore", category=EvacWarning):
                yield
        except NoPlanError as error:
            self.refusal = f"no plan was found on the paths that were tried; on them, {error}"
