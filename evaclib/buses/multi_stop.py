"""Table 1's question on any small scenario: the best plan when a trip may call at several pickups.

A trip starts at a depot or a shelter, calls at a set of pickups in the quickest order, and ends at a
shelter. An integer programme counts how often each bus makes each such trip. Somebody boards at every stop.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import combinations, product
from typing import NamedTuple

import networkx as nx

from evaclib.backend.clock import Clock, OutOfTime
from evaclib.backend.mip import Mip, Variable, plus, value
from evaclib.errors import InputError, NoPlanError, NotFoundError
from evaclib.problem import BusProblem, Matrix
from evaclib.quantities import Span, plain

PICKUPS, VARIABLES = 10, 100_000  # the most that the programme takes
Start = tuple[str, int]  # ("depot", d) or ("shelter", j)
Pickups = tuple[int, ...]
Way = tuple[Span, Pickups]  # a time, and the order of stops that takes it


class MultiStopTrip(NamedTuple):
    """`stops` are (pickup, people), in order. The bus leaves the first at `depart`."""

    stops: tuple[tuple[str, int], ...]
    shelter: str
    depart: float
    arrive: float


@dataclass(frozen=True)
class MultiStopPlan:
    """For each bus that is used, its depot and its trips. The plan is optimal if it meets `lower_bound`."""

    buses: tuple[tuple[str, tuple[MultiStopTrip, ...]], ...] = ()
    clearance_time: float = math.inf
    lower_bound: float = 0


class _Load(NamedTuple):
    """What a trip carries: people from these pickups, who are so many at each if loads are not split."""

    pickups: Pickups
    people: tuple[int, ...] | None


Key = tuple[int, Start, _Load, int]  # of a trip: its bus, start, load and shelter


def best_plan(problem: BusProblem, hop: Matrix, split: bool, stops: int, clock: Clock) -> MultiStopPlan:
    """The quickest plan with at most so many `stops` on a trip, where pickup k is `hop[i][k]` from i.

    Plans with few stops come first, since they are quick to find and leave the full search only a proof.
    """
    if (busy := sum(map(bool, problem.people))) > PICKUPS:
        raise InputError(f"trips with several stops are for at most {PICKUPS} pickups in use, not {busy}")
    if not busy:
        return MultiStopPlan(clearance_time=0)
    best, stops = MultiStopPlan(), min(stops, busy, problem.capacity)
    with suppress(OutOfTime):
        unsplit = _Programme(problem, hop, _loads(problem, False, stops), best)
        best = unsplit.improved(clock.part(0.2) if split else clock)
    for most in sorted({*range(1, min(stops, 4)), stops}) if split else ():
        best = replace(best, lower_bound=0)  # it held only for fewer plans
        with suppress(OutOfTime):
            share = clock if most == stops else clock.part(0.2)
            best = _with_splitting(problem, hop, _loads(problem, True, most), best, share)
    if best.lower_bound == math.inf:
        raise NoPlanError("no plan exists: such trips cannot move everyone, with the room and drives given")
    if best.clearance_time == math.inf:
        raise NotFoundError("no plan with several stops was found in the time limit")
    return best


def _loads(p: BusProblem, split: bool, stops: int) -> list[_Load]:
    """Without splitting, a trip takes one full busload, or the whole remainders of some pickups."""
    busy = [i for i, people in enumerate(p.people) if people]
    groups = [pickups for pickups in _subsets(busy) if len(pickups) <= stops]
    if split:
        return [_Load(pickups, None) for pickups in groups]
    loads = [_Load((i,), (p.capacity,)) for i in busy if p.people[i] >= p.capacity]
    for pickups in groups:
        remainders = tuple(p.people[i] % p.capacity for i in pickups)
        if all(remainders) and p.least <= sum(remainders) <= p.capacity:
            loads.append(_Load(pickups, remainders))
    return loads


def _with_splitting(
    p: BusProblem, hop: Matrix, loads: list[_Load], best: MultiStopPlan, clock: Clock
) -> MultiStopPlan:
    """First ask only for enough seats, which is much quicker and gives a bound. Then seat people on those
    trips, less their empty stops. That meets the bound, unless an empty stop was a short cut."""
    relaxed = _Programme(p, hop, loads, best, seated=False)
    if not relaxed.solve(clock.part(0.9)):
        return replace(best, lower_bound=best.clearance_time if relaxed.infeasible else 0)
    bound, used = relaxed.bound, [set(load.pickups) for (load, _), n in relaxed.counts.items() if value(n)]
    near = [load for load in loads if any(pickups.issuperset(load.pickups) for pickups in used)]
    best = _Programme(p, hop, near, best).improved(clock)
    if math.isclose(best.clearance_time, bound, abs_tol=1e-6):
        return replace(best, lower_bound=best.clearance_time)
    best = replace(best, lower_bound=plain(bound))
    with suppress(OutOfTime):
        return _Programme(p, hop, loads, best).improved(clock) if relaxed.optimal else best
    return best


def _ends(key: Key) -> tuple[Start, Start]:
    return key[1], ("shelter", key[3])


def _subsets(items: Sequence[int], least: int = 1) -> Iterator[tuple[int, ...]]:
    return (subset for size in range(least, len(items) + 1) for subset in combinations(items, size))


class _Programme(Mip):
    """`trips[b, start, load, j]` counts the trips of bus b that take a load from a start to shelter j."""

    def __init__(
        self, p: BusProblem, hop: Matrix, loads: list[_Load], known: MultiStopPlan, seated: bool = True
    ) -> None:
        super().__init__("SCIP")
        self.p, self.known = p, known
        self.Y, self.Z = [i for i, people in enumerate(p.people) if people], range(len(p.shelters))
        if (size := p.buses * len(loads) * len(self.Z) * (len(self.Z) + 1)) > VARIABLES:
            raise InputError(f"so many buses, pickups and shelters need {size:,} variables, too many")
        self.reach = {("depot", d): row for d, row in enumerate(p.first)}
        self.reach |= {("shelter", j): row for j, row in enumerate(p.back)}
        self.ways = {start: self._quickest_ways(row, hop) for start, row in self.reach.items()}
        times = dict(self._possible_trips(loads))
        self.trips = {key: self.variable(min(p.people[i] for i in key[2].pickups)) for key in times}
        alike_trips = defaultdict(list)
        for (_, _, load, j), n in self.trips.items():
            alike_trips[load, j].append(n)
        self.counts = {key: self._total(trips, 1) for key, trips in alike_trips.items()}
        self._enough_seats()
        if seated:
            self._seat_everyone()
        else:
            self._no_cycles()
        scale = math.lcm(*(time.denominator for time in times.values()))
        self.whole, self.scale = scale <= 1000, scale if scale <= 1000 else 1
        cutoff = known.clearance_time * self.scale - (0.5 if self.whole else 1e-5)
        T = before = self.variable(cutoff, whole=self.whole)
        for b in range(p.buses):
            end = self.variable(cutoff, whole=False)
            # Counting each trip's time beyond the least for its ends lets the solver rule out long ones.
            made, mine = self._one_tour(b), {key: time for key, time in times.items() if key[0] == b}
            least = {ends: min(time for key, time in mine.items() if _ends(key) == ends) for ends in made}
            drives = [(made[ends], least[ends]) for ends in made]
            drives += [(self.trips[key], time - least[_ends(key)]) for key, time in mine.items()]
            self.row([*((n, time * self.scale) for n, time in drives), (end, -1)], 0, 0)
            alike = b > 0 and p.fleet[b - 1] == p.fleet[b]  # then let the earlier bus be the busier
            self.row([(end, 1), (before if alike else T, -1)], most=0)
            before = end
        self.minimise([(T, 1)])

    def _possible_trips(self, loads: list[_Load]) -> Iterator[tuple[Key, Fraction]]:
        """The trips that could be part of a better plan than the known one, with their times."""
        for b, d in enumerate(self.p.fleet):
            soonest = min(time for time, _ in self.ways["depot", d].values())  # that it reaches any shelter
            starts = {("depot", d): 0} | {("shelter", k): soonest for k in self.Z}
            for start, load, j in product(starts, loads, self.Z):
                time = self.ways[start][load.pickups, j][0]
                if starts[start] + time < self.known.clearance_time:
                    yield (b, start, load, j), Fraction(time)

    def _quickest_ways(self, reach: Sequence[Span], hop: Matrix) -> dict[tuple[Pickups, int], Way]:
        """For each set of pickups and shelter, the least time and its order of stops (Held and Karp)."""
        ending: dict[Pickups, list[Way]] = {(i,): [(reach[i], (i,))] for i in self.Y}
        for pickups in _subsets(self.Y, 2):
            ending[pickups] = []  # the best way for each last stop
            for last in pickups:
                before = ending[tuple(i for i in pickups if i != last)]
                ending[pickups].append(min((t + hop[way[-1]][last], (*way, last)) for t, way in before))
        return {
            (pickups, j): min((time + self.p.out[way[-1]][j], way) for time, way in ending[pickups])
            for pickups, j in product(ending, self.Z)
        }

    def _total(self, variables: Iterable[Variable], urgency: int) -> Variable:
        """A variable for a sum, to branch on before its parts."""
        total = self.variable(sum(self.p.people))
        self.row([*plus(variables), (total, -1)], 0, 0)
        self.branch_early(total, urgency)
        return total

    def _seat_everyone(self) -> None:
        """`people[load, j, i]` board at pickup i, on all the trips that take that load to shelter j."""
        p = self.p
        self.people: dict[tuple[_Load, int, int], Variable] = {}
        for (load, j), count in self.counts.items():
            for k, i in enumerate(load.pickups):
                n = self.people[load, j, i] = self.variable(p.people[i])
                self.branch_early(n, -1)
                each = load.people[k] if load.people else 1
                self.row([(n, 1), (count, -each)], 0, 0 if load.people else math.inf)
            aboard = plus(self.people[load, j, i] for i in load.pickups)
            self.row([*aboard, (count, -p.capacity)], most=0)
            if p.full_loads:
                self.row([*aboard, (count, -p.capacity)], least=0)
        for i in self.Y:
            self.row(plus(n for key, n in self.people.items() if key[2] == i), p.people[i], p.people[i])
            unsplit = [(load, n) for (load, _), n in self.counts.items() if load.people and i in load.pickups]
            self.row(plus(n for load, n in unsplit if load.people != (p.capacity,)), most=1)  # its remainder
        for j in self.Z:
            self.row(plus(n for key, n in self.people.items() if key[1] == j), most=p.room[j])

    def _no_cycles(self) -> None:
        """If no stop is a short cut, some best plan has no cycle of trips and pickups; see `split`."""
        for ways in self.ways.values():
            for (pickups, j), (time, _) in ways.items():
                if any(ways[rest, j][0] > time for rest in combinations(pickups, len(pickups) - 1) if rest):
                    return
        self.row([(n, len(load.pickups) - 1) for (load, _), n in self.counts.items()], most=len(self.Y) - 1)
        for pair in map(set, combinations(self.Y, 2)):
            self.row(plus(n for (load, _), n in self.counts.items() if pair.issubset(load.pickups)), most=1)

    def _enough_seats(self) -> None:
        """Rounded capacity inequalities: those of some pickups who do not fit into some shelters need
        whole trips to the others."""
        p = self.p
        for i in self.Y:
            self._total((n for (load, _), n in self.counts.items() if i in load.pickups), 2)
        into = [self._total((n for (_, k), n in self.counts.items() if k == j), 4) for j in self.Z]
        for group, full in product(_subsets(self.Y), _subsets(self.Z, 0) if len(self.Z) < 5 else [()]):
            people = sum(p.people[i] for i in group) - sum(p.room[j] for j in full)
            fewest = -(-people // p.capacity)
            implied = people - min(p.people[i] for i in group) > (fewest - 1) * p.capacity  # by a subgroup
            if fewest > 0 and not implied:
                others = [key for key in self.counts if key[1] not in full]
                apart = (self.counts[load, j] for load, j in others if set(group).isdisjoint(load.pickups))
                self.row([*plus(into[j] for j in self.Z if j not in full), *plus(apart, -1)], least=fewest)

    def _one_tour(self, b: int) -> dict[tuple[Start, Start], Variable]:
        """A bus leaves its depot at most once, and a shelter no oftener than it comes. A commodity flows
        from the depot along its trips, and each trip uses up one unit, so that no cycle stands apart.
        Returns how many trips it makes from each start to each shelter."""
        between, most = defaultdict(list), sum(self.p.people)
        for key, n in self.trips.items():
            if key[0] == b:
                between[_ends(key)].append(n)
        made = {arc: self._total(between[arc], 3) for arc in between}
        self._total(made.values(), 5)
        self.row(plus(made[arc] for arc in made if arc[0][0] == "depot"), most=1)
        flow = {arc: self.variable(most, whole=False) for arc in made if arc[0] != arc[1]}
        for arc in flow:
            self.row([(flow[arc], 1), (made[arc], -most)], most=0)
        for z in (("shelter", j) for j in self.Z):
            into, out = ([arc for arc in flow if arc[end] == z] for end in (1, 0))
            self.row([*plus(made[arc] for arc in into), *plus((made[arc] for arc in out), -1)], least=0)
            net = [*plus(flow[arc] for arc in into), *plus((flow[arc] for arc in out), -1)]
            self.row([*net, *plus((made[arc] for arc in made if arc[1] == z), -1)], 0, 0)
        return made

    @property
    def bound(self) -> float:
        """Once there is a solution: no plan of this programme ends sooner."""
        bound = self.solver.Objective().BestBound()
        return float(math.ceil(bound - 1e-6) / self.scale if self.whole else bound)

    def improved(self, clock: Clock) -> MultiStopPlan:
        """A better plan than the known one, or that one, with a bound for the plans of this programme."""
        if not self.solve(clock):
            proven = replace(self.known, lower_bound=self.known.clearance_time)
            return proven if self.infeasible else self.known
        seats = self._seated()
        tours = [(self.p.depots[d], tuple(self._tour(b, seats))) for b, d in enumerate(self.p.fleet)]
        end = max(trip.arrive for _, trips in tours for trip in trips)
        bound = end if self.optimal else self.bound
        return MultiStopPlan(tuple(tour for tour in tours if tour[1]), end, plain(bound))

    def _tour(self, b: int, seats: dict[tuple[_Load, int], list[dict[int, int]]]) -> Iterator[MultiStopTrip]:
        """The trips of a bus, as an Euler path from its depot."""
        p, made, now = self.p, nx.MultiDiGraph(), Fraction(0)
        for (bus, start, load, j), n in self.trips.items():
            made.add_edges_from([(start, ("shelter", j), {"load": load})] * (value(n) if bus == b else 0))
        for start, (_, j), k in nx.eulerian_path(made, ("depot", p.fleet[b]), keys=True) if made else ():
            load = made.edges[start, ("shelter", j), k]["load"]
            (time, way), people = self.ways[start][load.pickups, j], seats[load, j].pop()
            depart, now = now + self.reach[start][way[0]], now + Fraction(time)
            stops = tuple((p.pickups[i], people[i]) for i in way)
            yield MultiStopTrip(stops, p.shelters[j], plain(depart), plain(now))

    def _seated(self) -> dict[tuple[_Load, int], list[dict[int, int]]]:
        """Deal each load's people out to its trips like cards, so that each trip has some from each stop."""
        seats = {key: [dict[int, int]() for _ in range(value(n))] for key, n in self.counts.items()}
        for (load, j), trips in seats.items():
            dealt = 0
            for i in load.pickups if trips else ():
                each, extra = divmod(value(self.people[load, j, i]), len(trips))
                for k, trip in enumerate(trips):
                    trip[i] = each + ((k - dealt) % len(trips) < extra)
                dealt += extra
        return seats
