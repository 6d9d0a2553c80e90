"""One run of a notebook: what it shows is also written to `output_dir`, the same bytes every time."""

import csv
import inspect
import re
import sys
import textwrap
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import IPython.display

from evaclib.errors import InputError
from evaclib.io import shipped
from evaclib.notebook import cells
from evaclib.notebook.declared import settle
from evaclib.notebook.display import show_figure
from evaclib.notebook.explorer import Draw, Explorer, figure_of
from evaclib.notebook.parameters import Kind
from evaclib.notebook.refusals import Refusals
from evaclib.notebook.tables import Table, escaped

FIGURES = shipped.ROOT / "figures"
VERDICTS = (
    "reproduced", "holds more widely", "needs a condition", "does not hold", "proof only",
    "beyond the paper", "computed",
)  # fmt: skip
_display: Any = IPython.display.display


class Notebook:
    """Checks the parameters, and keeps a place at the top for the verdicts, or for why the run stopped.

    `name` is the notebook's file name; its number starts the name of every file written. The parameters
    are in `namespace`, by default the caller's, and are replaced by their parsed values. `kinds` names
    any that the parameters cell does not declare.
    """

    def __init__(self, name: str, namespace: dict[str, Any] | None = None, /, **kinds: Kind) -> None:
        self._verdicts: dict[str, dict[str, str]] = {}
        self._summary = _display({"text/plain": ""}, raw=True, display_id=True)
        self._refusals = (shell := IPython.get_ipython()) and Refusals.of(shell)
        if self._refusals:
            self._refusals.begin(self._summarise)
        namespace = sys._getframe(1).f_globals if namespace is None else namespace
        self._name, self._namespace = name, namespace
        settle(namespace, kinds)
        self.number, self.folder = name.split("_")[0], Path(namespace["output_dir"] or "output").expanduser()
        if self.folder.resolve() == FIGURES:
            raise InputError("output_dir holds the committed figures; only `evaclib reproduce` writes there")
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"output_dir: {self.folder} cannot be made: {error.strerror}") from None

    def path(self, name: str) -> Path:
        """Where this notebook's file of that name goes."""
        return self.folder / f"{self.number}_{name}"

    def say(self, *sentences: str) -> None:
        """Show computed Markdown. Pass any name that came from a user through `escaped`."""
        _display(_markdown(" ".join(filter(None, sentences))), raw=True)

    def source(self, *functions: Any) -> None:
        """Show the code of functions or classes, as it runs."""
        code = "\n\n".join(textwrap.dedent(inspect.getsource(function)) for function in functions)
        self.say(f"```python\n{code}```")

    def table(self, data: Any, name: str = "", caption: str = "") -> None:
        """Show a list of dicts or a pandas frame. With a `name`, write it as CSV and LaTeX too."""
        table = Table.of(data)
        if name:
            self._write(table, name)
        self.say(f"{_italic(caption)}\n\n{table.markdown()}".strip())

    def live_table(self, make: Callable[[], tuple[Any, str]], name: str) -> Callable[[], None]:
        """Show and write the rows and caption that `make` returns. The result does so again, in place."""
        place = _display({"text/plain": ""}, raw=True, display_id=True)

        def refresh() -> None:
            rows, caption = make()
            self._write(table := Table.of(rows), name)
            if place:
                place.update(_markdown(f"{_italic(caption)}\n\n{table.markdown()}"), raw=True)

        refresh()
        return refresh

    def changed(self) -> list[str]:
        """The names of the paper's algorithms that have been changed in this notebook."""
        return cells.changed(self._name, self._namespace)

    def last_method(self) -> Callable[..., Any]:
        """The function of one argument that was defined last, in the cells that have run."""
        return cells.last_method(self._namespace)

    def figure(self, picture: Any, name: str, caption: str = "") -> None:
        """Show an axes, a list of them or a figure, and write it as PNG and PDF."""
        figure = figure_of(picture)
        self.path(f"{name}.png").write_bytes(show_figure(figure, f"<figure {name}>"))
        figure.set_layout_engine("none")  # the same layout for the PDF, and no time spent on another
        undated = dict.fromkeys(["CreationDate", "Creator", "Producer"])
        figure.savefig(self.path(f"{name}.pdf"), metadata=undated)
        if caption:
            self.say(_italic(caption))

    def explore(self, draw: Draw, /, name: str = "explorer", **options: Iterable[Any]) -> None:
        """Show a control for each of `options`, or a static twin where no kernel runs.

        `draw(**settings)` returns a picture, or a picture and a sentence in plain text. The controls
        start at its defaults. If it raises an `EvacError`, the message is shown instead.
        """
        explorer = Explorer(draw, options)
        explorer.show()
        settings = ", ".join(f"{k.replace('_', ' ')} = {value}" for k, value in explorer.settings.items())
        caption = f"*The explorer, at {escaped(settings)}.* {escaped(explorer.sentence)}".strip()
        if explorer.figure:
            self.figure(explorer.figure, name)
        self.say(caption)

    def verdict(self, claim: str, verdict: str, reason: str, holds: bool = True) -> None:
        """Record one of `VERDICTS`, in plain text: here, at the top of the notebook, and for the index.

        "computed" is for a result on an instance that is not the paper's. If `holds` is false, the
        verdict is "does not hold". What a changed algorithm gives is "computed", and no verdict on the paper.
        """
        verdict = verdict if holds else "does not hold"
        if changed := self.changed():
            verdict, reason = "computed", f"With your changes to {', '.join(changed)}. {reason}"
        if verdict not in VERDICTS:
            raise InputError(f"verdict must be one of {', '.join(VERDICTS)}, not {verdict!r}")
        self._verdicts[claim] = {"claim": claim, "verdict": verdict, "reason": reason}
        self._write(Table.of(self._verdicts.values()), "verdicts")
        self._summarise()
        self.say(f"> **{escaped(claim)}: {verdict}.** {escaped(reason)}")

    def record(self, findings: Iterable[tuple[str, str, str]]) -> None:
        """Record several verdicts, each with its claim and reason."""
        for finding in findings:
            self.verdict(*finding)

    def compare(self, claim: str, rows: list[dict[str, Any]], remark: str = "") -> None:
        """Show rows with a `printed` and a `computed` value, and record whether they all agree."""
        wrong = sum(row["printed"] != row["computed"] for row in rows)
        self.table([row | {"agree": row["printed"] == row["computed"]} for row in rows], "printed")
        count = f"{len(rows) - wrong} of the {len(rows)} printed values come out."
        self.verdict(claim, "reproduced", f"{count} {remark}".strip(), holds=not wrong)

    def index(self) -> None:
        """Show every notebook's verdicts, from `output_dir` if it ran there, else as committed."""
        rows = []
        for notebook in sorted(shipped.NOTEBOOKS.glob("[0-9][0-9]_*.ipynb")):
            files = [folder / f"{notebook.name[:2]}_verdicts.csv" for folder in (self.folder, FIGURES)]
            for file in [file for file in files if file.exists()][:1]:
                with file.open(encoding="utf-8", newline="") as lines:
                    rows += [row | {"notebook": notebook.name} for row in csv.DictReader(lines)]
        rows.sort(key=_paper_order)
        self._write(Table.of(rows), "index")
        linked = [row | {"notebook": f"[{row['notebook'][:2]}]({row['notebook']})"} for row in rows]
        table = Table.of(linked).markdown(most=len(rows), raw="notebook")
        self.say(table if rows else "No notebook has run yet.")

    def _summarise(self) -> None:
        found = f"**What this notebook finds**\n\n{Table.of(self._verdicts.values()).markdown()}"
        found = found if self._verdicts else ""
        if self._refusals and self._refusals.reason:
            found = f"> **This notebook stopped:** {escaped(self._refusals.reason)}"
        if self._summary:
            self._summary.update(_markdown(found), raw=True)

    def _write(self, table: Table, name: str) -> None:
        self.path(f"{name}.csv").write_bytes(table.csv().encode())
        self.path(f"{name}.tex").write_bytes(table.latex().encode())


def _markdown(source: str) -> dict[str, str]:
    return {"text/markdown": source}


def _italic(caption: str) -> str:
    return f"*{caption}*" if caption and "*" not in caption else caption


def _paper_order(row: dict[str, str]) -> tuple[int, int]:
    """The paper's statements, by kind and number; then the rest, as the notebooks give them."""
    kinds = ["Lemma", "Theorem", "Algorithm", "Table", "Example", "Figure"]
    found = re.match(rf"({'|'.join(kinds)})s? (\d+)", row["claim"])
    if found:
        return kinds.index(found[1]), int(found[2])
    return len(kinds), row["verdict"] == "beyond the paper"
