from dataclasses import replace
from fractions import Fraction

import pytest

import evaclib as ev
from evaclib import Bus, Depot, Flow, Lanes, Pickup, Plan, Road, Route, Scenario, Shelter, Source, Trip
from evaclib.errors import EvacWarning
from evaclib.results import Left, Settings
from evaclib.scenario import Departure, Map, Vehicle

# d - s = y - z, with a slow way round from d to y. The plan reverses one of the two lanes from y to s.
TOWN = Scenario(
    sources=[Source("s", 8)],
    roads=[
        Road(1, "s", "y", 2, 1, lanes=1),
        Road(2, "y", "s", 5, 1, lanes=2),
        Road(3, "d", "s", 1, 1),
        Road(4, "y", "z", 2, 2),
        Road(5, "z", "y", 2, 2),
        Road(6, "d", "y", 0, 3, lanes=1),
    ],
    pickups=[Pickup("y")],
    shelters=[Shelter("z", 8, by_road=True)],
    depots=[Depot("d")],
    fleet=[Vehicle("van", "d", seats=2, loaded_speed=2), Vehicle("coach", "d", seats=4, ready=1)],
)
RIDE, WALK = Route(("s", "y"), (1,), 1, 2, 3, 1), Route(("s", "y", "z"), (1, 4), 1, 2, 1, 3, shelter="z")
TURNED = Lanes(2, "y", "s", 2, 1)
VAN = Trip("y", "z", 2, 3, 2, ("d", "s", "y"), ("y", "z"))
COACH = Trip("y", "z", 3, 5, 4, ("d", "s", "y"), ("y", "z"))


def plan(routes=(RIDE, WALK), turned=(TURNED,), van=VAN, coach=COACH, kind="coach", version=2, end=5, **more):
    buses = Bus("d", (van,), "van"), Bus("d", (coach,), kind)
    return Plan(end, flow=Flow(3, routes, turned, format=version), buses=buses, **more)


def edited(table, k, town=TOWN, **changes):
    rows = list(getattr(town, table))
    rows[k] = replace(rows[k], **changes)
    return replace(town, **{table: rows})


def curve(*points, place=None):
    return [Departure(time, share, place) for time, share in points]


@pytest.mark.parametrize(
    ("town", "good"),
    [
        (TOWN, plan()),
        (TOWN, plan(turned=(replace(TURNED, lanes=None),))),
        (TOWN, plan(van=replace(VAN, arrive=4))),
        (TOWN, plan(van=replace(VAN, depart=3, arrive=4, to_pickup=("d", "y")))),
        (replace(TOWN, full_loads=True), plan()),
        (replace(TOWN, departures=curve((0, 0), (2, 1))), plan()),
        (edited("roads", 1, closes=3), plan()),
        (edited("pickups", 0, closes=3), plan()),
        (edited("shelters", 0, closes=5), plan()),
        (edited("fleet", 0, until=3, stops=("y", "z")), plan()),
        (edited("fleet", 0, loaded_speed=3), plan(van=replace(VAN, arrive=2.666667))),
        (edited("fleet", 0, loaded_speed=6), plan(van=replace(VAN, arrive=2.333333))),
        (edited("roads", 2, closes=2), plan()),
    ],
)
def test_plans_at_the_edge_of_each_rule_are_valid(town, good):
    assert ev.check(town, good)


@pytest.mark.parametrize(
    ("rule", "words", "town", "broken"),
    [
        (1, "by_road shelter", edited("shelters", 0, by_road=False), plan()),
        (2, "its capacity is 2", edited("roads", 1, closes=2.5), plan()),
        (3, "fleet van sends 2", TOWN, plan(kind="van")),
        (3, "no row of the fleet", TOWN, plan(kind="")),
        (5, "from 1 to 3", edited("fleet", 1, seats=3), plan()),
        (5, "exactly 5", replace(edited("fleet", 1, seats=5), full_loads=True), plan()),
        (6, "gets 8 people", edited("shelters", 0, capacity=7), plan()),
        (6, "listed at y, but 1 stay", TOWN, plan(van=replace(VAN, people=1), left=(Left("y", 2),))),
        (6, "z is not a source", TOWN, plan(left=(Left("z", 0),))),
        (7, "last arrival is 6", TOWN, plan((RIDE, replace(WALK, first=2, last=3)))),
        (8, "not whole lanes", TOWN, plan(turned=(Lanes(2, "y", "s", 3),))),
        (8, "not 2 lanes", TOWN, plan(turned=(replace(TURNED, lanes=2),))),
        (8, "by step 1, when 3", replace(TOWN, departures=curve((0, 0), (1, 0.49), (2, 1))), plan()),
        (8, "by step 1, when 0", replace(TOWN, departures=curve((2, 1), place="s")), plan()),
        (8, "on road 1 until 3", edited("roads", 0, closes=2.9), plan()),
        (8, "pickup y closes", edited("pickups", 0, closes=2.9), plan()),
        (8, "by road at 5", edited("shelters", 0, closes=4.9), plan()),
        (8, "arrives at 5, but shelter", edited("shelters", 0, closes=4.9), plan()),
        (8, "only until 2.9", edited("fleet", 0, until=2.9), plan()),
        (8, "calls at z", edited("fleet", 0, stops=("y",)), plan()),
        (9, "cannot leave before 3.5", edited("fleet", 1, ready=1.5), plan()),
        (9, "cannot leave before 2.5", edited("fleet", 0, boarding_time=0.5), plan()),
        (9, "drive ends at 3", TOWN, plan(van=replace(VAN, arrive=2.9999))),
        (9, "does not name", TOWN, plan(van=replace(VAN, to_shelter=()))),
        (9, "not from d to y", TOWN, plan(van=replace(VAN, to_pickup=("s", "y")))),
        (9, "no road keeps a lane", TOWN, plan(turned=(TURNED, Lanes(3, "d", "s", 1)))),
        (9, "no road keeps a lane", edited("roads", 2, bus_time=float("inf")), plan()),
        (9, "no road keeps a lane", edited("roads", 2, along=99), plan()),
        (9, "the road closes", edited("roads", 2, closes=1.9), plan(settings=Settings(at=3))),
        (9, "the zone s", replace(TOWN, zones=frozenset("s")), plan()),
    ],
)
def test_each_rule_of_format_2_is_enforced(rule, words, town, broken):
    verdict = ev.check(town, broken)
    assert any(fault.rule == rule and words in fault.message for fault in verdict.faults), verdict


