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


def best_plan(problem: BusProblem, hop: Matrix, split: bool, stops: int, clock: Clock) -> MultiStopPlan:
    """The quickest plan with at most so many `stops` on a trip, where pickup k is `hop[i][k]` from i.

    Plans with few stops come first, since they are quick to find and leave the full search only a proof.
    """
    if (busy := sum(map(bool, problem.people))) > PICKUPS:
        raise InputError(f"trips with several stops are for at most {PICKUPS} pickups in use, not {busy}")
    if not busy:
        return MultiStopPlan(clearance_time=0)
    best, stops = MultiStopPlan(), min(stops, busy, problem.capacity)
    easier = [(False, stops), *((True, most) for most in (1, 2, 3) if most < stops)] if split else []
    with suppress(OutOfTime):
        for kind in easier:  # their bounds do not hold for the rest
            best = replace(_Programme(problem, hop, *kind, best).improved(clock.part(0.2)), lower_bound=0)
        best = _Programme(problem, hop, split, stops, best).improved(clock)
    if best.lower_bound == math.inf:
        raise NoPlanError("no plan exists: such trips cannot move everyone, with the room and drives given")
    if best.clearance_time == math.inf:
        raise NotFoundError("no plan with several stops was found in the time limit")
    return best


def _subsets(items: Sequence[int], least: int = 1) -> Iterator[tuple[int, ...]]:
    return (subset for size in range(least, len(items) + 1) for subset in combinations(items, size))


