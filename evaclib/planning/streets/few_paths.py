"""The search for a plan on a few paths for each source: one choice of paths after another, with buses."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import chain
from warnings import catch_warnings

from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.driving import Drives
from evaclib.errors import EvacWarning, NoPlanError, NotFoundError
from evaclib.planning.streets.choice import Candidates, Choice, busiest, choose
from evaclib.planning.streets.drafts import Draft, left_by
from evaclib.planning.streets.hauls import Haul, hauls_of, pairs_of
from evaclib.planning.streets.kept import Solve, Stage, kept_for, with_lanes_kept
from evaclib.planning.streets.links import Links, Path
from evaclib.planning.streets.programme import Aim
from evaclib.planning.streets.simpler import simplified
from evaclib.planning.streets.writing import flow_of
from evaclib.results import Plan, Settings
from evaclib.scenario import Scenario


class Search:
    """`best` is the draft and plan that move the most people, soonest. Without `buses` it only collects."""

    def __init__(self, scenario: Scenario, settings: Settings, buses: bool = True) -> None:
        self.s, self.settings, self.links = scenario, settings, Links(scenario, bool(settings.reversal))
        self.candidates, self.people = (
            Candidates(settings.seed or 0),
            sum(x.evacuees for x in scenario.sources),
        )
        self.hauls = hauls_of(scenario, self.links.bus_times({})) if buses else None
        self.best: tuple[Draft, Plan] | None = None
        self.unfinished: list[tuple[Plan, Callable[[Clock], object]]] = []  # each with the way to go on
        self.refusal = "no plan was found on the paths that were tried"

    def collections(self, clock: Clock) -> list[Draft]:
        """Quick collections that leave the buses their ways, the best first."""
        drafts = []
        for choice in self._choices(Aim(self.links, self.hauls), clock):
            drafts += Draft.of(choice, self.s.bus_capacity if self.s.full_loads else 1)
            if clock.expired and any(draft.sent == self.people for draft in drafts):
                break
        return sorted(
            drafts, key=lambda x: (-x.sent, x.flow.collection_time, len(x.turned), len(x.flow.routes))
        )

    def jointly(self, solve: Solve, clock: Clock, bound: Callable[[Plan], float]) -> None:
        """Try choices of paths briefly, and then the most promising at length, until one meets the bound."""
        seats = sum(row.buses * (row.seats or 0) for row in self.s.vehicles)
        wait = min(1, seats / self.s.evacuees) / 2  # a bus waits for half of the first loads, on average
        aim = Aim(self.links, self.hauls, wait=wait, margin=min(tuning.MARGIN, 3 * wait))
        whole, seen = Stage(clock, tuning.SEARCH_SHARE), set()
        trials = Stage(whole, tuning.TRIAL_SHARE / (1 if 2 * wait * tuning.FEW_TRIPS > self.s.buses else 3))
        seconds = trials.left / 3
        choices = chain(self._choices(aim, whole), self._rough(aim, solve, whole))
        while not (self.best and (bound(self.best[1]) >= self.best[1].clearance_time or whole.expired)):
            hopes = [hope for hope in self.unfinished if not self._beats(hope[0].lower_bound)]
            if (
                choice := None
                if hopes and (trials.expired or whole.work < 3 * tuning.TRIAL_WORK)
                else next(choices, None)
            ):
                key = (
                    frozenset(path for path, n in choice.people.items() if n),
                    *sorted(choice.turned.items()),
                )
                if key not in seen and not self._beats(choice.time / (1.05 + choice.aim.margin)):
                    seen.add(key)
                    self._try(choice, solve, Stage(Clock(seconds, whole, tuning.TRIAL_WORK), 1))
            elif hopes:
                hope = min(
                    hopes, key=lambda x: (self._left(x[0]), max(x[0].lower_bound, 0.97 * x[0].clearance_time))
                )
                others = [other for other in self.unfinished if other is not hope]
                hope[1](Stage(whole, 1))
                self.unfinished = others
            else:
                break

    def separately(self, solve: Solve, clock: Clock) -> None:
        """The quickest collection for which the buses have a plan."""
        for draft in self.collections(Stage(clock, 0.5)):
            if not self._beats(math.inf):
                self.for_arrivals(draft, solve, clock.part())
        for choice in () if self._beats(math.inf) else self._rough(Aim(self.links, self.hauls), solve, clock):
            self.for_arrivals(Draft.of(choice, 1)[0], solve, clock.part())

    def for_arrivals(self, draft: Draft, solve: Solve, clock: Clock) -> None:
        """Plan the buses for a draft's arrivals."""
        if not self.settings.partial and draft.sent < self.people:
            return
        with self._refused():
            plan = solve(draft.at_the_pickups(self.settings.dispatch != "paper"), clock)
            direct = max((route.last + route.time for route in draft.flow.routes if route.shelter), default=0)
            end, bound = max(plan.clearance_time, direct), max(plan.lower_bound, direct)
            plan = replace(plan, clearance_time=end, lower_bound=bound, flow=draft.flow)
            self._offer(draft, plan, partial(self.for_arrivals, draft, solve))

    def result(self, clock: Clock) -> Plan:
        """The best plan, made simple, with the capacity that it saves."""
        if self.best is None:
            raise NotFoundError(self.refusal)
        draft, plan = simplified(*self.best, clock) if self.settings.dispatch == "joint" else self.best
        flow = flow_of(self.links, draft.leaving, draft.turned, saved=True)
        left, notes = left_by(self.s, plan), () if self.settings.partial else plan.notes
        if left:  # what the core proved of a draft does not hold for the scenario
            full = sum(z.capacity or 0 for z in self.s.shelters) == self.s.evacuees - self._left(plan)
            sure = full and all(z.capacity is not None for z in self.s.shelters)
            notes = (
                "No plan moves more people." if sure else "It is not proven that no plan moves more people.",
            )
        return replace(plan, flow=flow, left=left, notes=notes)

    def _choices(self, free: Aim, clock: Clock) -> Iterator[Choice]:
        """With a lane kept on every quickest bus way; with buses going round; and then with variations."""

        def chosen(aim: Aim) -> list[Choice]:
            share = 0.2 if self.best else 0.5
            choice = choose(aim, self.candidates, self.settings.paths, Stage(clock, share))
            return [choice] if choice else []

        first = self._keeping(free, self.hauls or [])
        yield from (firsts := chosen(first))
        for choice in chosen(free) if (first.widest != free.widest).any() else ():
            if closed := self.links.closed(choice.turned):
                used = [haul for haul, people in zip(self.hauls or (), choice.hauled, strict=True) if people]
                drives = Drives.of(self.s).safe.avoiding(closed, delay=choice.time)
                times = (
                    Drives.of(self.s).safe.avoiding(closed - kept_for(drives, pairs_of(self.s, used))).times
                )
                hauls = [haul for haul in hauls_of(self.s, times) if haul.pickup in {x.pickup for x in used}]
                yield from chosen(self._keeping(free, hauls, drives))
            else:
                yield choice
        if any(choice.turned for choice in firsts) or not firsts:
            yield from chosen(replace(free, reversal=False))
        for turn in range(tuning.VARIATIONS * (free.wait is not None)):
            aim, (wait, margin) = (
                self.best[0].aim if self.best else first,
                2 ** self.candidates.random.uniform(-1, 1.5, 2),
            )
            if turn == 1 and self.best:  # only the pickups in use keep their lanes
                names = {trip.pickup for trip in self.best[1].trips}
                aim = self._keeping(
                    aim, [x for x in aim.hauls or () if self.s.pickups[x.pickup].name in names]
                )
            yield from chosen(replace(aim, wait=(free.wait or 0) * wait, margin=free.margin * margin))

    def _rough(self, aim: Aim, solve: Solve, whole: Clock) -> Iterator[Choice]:
        """The paths of the core's own plan on whole road times: for a small town, or if all else fails."""
        s = self.s
        if self.best and len(s.roads) > tuning.SMALL_ROADS:
            return
        clock = Stage(whole, 0.3, tuning.TRIAL_WORK)
        try:
            plan = (
                solve(s, clock)
                if s.bus_times is not None
                else with_lanes_kept(s, self.settings, clock, solve)
            )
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
            self.for_arrivals(draft, solve, Stage(whole, 0.5, tuning.TRIAL_WORK))

    def _keeping(self, aim: Aim, hauls: list[Haul], drives: Drives | None = None) -> Aim:
        if self.s.bus_times is not None or not hauls:
            return aim
        return replace(
            aim, hauls=hauls, kept=kept_for(drives or Drives.of(self.s).safe, pairs_of(self.s, hauls))
        )

    def _try(self, choice: Choice, solve: Solve, clock: Clock) -> None:
        """Where every source has a rate of its own, the core shares people out. Otherwise they take turns."""
        drafts = Draft.of(choice, 1 if self.s.fleet else self.s.bus_capacity)
        draft, spare = (
            min(drafts, key=lambda x: (-x.sent, x.flow.collection_time, len(x.flow.routes))),
            [0.0] * len(self.s.sources),
        )
        for path, rate in draft.rates.items():
            spare[path.source] += rate * choice.aim.window(path, choice.time) - 0.9 * draft.people[path]
        rated = min(spare) >= 0 or draft.sent < self.people
        if not (rated and self._on_rates(replace(draft, hurry=False), solve, clock)) or not clock.expired:
            self.for_arrivals(draft, solve, clock)
        if self.best is None and not rated:
            self._on_rates(replace(draft, hurry=False), solve, clock)

    def _on_rates(self, draft: Draft, solve: Solve, clock: Clock) -> bool:
        """Plan on a network with one road for each path, and say whether that gave a plan."""
        with self._refused():
            small = solve(draft.small_town(), clock)
            found = draft.following(small)
            for timed in (found, replace(found, hurry=True)):
                plan = timed.with_buses(small)
                if plan and plan.clearance_time <= small.clearance_time:
                    self._offer(timed, plan, partial(self._on_rates, draft, solve))
                    return True
            if plan:  # its steady spells come later than the core's own flow
                self._offer(timed, replace(plan, lower_bound=0), partial(self.for_arrivals, timed, solve))
            else:
                self.for_arrivals(timed, solve, clock)
        return False

    def _left(self, plan: Plan) -> int:
        return sum(x.people for x in plan.left)

    def _beats(self, time: float) -> bool:
        """Whether the best plan moves everyone by then."""
        return bool(self.best and not self._left(self.best[1]) and self.best[1].clearance_time <= time)

    def _offer(self, draft: Draft, plan: Plan, go_on: Callable[[Clock], object]) -> None:
        def rank(draft: Draft, plan: Plan) -> tuple[float, ...]:
            return (
                self._left(plan),
                plan.clearance_time,
                len(draft.turned),
                len(draft.leaving),
                len(plan.routes),
            )

        plan = replace(plan, left=left_by(self.s, plan))
        if self.best is None or rank(draft, plan) < rank(*self.best):
            self.best = draft, plan
        if plan.lower_bound < plan.clearance_time:
            self.unfinished.append((plan, go_on))

    @contextmanager
    def _refused(self) -> Iterator[None]:
        """That no plan exists on some paths proves nothing about the others, and their warnings mislead."""
        try:
            with catch_warnings(action="ignore", category=EvacWarning):
                yield
        except NoPlanError as error:
            self.refusal = f"no plan was found on the paths that were tried; on them, {error}"
