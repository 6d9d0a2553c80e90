"""A refusal stays in force, so that no later cell passes off an earlier run's values as the new ones.

Run All does not always stop at a cell that fails. So the names that a refused cell would have set are
withdrawn, and a cell that needs one is refused in turn, for the same reason.
"""

import ast
import symtable
from collections.abc import Callable
from types import TracebackType
from typing import Any

from evaclib.errors import EvacError


class Refusals:
    """Watches one IPython shell. `reason` is why its notebook stands stopped; `changed` is told of that."""

    def __init__(self, shell: Any) -> None:
        self.shell, self.reason = shell, ""
        self.withdrawn: dict[str, EvacError] = {}
        self.changed: Callable[[], None] = lambda: None
        self._refusal: EvacError | None = None
        shell.set_custom_exc((EvacError, NameError), lambda _, *fault, **__: self._explain(*fault))
        shell.events.register("post_run_cell", self._after_cell)

    @classmethod
    def of(cls, shell: Any) -> "Refusals":
        """The shell's one watcher, which outlives each run of the notebook."""
        if "refusals" not in shell.meta:
            shell.meta["refusals"] = cls(shell)
        return shell.meta["refusals"]  # type: ignore[no-any-return]

    def begin(self, changed: Callable[[], None]) -> None:
        """A new run begins at the top. What an earlier one withdrew no longer stops it."""
        self.withdrawn, self.reason, self.changed = {}, "", changed

    def _explain(self, kind: type, error: Any, trace: TracebackType) -> None:
        """Give a refusal as one sentence. The cell still fails."""
        self._refusal = error if isinstance(error, EvacError) else self.withdrawn.get(error.name)
        if self._refusal:
            told = f"{type(self._refusal).__name__}: {self._refusal}"
            if error is not self._refusal:
                told = f"Not run, since {error.name} comes from a cell that was refused. {told}"
            error._render_traceback_ = lambda: [told]
        self.shell.showtraceback((kind, error, trace))

    def _after_cell(self, result: Any) -> None:
        namespace, refusal, self._refusal = self.shell.user_ns, self._refusal, None
        if refusal and result and (error := result.error_in_exec):
            code = self.shell.transform_cell(result.info.raw_cell)
            for name in _unset(code, error.__traceback__.tb_next.tb_lineno):
                namespace.pop(name, None)
                self.withdrawn[name] = refusal
        self.withdrawn = {name: why for name, why in self.withdrawn.items() if name not in namespace}
        reason = str(refusal or next(iter(self.withdrawn.values()), ""))
        if reason != self.reason:
            self.reason = reason
            self.changed()


def _unset(cell: str, line: int) -> set[str]:
    """The names that a cell sets from this line on. `x = f(x)` keeps an x that another cell had set."""
    statements = ast.parse(cell).body
    k = next(k for k, statement in enumerate(statements) if (statement.end_lineno or 0) >= line)
    read = {x.id for x in ast.walk(statements[k]) if isinstance(x, ast.Name) and isinstance(x.ctx, ast.Load)}
    kept = read - _assigned(statements[:k]) if isinstance(statements[k], ast.Assign) else set()
    return _assigned(statements[k:]) - kept


def _assigned(statements: list[ast.stmt]) -> set[str]:
    names = symtable.symtable(ast.unparse(ast.Module(statements, [])), "cell", "exec").get_symbols()
    return {name.get_name() for name in names if name.is_assigned()}
