"""Static flows on arrays of arcs. OR-Tools does the work, in 64-bit whole numbers.

OR-Tools cannot be stopped in mid-solve, so a large problem with a clock goes to a child process,
which can be.
"""

from __future__ import annotations

import pickle
import subprocess
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from ortools.graph.python.max_flow import SimpleMaxFlow
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.errors import TooLargeError

Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
Paths = list[tuple[Ints, int]]  # the arcs of each, and its flow
T = TypeVar("T")

_TOO_LARGE = "the head counts and capacities are too large for 64-bit arithmetic; count in larger units"


class MaxFlow(NamedTuple):
    """A maximum flow, and the nodes on the supply side of a minimum cut."""

    value: int
    flow: Ints
    side: Mask


def ints(values: ArrayLike) -> Ints:
    """Whole numbers as a 64-bit array."""
    try:
        return np.asarray(values, dtype=np.int64)
    except OverflowError:
        raise TooLargeError(_TOO_LARGE) from None


def join(*parts: ArrayLike) -> Ints:
    """Several arrays of whole numbers, end to end."""
    return np.concatenate([ints(part).ravel() for part in parts])


def total_by(index: Ints, values: ArrayLike, size: int) -> Ints:
    """The sum of the values (or rows) that share each index."""
    values = ints(values)
    totals = np.zeros((size, *values.shape[1:]), dtype=np.int64)
    np.add.at(totals, index, values)
    return totals


def max_flow(tail: Ints, head: Ints, capacity: Ints, balance: Ints, clock: Clock | None = None) -> MaxFlow:
    """Send as much as possible from the nodes of positive balance to those of negative balance."""
    if clock and len(tail) > tuning.CHILD_ARCS[0]:
        return _in_child(clock, max_flow, tail, head, capacity, balance)
    source, sink = len(balance), len(balance) + 1
    giving, taking = np.flatnonzero(balance > 0), np.flatnonzero(balance < 0)
    solver = SimpleMaxFlow()
    solver.add_arcs_with_capacity(
        join(tail, np.full(len(giving), source), taking, source),
        join(head, giving, np.full(len(taking), sink), sink),
        join(capacity, balance[giving], -balance[taking], 0),
    )
    if solver.solve(source, sink) != solver.OPTIMAL:
        raise TooLargeError(_TOO_LARGE)
    side = np.zeros(sink + 1, dtype=bool)
    side[solver.get_source_side_min_cut()] = True
    return MaxFlow(solver.optimal_flow(), solver.flows(np.arange(len(tail))), side[:source])


def staged_flow(
    tail: Ints, head: Ints, capacity: Ints, balance: Ints, stage: Ints, clock: Clock | None = None
) -> Ints:
    """A maximum flow that fills the arcs of each stage before it opens those of the next."""
    if clock and len(tail) > tuning.CHILD_ARCS[0]:
        return _in_child(clock, staged_flow, tail, head, capacity, balance, stage)
    flow = np.zeros_like(capacity)
    for last in np.unique(stage):
        on, back = np.flatnonzero((stage <= last) & (flow < capacity)), np.flatnonzero(flow)
        left = balance - total_by(tail, flow, len(balance)) + total_by(head, flow, len(balance))
        ends = join(tail[on], head[back]), join(head[on], tail[back])
        more = max_flow(*ends, join(capacity[on] - flow[on], flow[back]), left).flow
        flow[on] += more[: len(on)]
        flow[back] -= more[len(on) :]
    return flow


def min_cost_flow(
    tail: Ints, head: Ints, capacity: Ints, cost: Ints, balance: Ints, clock: Clock | None = None
) -> Ints | None:
    """The cheapest flow that meets every balance, or None if no flow does."""
    if clock and len(tail) > tuning.CHILD_ARCS[1]:
        return _in_child(clock, min_cost_flow, tail, head, capacity, cost, balance)
    solver = SimpleMinCostFlow()
    solver.add_arcs_with_capacity_and_unit_cost(tail, head, capacity, cost)
    solver.set_nodes_supplies(np.arange(len(balance)), balance)
    status = solver.solve()
    if status in (solver.INFEASIBLE, solver.UNBALANCED):
        return None
    if status != solver.OPTIMAL:
        raise TooLargeError(_TOO_LARGE)
    return ints(solver.flows(np.arange(len(tail))))


