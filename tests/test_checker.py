from dataclasses import replace

import pytest

import evaclib as ev
from evaclib import Bus, Depot, Flow, Lanes, Pickup, Plan, Road, Route, Scenario, Shelter, Source, Trip

SCENARIO = Scenario(
    sources=(Source("s", 4),),
    roads=(
        Road(1, "s", "y", 1, time=1),
        Road(2, "y", "s", 1, time=5),
        Road(3, "s", "w", 9, reversible=False),
    ),
    pickups=(Pickup("y", demand=4), Pickup("w", demand=1)),
    shelters=(Shelter("z", 4), Shelter("small", 1)),
    depots=(Depot("d", 1),),
    bus_times={("d", "y"): 1, ("y", "z"): 1.5, ("z", "y"): 1, ("y", "small"): 1.5},
    bus_capacity=2,
)
ROUTE = Route(("s", "y"), (1,), first=1, last=2, rate=2)
TURNED = Lanes(2, "y", "s", 1)
FIRST, SECOND = Trip("y", "z", 2, 3.5, 2), Trip("y", "z", 4.5, 6, 2)


def plan(routes=(ROUTE,), turned=(TURNED,), trips=(FIRST, SECOND), buses=None, end=6):
    return Plan(end, flow=Flow(3, tuple(routes), tuple(turned)), buses=buses or (Bus("d", tuple(trips)),))


def test_a_plan_written_by_hand_is_valid():
    assert ev.check(SCENARIO, plan())


def test_reversed_lanes_may_be_named_and_take_the_opposite_time():
    assert ev.check(SCENARIO, plan([replace(ROUTE, rate=1), replace(ROUTE, rate=1, roads=(2,))]))
    assert not ev.check(SCENARIO, plan([replace(ROUTE, roads=(2,))]))


@pytest.mark.parametrize(
    ("rule", "words", "broken"),
    [
        (1, "routes take 2", plan([replace(ROUTE, last=1)])),
        (1, "whole steps from 1", plan([replace(ROUTE, first=0, last=1)])),
        (1, "whole people", plan([replace(ROUTE, rate=0.5, last=8)])),
        (1, "more than its demand", plan([replace(ROUTE, path=("s", "w"), roads=(3,))])),
        (1, "road 3 does not", plan([replace(ROUTE, roads=(3,))])),
        (2, "its capacity is 1", plan(turned=[])),
        (2, "cannot give 2", plan(turned=[TURNED, TURNED])),
        (2, "not reversible", plan(turned=[TURNED, Lanes(3, "s", "w", 1)])),
        (2, "its capacity is 1", plan(turned=[TURNED, Lanes(1, "s", "y", 1)])),
        (3, "sends 2 buses", plan(buses=(Bus("d", (FIRST,)), Bus("d", (SECOND,))))),
        (3, "not a depot", plan(buses=(Bus("z", (FIRST, SECOND)),))),
        (3, "not from pickup to shelter", plan(trips=[FIRST, replace(SECOND, shelter="d")])),
        (4, "cannot leave before 4.5", plan(trips=[FIRST, replace(SECOND, depart=4.4, arrive=5.9)], end=5.9)),
        (4, "drive ends at 6", plan(trips=[FIRST, replace(SECOND, arrive=5.999)], end=5.999)),
        (4, "cannot be driven", plan(trips=[FIRST, replace(SECOND, pickup="w")])),
        (4, "nan", plan(trips=[replace(FIRST, depart=float("nan")), SECOND])),
        (5, "when 0 are waiting", plan(trips=[replace(FIRST, depart=1.9, arrive=3.4), SECOND])),
        (5, "from 1 to 2", plan(trips=[replace(FIRST, people=1), replace(SECOND, people=3)])),
        (5, "carries 0", plan(trips=[FIRST, SECOND, Trip("y", "z", 7, 8.5, 0)], end=8.5)),
        (6, "1 of its 4 people are left", plan(trips=[FIRST, replace(SECOND, people=1)])),
        (6, "its capacity is 1", plan(trips=[FIRST, replace(SECOND, shelter="small")])),
        (7, "last arrival is 6", plan(end=5)),
    ],
)
def test_each_rule_is_enforced(rule, words, broken):
    verdict = ev.check(SCENARIO, broken)
    assert not verdict
    assert any(fault.rule == rule and words in fault.message for fault in verdict.faults), verdict


def test_full_loads_boarding_and_zones_are_enforced():
    part_full = plan(trips=[FIRST, replace(SECOND, people=1), Trip("y", "z", 7, 8.5, 1)], end=8.5)
    assert ev.check(SCENARIO, part_full)
    assert {fault.rule for fault in ev.check(replace(SCENARIO, full_loads=True), part_full).faults} == {5}
    assert {fault.rule for fault in ev.check(replace(SCENARIO, boarding_time=0.5), plan()).faults} == {4}
    detour = plan([replace(ROUTE, path=("s", "w", "s", "y"), roads=(3, 3, 1))])
    assert "passes through the zone w" in repr(ev.check(replace(SCENARIO, zones=frozenset("w")), detour))
