"""Whole lanes, from the path problem's fractions."""

from evaclib.model import Model
from evaclib.paths.problem import PathProblem
from evaclib.paths.rounding import leaving_a_way_out
from evaclib.scenario import Depot, Pickup, Road, Scenario, Shelter, Source


def test_a_reversal_is_undone_only_if_it_cuts_a_source_off():
    roads = [Road(1, "a", "b", 2, 1, lanes=1), Road(2, "b", "y", 2, 1), Road(3, "y", "b", 2, 1, lanes=1)]
    sources, depots = [Source("a", 10), Source("b", 10)], [Depot("d", 1)]
    bus_times = {("d", "y"): 1, ("y", "z"): 1, ("z", "y"): 1}
    model = Model.of(Scenario(sources, roads, [Pickup("y")], [Shelter("z")], depots, bus_times, 10))
    problem, links = PathProblem(model, 2, joint=True, seed=0), model.network.link_of
    reversals = 0 * model.network.own
    reversals[[links["1"], links["3"]]] = 2

    mended = leaving_a_way_out(problem.master(), problem.pool, reversals)

    assert (mended[links["1"]], mended[links["3"]]) == (0, 2)
