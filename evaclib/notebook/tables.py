"""A table as Markdown, CSV and LaTeX. In each, a cell is plain text and never markup or a formula."""

import csv
import io
import re
from dataclasses import dataclass
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

_LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": r"\textless{}",
    ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}", "*": "{*}", "τ": r"$\tau$",
    "ε": r"$\varepsilon$", "Ω": r"$\Omega$", "κ": r"$\kappa$", "μ": r"$\mu$", "θ": r"$\theta$",
    "→": r"$\to$", "×": r"$\times$", "≤": r"$\le$", "≥": r"$\ge$", "−": "$-$", "∞": r"$\infty$",
    "÷": r"$\div$", "–": "--", "—": "---",
}  # fmt: skip
_NUMBER = re.compile(r"[-+]?[\d.,]+(e[-+]?\d+)?%?")


def escaped(name: object) -> str:
    """A user's name, made safe to put in a Markdown sentence."""
    text = re.sub(r"[\\`*_\[\]<>|&~#]", lambda found: f"&#{ord(found[0])};", " ".join(str(name).split()))
    return text.replace("$", "<span>&#36;</span>")  # MathJax pairs no dollars across elements


@dataclass(frozen=True)
class Table:
    """A header and rows of text."""

    header: list[str]
    rows: list[list[str]]

    @classmethod
    def of(cls, data: Any) -> "Table":
        """From a list of dicts, or from a pandas frame, whose index is kept if it is named."""
        if hasattr(data, "reset_index"):
            data = data.reset_index(drop=not any(data.index.names)).to_dict("records")
        records = list(data)
        keys = list(dict.fromkeys(key for record in records for key in record))
        return cls(list(map(str, keys)), [[_cell(record.get(key)) for key in keys] for record in records])

    @property
    def _numeric(self) -> list[bool]:
        return [all(_NUMBER.fullmatch(r[k] or "0") for r in self.rows) for k in range(len(self.header))]

    def markdown(self, most: int = 60, raw: str = "") -> str:
        """The first `most` rows. The column `raw` is Markdown already."""
        if not self.rows:
            return "*(no rows)*"
        lines = [list(map(escaped, self.header)), ["--:" if right else ":--" for right in self._numeric]]
        for row in self.rows[:most]:
            lines.append([x if key == raw else escaped(x) for key, x in zip(self.header, row, strict=True)])
        more = f"\n\nThe file has {len(self.rows) - most:,} more rows." if len(self.rows) > most else ""
        return "\n".join(f"| {' | '.join(line)} |" for line in lines) + more

    def csv(self) -> str:
        """An apostrophe precedes any text that a spreadsheet would run as a formula."""
        out = io.StringIO()
        csv.writer(out, lineterminator="\n").writerows(
            ["'" + x if x.startswith(tuple("=+-@")) and not _NUMBER.fullmatch(x) else x for x in row]
            for row in (self.header, *self.rows)
        )
        return out.getvalue()

    def latex(self) -> str:
        """A `tabular` that needs no package. Names in other scripts need a font that has them."""
        head, *body = (
            " & ".join(x.translate(str.maketrans(_LATEX)) for x in row) + r" \\"
            for row in (self.header, *self.rows)
        )
        columns = "".join("r" if right else "l" for right in self._numeric) or "l"
        lines = [rf"\begin{{tabular}}{{{columns}}}", r"\hline", head, r"\hline", *body, r"\hline"]
        return "\n".join([*lines, r"\end{tabular}", ""])


def _cell(value: Any) -> str:
    if value is None or str(value) == "<NA>" or value != value:
        return ""
    if type(value).__name__ == "bool":  # Python's or NumPy's
        return "yes" if value else "no"
    if isinstance(value, Real) and not isinstance(value, Integral | Fraction):
        number = float(value)
        return f"{number:.3g}" if 0 < abs(number) < 0.1 else f"{number:.3f}".rstrip("0").rstrip(".")
    return " ".join(str(value).split())
