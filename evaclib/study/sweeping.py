"""A plan for every combination of settings, in parallel, with the finished rows kept on disk."""

from __future__ import annotations

import json
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import closing
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import cloudpickle
import loky
from tqdm import tqdm

from evaclib.backend.clock import INTERRUPTED, Clock, progress_wanted
from evaclib.buses.custom import Method
from evaclib.errors import InputError, warn
from evaclib.io.files import write_files
from evaclib.planning import DISPATCHES, METHODS, plan
from evaclib.results import counted
from evaclib.scenario import Scenario
from evaclib.study import fingerprints
from evaclib.study.attempts import explained, named
from evaclib.study.workers import finished

Row = dict[str, Any]
_SETTINGS = ("method", "dispatch", "reversal", "buses", "evacuees", "seed")
_RESULTS = ("clearance_time", "lower_bound", "optimal", "collection_time", "status", "note")


@dataclass(frozen=True, repr=False, eq=False)
class Sweep:
    """What `sweep` found. As the last line of a notebook cell, it shows its table and plot.

    `table` is a pandas frame with a row for each combination, in the grid's order. A row's `status` is
    "done", "failed" (its `note` says why) or "interrupted". `reused` counts the rows that came from disk.
    """

    table: Any
    reused: int

    def draw(self, x: str | None = None, y: str = "clearance_time", ax: Any = None) -> Any:
        """Plot a result against a setting, as `show.sweep` does."""
        from evaclib import show

        return show.sweep(self.table, x, y, ax)

    def _summary(self) -> str:
        counts = ", ".join(f"{n:,} {status}" for status, n in Counter(self.table.status).items())
        return f"{counted(len(self.table), 'row')}: {counts}."

    def __repr__(self) -> str:
        return f"{self._summary()}\n{self.table.to_string(index=False, max_rows=60)}"

    def _ipython_display_(self) -> None:
        from evaclib.notebook.display import display

        more = " The first 20 are shown; all are in .table." * (len(self.table) > 20)
        display(self._summary() + more, self.table.head(20), self.draw())


