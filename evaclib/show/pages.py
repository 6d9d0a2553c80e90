"""What the report and the orders share. Their layout, words, styles and script are in `web/`."""

import re
from functools import cache, partial
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader
from markupsafe import Markup

from evaclib.checker import Verdict
from evaclib.io import wording
from evaclib.io.directions import distance
from evaclib.io.features import Layer
from evaclib.quantities import brief, counted
from evaclib.show import style

_WEB = Path(__file__).with_name("web")
_LONG_WORD = re.compile(r"[^\s<>]{21}")


@cache
def _environment() -> Environment:
    pages = Environment(loader=FileSystemLoader(_WEB), autoescape=True, trim_blocks=True, lstrip_blocks=True)
    pages.globals["asset"] = lambda name: Markup((_WEB / name).read_text("utf-8"))
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "default": float}
    pages.filters |= {"number": brief, "zip": lambda a, b: list(zip(a, b, strict=True))}
    pages.tests["long_worded"] = _LONG_WORD.search
    return pages


def render(template: str, layer: Layer, verdict: Verdict, **values: Any) -> str:
    """Fill in a page about a plan. It escapes every value, and `asset(name)` puts in a file of `web/`."""
    scenario, plan, page = layer.scenario, layer.plan, _environment().get_template(template)
    return page.render(
        values,
        scenario=scenario,
        plan=plan,
        verdict=verdict,
        layer=layer,
        itinerary=layer.itinerary,
        control=layer.control,
        directions=layer.directions,
        queues=wording.queues(layer.itinerary),
        exposed=wording.exposed(layer.itinerary),
        moved=wording.moved(scenario, plan),
        bus=wording.vehicle(scenario)[0],
        who=wording.who(scenario, plan),
        unit=wording.unit(scenario)[1],
        tags=style.tags(scenario),
        when=partial(wording.when, scenario),
        deadline=partial(wording.deadline, scenario),
        people=partial(wording.people, scenario),
        counted=counted,
        distance=distance,
    )
