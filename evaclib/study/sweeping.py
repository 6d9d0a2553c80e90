"""A plan for every combination of settings, in parallel, with the finished rows kept on disk."""

from __future__ import annotations

import json
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import closing
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

import cloudpickle
import loky

from evaclib.backend import interrupts, progress
from evaclib.backend.clock import Clock, progress_wanted
from evaclib.buses.custom import Function
from evaclib.errors import InputError, warn
from evaclib.io.files import write_files
from evaclib.planning.methods import DEFAULT, DISPATCHES, METHODS, method_for
from evaclib.quantities import counted, is_whole, whole
from evaclib.results import Plan
from evaclib.scenario import Scenario
from evaclib.study import fingerprints
from evaclib.study.attempts import explained, named
from evaclib.study.measures import Measure
from evaclib.study.workers import finished

Row = dict[str, Any]
_SETTINGS = ("method", "dispatch", "reversal", "buses", "evacuees", "seed", "paths", "partial")
_UNDONE = {"status": "interrupted", "note": "", "scope": ""}
_RESULTS = ("clearance_time", "lower_bound", "optimal", "collection_time", "status", "note", "scope", "left")
_MEASURED = ("value", "own_bound")


@dataclass(frozen=True, repr=False, eq=False)
class Sweep:
    """What `sweep` found. As the last line of a notebook cell, it shows its table and plot.

    `table` is a pandas frame with a row for each combination, in the grid's order. A row's `status` is
    "done", "failed" (its `note` says why) or "interrupted". `scope` says which plans its bound
    holds for, if not all, and `own_bound` is what a method returned with its trips. `reused` counts the rows
    that came from disk. `measure` is the column that methods are ranked by.
    """

    table: Any
    reused: int
    measure: str = "clearance_time"
    _methods: dict[str, Any] = field(default_factory=dict)

    def draw(self, x: str | None = None, y: str | None = None, ax: Any = None) -> Any:
        """Plot a result, by default the `measure`, against a setting, as `show.sweep` does."""
        from evaclib import show

        return show.sweep(self.table, x, y or self.measure, ax)

    def times(self, *methods: str | Function) -> Any:
        """The `measure`, with a column for each method, for the settings that all these methods finished."""
        return self._finished(self.measure, self._names(methods))

    def versus(self, ours: str | Function, rival: str | Function) -> str:
        """A sentence on how often one method does better than another, counting finished pairs only."""
        times, (a, b) = self.times(ours, rival), self._names([ours, rival])
        wins, losses = (times[a] < times[b]).sum(), (times[a] > times[b]).sum()
        missing = (self.table.method == a).sum() - len(times)
        contests = counted(len(times), "finished contest")
        told = f"Of {contests} with {b}, {a} wins {wins:,} and loses {losses:,}."
        return f"{told} Not counted, since a plan is missing: {missing:,}." if missing else told

    @property
    def ranking(self) -> Any:
        """A row for each method, best first, over the contests that all finished: its mean `measure`, how
        often it is best or tied, and how often it meets its `own_bound`, if it returns one."""
        times = self.times()
        means = times.mean().sort_values(kind="stable").round(9)
        table = means.rename(self.measure).to_frame()
        table.insert(0, "rank", means.rank(method="min").astype("Int64"))
        table["contests"], table["best_or_tied"] = len(times), times.le(times.min(axis=1), axis=0).sum()
        if "own_bound" in self.table:
            bounds = self._finished("own_bound", list(times))
            table["proven"] = (bounds == times).sum().astype("Int64").where(bounds.notna().any())
        return table.reset_index()[["rank", "method", *table.columns[1:]]]

    def latex(self) -> str:
        """The `ranking` as a LaTeX `tabular`, which needs no package."""
        from evaclib.notebook.tables import Table

        return Table.of(self.ranking).latex()

    def _names(self, methods: Iterable[str | Function]) -> list[str]:
        """A function is known by what it is, since it may share its name with a method of the library."""
        known = {id(method): name for name, method in self._methods.items() if callable(method)}
        names = [known.get(id(method)) or [*named([method])][0] for method in methods]
        if unknown := set(names) - set(self.table.method):
            raise InputError(f"{', '.join(sorted(unknown))}: not a method of this sweep")
        return names or list(self.table.method.unique())

    def _finished(self, column: str, names: list[str]) -> Any:
        rows = self.table[self.table.method.isin(names)]
        keys = [key for key in _SETTINGS[1:] if key in rows]
        if rows.groupby("method").dispatch.nunique().max() == 1:  # each may have had its own default
            keys.remove("dispatch")
        done = rows.pivot(index=keys, columns="method", values="status").eq("done").all(axis=1)
        return rows.pivot(index=keys, columns="method", values=column)[done]

    @property
    def summary(self) -> str:
        """How many rows are done, and for each method the first reason why one failed."""
        counts = ", ".join(f"{n:,} {status}" for status, n in Counter(self.table.status).items())
        failed = self.table[self.table.status == "failed"].drop_duplicates("method").itertuples()
        reasons = [f"{row.method} failed: {row.note}" for row in failed]
        return "\n".join([f"{counted(len(self.table), 'row')}: {counts}.", *reasons])

    def __repr__(self) -> str:
        return f"{self.summary}\n{self.table.to_string(index=False, max_rows=60)}"

    def _ipython_display_(self) -> None:
        from evaclib.notebook.display import display

        more = " The first 20 are shown; all are in .table." * (len(self.table) > 20)
        display(self.summary + more, self.table.head(20), self.draw())


