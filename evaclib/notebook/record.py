"""One run of a notebook: what it shows is also written to `output_dir`, the same bytes every time."""

import csv
import io
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import IPython.display

from evaclib.errors import InputError
from evaclib.io import shipped
from evaclib.notebook.explorer import Draw, Explorer, figure_of
from evaclib.notebook.parameters import Kind, settle, text
from evaclib.notebook.tables import Table, escaped

FIGURES = shipped.ROOT / "figures"
VERDICTS = (
    "reproduced", "holds more widely", "needs a condition", "does not hold", "proof only",
    "beyond the paper", "computed",
)  # fmt: skip
_display: Any = IPython.display.display


class Notebook:
    """Checks the parameters, which `namespace` then holds parsed, and keeps a place for the verdicts.

    `name` is the notebook's file name; its number starts the name of every file written. Each notebook
    takes `output_dir`, and `kinds` names its other parameters.
    """

    def __init__(self, name: str, namespace: dict[str, Any], /, **kinds: Kind) -> None:
        settle(namespace, {"output_dir": text, **kinds})
        self.number, self.folder = name.split("_")[0], Path(namespace["output_dir"] or "output").expanduser()
        if self.folder.resolve() == FIGURES:
            raise InputError("output_dir holds the committed figures; only `evaclib reproduce` writes there")
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"output_dir: {self.folder} cannot be made: {error.strerror}") from None
        self._verdicts: dict[str, dict[str, str]] = {}
        self._summary = _display({"text/plain": ""}, raw=True, display_id=True)

    def path(self, name: str) -> Path:
        """Where this notebook's file of that name goes."""
        return self.folder / f"{self.number}_{name}"

    def say(self, *sentences: str) -> None:
        """Show computed Markdown. Pass any name that came from a user through `escaped`."""
        _display(_markdown(" ".join(filter(None, sentences))), raw=True)

    def table(self, data: Any, name: str = "", caption: str = "") -> None:
        """Show a list of dicts or a pandas frame. With a `name`, write it as CSV and LaTeX too."""
        table = Table.of(data)
        if name:
            self._write(table, name)
        self.say(f"{caption}\n\n{table.markdown()}".strip())

    def figure(self, picture: Any, name: str, caption: str = "") -> None:
        """Show an axes, a list of them or a figure, and write it as PNG and PDF."""
        figure, png = figure_of(picture), io.BytesIO()
        figure.savefig(png, format="png", dpi=130, metadata={"Software": None})
        self.path(f"{name}.png").write_bytes(png.getvalue())
        figure.set_layout_engine("none")  # the same layout for the PDF, and no time spent on another
        figure.savefig(
            self.path(f"{name}.pdf"), metadata=dict.fromkeys(["CreationDate", "Creator", "Producer"])
        )
        size = {"image/png": {"width": round(figure.get_figwidth() * 100)}}
        _display({"image/png": png.getvalue(), "text/plain": f"<figure {name}>"}, metadata=size, raw=True)
        if caption:
            self.say(caption)

    def explore(self, draw: Draw, /, name: str = "explorer", **options: Iterable[Any]) -> None:
        """Show a control for each of `options`, and a static twin for readers without a kernel.

        `draw(**settings)` returns a picture, or a picture and a sentence in plain text. The controls
        start at its defaults. If it raises an `EvacError`, the message is shown instead.
        """
        explorer = Explorer(draw, options)
        _display(explorer.widget)
        settings = ", ".join(f"{k.replace('_', ' ')} = {value}" for k, value in explorer.settings.items())
        caption = f"*The explorer, at {escaped(settings)}.* {escaped(explorer.sentence)}".strip()
        if explorer.figure:
            self.figure(explorer.figure, name)
        self.say(caption)

    def verdict(self, claim: str, verdict: str, reason: str) -> None:
        """Record one of `VERDICTS`, in plain text: here, at the top of the notebook, and for the index.

        "computed" is for a result on an instance that is not the paper's.
        """
        if verdict not in VERDICTS:
            raise InputError(f"verdict must be one of {', '.join(VERDICTS)}, not {verdict!r}")
        self._verdicts[claim] = {"claim": claim, "verdict": verdict, "reason": reason}
        table = Table.of(self._verdicts.values())
        self._write(table, "verdicts")
        if self._summary:
            self._summary.update(_markdown(f"**What this notebook finds**\n\n{table.markdown()}"), raw=True)
        self.say(f"> **{escaped(claim)}: {verdict}.** {escaped(reason)}")

    def compare(self, claim: str, rows: list[dict[str, Any]], remark: str = "") -> None:
        """Show rows with a `printed` and a `computed` value, and record whether they all agree."""
        wrong = sum(row["printed"] != row["computed"] for row in rows)
        self.table([row | {"agree": row["printed"] == row["computed"]} for row in rows], "printed")
        count = f"{len(rows) - wrong} of the {len(rows)} printed values come out."
        self.verdict(claim, "does not hold" if wrong else "reproduced", f"{count} {remark}".strip())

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
        self.say(
            Table.of(linked).markdown(most=len(rows), raw="notebook") if rows else "No notebook has run yet."
        )

    def _write(self, table: Table, name: str) -> None:
        self.path(f"{name}.csv").write_bytes(table.csv().encode())
        self.path(f"{name}.tex").write_bytes(table.latex().encode())


def _markdown(source: str) -> dict[str, str]:
    return {"text/markdown": source}


def _paper_order(row: dict[str, str]) -> tuple[int, int]:
    """The paper's statements, by kind and number; then the rest, as the notebooks give them."""
    kinds = ["Lemma", "Theorem", "Algorithm", "Table", "Example", "Figure"]
    found = re.match(rf"({'|'.join(kinds)})s? (\d+)", row["claim"])
    return (kinds.index(found[1]), int(found[2])) if found else (len(kinds), row["verdict"] == VERDICTS[5])
