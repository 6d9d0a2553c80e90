"""The search for the least delay, the first arrivals of a flow, and the clock for a first collection."""

import random
from dataclasses import replace

import instances
import numpy as np
import pytest

import evaclib as ev
from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.backend.paths import distances
from evaclib.benchmark import large_town
from evaclib.flow.deadlines import attempts
from evaclib.flow.expanded import Deadlines, Expanded
from evaclib.flow.network import transform
from evaclib.flow.routes import assemble, collected, first_arrivals
from evaclib.flow.steady import steady, steps_needed

pytestmark = pytest.mark.filterwarnings("ignore::evaclib.EvacWarning")
GETTING_READY = ev.Departure(0, 0), ev.Departure(9, 1)


@pytest.mark.parametrize("departures", [(), GETTING_READY])
def test_the_least_delay_is_that_of_trying_every_delay_in_turn(departures):
    delays = set()
    for seed in range(20):
        draw = random.Random(seed)
        n = transform(replace(instances.roads(draw.randint, sources=2, times=True), departures=departures))
        pickups = np.repeat(np.flatnonzero(n.demand), 2)
        times = np.array([draw.randint(0, 3) + 4 * (k % 2) for k in range(len(pickups))], dtype=int)
        wanted = Deadlines(pickups, times, (n.demand[pickups] + np.arange(len(pickups)) % 2) // 2)
        graphs = (Expanded(n, n.contraflow, wanted._replace(time=times + delay)) for delay in range(40))
        least = next((k for k, graph in enumerate(graphs) if graph.most(Clock()).value == n.people), None)
        met = [x.delay for x in attempts(n, wanted, range(40), n.reversible, Clock(), n.contraflow) if x.met]
        assert min(met, default=None) == least
        delays.add(least)
    assert len(delays) > 3


@pytest.mark.parametrize("seed", range(4))
def test_the_first_arrivals_of_a_flow_come_no_later_than_before(seed):
    town = ev.random_scenario(12, 2, 3, evacuees=60, road_capacity=3, travel_times=True, seed=seed)
    network, flow = transform(town), ev.collect(town)
    people = collected(network, flow) * 2 // 3
    part = first_arrivals(network, flow, people)
    assert collected(network, part).tolist() == people.tolist()
    for pickup, most in zip(town.pickups, people, strict=True):
        for step in range(flow.collection_time + 1):
            assert part.arrivals(pickup.name).by(step) == min(most, flow.arrivals(pickup.name).by(step))


@pytest.mark.parametrize("partial", [False, True])
def test_a_first_collection_outlasts_the_time_limit_but_not_ctrl_c(partial):
    town = replace(ev.random_scenario(12, 2, 3, evacuees=60, travel_times=True), departures=GETTING_READY)
    assert ev.plan(town, time_limit=0, partial=partial).people_left == 0
    (clock := Clock()).stopped = True
    if partial:
        assert ev.plan(town, time_limit=clock, partial=True).people_moved == 0
    else:
        with pytest.raises(ev.NoPlanError, match="interrupted"):
            ev.plan(town, time_limit=clock)


def test_a_steady_flow_loses_no_time_where_one_whole_flow_gives_way_to_the_next():
    demands = [5745, 80, 5250, 4645, 10, 7185, 415, 335, 160, 35, 85, 6340, 7355, 5225, 7135]
    town = large_town(784, sum(demands), seed=1)
    town = replace(town, pickups=[replace(y, demand=n) for y, n in zip(town.pickups, demands, strict=True)])
    n = transform(town)
    found = steady(n, n.contraflow, Clock(), allowed=10**6)
    flow = assemble(n, found.runs, found.reversals)
    assert ev.check(town, flow) and flow.collection_time == found.time
    assert found.time <= steps_needed(n, n.contraflow) + max(route.time for route in flow.routes)


def test_a_small_graph_has_the_same_distances_without_scipy(monkeypatch):
    draw = np.random.default_rng(0)
    graphs = [(*draw.integers(12, size=(3, arcs)), 12, [0, 5], [3, 0]) for arcs in range(0, 60, 3)]
    plain = [distances(*graph).tolist() for graph in graphs]
    monkeypatch.setattr(tuning, "FEW_ARCS", 0)
    assert plain == [distances(*graph).tolist() for graph in graphs]
