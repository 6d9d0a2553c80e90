"""What the report and the orders share. Their layout, words, styles and script are in `web/`."""

from functools import partial
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader
from markupsafe import Markup

from evaclib.checker import Verdict
from evaclib.io import wording
from evaclib.io.directions import Directions, distance
from evaclib.quantities import brief, counted
from evaclib.results import Plan
from evaclib.show import style

_WEB = Path(__file__).with_name("web")


def templates() -> Environment:
    """The templates of `web/`. They escape every value, and `asset(name)` puts in one of its files."""
    pages = Environment(loader=FileSystemLoader(_WEB), autoescape=True, trim_blocks=True, lstrip_blocks=True)
    pages.globals["asset"] = lambda name: Markup((_WEB / name).read_text("utf-8"))
    return pages


def render(template: str, directions: Directions, plan: Plan, verdict: Verdict, **values: Any) -> str:
    """Fill in a page about a plan."""
    scenario, ways, pages = directions.scenario, directions.ways, templates()
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "default": float}
    pages.filters |= {
        "number": brief,
        "vehicle": ways.vehicle,
        "zip": lambda a, b: list(zip(a, b, strict=True)),
        "legs": lambda corridor: tuple(leg for stretch, _ in corridor for leg in stretch.legs),
    }
    driven = (leg.road for bus in plan.buses for drive in ways.drives(plan, bus) for leg in drive.legs)
    return pages.get_template(template).render(
        values,
        scenario=scenario,
        plan=plan,
        verdict=verdict,
        directions=directions,
        corridors=list(directions.corridors(plan.flow)),
        closures=directions.closures(),
        turned={str(lanes.road): lanes for lanes in plan.reversed},
        bus_roads={road.id if road.along is None else road.along for road in driven},
        queues=wording.queues(scenario, plan),
        who=wording.who(scenario, plan),
        unit=wording.unit(scenario)[1],
        tags=style.tags(scenario),
        when=partial(wording.when, scenario),
        people=partial(wording.people, scenario),
        counted=counted,
        distance=distance,
    )
