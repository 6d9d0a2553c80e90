from collections import Counter
from dataclasses import replace

import instances
import oracles
import pytest
from hypothesis import given, settings

import evaclib as ev
from evaclib import Pickup, Road, Scenario, Source
from evaclib.flow.network import transform
from evaclib.flow.repeated import shortest_path_curve


def network(roads, sources, pickups, **more):
    return Scenario(
        sources=tuple(Source(*item) for item in sources.items()),
        roads=tuple(Road(k, *road) for k, road in enumerate(roads, 1)),
        pickups=tuple(Pickup(*item) for item in pickups.items()),
        **more,
    )


def collected(scenario, reversal):
    """The checked flow, or None once the oracle agrees that someone is cut off."""
    try:
        flow = ev.collect(scenario, reversal)
    except ev.NoPlanError:
        assert oracles.most_arrived(scenario, 40, switching=reversal) < scenario.evacuees
        return None
    assert ev.check(scenario, flow), ev.check(scenario, flow)
    assert reversal or not flow.reversed
    for k, lanes in enumerate(flow.reversed):  # no lane is turned without need
        fewer = (*flow.reversed[:k], replace(lanes, capacity=lanes.capacity - 1), *flow.reversed[k + 1 :])
        assert not ev.check(scenario, replace(flow, reversed=fewer))
    saved = {lanes.road: lanes.capacity for lanes in flow.saved}
    narrowed = tuple(replace(road, capacity=road.capacity - saved[road.id]) for road in scenario.roads)
    assert ev.check(replace(scenario, roads=narrowed), flow)
    return flow


def algorithm1_is_earliest(scenario):
    curves = {}
    for reversal in (True, False):
        if flow := collected(scenario, reversal):
            times = range(1, flow.collection_time + 1)
            curves[reversal] = [flow.arrivals().by(t) for t in times]
            assert curves[reversal] == [oracles.most_arrived(scenario, t, switching=reversal) for t in times]
            assert flow.earliest_arrival
            if reversal:
                turned, used = flow.reversed, Counter()
                used.update(leg for r in flow.routes for leg in zip(r.path, r.path[1:], strict=False))
                assert not any((b, a) in used for a, b in used)
    if len(curves) == 2:
        assert bool(turned) == (curves[True] != curves[False])


@given(instances.drawn(instances.roads, people=25, pickups=4))
@settings(max_examples=80)
def test_algorithm1_collects_the_most_by_every_step(scenario):
    algorithm1_is_earliest(scenario)


def general_flow_is_quickest(scenario):
    for reversal in (True, False):
        if flow := collected(scenario, reversal):
            end, gave = flow.collection_time, {lanes.road: lanes.capacity for lanes in flow.reversed}
            assert not oracles.possible(scenario, end - 1, reversal, buses=False)
            switching = [
                oracles.most_arrived(scenario, flow.switching_bound - k, {}, reversal) for k in (1, 0)
            ]
            assert switching[0] < switching[1] == scenario.evacuees
            total = sum(r.rate * (t + r.time) for r in flow.routes for t in range(r.first, r.last + 1))
            assert total == oracles.least_total_arrival(scenario, end, gave)
            most = [oracles.most_arrived(scenario, t, gave) for t in range(end + 1)]
            assert flow.most_is_exact and [flow.most.by(t) for t in range(end + 1)] == most
            assert flow.earliest_arrival == ([flow.arrivals().by(t) for t in range(end + 1)] == most)


@given(instances.drawn(instances.roads, times=True) | instances.drawn(instances.roads, sources=2, times=True))
@settings(max_examples=50)
def test_travel_times_give_the_quickest_collection_with_the_least_total(scenario):
    general_flow_is_quickest(scenario)


@given(instances.drawn(instances.roads, times=True))
@settings(max_examples=30)
def test_successive_shortest_paths_give_the_earliest_arrival_curve(scenario):
    scenario = replace(scenario, pickups=tuple(Pickup(y.name) for y in scenario.pickups))
    if flow := collected(scenario, False):
        n = transform(scenario, False)
        curve, times = shortest_path_curve(n, n.own), range(flow.collection_time + 2)
        assert [curve.by(t) for t in times] == [oracles.most_arrived(scenario, t) for t in times]
        assert flow.earliest_arrival


def test_filling_the_nearer_pickup_first_would_be_slower():
    scenario = network([("s", "v", 2), ("v", "y1", 2), ("v", "y2", 1)], {"s": 4}, {"y1": 2, "y2": 2})
    assert ev.collect(scenario).collection_time == 2


def test_algorithm1_result_does_not_grow_with_the_people():
    town = ev.random_scenario(64, pickups=6, evacuees=997, demands=True, seed=3)
    few, many = ev.collect(town), ev.collect(huge := town.with_evacuees(10**9 + 7))
    assert ev.check(huge, many) and many.collection_time > 10**7
    assert len(many.routes) <= 2 * len(few.routes) < len(town.roads)


def test_one_lane_plan_can_cost_a_step():
    roads = [("s", "a", 1), ("a", "b", 1), ("s", "b", 1, 2), ("b", "y1", 1, 2), ("a", "y2", 9)]
    flow = ev.collect(network(roads, {"s": 5}, {"y1": 1, "y2": 4}))
    assert (flow.switching_bound, flow.collection_time) == (4, 5)
    assert flow.guarantee.startswith("The quickest")


def test_two_sources_may_have_no_earliest_arrival_flow():
    scenario = network(
        [("s1", "t1", 1), ("s1", "t2", 1), ("s2", "t2", 1)], {"s1": 2, "s2": 2}, {"t1": 2, "t2": 2}
    )
    flow = ev.collect(scenario, reversal=False)
    assert [flow.most.by(1), flow.most.by(2)] == [3, 4]
    assert not flow.earliest_arrival and "not an earliest arrival flow" in flow.guarantee


def test_no_route_passes_through_a_zone():
    roads = [("s", "zone", 5), ("zone", "y", 5), ("s", "y", 1)]
    assert ev.collect(network(roads, {"s": 6}, {"y": None})).collection_time == 1
    assert (
        ev.collect(network(roads, {"s": 6}, {"y": None}, zones=frozenset({"s", "zone"}))).collection_time == 6
    )


def test_a_time_limit_of_nothing_still_gives_a_valid_flow():
    town = ev.random_scenario(100, 4, 5, evacuees=2000, travel_times=True, demands=True, seed=2)
    flow = ev.collect(town, time_limit=0)
    assert ev.check(town, flow) and "time limit" in flow.guarantee
    assert flow.switching_bound <= ev.collect(town).collection_time <= flow.collection_time


def test_too_many_steps_are_refused_with_a_step_length_that_fits():
    with pytest.raises(ev.InputError, match="A step 1,201 times as long would fit"):
        ev.collect(network([("s", "y", 1, 1)], {"s": 10**8}, {"y": None}))


def test_people_who_are_cut_off_are_named():
    with pytest.raises(ev.NoPlanError, match="source s: .*5 evacuees.*add up to 3; no road leads to far"):
        ev.collect(network([("s", "y", 1)], {"s": 5}, {"y": 3, "far": 9}))
