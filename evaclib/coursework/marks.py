"""One student's coursework: their questions, and the record of their marks."""

import json
import os
import random
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from IPython.core.getipython import get_ipython

from evaclib.backend import interrupts
from evaclib.coursework.exercises import EXERCISES, Question, project
from evaclib.coursework.judging import NotAttempted
from evaclib.errors import InputError, warn
from evaclib.io.files import write_files
from evaclib.notebook import Notebook, escaped, whole
from evaclib.study.attempts import explained

# The `file`, and any `seed`, that `evaclib mark` puts in place of a notebook's own.
MARKER: dict[str, Any] = {}


@dataclass(frozen=True, repr=False)
class Mark:
    """`status` is "right", "wrong" (with a `hint`), "not attempted" or, for a project, "to be read"."""

    status: str = "not attempted"
    hint: str = ""
    answer: str = ""

    def __repr__(self) -> str:
        return f"{self.status.capitalize()}. {self.hint}".strip()

    def _repr_markdown_(self) -> str:
        return f"> **{self.status.capitalize()}.** {escaped(self.hint)}".strip()


class Coursework:
    """The exercises for one seed. The latest answer counts, and in a notebook so does a cell that fails.

    A cell that fails does not stop Run All, so that a slip costs the same here as under `evaclib mark`.
    Checks run in the student's own Python, so they catch mistakes and plain short cuts, not someone who
    reads or alters this package. Only `evaclib mark` stops a function that never returns.

    Args:
        seed: The student's number. As text it is read as a decimal, so "0123" is 123.
        file: Is rewritten as JSON now and after every check.
        projects: The titles of the open projects, which follow the eight exercises.

    >>> Coursework(0).check(1, [37, 56])
    Right.
    """

    def __init__(
        self,
        seed: int | str,
        file: str | os.PathLike[str] | None = None,
        projects: Sequence[str] = ("Mixed fleets", "Uncertain demand", "Priorities"),
    ) -> None:
        if MARKER and (file or not os.path.exists(MARKER["file"])):
            seed, file = MARKER.get("seed", seed), MARKER["file"]
        self.seed: int = whole()("seed", seed)
        self._file, self._questions = None if file is None else Path(file), dict[int, Question]()
        numbered = enumerate(projects, len(EXERCISES) + 1)
        self._tasks = EXERCISES | {n: (title, project) for n, title in numbered}
        self._marks, self._checked = dict.fromkeys(self._tasks, Mark()), set[int]()
        self._refresh: Callable[[], None] = lambda: None
        self._shell: Any = get_ipython()
        self._shown = self._shell and self._shell.user_ns.get("seed")
        if self._shell:
            self._shell.events.register("post_run_cell", self._after_cell)
        self._write()

    @interrupts.strict()
    def question(self, number: int) -> Question:
        """The numbers of an exercise, which are the same for this seed on every machine."""
        if number not in self._tasks:
            raise InputError(f"the exercises are numbered 1 to {len(self._tasks)}, not {number!r}")
        if number not in self._questions:
            self._questions[number] = self._tasks[number][1](random.Random(f"{number} {self.seed}"))
        return self._questions[number]

    @interrupts.strict()
    def check(self, number: int, answer: Any) -> Mark:
        """Mark an answer; None is no attempt. A project's answer is text, which is kept for the lecturer."""
        question = self.question(number)
        self._record(number, Mark("wrong", "It was stopped before it gave an answer."))
        self._record(number, _marked(question, answer))
        return self._marks[number]

    def marks(self) -> dict[str, Any]:
        """What the file holds: the `seed`, the `score`, what it is `out_of`, and a row for each exercise."""
        if self._shell and (shown := self._shell.user_ns.get("seed")) != self._shown:
            marked = f"these marks are for the seed {self.seed}"
            warn(f"seed is now {shown}, but {marked}; run all cells to change")
        rows = [{"exercise": n, "title": self._tasks[n][0]} | vars(mark) for n, mark in self._marks.items()]
        score = sum(mark.status == "right" for mark in self._marks.values())
        return {"seed": self.seed, "score": score, "out_of": len(EXERCISES), "exercises": rows}

    def show(self, notebook: Notebook) -> None:
        """Show the marks as a table in a notebook, which follows every later check."""

        def table() -> tuple[list[dict[str, Any]], str]:
            marks = self.marks()
            rows = [{key: row[key] for key in ("exercise", "title", "status")} for row in marks["exercises"]]
            return rows, f"With seed {self.seed}, the score is {marks['score']} of {marks['out_of']}."

        self._refresh = notebook.live_table(table, "marks")

    def _after_cell(self, result: Any) -> None:
        """A cell that fails before it reaches its check has given a wrong answer."""
        error = result and (result.error_before_exec or result.error_in_exec)
        checks = r"(?m)^[^#\n]*?(\w+)\.check\(\s*(?:number\s*=\s*)?(\d+)\s*,"
        for name, number in re.findall(checks, result.info.raw_cell) if error else ():
            if self._shell.user_ns.get(name) is self and int(number) in self._marks.keys() - self._checked:
                self._record(int(number), Mark("wrong", f"Its cell fails. {explained(error)}"))
        self._checked.clear()
        in_use = any(value is self for value in self._shell.user_ns.values())
        if error and in_use and not MARKER and not isinstance(error, KeyboardInterrupt):
            result.error_before_exec = result.error_in_exec = None  # it is shown already; the rest may run

    def _record(self, number: int, mark: Mark) -> None:
        self._marks[number] = mark
        self._checked.add(number)
        self._write()

    def _write(self) -> None:
        self._refresh()
        if self._file:
            write_files(self._file.parent, {self._file.name: json.dumps(self.marks(), indent=1) + "\n"})


def _marked(question: Question, answer: Any) -> Mark:
    if answer is None or answer is ... or (isinstance(answer, str) and not answer.strip()):
        return Mark()
    if question.judge is None:
        told = isinstance(answer, str)
        return Mark("to be read", "", answer) if told else Mark(hint="Give your findings as text.")
    shown = ""
    try:
        shown = str(getattr(answer, "__name__", "function")) if callable(answer) else f"{answer!r:.500}"
        hint = question.judge(answer)
    except NotAttempted:
        return Mark(hint="The function returns None.")
    except (Exception, SystemExit) as error:
        hint = f"That cannot be right: {explained(error)}."
    return Mark("wrong" if hint else "right", hint, shown)