def test_people_come_to_a_pickup_in_whole_steps():
    town = edited(
        "pickups", 0, replace(TOWN, sources=(), departures=curve((0, 0), (3, 1), place="y")), evacuees=6
    )
    assert ev.check(town, plan(()))
    slower = replace(town, departures=curve((0, 0), (3.1, 1), place="y"))
    assert "when 3 are waiting" in repr(
        ev.check(slower, plan((), coach=replace(COACH, depart=3.5, arrive=5.5)))
    )


def test_a_plan_says_who_is_left_and_the_counts_must_add_up():
    town, short = edited("sources", 0, evacuees=10), replace(VAN, people=1)
    verdict = ev.check(town, plan(van=short, left=(Left("s", 2), Left("y", 1))))
    assert (bool(verdict), verdict.left) == (True, 3)
    assert "leaves 3 people behind" in repr(verdict)
    for left in ([Left("s", 3)], [Left("s", 1), Left("y", 2)], [Left("s", 3), Left("s", -1), Left("y", 1)]):
        assert not ev.check(town, plan(van=short, left=tuple(left)))


def test_format_1_is_excused_with_a_warning_and_takes_the_quickest_roads():
    van, coach = (replace(trip, to_pickup=(), to_shelter=()) for trip in (VAN, COACH))
    turned = Lanes(2, "y", "s", 3), Lanes(3, "d", "s", 1)
    with pytest.warns(EvacWarning, match="excused from rule [89]"):
        verdict = ev.check(TOWN, plan(turned=turned, van=van, coach=coach, version=1))
    assert verdict
    assert {fault.rule for fault in verdict.excused} == {8, 9}
    assert ev.check(TOWN, plan(van=van, coach=coach, version=1)).excused == ()
    assert not ev.check(TOWN, plan(van=replace(van, arrive=4), coach=coach, version=1))


@pytest.mark.parametrize(("time", "valid"), [(0, False), (1, True), (2, True), (3, False)])
def test_journeys_on_a_map_take_their_real_time(time, valid):
    roads = [Road(k, str(k), str(k + 1), 1) for k in range(4)]
    chart = Map(unrounded_times=dict.fromkeys(range(4), 0.375))
    town = Scenario([Source("0", 1)], roads, shelters=[Shelter("4", by_road=True)], map=chart)
    flow = Flow(routes=(Route(tuple("01234"), (), 1, 1, 1, time),), format=2)
    assert bool(ev.check(town, Plan(1 + time, flow=flow))) == valid
    with pytest.warns(EvacWarning, match="rule 10: route 1 takes 0 steps, but its roads take 1.5"):
        assert ev.check(town, Plan(1, flow=replace(flow, format=1)))


@pytest.mark.parametrize(
    ("route", "trip", "rule"),
    [
        (Route(("s", "y"), (), 1e16, 1e16, 12), Trip("y", "z", 2 * 10**16, 2 * 10**16 + 2, 12), 2),
        (Route(("s", "y"), (), 1, 6, 2), Trip("y", "z", 2e14 + 0.5, 2 * 10**14 + 1, 12), 4),
        (Route(("s", "y"), (), 1, 6, 2), Trip("y", "z", 4e15 + 0.5, 4 * 10**15 + 1, 12), 4),
        (Route(("s", "y"), (), 10**15, 10**15 + 5, 2), Trip("y", "z", 1e15 + 5.75, 1e15 + 7.75, 12), 5),
    ],
)
def test_very_late_times_get_no_more_allowance(route, trip, rule):
    places = [Source("s", 12)], [Road(1, "s", "y", 2, 1)], [Pickup("y")], [Shelter("z")], [Depot("d", 1)]
    town = Scenario(*places, {("d", "y"): Fraction(1), ("y", "z"): 2}, 12)
    verdict = ev.check(town, Plan(trip.arrive, flow=Flow(routes=(route,)), buses=(Bus("d", (trip,)),)))
    assert {fault.rule for fault in verdict.faults} == {rule}
