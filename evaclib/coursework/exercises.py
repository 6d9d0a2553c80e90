"""The exercises. Each draws invented instances until it has one on which its lesson shows."""

import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import permutations
from typing import Any

from evaclib.buses.heuristics import HEURISTICS, best_heuristic
from evaclib.coursework import judging
from evaclib.generators import random_bus_scenario, random_scenario
from evaclib.paper.instances import pick, road_scenario, two_way
from evaclib.planning import collect, plan
from evaclib.problem import BusProblem
from evaclib.scenario import Scenario
from evaclib.tours import Tours, duration


@dataclass(frozen=True, repr=False)
class Question:
    """One student's numbers: in Markdown, as a `scenario`, and by name in `given`. A project has no judge."""

    text: str
    scenario: Scenario | None
    judge: Callable[[Any], str] | None
    given: dict[str, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        return self.text

    def _repr_markdown_(self) -> str:
        return self.text


def _seed(draw: random.Random) -> int:
    return pick(draw, 0, 10**9)


def _problems(draw: random.Random, pickups: int, loads: int) -> Iterator[tuple[Scenario, BusProblem]]:
    while True:
        case = random_bus_scenario(pickups, 2, 2, loads, size=30, seed=_seed(draw))
        yield case, BusProblem.of(case)


def _listed(p: BusProblem) -> str:
    rows = [
        f"| {name} | {p.loads[i]} | {p.start[0][i]} | {p.out[i][0]} | {p.out[i][1]} |"
        for i, name in enumerate(p.pickups)
    ]
    head = ["| pickup | busloads | from the depot | to z1 | to z2 |", "|:--|--:|--:|--:|--:|"]
    room = f"You have {p.buses} buses. The room in z1 is {p.room[0]}, and in z2 it is {p.room[1]}."
    return "\n".join([*head, *rows, "", room])


def _numbers(right: dict[str, float], advice: str, slips: judging.Slips) -> Callable[[Any], str]:
    return partial(judging.numbers, right=right, advice=advice, slips=slips)


def _timetable(draw: random.Random) -> Question:
    for case, p in _problems(draw, 3, 6):  # noqa: B007
        found = plan(case, "h1", seed=_seed(draw))
        if all(len({trip.pickup for trip in bus.trips}) > 1 for bus in found.buses):
            break
    trips = [[(trip.pickup, trip.shelter) for trip in bus.trips] for bus in found.buses]
    start = [bus.trips[0].depart for bus in found.buses]
    ends = [bus.trips[-1].arrive for bus in found.buses]
    out = [[trip.arrive - trip.depart for trip in bus.trips] for bus in found.buses]
    slips = {
        "Each bus must first drive from the depot.": [b - a for a, b in zip(start, ends, strict=True)],
        "Between two trips a bus drives empty.": [a + sum(o) for a, o in zip(start, out, strict=True)],
        "A bus stays where its last trip ends.": [b + o[-1] for b, o in zip(ends, out, strict=True)],
    }
    advice = "An empty drive leads from the last shelter to the pickup of the next trip."
    told = [f"- Bus {b}: " + ", then ".join(map("→".join, tour)) + "." for b, tour in enumerate(trips, 1)]
    judge = _numbers({"the first bus": ends[0], "the second bus": ends[1]}, advice, slips)
    return Question("\n".join([_listed(p), "", *told]), case, judge, {"trips": trips})


def _table2(draw: random.Random) -> Question:
    for case, p in _problems(draw, 2, 4):  # noqa: B007
        times = [duration(p, HEURISTICS[name](p)) for name in ("h1-listed", "h2", "h3", "h4")]
        if len(set(times)) > 2 and len({*p.start[0], *p.out[0], *p.out[1]}) == 6:
            break
    worded = [duration(p, HEURISTICS[name](p)) for name in ("h1-listed", "h2-worded", "h3-worded", "h4")]
    advice = "Keep count of the room that is left, and of where and when each bus becomes free."
    slips = {"As in the paper's table, H2 and H3 build their list longest first.": worded}
    right = {f"H{k}": float(time) for k, time in enumerate(times, 1)}
    return Question(_listed(p), case, _numbers(right, advice, slips))


def _optimum(draw: random.Random) -> Question:
    for case, p in _problems(draw, 3, 5):
        best, h4 = plan(case, "branch-and-bound", time_limit=None), duration(p, HEURISTICS["h4"](p))
        if best.clearance_time < h4:
            break
    judge = partial(judging.best_trips, scenario=case, optimum=best.clearance_time)
    return Question(f"{_listed(p)} H4 takes {h4}.", case, judge)


def _network(draw: random.Random) -> Scenario:
    """The streets of Example 3, where one pickup fills early and reversal helps."""
    while True:
        pairs = [("s", "v1"), ("s", "v2"), ("v1", "y1"), ("v2", "y1"), ("v1", "y2")]
        roads = two_way([[a, b, pick(draw, 2, 12), pick(draw, 1, 9)] for a, b in pairs])
        demands = [pick(draw, 30, 200), pick(draw, 30, 200)]
        case = road_scenario(roads, {"s": sum(demands)}, demands)
        flow = collect(case, False)
        end, by = flow.collection_time, flow.arrivals().by
        if end > 5 and by(end - 1) < (end - 1) * by(1) and collect(case).collection_time < end:
            return case


def _crowd(case: Scenario) -> str:
    first, second = (pickup.demand for pickup in case.pickups)
    return f"There are {case.evacuees} people at s. The demand of y1 is {first}, and that of y2 is {second}."


def _arrivals(draw: random.Random) -> Question:
    flow = collect(case := _network(draw), False)
    steps, by = [1, flow.collection_time // 2, flow.collection_time - 1], flow.arrivals().by
    slips = {
        "A pickup that is full takes nobody else.": [t * by(1) for t in steps],
        "No lanes are reversed here.": [collect(case).arrivals().by(t) for t in steps],
    }
    advice = "Multiply each capacity by the time, cap each pickup at its demand, and find the smallest cut."
    right: dict[str, float] = dict(zip(["the first", "the second", "the third"], map(by, steps), strict=True))
    text = f"{_crowd(case)} The three times are {steps[0]}, {steps[1]} and {steps[2]}."
    return Question(text, case, _numbers(right, advice, slips), {"times": steps})


def _reversal(draw: random.Random) -> Question:
    case = _network(draw)
    before, after = (collect(case, reversal) for reversal in (False, True))
    right: dict[str, float] = {
        "the time without reversal": before.collection_time,
        "the time with it": after.collection_time,
        "the arrivals in the first step": after.arrivals().by(1),
    }
    rounded_down = [before.collection_time - 1, after.collection_time - 1, None]
    unreversed = [None, before.collection_time, before.arrivals().by(1)]
    slips = {
        "A step that is only partly used still counts.": rounded_down,
        "With reversal, a street offers the sum of its two capacities.": unreversed,
    }
    advice = "Each pickup must be able to fill alone, and so must both together: compare their cuts."
    return Question(_crowd(case), case, _numbers(right, advice, slips))


def _town(draw: random.Random, least: int = 80, most: int = 200) -> Scenario:
    return random_scenario(12, 1, 3, 2, 3, pick(draw, least, most), bus_capacity=10, seed=_seed(draw))


def _deadline(draw: random.Random) -> Question:
    while True:
        case, fleet = _town(draw), pick(draw, 3, 6)
        *fewer, time = (plan(case, "h4", buses=n).clearance_time for n in range(1, fleet + 1))
        rolling = plan(case, "h4", "rolling", fleet).clearance_time
        if time + 1 < min(fewer) and rolling < time:
            break
    deadline = pick(draw, int(time) + 1, int(min(fewer)) - 1)
    right = {"the fleet": fleet, "its time under paper": time, "its time under rolling": rolling}
    advice = 'Algorithm 2 is the method "h4", with reversal. Try each fleet in turn, from one bus up.'
    slips = {"Give the time that the plan takes, not the deadline.": [None, deadline, deadline]}
    text = f"Your town has {case.evacuees} people and buses of {case.bus_capacity}. "
    text += f"The deadline is {deadline}."
    return Question(text, case, _numbers(right, advice, slips), {"deadline": deadline})


def _paradox(draw: random.Random) -> Question:
    more = pick(draw, 2, 30)
    one = 6 * more + pick(draw, 1, 99)
    times = [one, one + more]
    text = f"H4 must take exactly {times[0]} with one bus, and exactly {times[1]} with two."
    return Question(text, None, partial(judging.paradox, times=times), {"times": list(times)})


def _one_move_away(tours: Tours) -> Iterator[Tours]:
    for a, b in permutations(range(len(tours)), 2):
        for k in range(len(tours[a])):
            moved = [[load._replace(turn=None) for load in tour] for tour in tours]
            moved[b].append(moved[a].pop(k))
            yield moved


def _heuristic(draw: random.Random) -> Question:
    trials: list[tuple[Scenario, float]] = []
    while len(trials) < 5:
        case = random_bus_scenario(4, 3, 3, 9, size=30, seed=_seed(draw))
        best = best_heuristic(p := BusProblem.of(case), HEURISTICS)
        if any(duration(p, tours) < best.time for tours in _one_move_away(best.tours or [])):
            trials.append((case, int(best.time)))
    text = f"The times to beat on your {len(trials)} trials are {', '.join(str(t) for _, t in trials)}."
    given = {"trials": [case for case, _ in trials]}
    return Question(text, trials[0][0], partial(judging.heuristic, trials=trials), given)


def project(draw: random.Random) -> Question:
    """A town to start an open project from."""
    case = _town(draw, 50, 70)
    text = f"Your town has {case.evacuees} people and {case.buses} buses of {case.bus_capacity}."
    return Question(text, case, None)


EXERCISES: dict[int, tuple[str, Callable[[random.Random], Question]]] = {
    1: ("A timetable", _timetable),
    2: ("A row of Table 2", _table2),
    3: ("Beat H4", _optimum),
    4: ("Earliest arrivals", _arrivals),
    5: ("Lane reversal", _reversal),
    6: ("A deadline", _deadline),
    7: ("More buses, more time", _paradox),
    8: ("Your own heuristic", _heuristic),
}
