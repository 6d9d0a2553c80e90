"""An interchange search over sets of open sites, with a branch and bound for its proof.

`screening` ranks the sets that may beat the best, or if those are too many, the sets that differ from it by
one swap. The most promising get a short search each. A set is ruled out only by a bound.
"""

from __future__ import annotations

import math
from contextlib import suppress

from evaclib.backend.clock import Clock, OutOfTime
from evaclib.errors import NoPlanError, NotFoundError
from evaclib.model import Model
from evaclib.planning.infeasibility import servable
from evaclib.planning.methods import Method
from evaclib.planning.sites.screening import Screening, Sites
from evaclib.planning.writing import written
from evaclib.results import Plan
from evaclib.search import search
from evaclib.search.incumbent import Incumbent

MANY_SETS = 3_000  # that may win, beyond which a proof is given up
SCREENING_WORK = 1e-3, 1e-6  # for a set, and more for each pair of a source and a sink
TRIAL_WORK = 3  # for a short search
FINALISTS = 4  # the sets that get a longer one
TIGHTER = 0.9  # sets are ranked by how many would be late at this share of the best plan's time

Rank = tuple[float, ...]


class Interchange:
    """It keeps the best of the `plans` that use just each set, starting from one with `all_open`."""

    def __init__(self, model: Model, all_open: Plan, method: Method, clock: Clock) -> None:
        self.model, self.settings, self.method = model, all_open.settings, method
        self.screening = Screening(self.model, clock.part(0.3))
        self.for_any_flow = self.settings.dispatch == "joint" or not model.network.people  # bounds hold
        self.plans: dict[Sites, Plan] = {}
        self.ranks: dict[Sites, Rank] = {}  # of those plans
        self.bounds: dict[Sites, tuple[float, float]] = {}  # on the people left, and then on the time
        self.results: dict[Sites, Rank] = {}  # the rank of what each set's searches found
        self.contenders: dict[int, list[Sites]] = {}  # by size, if known: all the sets that may win
        self.sizes: set[int] = set()  # those that have had their turn
        self.quickest_search = math.inf  # in seconds
        self.all_open, self.everything = all_open, frozenset(self.screening.candidates)
        self._record(self.everything, all_open)

    def run(self, most: int, clock: Clock) -> None:
        """Seek the best set of `most` sites, from the plainest choice. Then see what fewer would do."""
        self._try(self._filled(frozenset(), most, clock.part(0.1), bus_weight=1e-6), most, clock)
        self.sizes |= {most, len(self.everything)}
        if self.best(most) is None or not self._too_late(clock):
            self._improve(most, clock.part(0.5))
        fewer = clock.part(0.5)
        for size in range(most):
            if not self._too_late(fewer):
                self._improve(size, fewer.part(1 / (most - size)))
        self._finish(most, clock)

    def proven(self, size: int) -> bool:
        """Whether bounds rule out every set of a size but the best plan's own."""
        sets, best = self.contenders.get(size, [self.everything]), self.best(size)
        return not any(self._may_win(sites, size) for sites in sets if sites != best)

    def most_moved(self, size: int) -> int:
        """A proof: no set of a size moves more people."""
        sets, best = self.contenders.get(size, [self.everything]), self.best(size)
        left = self.model.evacuees if best is None else self.plans[best].people_left
        return self.model.evacuees - int(min([left, *map(self._least_left, sets)]))

    def best(self, size: int) -> Sites | None:
        """The sites of the best plan that uses at most so many."""
        allowed = (sites for sites in self.plans if len(sites) <= size)
        return min(allowed, key=lambda sites: (self.ranks[sites], len(sites)), default=None)

    def _may_win(self, sites: Sites, size: int) -> bool:
        """Whether no bound forbids a set to beat the best plan of a size. To shut a site never helps."""
        best = self.best(size)
        target = (math.inf, math.inf) if best is None else self.ranks[best][:2]
        if target[0] == 0 and self.screening.soonest(sites) >= target[1] * (1 - 1e-12):
            return False
        left = self._least_left(sites)
        proven = (bound for searched, bound in self.bounds.items() if sites <= searched)
        return (self.settings.partial or not left) and max((left, 0), *proven) < target

    def _least_left(self, sites: Sites) -> float:
        proven = (left for searched, (left, _) in self.bounds.items() if sites <= searched)
        return max(self.screening.least_left(sites), *proven)

    def _try(self, sites: Sites, size: int, clock: Clock, work: float = TRIAL_WORK) -> None:
        """Search for a set's plan, unless it cannot be the best of its size."""
        if not self._may_win(sites, size):
            return
        part, settings = clock.aside(work=work), self.settings
        self.results.setdefault(sites, (math.inf,))
        try:
            model = servable(self.screening.opening(sites), settings.partial)
            search(incumbent := Incumbent(model, settings, self.method.dispatcher(settings.seed or 0)), part)
            if incumbent.best is None:
                raise incumbent.refusal
            self._record(sites, written(incumbent, incumbent.best))
            self.quickest_search = min(self.quickest_search, part.elapsed)
        except NoPlanError as error:
            if self.for_any_flow and not isinstance(error, NotFoundError):
                self.bounds[sites] = math.inf, math.inf
        clock.spend(TRIAL_WORK / 10)

    def _too_late(self, clock: Clock) -> bool:
        return clock.expired or clock.left < self.quickest_search < math.inf

    def _record(self, sites: Sites, found: Plan) -> None:
        least_left = 0 if found.most_moved is None else self.model.evacuees - found.most_moved
        time = found.lower_bound if self.for_any_flow and found.people_left == least_left else 0
        self.bounds[sites] = max((least_left, time), self.bounds.get(sites, (0, 0)))
        self.results[sites] = min(_rank(found), self.results.get(sites, (math.inf,)))
        pickups = {x.pickup for x in found.routes} | {x.pickup for x in found.trips}
        shelters = {x.shelter for x in found.routes} | {x.shelter for x in found.trips}
        places, first_shelter = self.screening.places, self.screening.pickups
        used = frozenset(k for k in sites if places[k].name in (pickups if k < first_shelter else shelters))
        self.plans[used] = min(self.plans.get(used, found), found, key=_rank)
        self.ranks[used] = _rank(self.plans[used])

    def _filled(self, sites: Sites, size: int, clock: Clock, bus_weight: float = 1) -> Sites:
        """Greedy: add the site that brings people nearest, until there are so many."""
        while len(sites) < size:
            others = sorted(self.everything - sites)
            others.sort(key=lambda k: self.screening.nearness(sites | {k}, bus_weight))
            sites = sites.union(others[: size - len(sites) if clock.expired else 1])
        return sites

    def _list_contenders(self, first: Sites, size: int, clock: Clock) -> None:
        """Branch on each site, these `first`: it is open, or it is shut and the rest must suffice."""
        order, found = [*sorted(first), *sorted(self.everything - first)], list[Sites]()
        branches: list[tuple[Sites, int]] = [(frozenset(), 0)]
        while branches:
            if self._screened(clock) or len(found) > MANY_SETS:
                return
            opened, decided = branches.pop()
            rest, wanted = order[decided:], size - len(opened)
            if wanted in (0, len(rest)):
                sites = opened.union(rest[:wanted])
                found += [sites] if self._may_win(sites, size) else []
            elif wanted == 1 or self._may_win(opened.union(rest), size):
                branches += [(opened, decided + 1), (opened | {rest[0]}, decided + 1)]
        self.contenders[size] = found

    def _screened(self, clock: Clock) -> bool:
        """Count the work of screening one set, and say whether it is time to stop."""
        clock.spend(SCREENING_WORK[0] + SCREENING_WORK[1] * self.screening.reach.size)
        return clock.expired

    def _rivals(self, centre: Sites, size: int, clock: Clock) -> list[Sites]:
        """The sets that are worth a look after this one, the nearest first."""
        sites = self._filled(centre, size, clock.part(0.3))
        if size not in self.contenders:
            self._list_contenders(sites, size, clock.part(0.7))
        swaps = (sites - {out} | {new} for new in sorted(self.everything - sites) for out in sorted(sites))
        nearness = {}
        for rival in (sites, *self.contenders.get(size, swaps)):
            nearness[rival] = self.screening.nearness(rival)
            if self._screened(clock):
                break
        return sorted(nearness, key=nearness.__getitem__)

    def _by_estimate(self, rivals: list[Sites], horizon: int, clock: Clock) -> list[Sites]:
        """The most promising first. Those for which there is no time follow in their order."""
        estimates = {}
        with suppress(OutOfTime):
            for sites in rivals if len(rivals) > 1 else ():
                estimates[sites] = self.screening.estimate(sites, horizon, clock)
        return sorted(rivals, key=lambda sites: estimates.get(sites, (math.inf,)))

    def _improve(self, size: int, clock: Clock) -> None:
        """Try the best set's rivals, and start again from any that is better. One is tried in any case."""
        self.sizes.add(size)
        centre: Sites | None = self.best(size) or frozenset()
        while centre is not None:
            rivals = self._rivals(centre, size, clock.part(0.4))
            least_bound = min(rivals, key=lambda x: (self.screening.least_left(x), self.screening.soonest(x)))
            if least_bound not in self.results:
                self._try(least_bound, size, clock)
            best = self.best(size)
            time = (self.all_open if best is None else self.plans[best]).clearance_time
            untried = [x for x in rivals if x not in self.results and self._may_win(x, size)]
            for sites in self._by_estimate(untried, math.ceil(TIGHTER * time) or 1, clock.part(0.3)):
                if self._too_late(clock) or self.best(size) != best:
                    break
                self._try(sites, size, clock)
            best = self.best(size)
            following = rivals[0] if best is None else best  # with no plan yet, towards room for everyone
            centre = None if following == centre or self._too_late(clock) else following

    def _finish(self, size: int, clock: Clock) -> None:
        """Longer searches: for the best few sets that may yet win, and then for the best."""
        for count, share in (FINALISTS, 0.5), (1, 0.9):
            sets = [x for x in self.results if len(x) <= size and self._may_win(x, size)]
            sets, part = sorted(sets, key=self.results.__getitem__)[:count], clock.part(share)
            for done, sites in enumerate(sets if len(sets) >= min(count, 2) else ()):
                if not self._too_late(part):
                    self._try(sites, size, part.part(1 / (len(sets) - done)), math.inf)


def _rank(plan: Plan) -> Rank:
    """As `Objective`: the people left, the clearance time, and the sum of everyone's times to safety."""
    total = sum(x.people * (x.time + (x.first + x.last) / 2) for x in plan.routes if x.shelter)
    return plan.people_left, plan.clearance_time, total + sum(x.people * x.arrive for x in plan.trips)
