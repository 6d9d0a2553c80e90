from dataclasses import replace

import instances
import pytest
import trials

import evaclib as ev
from evaclib import Bus, Depot, Flow, Lanes, Pickup, Plan, Road, Route, Scenario, Shelter, Source, Trip
from evaclib.errors import NoPlanError
from evaclib.results import Left
from evaclib.scenario import Map, Vehicle

# Two buses shuttle 8 people from y to z, 2 at a time. The shelter w is farther.
SHUTTLE = Scenario(
    pickups=[Pickup("y", evacuees=8)],
    shelters=[Shelter("z"), Shelter("w")],
    depots=[Depot("d", 2)],
    bus_times={("d", "y"): 2, ("y", "z"): 3, ("y", "w"): 4},
    bus_capacity=2,
)
TOUR = Trip("y", "z", 2, 5, 2), Trip("y", "z", 8, 11, 2)
EARLIER = Plan(11, buses=(Bus("d", TOUR), Bus("d", TOUR)))


def with_rows(*rows):
    return replace(SHUTTLE, depots=[Depot("d")], fleet=rows)


def closing(scenario, table, k, time):
    rows = list(getattr(scenario, table))
    rows[k] = replace(rows[k], closes=time)
    return replace(scenario, **{table: rows})


@pytest.mark.parametrize("at", [0, 1, 2, 5, 6.5, 8, 11, 10**6])
def test_nothing_changes_if_nothing_has_happened(at):
    plan = ev.plan(SHUTTLE, after=EARLIER, at=at)
    assert (plan.buses, plan.notes, plan.optimal) == (EARLIER.buses, ("No order has changed.",), True)
    assert "after what had begun" in repr(plan)


def test_a_broken_bus_keeps_its_number_and_the_other_takes_its_load():
    plan = ev.plan(with_rows(Vehicle("broken", "d", until=6), Vehicle("sound", "d")), after=EARLIER, at=6)
    assert plan.buses == (Bus("d", TOUR[:1], "broken"), Bus("d", (*TOUR, Trip("y", "z", 14, 17, 2)), "sound"))
    assert plan.optimal
    assert plan.notes == (
        "Changed: bus 1, from its trip 2: no trip.",
        "Changed: bus 2, from its trip 3: y to z.",
    )


def test_a_fresh_bus_gets_the_next_number_and_sets_off_no_sooner_than_the_change():
    rows = Vehicle("broken", "d", until=7), Vehicle("sound", "d"), Vehicle("spare", "d")
    plan = ev.plan(with_rows(*rows), after=EARLIER, at=7)
    assert plan.buses[2] == Bus("d", (Trip("y", "z", 9, 12, 2),), "spare")


def test_a_bus_on_its_way_carries_on_when_its_shelter_closes():
    plan = ev.plan(closing(SHUTTLE, "shelters", 0, 7), after=EARLIER, at=7)
    assert [bus.trips[1] for bus in plan.buses] == [Trip("y", "w", 8, 12, 2)] * 2


def test_an_impossible_past_names_the_trip_and_an_impossible_future_can_be_partial():
    with pytest.raises(NoPlanError, match=r"begun by 3 is impossible .* bus 1, trip 1 arrives at 5"):
        ev.plan(closing(SHUTTLE, "shelters", 0, 4), after=EARLIER, at=3)
    with pytest.raises(NoPlanError, match="its capacity is 3; see bus 2, trip 1"):
        ev.plan(replace(SHUTTLE, shelters=[Shelter("z", 3), Shelter("w")]), after=EARLIER, at=3)
    shut = closing(SHUTTLE, "pickups", 0, 7)
    with pytest.raises(NoPlanError, match="after what had begun by 6: "):
        ev.plan(shut, after=EARLIER, at=6)
    plan = ev.plan(shut, after=EARLIER, at=6, partial=True)
    assert (plan.left, plan.clearance_time) == ((Left("y", 4),), 5)


# Everyone walks from s to z: directly, with the lane back reversed, or round by x.
BRIDGE = Scenario(
    sources=[Source("s", 12)],
    roads=[
        Road(1, "s", "z", 1, 1),
        Road(2, "z", "s", 1, 1),
        Road(3, "s", "x", 1, 2),
        Road(4, "x", "z", 1, 2),
    ],
    shelters=[Shelter("z", by_road=True)],
)
DIRECT = Route(("s", "z"), (1,), 1, 6, 2, 1, "s", shelter="z")
CROSSING = Plan(7, flow=Flow(7, (DIRECT,), (Lanes(2, "z", "s", 1),), format=2))


def test_people_take_the_reversed_lanes_once_the_road_beside_them_closes():
    plan = ev.plan(closing(BRIDGE, "roads", 0, 3), after=CROSSING, at=2)
    assert plan.routes[0] == replace(DIRECT, last=2)
    assert min(route.first for route in plan.routes[1:]) == 3  # step 2 was over at time 2
    assert {route.roads for route in plan.routes[1:]} == {(2,), (3, 4)}
    assert (plan.clearance_time, plan.optimal, plan.reversed) == (9, True, CROSSING.reversed)
    assert plan.notes == ("Changed: source s has new paths, to z.",)


def test_an_impossible_route_is_named_by_its_number_in_the_earlier_plan():
    routes = replace(DIRECT, first=4), replace(DIRECT, last=3)
    earlier = replace(CROSSING, flow=replace(CROSSING.flow, routes=routes))
    with pytest.raises(NoPlanError, match="route 2 is on road 1 until 3, but it closes at 2"):
        ev.plan(closing(BRIDGE, "roads", 0, 2), after=earlier, at=2)


def test_a_street_that_buses_have_used_may_close_and_a_format_1_plan_serves():
    streets = [("d", "y", 2), ("y", "z", 3), ("z", "y", 3), ("y", "x", 2), ("x", "z", 2)]
    roads = [Road(k, a, b, 1, time) for k, (a, b, time) in enumerate(streets)]
    town = replace(SHUTTLE, roads=roads, shelters=[Shelter("z")], bus_times=None, map=Map())
    plan = ev.plan(closing(town, "roads", 1, 6), after=EARLIER, at=6)
    assert [trip.to_shelter for trip in plan.buses[0].trips] == [("y", "z"), ("y", "x", "z")]
    assert plan.clearance_time == 12
    with pytest.raises(
        NoPlanError, match="bus 1, trip 1 has a drive to z that goes from y to z, where the road"
    ):
        ev.plan(closing(town, "roads", 1, 4), after=EARLIER, at=4)


def test_a_source_and_a_pickup_may_share_a_name():
    town = replace(SHUTTLE, sources=[Source("y", 2)], pickups=[Pickup("y", evacuees=6)])
    late = replace(EARLIER, flow=Flow(8, (Route(("y",), (), 8, 8, 2),)))
    plan = ev.plan(replace(town, sources=[Source("y", 3)]), after=late, at=3)
    assert {(route.source, route.pickup) for route in plan.routes} == {("y", "y")}
    assert plan.clearance_time == 17


@pytest.mark.parametrize("seed", range(12))
def test_small_towns_are_planned_again_and_again(seed):
    trials.planned_again(instances.small_town(seed, *instances.any_mix(seed)), seed)
