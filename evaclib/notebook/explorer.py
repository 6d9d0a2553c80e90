"""Controls that redraw a picture. It uses no `interact` or `Output`, which can hang a batch run."""

import html
import inspect
import io
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import IPython.display
import ipywidgets
from matplotlib import pyplot
from matplotlib.figure import Figure

from evaclib.errors import EvacError

Draw = Callable[..., Any]  # settings → a picture, or (picture, sentence)

# The static twin is the two outputs after the controls. This rule hides it only while they are alive.
_LIVE = ".jp-OutputArea-child:has(.evaclib-explorer)"
_HIDE_TWIN = f"<style>{_LIVE} + *, {_LIVE} + :has(img) + * {{ display: none !important }}</style>"
# A saved notebook keeps the controls' output, but not the controls. This rule hides what is left of them.
_HIDE_DEAD = (
    '<style class="evaclib-controls">.jp-OutputArea-child:has(.evaclib-controls) { display: none }'
    " .jp-OutputArea-child:has(.evaclib-controls) + :has(.jupyter-widgets):not(:has(.evaclib-explorer))"
    " { display: none }</style>"
)
_display: Any = IPython.display.display


def figure_of(picture: Any) -> Figure:
    """The figure of a picture: an axes, a list of them or a figure. Pyplot lets go of it."""
    first = picture[0] if hasattr(picture, "__getitem__") else picture
    figure: Figure = first.get_figure(root=True)
    pyplot.close(figure)
    return figure


class Explorer:
    """A control for each setting of `draw`, which start at its defaults.

    `figure` and `sentence` are the latest answer. An impossible setting has a sentence and no figure.
    """

    def __init__(self, draw: Draw, options: Mapping[str, Iterable[Any]]) -> None:
        self.draw = draw
        defaults = inspect.signature(draw).parameters
        self.controls = {name: _control(name, list(o), defaults[name].default) for name, o in options.items()}
        self.image, self.message = ipywidgets.Image(format="png"), ipywidgets.HTML()
        self.image.layout.max_width, self.image.layout.align_self = "100%", "flex-start"
        row = ipywidgets.HBox(list(self.controls.values()), layout={"flex_flow": "row wrap"})
        rule = ipywidgets.HTML(_HIDE_TWIN, layout={"display": "none"})
        self.widget = ipywidgets.VBox([row, self.message, self.image, rule]).add_class("evaclib-explorer")
        self.figure: Figure | None = None
        self.sentence = ""
        self.redraw(EvacError)  # any other error is a fault of the notebook, and must stop a batch run
        for control in self.controls.values():
            control.observe(lambda _: self.redraw(Exception), "value")

    def show(self) -> None:
        """Display the controls. Where they cannot live, a sentence or nothing stands in their place."""
        _display({"text/html": _HIDE_DEAD}, raw=True)
        _display(self.widget._repr_mimebundle_() | {"text/plain": "Run this cell to get controls."}, raw=True)

    @property
    def settings(self) -> dict[str, Any]:
        """Where the controls stand."""
        return {name: control.value for name, control in self.controls.items()}

    def redraw(self, excused: type[Exception]) -> None:
        """Answer the present settings."""
        before, png = set(pyplot.get_fignums()), io.BytesIO()
        try:
            answer = self.draw(**self.settings)
            told = isinstance(answer, tuple) and isinstance(answer[-1], str)
            picture, self.sentence = answer if told else (answer, "")
            self.figure = figure_of(picture)
            self.figure.savefig(png, format="png", dpi=96)
        except excused as error:
            self.figure, self.sentence = None, f"This setting has no answer: {str(error).rstrip('.')}."
        for number in set(pyplot.get_fignums()) - before:
            pyplot.close(number)
        self.image.value, self.message.value = png.getvalue(), html.escape(self.sentence)
        self.image.layout.display = None if self.figure else "none"


def _control(name: str, options: list[Any], default: Any) -> Any:
    start = options[0] if default is inspect.Parameter.empty else default
    look = {"value": start, "description": name.replace("_", " "), "style": {"description_width": "initial"}}
    if isinstance(start, bool):
        return ipywidgets.Checkbox(indent=False, layout={"width": "auto"}, **look)
    if isinstance(start, int | float):
        return ipywidgets.SelectionSlider(options=sorted({*options, start}), continuous_update=False, **look)
    return ipywidgets.Dropdown(options=list(dict.fromkeys([*options, start])), **look)