def round_flow(tail: Ints, head: Ints, numerator: NDArray[Any], denominator: int) -> Ints:
    """Round each arc of the flow numerator ÷ denominator up or down, and keep its whole balances."""
    flow, rest = ints(numerator // denominator), ints(numerator % denominator)
    loose = np.flatnonzero(rest)
    if len(loose):
        nodes, ends = np.unique(join(tail[loose], head[loose]), return_inverse=True)
        balance = total_by(ends, join(rest[loose], -rest[loose]), len(nodes)) // denominator
        flow[loose] += max_flow(ends[: len(loose)], ends[len(loose) :], np.ones_like(loose), balance).flow
    return flow


def whole_flows(tail: Ints, head: Ints, total: Ints, steps: int) -> Iterator[tuple[Ints, int]]:
    """Split a flow over many steps into a few whole flows, each with the number of steps that repeat it.

    Each is a rounding of the average, repeated until one more arc of the rest averages a whole number.
    """
    while steps:
        flow, excess = round_flow(tail, head, total, steps), total % steps
        repeats = int(np.where(flow > total // steps, excess, steps - excess).min())
        total, steps = total - repeats * flow, steps - repeats
        yield flow, repeats


def paths_like(earlier: Paths, tail: Ints, head: Ints, flow: Ints, source: int, sink: int) -> Paths:
    """A flow as paths, keeping to the earlier ones as far as it allows."""
    flow, paths = flow.copy(), Paths()
    for path, _ in earlier:
        if rate := int(flow[path].min()):
            paths.append((path, rate))
            flow[path] -= rate
    return paths + [(ints(arcs), rate) for arcs, rate in decompose(tail, head, flow, source, sink)]


def decompose(
    tail: Ints, head: Ints, flow: Ints, source: int, sink: int, clock: Clock | None = None
) -> list[tuple[list[int], int]]:
    """Split a flow from source to sink into (arcs of a path, amount). Cycles are dropped."""
    used = np.flatnonzero(flow)[::-1]
    left = dict(zip(used.tolist(), flow[used].tolist(), strict=True))
    leaving: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for arc, start, end in zip(left, tail[used].tolist(), head[used].tolist(), strict=True):
        leaving[start].append((arc, end))
    paths = []
    node, walk, seen = source, list[int](), {source: 0}
    while leaving[node]:
        arc, end = leaving[node][-1]
        if not left[arc]:
            leaving[node].pop()
            continue
        node = end
        walk.append(arc)
        if node == sink or node in seen:
            piece = walk[seen.get(node, 0) :]
            amount = min(map(left.__getitem__, piece))
            for arc in piece:
                left[arc] -= amount
            if node == sink:
                paths.append((piece, amount))
                if clock and len(paths) % 20_000 == 0:
                    clock.check()
            node, walk, seen = source, [], {source: 0}
        else:
            seen[node] = len(walk)
    return paths


def python_running(module: str, function: str) -> list[str]:
    """The command that calls one of evaclib's functions, and imports nothing from the user's folder."""
    home = str(Path(__file__).resolve().parents[2])
    code = f"import sys; sys.path.append({home!r}); from {module} import {function}; {function}()"
    return [sys.executable, "-P", "-c", code]


def _in_child(clock: Clock, solve: Callable[..., T], *arrays: Ints) -> T:
    clock.check()
    with subprocess.Popen(
        python_running("evaclib.backend.flows", "_serve"),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,
    ) as child:
        answer, story = clock.run(lambda: child.communicate(pickle.dumps((solve, arrays))), child.kill)
    if child.returncode:
        clock.check()
        cause = story.decode(errors="replace").strip().rpartition("\n")[2] or "it may have run out of memory"
        raise ChildProcessError(f"the process for a large flow ended with status {child.returncode}: {cause}")
    result: T | TooLargeError = pickle.loads(answer)
    if isinstance(result, TooLargeError):
        raise result
    return result


def _serve() -> None:
    solve, arrays = pickle.load(sys.stdin.buffer)
    try:
        result = solve(*arrays)
    except TooLargeError as error:
        result = error
    pickle.dump(result, sys.stdout.buffer)
