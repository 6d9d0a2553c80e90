"""The model (7)-(15), open to further variables, constraints and another objective."""

from itertools import product
from typing import Any

from evaclib.algorithms import require_the_setting
from evaclib.backend.clock import Clock, OutOfTime
from evaclib.buses.model import Model
from evaclib.errors import InputError, NoPlanError, NotFoundError
from evaclib.problem import BusProblem
from evaclib.quantities import plain, whole

_LARGEST = 20_000  # variables x; beyond that the model only takes long to build


class BusModel:
    """Constraints (8)-(15) for a bus problem in the paper's setting, with so many `rounds` for each bus.

    By default one bus may carry every load. With fewer rounds, a bound holds only for such plans.
    Variables make expressions with `+`, `-`, `sum` and multiplication by numbers.

    Attributes:
        B, R, Y, Z: The ranges of buses b, rounds r, pickups i and shelters j.
        x: `x[b, r, i, j]` is 1 if in round r bus b carries a load from pickup i to shelter j.
        used: `used[b, r]` is 1 if bus b makes any trip in round r.
        start: `start[b]` is when bus b leaves its first pickup.
        to: `to[b, r]` is the loaded drive of round r.
        back: `back[b, r]` is at least the empty drive after it.
        T: At least the time at which the last bus finishes.
        horizon: No bus can take longer: a "big M".

    >>> import evaclib as ev
    >>> model = BusModel(ev.bus_problem(ev.load("example2")))
    >>> trips, bound = model.minimise(model.T)
    >>> len(trips[0]), bound
    (3, 8)
    """

    def __init__(self, problem: BusProblem, rounds: int | None = None) -> None:
        require_the_setting(problem)
        p, rounds = problem, max(1, sum(problem.loads)) if rounds is None else whole("rounds", rounds, 1)
        self.B, self.R, self.Y, self.Z = map(range, (p.buses, rounds, len(p.pickups), len(p.shelters)))
        if (size := p.buses * rounds * len(self.Y) * len(self.Z)) > _LARGEST:
            raise InputError(f"the model would have {size:,} variables x; give it fewer rounds or buses")
        times = [time for row in (*p.first, *p.out) for time in row]
        self._whole = all(time == int(time) for time in times)
        self._model = model = Model(p, rounds, whole=self._whole)
        self.x, self.to, self.back, self.T = model.x, model.to, model.back, model.T
        self.horizon = plain(2 * rounds * max(times))
        pairs, x = list(product(self.Y, self.Z)), self.x
        self.used = {(b, r): sum(x[b, r, i, j] for i, j in pairs) for b, r in product(self.B, self.R)}
        self.start = [sum(plain(p.first[0][i]) * x[b, 0, i, j] for i, j in pairs) for b in self.B]

    def time(self) -> Any:
        """A new variable for a time, from 0 to `horizon`. It is whole if all the problem's times are."""
        return self._model.variable(self.horizon, whole=self._whole)

    def count(self, most: int = 1) -> Any:
        """A new whole variable from 0 to `most`."""
        return self._model.variable(whole("most", most))

    def require(self, constraint: Any) -> None:
        """Add a linear constraint, written with `<=`, `>=` or `==`."""
        self._model.require("", constraint)

    def minimise(
        self, objective: Any, time_limit: float | None = 30, nodes: int | None = None
    ) -> tuple[list[list[tuple[int, int]]], float]:
        """Solve. Returns each bus's trips, and a proven lower bound on the objective.

        `time_limit` is in seconds. `nodes` limits the work instead, and gives the same answer every time.
        """
        model = self._model
        model.solver.Minimize(objective)
        with Clock(time_limit).watched() as clock:
            try:
                found = model.solve(clock, nodes)
            except OutOfTime:
                found = False
        if model.infeasible:
            raise NoPlanError("the model has no solution: its constraints contradict each other")
        if not found:
            raise NotFoundError("the model's solver reached its limit before it found any plan")
        return model.trips(), plain(round(model.solver.Objective().BestBound(), 9))
