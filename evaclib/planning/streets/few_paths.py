"""Plans on a few paths for each source, by true times: the search over what is kept for the buses."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property, partial
from itertools import count

from evaclib.auto import tuning
from evaclib.backend.clock import Clock
from evaclib.driving import Drives
from evaclib.errors import NoPlanError, NotFoundError
from evaclib.planning.streets.choice import Candidates, Choice, choose
from evaclib.planning.streets.drafts import Draft, left_by, simplified
from evaclib.planning.streets.hauls import Haul, hauls_of, pairs_of
from evaclib.planning.streets.kept import Solve, Stage, kept_for
from evaclib.planning.streets.links import Links
from evaclib.planning.streets.loads import whole_people
from evaclib.planning.streets.programme import Aim
from evaclib.planning.streets.timing import rates_for
from evaclib.planning.streets.writing import flow_of
from evaclib.results import Plan, Settings
from evaclib.scenario import Scenario


class Search:
    """Tries one aim after another. `best` is the draft and plan that move the most people, soonest."""

    def __init__(self, scenario: Scenario, settings: Settings, buses: bool = True) -> None:
        self.s, self.settings, self.links = scenario, settings, Links(scenario, bool(settings.reversal))
        self.candidates = Candidates(settings.seed or 0)
        self.hauls = hauls_of(scenario, self.links.bus_times({})) if buses else None
        self.best: tuple[Draft, Plan] | None = None
        self.again: Callable[[Clock], None] | None = None  # makes the best plan's last step once more
        self.offers = 0
        self.refusal: NoPlanError | None = None

    def collections(self, clock: Clock) -> list[Draft]:
        """Quick collections that leave the buses their ways: the best first."""
        drafts = []
        for choice in self._choices(None, clock):
            drafts.append(self._draft(choice, self.s.bus_capacity if self.s.full_loads else 1))
            if clock.expired and drafts[-1].sent == sum(source.evacuees for source in self.s.sources):
                break
        return sorted(drafts, key=lambda x: (-x.sent, x.flow.collection_time, len(x.turned), len(x.leaving)))

    def for_arrivals(self, draft: Draft, solve: Solve, clock: Clock) -> None:
        """Plan the buses for a draft's arrivals."""
        if not self.settings.partial and draft.sent < sum(source.evacuees for source in self.s.sources):
            return
        with self._refused():
            plan = solve(draft.at_the_pickups(self.settings.dispatch != "paper"), clock)
            direct = max((route.last + route.time for route in draft.flow.routes if route.shelter), default=0)
            end, bound = max(plan.clearance_time, direct), max(plan.lower_bound, direct)
            plan = replace(plan, clearance_time=end, lower_bound=bound, flow=draft.flow)
            self._offer(draft, plan, None if plan.optimal else partial(self.for_arrivals, draft, solve))

    def jointly(self, solve: Solve, clock: Clock, bound: Callable[[Plan], float]) -> None:
        """Try choices of paths briefly, then spend the time left on the best, until it meets the bound."""
        trials, seen = Stage(clock, tuning.TRIAL_SHARE), set()
        for choice in self._choices(self._wait, trials):
            key = (
                frozenset(path for path, people in choice.people.items() if people),
                frozenset(choice.turned.items()),
            )
            if key not in seen:
                seen.add(key)
                self._try(choice, solve, Stage(trials, 1 / 4, tuning.TRIAL_WORK))
            if self.best and (bound(self.best[1]) >= self.best[1].clearance_time or trials.expired):
                break
        if (
            self.best
            and self.again
            and not clock.expired
            and bound(self.best[1]) < self.best[1].clearance_time
        ):
            self.again(Stage(clock, 0.93))

    def result(self, clock: Clock) -> Plan:
        """The best plan, made simple, with the capacity that it saves."""
        if self.best is None:
            raise self.refusal or NotFoundError("no plan was found on a few paths for each source")
        draft, plan = simplified(*self.best, clock) if self.settings.dispatch == "joint" else self.best
        flow = flow_of(self.links, draft.leaving, draft.turned, saved=True)
        return replace(plan, flow=flow, left=left_by(self.s, plan))

    @cached_property
    def _wait(self) -> float:
        """On average a bus waits for half of the first loads."""
        seats = sum(row.buses * (row.seats or 0) for row in self.s.vehicles)
        return min(1, seats / self.s.evacuees) / 2

    def _choices(self, wait: float | None, clock: Clock) -> Iterator[Choice]:
        """With a lane kept on every quickest bus way; with buses going round; and then with variations."""

        def chosen(aim: Aim) -> list[Choice]:
            choice = choose(aim, self.candidates, self.settings.paths, Stage(clock, 1 / 4 if wait else 1 / 2))
            return [choice] if choice else []

        free = Aim(self.links, self.hauls, (), wait)
        first = self._keeping(free, self.hauls or [])
        yield from chosen(first)
        for choice in chosen(free) if (first.widest != free.widest).any() else ():
            closed = self.links.closed(choice.turned)
            used = [haul for haul, x in zip(self.hauls or (), choice.hauled, strict=True) if x]
            drives = Drives.of(self.s).avoiding(closed, delay=choice.time)
            kept = kept_for(drives, pairs_of(self.s, used))
            times = Drives.of(self.s).avoiding(closed - kept).times
            hauls = [haul for haul in hauls_of(self.s, times) if haul.pickup in {x.pickup for x in used}]
            yield from chosen(self._keeping(free, hauls, drives))
        for turn in count() if wait is not None else ():
            if self.best is None or turn == tuning.VARIATIONS:
                return
            aim, pickups = self.best[0].aim, {trip.pickup for trip in self.best[1].trips}
            if turn == 0 and self.best[0].turned:
                yield from chosen(replace(free, reversal=False))
            elif turn == 1:
                yield from chosen(
                    self._keeping(
                        free, [x for x in self.hauls or () if self.s.pickups[x.pickup].name in pickups]
                    )
                )
            else:
                yield from chosen(replace(aim, wait=(wait or 0) * 2 ** self.candidates.random.uniform(-1, 2)))

    def _keeping(self, aim: Aim, hauls: list[Haul], drives: Drives | None = None) -> Aim:
        if self.s.bus_times is not None or not hauls:
            return aim
        return replace(aim, hauls=hauls, kept=kept_for(drives or Drives.of(self.s), pairs_of(self.s, hauls)))

    def _draft(self, choice: Choice, busload: int) -> Draft:
        people = whole_people(choice, busload)
        rates = rates_for(choice.aim, people, choice.turned, choice.time)
        return Draft(choice.aim, people, rates, choice.turned, choice.time, hurry=True)

    def _try(self, choice: Choice, solve: Solve, clock: Clock) -> None:
        """Where every source has a rate of its own, the core shares people out. Else they take turns."""
        draft = self._draft(choice, self.s.bus_capacity if not self.s.fleet else 1)
        aim, offers, carried = choice.aim, self.offers, [0.0] * len(self.s.sources)
        for path, rate in draft.rates.items():
            carried[path.source] += rate * aim.window(path, choice.time) - draft.people[path] * 0.9
        if min(carried) >= 0 or self.s.evacuees > draft.sent + sum(y.evacuees for y in self.s.pickups):
            self._on_rates(replace(draft, hurry=False), solve, clock)
        if self.offers == offers or min(carried) < 0:
            self.for_arrivals(draft, solve, clock)

    def _on_rates(self, draft: Draft, solve: Solve, clock: Clock) -> None:
        with self._refused():
            small = solve(draft.small_town(), clock)
            found = draft.following(small)
            for timed in (found, replace(found, hurry=True)):
                plan = timed.with_buses(small)
                if plan and plan.clearance_time <= small.clearance_time:
                    self._offer(timed, plan, None if small.optimal else partial(self._on_rates, draft, solve))
                    return
            if plan:  # its steady spells come later than the core's own flow
                self._offer(timed, plan, partial(self.for_arrivals, timed, solve))
            self.for_arrivals(timed, solve, clock)

    def _offer(self, draft: Draft, plan: Plan, again: Callable[[Clock], None] | None) -> None:
        def rank(draft: Draft, plan: Plan) -> tuple[float, ...]:
            left = sum(x.people for x in left_by(self.s, plan))
            return left, plan.clearance_time, len(draft.turned), len(draft.leaving), len(plan.routes)

        self.offers += 1
        if self.best is None or rank(draft, plan) < rank(*self.best):
            self.best, self.again = (draft, plan), again

    @contextmanager
    def _refused(self) -> Iterator[None]:
        """That no plan exists on some paths proves nothing about the others."""
        try:
            yield
        except NoPlanError as error:
            self.refusal = NotFoundError(f"no plan was found on the paths that were tried ({error})")
