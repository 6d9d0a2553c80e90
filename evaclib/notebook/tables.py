"""A table as Markdown, CSV and LaTeX. In each, a cell is plain text and never markup or a formula."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

from evaclib.io.csv_text import csv_text

_LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": r"\textless{}",
    ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}", "*": "{*}", "τ": r"$\tau$",
    "ε": r"$\varepsilon$", "Ω": r"$\Omega$", "κ": r"$\kappa$", "μ": r"$\mu$", "θ": r"$\theta$",
    "→": r"$\to$", "×": r"$\times$", "≤": r"$\le$", "≥": r"$\ge$", "−": "$-$", "∞": r"$\infty$",
    "÷": r"$\div$", "–": "--", "—": "---",
}  # fmt: skip
_NUMBER = re.compile(r"[-+]?[\d.,]+(e[-+]?\d+)?%?")
_TEXT_WIDTH = 340  # points; an article's text is 345 wide
_SIZES = [("", 1, 6), ("footnotesize", 0.85, 3), ("scriptsize", 0.8, 2), ("tiny", 0.69, 1)]  # scale, padding


def escaped(name: object) -> str:
    """A user's name, made safe to put in a Markdown sentence."""
    text = re.sub(r"[\\`*_\[\]<>|&~#]", lambda found: f"&#{ord(found[0])};", " ".join(str(name).split()))
    return text.replace("$", "<span>&#36;</span>")  # MathJax pairs no dollars across elements


def listed(items: Iterable[object], between: str = ", ") -> str:
    """Numbers or words in a row, for a sentence."""
    return between.join(map(str, items))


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
        return csv_text(self.header, self.rows, line_end="\n")

    def latex(self) -> str:
        """A `tabular` that fits an article's text and needs no package. Other scripts need their font."""
        size, padding, widths = self._fitted()
        columns, ragged = "", []
        for width, right in zip(widths, self._numeric, strict=True):
            columns += rf"p{{{width:.1f}pt}}" if width else "r" if right else "l"
            ragged.append((r"\raggedleft " if right else r"\raggedright ") if width else "")
        head, *body = (
            " & ".join(r + x.translate(str.maketrans(_LATEX)) for r, x in zip(ragged, row, strict=True))
            + (r" \tabularnewline" if any(widths) else r" \\")
            for row in (self.header, *self.rows)
        )
        lines = [rf"\begin{{tabular}}{{{columns or 'l'}}}", r"\hline", head, r"\hline", *body, r"\hline"]
        lines.append(r"\end{tabular}")
        if size:
            lines = [rf"{{\{size}\setlength{{\tabcolsep}}{{{padding}pt}}%", *lines[:-1], lines[-1] + "}"]
        return "\n".join([*lines, ""])

    def _fitted(self) -> tuple[str, int, list[float]]:
        """The largest type that fits, its padding, and the width of each column that must wrap (else 0)."""
        columns = list(zip(self.header, *self.rows, strict=True))
        full = [max(map(_points, column)) for column in columns]
        least = [max(map(_points, " ".join(column).split()), default=0) for column in columns]
        for size, scale, padding in _SIZES:
            room = (_TEXT_WIDTH - 2 * padding * len(columns)) / scale
            if sum(full) <= room:
                return size, padding, [0] * len(columns)
            if size and sum(least) <= room:
                break
        # A column gets its longest word, and the same share as the others of what more it could use.
        share = max(0, room - sum(least)) / (sum(full) - sum(least) or 1)
        widths = [(b + share * (a - b)) * scale if a > b else 0 for a, b in zip(full, least, strict=True)]
        return size, padding, widths


def _points(text: str) -> float:
    """A little more than the width of a text in 10-point Computer Modern."""
    widths = {"fijl.,:;'![]": 3.1, " Irst()-": 3.9, "acegoz0123456789/": 5, "bdhknpquvxy": 5.6, "MW→∞—": 10.3}
    return sum(next((w for group, w in widths.items() if character in group), 8.4) for character in text)


def _cell(value: Any) -> str:
    if value is None or str(value) == "<NA>" or value != value:
        return ""
    if type(value).__name__ == "bool":  # Python's or NumPy's
        return "yes" if value else "no"
    if isinstance(value, Real) and not isinstance(value, Integral | Fraction):
        number = float(value)
        return f"{number:.3g}" if 0 < abs(number) < 0.1 else f"{number:.3f}".rstrip("0").rstrip(".")
    return " ".join(str(value).split())
