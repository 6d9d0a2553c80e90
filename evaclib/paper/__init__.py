"""The paper's instances and printed values, and the experiments that put its statements to the test.

Only the notebooks, the coursework and the tests import this package. No solver reads a printed value.
"""

from evaclib.buses.bounds import best_bound
from evaclib.buses.branching import BRANCHING, branch_and_bound
from evaclib.buses.model import Model, write_model
from evaclib.buses.split import SplitProblem, best_tours
from evaclib.paper.calling import multi_stop_plan
from evaclib.paper.effort import plan_in_stages
from evaclib.paper.variants import BusModel
from evaclib.study.replay import trial
from evaclib.study.replay.drivers import RULE

__all__ = [
    "BRANCHING", "RULE", "BusModel", "Model", "SplitProblem", "best_bound", "best_tours", "branch_and_bound",
    "multi_stop_plan", "plan_in_stages", "trial", "write_model",
]  # fmt: skip
