"""How a result shows itself in any notebook, in forms that GitHub renders too."""

import io
from typing import Any

import IPython.display
from matplotlib.figure import Figure

from evaclib.notebook.explorer import figure_of
from evaclib.notebook.tables import Table, escaped

_display: Any = IPython.display.display


def display(text: str = "", table: Any = None, picture: Any = None) -> None:
    """Show plain text, whose further lines become a list; then a pandas frame; then a picture."""
    if text:
        markdown, plain = "\n\n- ".join(map(escaped, text.splitlines())), text
        if table is not None:
            markdown += f"\n\n{Table.of(table).markdown(most=len(table))}"
            plain += f"\n{table.to_string(index=False)}"
        _display({"text/markdown": markdown, "text/plain": plain}, raw=True)
    if picture is not None:
        show_figure(figure_of(picture), "<figure>")


def show_figure(figure: Figure, label: str) -> bytes:
    """Show a figure as a PNG, and return that."""
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=130, metadata={"Software": None})
    size = {"image/png": {"width": round(figure.get_figwidth() * 100)}}
    _display({"image/png": png.getvalue(), "text/plain": label}, metadata=size, raw=True)
    return png.getvalue()
