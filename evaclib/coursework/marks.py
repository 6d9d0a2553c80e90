"""One student's coursework: their questions, and the record of their marks."""

import json
import os
import random
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from evaclib.coursework.exercises import EXERCISES, PROJECTS, Question
from evaclib.coursework.judging import NotAttempted
from evaclib.errors import InputError
from evaclib.io.files import write_files
from evaclib.notebook.tables import escaped
from evaclib.study.attempts import explained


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
    """The exercises for one seed. `file`, if given, is rewritten as JSON now and after every check.

    The latest answer counts. Checks run in the student's own Python, so they catch mistakes and plain
    short cuts, not someone who reads or alters this package. A function that never returns is not stopped.
    """

    def __init__(self, seed: int, file: str | os.PathLike[str] | None = None) -> None:
        if isinstance(seed, bool) or not hasattr(seed, "__index__") or seed < 0:
            raise InputError(f"seed must be a whole number, 0 or more, not {seed!r}")
        self.seed, self._file = int(seed), None if file is None else Path(file)
        self._questions: dict[int, Question] = {}
        self._marks = dict.fromkeys(EXERCISES, Mark())
        self._write()

    def question(self, number: int) -> Question:
        """The numbers of an exercise, which are the same for this seed on every machine."""
        if number not in EXERCISES:
            raise InputError(f"the exercises are numbered 1 to {len(EXERCISES)}, not {number!r}")
        if number not in self._questions:
            self._questions[number] = EXERCISES[number][1](random.Random(f"{number} {self.seed}"))
        return self._questions[number]

    def check(self, number: int, answer: Any) -> Mark:
        """Mark an answer; None is no attempt. A project's answer is text, which is kept for the lecturer."""
        self._marks[number] = _marked(self.question(number), answer)
        self._write()
        return self._marks[number]

    def marks(self) -> dict[str, Any]:
        """What the file holds: the `seed`, the `score`, what it is `out_of`, and a row for each exercise."""
        rows = [{"exercise": n, "title": EXERCISES[n][0]} | vars(mark) for n, mark in self._marks.items()]
        score = sum(mark.status == "right" for mark in self._marks.values())
        return {"seed": self.seed, "score": score, "out_of": len(rows) - len(PROJECTS), "exercises": rows}

    def _write(self) -> None:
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
