"""The plain flows over time: against a separate oracle and the checker, and `ev.collect` against them."""

import os
import random
from dataclasses import replace
from pathlib import Path

import instances
import networkx as nx
import oracles
import pytest

import evaclib as ev
from evaclib.algorithms import (
    earliest_arrival_flow,
    lexicographic_maximum_flow,
    maximum_dynamic_flow,
    quickest_flow,
    time_expanded_network,
)
from evaclib.algorithms.dynamic import SINK, SOURCE


def towns(count, sources=1, endless_room=True):
    """Small networks with loops, zero times, irreversible roads and opposite roads of different times."""
    pick = random.Random(sources).randint
    while count:
        case = instances.roads(pick, sources=sources, times=True)
        pickups = [replace(y, demand=None) for y in case.pickups] if endless_room else case.pickups
        roads = {(a.tail, a.head): a for a in case.roads}.values()
        case = replace(case, roads=roads, pickups=pickups, zones=frozenset())
        if case.at_sources and {s.at for s in case.sources}.isdisjoint(y.at for y in case.pickups):
            count -= 1
            yield case


def with_crowd(case, people):
    return replace(case, sources=[replace(case.sources[0], evacuees=people)])


@pytest.mark.parametrize("contraflow", [False, True])
def test_the_maximum_dynamic_flow_is_valid_and_meets_the_oracle(contraflow):
    moved = 0
    for k, case in enumerate(towns(40)):
        flow = maximum_dynamic_flow(case, T := k % 7 + 1, contraflow)
        most = flow.arrivals().by(T)
        assert most == oracles.most_arrived(with_crowd(case, 10**4), T, switching=contraflow)
        assert ev.check(with_crowd(case, most), flow) and (contraflow or not flow.reversed)
        moved += most > 0
    assert moved > 15


def test_the_time_expanded_network_meets_the_oracle():
    for k, case in enumerate(towns(30, sources=2, endless_room=False)):
        G = time_expanded_network(case, k % 6)
        assert nx.maximum_flow_value(G, SOURCE, SINK) == (k % 6 and oracles.most_arrived(case, k % 6))


@pytest.mark.parametrize("contraflow", [False, True])
def test_collect_is_as_quick_as_the_quickest_flow(contraflow):
    solved = 0
    for case in towns(40):
        try:
            flow = quickest_flow(case, contraflow)
        except ev.NoPlanError:
            with pytest.raises(ev.NoPlanError):
                ev.collect(case, contraflow)
            continue
        assert ev.check(case, flow)
        assert flow.collection_time == ev.collect(case, contraflow).collection_time
        solved += 1
    assert solved > 15


def test_collect_brings_as_many_by_every_step_as_the_earliest_arrival_flow():
    solved = 0
    for case in towns(40, sources=2):
        try:
            flow = earliest_arrival_flow(case)
        except ev.NoPlanError:
            continue
        assert ev.check(case, flow) and flow.arrivals() == ev.collect(case, False).arrivals()
        for t in range(1, flow.collection_time + 1):
            assert flow.arrivals().by(t) == oracles.most_arrived(case, t)
        solved += 1
    assert solved > 10


def test_each_leading_group_of_ranked_shelters_gets_the_most_it_could():
    for k, case in enumerate(towns(30, sources=2, endless_room=False)):
        ranked, T = random.Random(k).sample(case.pickups, len(case.pickups)), k % 5 + 1
        flow = lexicographic_maximum_flow(case, T, [y.name for y in ranked])
        for n in range(1, len(ranked) + 1):
            got = sum(flow.arrivals(y.name).by(T) for y in ranked[:n])
            assert got == oracles.most_arrived(replace(case, pickups=ranked[:n]), T)
        sent = [
            replace(s, evacuees=sum(r.people for r in flow.routes if r.source == s.name))
            for s in case.sources
        ]
        assert ev.check(replace(case, sources=sent), flow)


@pytest.mark.filterwarnings("ignore::evaclib.EvacWarning")
def test_sioux_falls():
    if "EVACLIB_PUBLIC_DATA" not in os.environ:
        pytest.skip("EVACLIB_PUBLIC_DATA does not name the folder of public test data")
    roads = str(Path(os.environ["EVACLIB_PUBLIC_DATA"]) / "roads/SiouxFalls_net.tntp")
    places = {
        "sources": [{"name": "10", "evacuees": 21_788}],
        "pickups": [{"name": y} for y in ("1", "13", "20")],
    }
    city = ev.load({"roads": roads, **places})
    most = [maximum_dynamic_flow(city, T, turn).arrivals().by(T) for turn in (False, True) for T in (20, 30)]
    assert most == [6_300, 21_788, 12_600, 43_576]
    assert quickest_flow(city).collection_time == 30
    assert earliest_arrival_flow(city).arrivals().by(20) == 6_300


def test_what_they_do_not_serve_is_named():
    roads = [ev.Road(1, "s", "y", 1, 2)]
    case = ev.Scenario([ev.Source("s", 5)], roads, [ev.Pickup("y")])
    for call, cause in [
        (lambda: quickest_flow(replace(case, pickups=[ev.Pickup("y", 4)])), "pickup y could fill"),
        (lambda: quickest_flow(replace(case, roads=[*roads, replace(roads[0], id=2)])), "parallel roads"),
        (lambda: quickest_flow(replace(case, pickups=[ev.Pickup("y", junction="s")])), "share the junction"),
        (lambda: maximum_dynamic_flow(case, -1), "T must be a whole number"),
        (lambda: time_expanded_network(case, 10**7), "would copy over"),
        (lambda: lexicographic_maximum_flow(case, 3, ["z"]), "ranked must name each of y"),
    ]:
        with pytest.raises(ev.InputError, match=cause):
            call()