def sweep(
    scenario: Scenario | Callable[[int], Scenario],
    *,
    method: str | Method | Iterable[str | Method] = "auto",
    dispatch: str | Iterable[str] | None = None,
    reversal: bool | Iterable[bool] = True,
    buses: int | Iterable[int] | None = None,
    evacuees: int | Iterable[int] | None = None,
    seed: int | Iterable[int] = 0,
    time_limit: float | None = 30,
    folder: str | os.PathLike[str] | None = "output/sweeps",
    executor: Executor | None = None,
    workers: int | None = None,
) -> Sweep:
    """Call `plan` for every combination of the settings, each of which is one value or several.

    `scenario` may be a function from the seed to a scenario. `evacuees` goes to `Scenario.with_evacuees`.
    `time_limit` is for each row, and does not stop a function of your own.

    Each finished row is kept in `folder`, unless that is None. It is reused only for the same scenario,
    settings, time limit, library and function, with the helpers and variables that the function refers to.
    A file that it reads is not noticed. Failed rows are tried again. Ctrl-C returns the rows so far.

    Rows run in `workers` processes: by default one for each core, or each two if "auto" is among the
    methods, since it uses two. Or they go to `executor`, whose workers need the same evaclib and solvers.
    """
    import pandas  # here, so that a worker need not load it

    Clock(time_limit)  # refuses a wrong limit
    methods = named(_values("method", method, lambda m: callable(m) or m in METHODS, METHODS), METHODS)
    if workers is None:
        workers = max(1, loky.cpu_count() // (2 if "auto" in methods else 1))
    if not _whole(workers) or workers < 1:
        raise InputError(f"workers must be a whole number, 1 or more, not {workers!r}")
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(f"executor must be an Executor, such as client.get_executor(), not {executor!r:.60}")
    grid = list(_grid(scenario, methods, dispatch, reversal, buses, evacuees, seed))
    sent = {name: _pickled(name, one) for name, one in methods.items()}
    code = {name: _code(one) for name, one in methods.items()}
    keys = [fingerprints.digest([mark, row, time_limit, code[row["method"]]]) for _, mark, row in grid]
    store = None if folder is None else Path(folder).expanduser()
    if store:
        write_files(store, {})  # refuses a folder that cannot be written, before any work is done
    results = {k: row for k, key in enumerate(keys) if store and (row := _read(store / f"{key}.json"))}
    reused, unkept = len(results), set()
    jobs = {
        k: (case, sent[row["method"]], row, time_limit, os.getpid())
        for k, (case, _, row) in enumerate(grid)
        if k not in results
    }
    quiet = not progress_wanted()
    try:
        with (
            tqdm(total=len(grid), initial=reused, unit="row", leave=False, disable=quiet) as bar,
            closing(finished(_work, jobs, executor, workers)) as futures,
        ):
            for k, future in futures:
                (results[k], ran), name = _outcome(future), grid[k][2]["method"]
                if store and results[k]["status"] == "done":
                    if ran and ran == code[name]:
                        write_files(store, {f"{keys[k]}.json": json.dumps(results[k])})
                    else:
                        unkept.add(name)
                bar.update()
    except KeyboardInterrupt:
        warn(f"the sweep was interrupted after {len(results):,} of its {counted(len(grid), 'row')}")
    if unkept:
        warn(
            f"the rows of {', '.join(sorted(unkept))} were not kept, because it cannot be told that the "
            "workers ran the same code as is loaded here; if a file has changed, restart Python"
        )
    rows = [row | results.get(k, {"status": "interrupted", "note": ""}) for k, (*_, row) in enumerate(grid)]
    kinds = {"clearance_time": float, "lower_bound": float, "optimal": "boolean", "collection_time": "Int64"}
    return Sweep(pandas.DataFrame(rows, columns=[*_SETTINGS, *_RESULTS]).astype(kinds), reused)


def _grid(
    scenario: Any, methods: Iterable[str], dispatch: Any, reversal: Any, buses: Any, evacuees: Any, seed: Any
) -> Iterator[tuple[Scenario, str, Row]]:
    """For each row: its scenario, that scenario's digest, and its settings."""
    rules = _values("dispatch", dispatch, lambda rule: rule is None or rule in DISPATCHES, DISPATCHES)
    turns = _values("reversal", reversal, lambda turn: turn in (True, False), ["True", "False"])
    fleets = _values("buses", buses, lambda n: n is None or _whole(n))
    crowds = _values("evacuees", evacuees, lambda n: n is None or _whole(n))
    seeds = [int(n) for n in _values("seed", seed, _whole)]
    cases = {}
    for n in seeds:
        base = scenario(n) if callable(scenario) else scenario
        if not isinstance(base, Scenario):
            raise InputError(f"sweep takes a Scenario, or a function from a seed to one, not {base!r:.60}")
        for crowd in crowds:
            case = base.with_evacuees(crowd and int(crowd))
            cases[crowd, n] = case, fingerprints.of_scenario(case)
    for name, rule, turn, fleet, crowd, n in product(methods, rules, turns, fleets, crowds, seeds):
        case, mark = cases[crowd, n]
        rule, size = rule or ("joint" if name == "auto" else "paper"), int(case.with_buses(fleet).buses)
        yield case, mark, dict(zip(_SETTINGS, (name, rule, bool(turn), size, case.evacuees, n), strict=True))


def _values(name: str, given: Any, fits: Callable[[Any], bool], options: Iterable[str] = ()) -> list[Any]:
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not values:
        raise InputError(f"{name} is empty, so there is nothing to sweep")
    for value in values:
        if not fits(value):
            wanted = f"one of {', '.join(options)}" if options else "a whole number, 0 or more"
            raise InputError(f"{name}: {value!r:.60} is not {wanted}")
    return [value for k, value in enumerate(values) if value not in values[:k]]


def _whole(value: Any) -> bool:
    return hasattr(value, "__index__") and not isinstance(value, bool) and value >= 0


def _pickled(name: str, method: str | Method) -> bytes:
    """By value, so that a function from a notebook cell can reach any executor."""
    try:
        return bytes(cloudpickle.dumps(method))
    except Exception as error:
        raise InputError(f"the method {name} cannot be sent to a worker: {error}") from None


def _code(method: str | Method) -> str | None:
    mark = fingerprints.of_method(method)
    return mark and mark + fingerprints.of_library()


def _work(
    scenario: Scenario, sent: bytes, row: Row, time_limit: float | None, parent: int
) -> tuple[Row, str | None]:
    """In a worker: one row's results, and the digest of the code that made them."""
    if os.getpid() != parent:
        os.environ["EVACLIB_PROGRESS"] = "0"
    try:
        method = cloudpickle.loads(sent)
        code, buses = _code(method), row["buses"] or None
        found = plan(scenario, method, row["dispatch"], buses, row["reversal"], time_limit, row["seed"])
    except KeyboardInterrupt:
        return {"status": "interrupted", "note": ""}, None
    except (Exception, SystemExit) as error:
        return {"status": "failed", "note": explained(error)}, None
    times = {"clearance_time": float(found.clearance_time), "lower_bound": float(found.lower_bound)}
    status = "interrupted" if INTERRUPTED in found.notes else "done"
    rest = {"optimal": bool(found.optimal), "collection_time": int(found.collection_time)}
    return times | rest | {"status": status, "note": " ".join(found.notes)}, code


def _outcome(future: Future[tuple[Row, str | None]]) -> tuple[Row, str | None]:
    if future.cancelled():
        return {"status": "interrupted", "note": ""}, None
    if (error := future.exception()) is None:
        return future.result()
    crashed = isinstance(error, BrokenExecutor)
    note = "its worker crashed, or ran out of memory" if crashed else f"{type(error).__name__}: {error}"
    return {"status": "failed", "note": note}, None


def _read(file: Path) -> Row | None:
    """A kept row. A damaged one is as good as none."""
    try:
        row = json.loads(file.read_bytes())
    except (OSError, ValueError):
        return None
    return row if isinstance(row, dict) and tuple(row) == _RESULTS else None
