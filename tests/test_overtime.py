"""What may go on once time is over: only the work without which there is no plan at all."""

from dataclasses import replace

import pytest
from test_planted_floods import town_with_buses

import evaclib as ev
from evaclib import limits
from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.flow import time_varying
from evaclib.flow.expanded import Deadlines, Expanded
from evaclib.flow.throughput import Throughput, collection_bound
from evaclib.model import Model
from evaclib.search import on_flows


@pytest.mark.parametrize(("small_arcs", "solved"), [(10**6, True), (0, False)])
def test_only_a_small_lane_programme_outlasts_the_limit(monkeypatch, small_arcs, solved):
    monkeypatch.setattr(tuning, "EARLIEST_ARCS", small_arcs)
    n = Model.of(replace(town_with_buses(0), map=None)).network
    graph = Expanded(n, n.contraflow, Deadlines.at(n, 30))
    lanes, _ = time_varying._exact_lanes(graph, Clock(0))
    assert (lanes is not None) == solved


def test_flows_with_too_many_paths_are_not_branched_on_after_the_limit(monkeypatch):
    solve, cases = on_flows._Branching._solve, []
    monkeypatch.setattr(on_flows._Branching, "_solve", lambda *given: cases.append(given) or solve(*given))
    for seed in range(4):
        town = replace(town_with_buses(seed), map=None)
        assert ev.check(town, ev.plan(town, paths=1, work=0))
    assert len(cases) == 4


@pytest.mark.parametrize(("closes", "bound"), [(11, 11), (10, limits.STEPS)])
def test_a_shelter_that_closes_too_soon_is_not_bounded_step_by_step(monkeypatch, closes, bound):
    cut, cuts = Throughput.cut, []
    monkeypatch.setattr(Throughput, "cut", lambda *given: cuts.append(given) or cut(*given))
    refuge = ev.Shelter("z", by_road=True, closes=closes)
    town = ev.Scenario([ev.Source("s", 100)], [ev.Road(1, "s", "z", 10, 1)], shelters=[refuge])
    assert collection_bound(Model.of(town).network) == bound
    assert len(cuts) < 5


@pytest.mark.slow
def test_a_short_search_still_plans_and_bounds_with_the_buses_in_view():
    """Two buses set the pace. Paths that ignore them end half as late again, and the roads prove little."""
    plan = ev.plan(ev.load("helsinki_mixed"), buses=2, work=2)
    assert plan.lower_bound > 0.85 * plan.clearance_time
