"""The paper's instances and printed values, and the experiments that put its statements to the test.

Only the notebooks, the coursework and the tests import this package. No solver reads a printed value.
"""

from evaclib.buses.bounds import best_bound
from evaclib.buses.branching import BRANCHING, branch_and_bound
from evaclib.buses.model import Model, write_model
from evaclib.buses.split import SplitProblem, best_tours
from evaclib.paper.effort import plan_in_stages
from evaclib.study.replay import trial
from evaclib.study.replay.drivers import RULE

__all__ = [
    "BRANCHING", "RULE", "Model", "SplitProblem", "best_bound", "best_tours", "branch_and_bound",
    "plan_in_stages", "trial", "write_model",
]  # fmt: skip