def sweep(
    scenario: Scenario | Callable[[int], Scenario],
    *,
    method: str | Function | Iterable[str | Function] = DEFAULT,
    dispatch: str | Iterable[str] | None = None,
    reversal: bool | Iterable[bool] = True,
    buses: int | Iterable[int] | None = None,
    evacuees: int | Iterable[int] | None = None,
    seed: int | Iterable[int] = 0,
    paths: int | str | Iterable[int | str] | None = None,
    partial: bool | Iterable[bool] = False,
    time_limit: float | None = 30,
    folder: str | os.PathLike[str] | None = "output/sweeps",
    executor: Executor | None = None,
    workers: int | None = None,
    measure: str | Callable[[Plan], float] = "clearance",
) -> Sweep:
    """Call `plan` for every combination of the settings, each of which is one value or several.

    Args:
        scenario: A scenario, or a function from the seed to one.
        method, dispatch, reversal, buses, seed: As in `plan`.
        evacuees: Goes to `Scenario.with_evacuees`.
        paths, partial: As in `plan`. If given they get a column, and `partial` one for the people `left`.
        time_limit: For each row. It does not stop a function of your own. Ctrl-C returns the rows so far.
        folder: Keeps each finished row, unless it is None. A row is reused only for the same scenario,
            settings, time limit, library and function, with the helpers and variables that the function
            refers to. A file that it reads is not noticed. Failed rows are tried again.
        executor: Runs the rows elsewhere. Its workers need the same evaclib and solvers.
        workers: Processes: by default one for each core, or each two for the default method, which uses two.
        measure: As in `compare`. It gets a column, and the result's `ranking`, `times` and plot use it.

    >>> import evaclib as ev
    >>> ev.sweep(ev.load("example2"), method=["h2", "h4"], buses=[1, 2], folder=None).versus("h4", "h2")
    'Of 2 finished contests with h2, h4 wins 2 and loses 0.'
    """
    import pandas  # here, so that a worker need not load it

    interrupts.end_loop()
    Clock(time_limit)  # refuses a wrong limit
    methods = named(_values("method", method, lambda m: callable(m) or m in METHODS, METHODS), METHODS)
    if workers is None:
        workers = max(1, loky.cpu_count() // (2 if DEFAULT in methods else 1))
    workers = whole("workers", workers, 1)
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(f"executor must be an Executor, such as client.get_executor(), not {executor!r:.60}")
    choices = {
        "dispatch": _values("dispatch", dispatch, lambda x: x is None or x in DISPATCHES, DISPATCHES),
        "reversal": _flags("reversal", reversal),
        "buses": _values("buses", buses, lambda n: n is None or is_whole(n)),
        "evacuees": _values("evacuees", evacuees, lambda n: n is None or is_whole(n)),
        "seed": [*map(int, _values("seed", seed, is_whole))],
        "paths": _values("paths", paths, lambda k: k in (None, "all") or is_whole(k, 1), ["all", "1", "2…"]),
        "partial": _flags("partial", partial),
    }
    grid = list(_grid(scenario, methods, choices))
    ranks_by = Measure.of(measure, _SETTINGS + _RESULTS + _MEASURED)
    sent = {name: _pickled(name, (one, measure)) for name, one in methods.items()}
    code = {name: _code((one, measure)) for name, one in methods.items()}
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
            progress.bar(total=len(grid), initial=reused, unit="row", disable=quiet) as bar,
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
                if results[k]["status"] == "interrupted" and not future.cancelled():
                    raise KeyboardInterrupt  # it reached the row, where that runs in this process group
    except KeyboardInterrupt:
        interrupts.absorb()
        warn(f"the sweep was interrupted after {len(results):,} of its {counted(len(grid), 'row')}")
    if unkept:
        warn(
            f"the rows of {', '.join(sorted(unkept))} were not kept, because it cannot be told that the "
            "workers ran the same code as is loaded here; if a file has changed, restart Python"
        )
    rows = [row | _UNDONE | results.get(k, {}) for k, (*_, row) in enumerate(grid)]
    kinds = {"clearance_time": float, "lower_bound": float, "optimal": "boolean", "collection_time": "Int64"}
    kinds |= {"left": "Int64", "value": float, "own_bound": float}
    table = pandas.DataFrame(rows, columns=[*_SETTINGS, *_RESULTS, *_MEASURED]).astype(kinds)
    unasked = ["paths"] * (paths is None) + ["partial", "left"] * (choices["partial"] == [False])
    unasked += ["value"] * (measure == "clearance") + ["own_bound"] * bool(table.own_bound.isna().all())
    table = table.drop(columns=unasked).rename(columns={"value": ranks_by.column})
    return Sweep(table, reused, ranks_by.column, methods)


def _grid(scenario: Any, methods: Row, choices: dict[str, list[Any]]) -> Iterator[tuple[Scenario, str, Row]]:
    """For each row: its scenario, that scenario's digest, and its settings."""
    cases = {}
    for n in choices["seed"]:
        base = scenario(n) if callable(scenario) else scenario
        if not isinstance(base, Scenario):
            raise InputError(f"sweep takes a Scenario, or a function from a seed to one, not {base!r:.60}")
        for crowd in choices["evacuees"]:
            case = base.with_evacuees(crowd and int(crowd))
            cases[crowd, n] = case, fingerprints.of_scenario(case)
    for values in product(methods, *choices.values()):
        row = dict(zip(_SETTINGS, values, strict=True))
        case, mark = cases[row["evacuees"], row["seed"]]
        usual = "joint" if "joint" in method_for(methods[row["method"]]).dispatches else "paper"
        sizes = {"buses": int(case.with_buses(row["buses"]).buses), "evacuees": case.evacuees}
        yield case, mark, row | sizes | {"dispatch": row["dispatch"] or usual}


def _values(name: str, given: Any, fits: Callable[[Any], bool], options: Iterable[str] = ()) -> list[Any]:
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not values:
        raise InputError(f"{name} is empty, so there is nothing to sweep")
    for value in values:
        if not fits(value):
            wanted = f"one of {', '.join(options)}" if options else "a whole number, 0 or more"
            raise InputError(f"{name}: {value!r:.60} is not {wanted}")
    return [value for k, value in enumerate(values) if value not in values[:k]]


def _flags(name: str, given: Any) -> list[bool]:
    return [bool(x) for x in _values(name, given, lambda x: x in (True, False), ["True", "False"])]


def _pickled(name: str, method: object) -> bytes:
    """By value, so that a function from a notebook cell can reach any executor."""
    try:
        return bytes(cloudpickle.dumps(method))
    except Exception as error:
        raise InputError(f"the method {name} cannot be sent to a worker: {error}") from None


def _code(method: object) -> str | None:
    mark = fingerprints.of_method(method)
    return mark and mark + fingerprints.of_library()


def _work(
    scenario: Scenario, sent: bytes, row: Row, time_limit: float | None, parent: int
) -> tuple[Row, str | None]:
    """In a worker: one row's results, and the digest of the code that made them."""
    if os.getpid() != parent:
        os.environ["EVACLIB_PROGRESS"] = "0"
    try:
        method, measure = cloudpickle.loads(sent)
        code, ranks_by = _code((method, measure)), Measure.of(measure)
        settings: Row = row | {"method": method, "buses": row["buses"] or None}
        del settings["evacuees"]
        with interrupts.strict():
            found, own_bound = ranks_by.plan(scenario, time_limit=time_limit, **settings)
            value = ranks_by(found)
    except KeyboardInterrupt:
        return _UNDONE, None
    except (Exception, SystemExit) as error:
        return {"status": "failed", "note": explained(error)}, None
    times = float(found.clearance_time), float(found.lower_bound), found.optimal, int(found.collection_time)
    rest = "done", " ".join(found.notes), found.scope, found.people_left, value, own_bound
    return dict(zip(_RESULTS + _MEASURED, times + rest, strict=True)), code


def _outcome(future: Future[tuple[Row, str | None]]) -> tuple[Row, str | None]:
    if future.cancelled():
        return _UNDONE, None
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
    return row if isinstance(row, dict) and tuple(row) == _RESULTS + _MEASURED else None
