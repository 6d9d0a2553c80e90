"""Whole lanes, from the path problem's fractions."""

from evaclib.model import Model
from evaclib.paths.problem import PathProblem
from evaclib.paths.rounding import one_way
from evaclib.scenario import Road, Scenario, Shelter, Source


def test_a_path_gives_up_the_lanes_of_a_road_that_another_needs():
    roads = [Road(1, "a", "b", 2, 1, lanes=1), Road(2, "b", "y", 2, 1), Road(3, "a", "z", 2, 5)]
    shelters = [Shelter("y", by_road=True), Shelter("z", by_road=True)]
    problem = PathProblem(
        Model.of(Scenario([Source("a", 10), Source("b", 10)], roads, shelters=shelters)), 2, True, 0
    )
    graph, network = problem.pool.graph, problem.model.network
    forwards, backwards = graph.path(0, 0, (0, 1)), graph.path(1, 1, (network.widens[0], 2))

    paths = one_way(graph, problem.master(), [forwards, backwards])

    assert [path.links for path in paths] == [(0, 1), (1,)]
