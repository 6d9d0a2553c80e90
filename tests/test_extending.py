"""What an extension needs: other measures, a method's own bound, LaTeX, and variants of the model."""

import json
from concurrent.futures import ThreadPoolExecutor
from itertools import permutations, product
from statistics import fmean

import pytest

import evaclib as ev
from evaclib import algorithms, tours
from evaclib.io import shipped
from evaclib.notebook.cells import definitions
from evaclib.paper import BusModel

CASE = ev.load("example2").with_buses(2)


def one_bus(p):
    return [[(0, 1), (0, 1), (1, 1)]]  # it arrives at 2, 4 and 8


def rows(result):
    return result.table.set_index("method")


def sweep(**settings):
    with ThreadPoolExecutor(1) as executor:
        return ev.sweep(CASE, executor=executor, **{"folder": None} | settings)


def second_arrival(plan):
    return sorted(trip.arrive for trip in plan.trips)[1]


@pytest.mark.parametrize(
    ("measure", "column", "value"),
    [("mean", "mean_time", 14 / 3), ("90%", "time_90", 8), (second_arrival, "second_arrival", 4)],
)
def test_compare_and_sweep_rank_by_any_measure(measure, column, value):
    result = ev.compare(CASE, one_bus, measure=measure)
    assert rows(result)[column]["one_bus"] == value and result.table[column].is_monotonic_increasing
    assert "optimum" not in result.plans and "gap_percent" not in result.table  # both are about clearance
    contest = sweep(method=["h2", one_bus, "h4"], measure=measure)
    assert contest.times().one_bus.tolist() == [value] and contest.ranking.method[0] == "h4"
    assert contest.draw().get_ylabel().startswith(column.replace("_", " "))
    for latex in result.latex(), contest.latex():
        assert r"\begin{tabular}" in latex and r"one\_bus" in latex


def test_the_mean_and_the_90_per_cent_time_count_people():
    case = ev.Scenario(
        pickups=[ev.Pickup("near", evacuees=9), ev.Pickup("far", evacuees=1)],
        shelters=[ev.Shelter("z")],
        depots=[ev.Depot("d", 2)],
        bus_times={("d", "near"): 1, ("near", "z"): 1, ("d", "far"): 6, ("far", "z"): 6},
        bus_capacity=9,
    )
    assert rows(ev.compare(case, measure="mean")).mean_time["H4"] == 3
    assert rows(ev.compare(case, measure="90%")).time_90["H4"] == 2


def test_kept_rows_are_not_reused_for_another_measure(tmp_path):
    runs = [sweep(method="h4", measure=measure, folder=tmp_path) for measure in ("mean", "90%", "mean")]
    assert [run.reused for run in runs] == [0, 0, 1]


def test_a_wrong_measure_is_named():
    with pytest.raises(ev.InputError, match="measure must be clearance, mean, 90% or a function"):
        ev.compare(CASE, measure="median")
    with pytest.raises(ev.InputError, match="must return a finite number, not None"):
        ev.compare(CASE, measure=lambda plan: None)


@pytest.mark.parametrize(
    ("measure", "bound", "note"),
    [
        ("clearance", 3, "not proven optimal"),
        ("clearance", 8.0000000001, "its bound is false: optimum has 5"),
        ("clearance", 9, "no plan: its bound on clearance, 9, is false: its own plan has 8"),
        ("clearance", float("nan"), "must be a finite number"),
        ("mean", {"mean": 1}, "not proven optimal"),
        ("mean", {"mean": 5}, "its bound on mean, 5, is false"),
    ],
)
def test_a_method_may_return_a_bound(measure, bound, note):
    result = ev.compare(CASE, lambda p: (one_bus(p), bound), measure=measure)
    assert note in rows(result).note["<lambda>"]
    assert "is 5, which is proven" in result.summary  # a claim never moves the library's bound


def test_a_claimed_bound_is_labelled_and_counted():
    plan = ev.plan(CASE, lambda p: (one_bus(p), 8), buses=1)
    assert plan.optimal and "claims" in plan.notes[0]
    with pytest.raises(ev.NoPlanError, match="a bound, but no trips"):
        ev.plan(CASE, lambda p: (None, 3))
    ranking = sweep(method=[lambda p: (one_bus(p), 8 if p.buses == 1 else 2), "h4"], buses=[1, 2]).ranking
    assert ranking.set_index("method").proven["<lambda>"] == 1


def test_a_function_named_like_its_rival_is_not_mistaken_for_it():
    def h4(p):
        return one_bus(p)

    assert "with h4, h4 (2) wins 0 and loses 1" in sweep(method=[h4, "h4"]).versus(h4, "h4")


def test_duration_takes_the_pairs_that_the_notebooks_teach():
    for seed in range(10):
        case = ev.random_bus_scenario(bus_capacity=1 + seed % 2 * 4, seed=seed)
        p, plan = ev.bus_problem(case), ev.plan(case, "h4")
        named = [[(trip.pickup, trip.shelter) for trip in bus.trips] for bus in plan.buses]
        numbered = [[(p.pickups.index(y), p.shelters.index(z)) for y, z in tour] for tour in named]
        assert tours.duration(p, named) == tours.duration(p, numbered) == plan.clearance_time


def every_plan(p):
    waiting = [i for i, count in enumerate(p.loads) for _ in range(count)]
    for order, ends in product(set(permutations(waiting)), product((0, 1), repeat=len(waiting))):
        if all(ends.count(j) <= p.room[j] for j in (0, 1)):
            trips = list(zip(order, ends, strict=True))
            yield from ([trips[:cut], trips[cut:]] for cut in range(len(trips)))


@pytest.mark.parametrize("unit", [1, 0.25])
def test_the_notebooks_least_mean_is_the_least(unit):
    cells = json.loads((shipped.NOTEBOOKS / "16_extending.ipynb").read_bytes())["cells"]
    [cell] = [text for cell in cells if "def least_mean" in (text := "".join(cell["source"]))]
    exec(definitions(cell)["least_mean"], names := {"BusModel": BusModel})

    def mean(plan):
        return fmean(arrives for tour in plan for _, arrives in algorithms.times_of(p, tour))

    for seed in range(3):
        drawn = ev.bus_problem(ev.random_bus_scenario(2, 2, 2, 4, metric=False, seed=seed))
        times = [[unit * time for time in row] for row in drawn.out]
        p = ev.bus_problem(ev.bus_scenario(drawn.start[0], times, drawn.loads, drawn.room, 2))
        trips, bound = names["least_mean"](p)
        assert mean(trips) == pytest.approx(min(map(mean, every_plan(p)))) == bound["mean"]


def test_a_variant_with_no_solution_says_so():
    model = BusModel(ev.bus_problem(CASE))
    model.require(model.T <= 4)
    with pytest.raises(ev.NoPlanError, match="no solution"):
        model.minimise(model.T)