class _Programme(Mip):
    """`trips[b, start, load, j]` counts the trips of bus b that take a load from a start to shelter j."""

    def __init__(self, p: BusProblem, hop: Matrix, split: bool, stops: int, known: MultiStopPlan) -> None:
        super().__init__("SCIP")
        self.p, self.known = p, known
        self.Y, self.Z = [i for i, people in enumerate(p.people) if people], range(len(p.shelters))
        loads = list(self._loads(split, stops))
        if (size := p.buses * len(loads) * len(self.Z) * (len(self.Z) + 1)) > VARIABLES:
            raise InputError(f"so many buses, pickups and shelters need {size:,} variables, too many")
        self.reach = {("depot", d): row for d, row in enumerate(p.first)}
        self.reach |= {("shelter", j): row for j, row in enumerate(p.back)}
        self.ways = {start: self._quickest_ways(row, hop) for start, row in self.reach.items()}
        self.trips: dict[tuple[int, Start, _Load, int], Variable] = {}
        times = {}
        for b, load, j in product(range(p.buses), loads, self.Z):
            for start in [("depot", p.fleet[b]), *(("shelter", k) for k in self.Z)]:
                if (time := self.ways[start][load.pickups, j][0]) < known.clearance_time:
                    most = 1 if start[0] == "depot" else min(p.people[i] for i in load.pickups)
                    self.trips[b, start, load, j] = self.variable(most)
                    times[b, start, load, j] = Fraction(time)
        self._carry_everyone(split)
        scale = math.lcm(*(time.denominator for time in times.values()))
        self.whole, self.scale = scale <= 1000, scale if scale <= 1000 else 1
        cutoff = known.clearance_time * self.scale - (0.5 if self.whole else 1e-5)
        T = before = self.variable(cutoff, whole=self.whole)
        for b in range(p.buses):
            self._form_one_tour(b)
            end = self.variable(cutoff, whole=False)
            drives = [(self.trips[key], time * self.scale) for key, time in times.items() if key[0] == b]
            self.row([*drives, (end, -1)], 0, 0)
            alike = b > 0 and p.fleet[b - 1] == p.fleet[b]  # then let the earlier bus be the busier
            self.row([(end, 1), (before if alike else T, -1)], most=0)
            before = end
        self.minimise([(T, 1)])

    def _loads(self, split: bool, stops: int) -> Iterator[_Load]:
        """Without splitting, a trip takes one full busload, or the whole remainders of some pickups."""
        p = self.p
        for pickups in (subset for subset in _subsets(self.Y) if len(subset) <= stops):
            remainders = tuple(p.people[i] % p.capacity for i in pickups)
            if split:
                yield _Load(pickups, None)
            elif all(remainders) and p.least <= sum(remainders) <= p.capacity:
                yield _Load(pickups, remainders)
        yield from (_Load((i,), (p.capacity,)) for i in self.Y if not split and p.people[i] >= p.capacity)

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

    def _carry_everyone(self, split: bool) -> None:
        """`people[load, j, i]` board at pickup i, on all the trips that take that load to shelter j."""
        p, made = self.p, defaultdict(list)
        for (_, _, load, j), n in self.trips.items():
            made[load, j].append(n)
        self.counts = {key: self._total(made[key], 1) for key in made}
        self.people: dict[tuple[_Load, int, int], Variable] = {}
        for (load, j), count in self.counts.items():
            for k, i in enumerate(load.pickups):
                n = self.people[load, j, i] = self.variable(p.people[i])
                self.branch_early(n, -1)
                each = load.people[k] if load.people else 1
                self.row([(n, 1), (count, -each)], 0, math.inf if split else 0)
            aboard = plus(self.people[load, j, i] for i in load.pickups)
            self.row([*aboard, (count, -p.capacity)], most=0)
            if p.full_loads:
                self.row([*aboard, (count, -p.capacity)], least=0)
        for i in self.Y:
            self.row(plus(n for key, n in self.people.items() if key[2] == i), p.people[i], p.people[i])
            calls = {key: n for key, n in self.counts.items() if i in key[0].pickups}
            self._total(calls.values(), 2)
            if not split:  # the remainder stays together
                self.row(plus(n for (load, _), n in calls.items() if load.people != (p.capacity,)), most=1)
        for j in self.Z:
            self.row(plus(n for key, n in self.people.items() if key[1] == j), most=p.room[j])
        self._round_up()

    def _round_up(self) -> None:
        """Rounded capacity inequalities: those of some pickups who do not fit into some shelters need
        whole trips to the others. They are implied, but without them the relaxation is far too weak."""
        p = self.p
        into = [self._total((n for (_, k), n in self.counts.items() if k == j), 4) for j in self.Z]
        for group, full in product(_subsets(self.Y), _subsets(self.Z, 0) if len(self.Z) < 5 else [()]):
            people = sum(p.people[i] for i in group) - sum(p.room[j] for j in full)
            fewest = -(-people // p.capacity)
            implied = people - min(p.people[i] for i in group) > (fewest - 1) * p.capacity  # by a subgroup
            if fewest > 0 and not implied:
                others = [key for key in self.counts if key[1] not in full]
                apart = (self.counts[load, j] for load, j in others if set(group).isdisjoint(load.pickups))
                self.row([*plus(into[j] for j in self.Z if j not in full), *plus(apart, -1)], least=fewest)

    def _form_one_tour(self, b: int) -> None:
        """A bus leaves its depot at most once, and a shelter no oftener than it comes. A commodity flows
        from the depot along its trips, and each trip uses up one unit, so that no cycle stands apart."""
        between, most = defaultdict(list), sum(self.p.people)
        for (bus, start, _, j), n in self.trips.items():
            if bus == b:
                between[start, ("shelter", j)].append(n)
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

    def improved(self, clock: Clock) -> MultiStopPlan:
        """A better plan than the known one, or that one, with a bound for the plans of this programme."""
        if not self.solve(clock):
            return replace(self.known, lower_bound=self.known.clearance_time if self.infeasible else 0)
        seats = self._seated()
        tours = [(self.p.depots[d], tuple(self._tour(b, seats))) for b, d in enumerate(self.p.fleet)]
        end = max(trip.arrive for _, trips in tours for trip in trips)
        bound = end if self.optimal else math.floor(self.solver.Objective().BestBound()) / self.scale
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
