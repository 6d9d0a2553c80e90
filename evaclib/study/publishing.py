"""All the files of `evaclib plan --out`, put together from `io` and `show`."""

import os
from pathlib import Path

from evaclib.checker import as_planned, judge
from evaclib.io import outputs
from evaclib.io.csv_text import csv_text
from evaclib.io.files import write_files
from evaclib.io.plan_json import plan_to_dict
from evaclib.io.saving import to_json
from evaclib.results import Bottleneck, Plan
from evaclib.scenario import Scenario
from evaclib.study.diagnosis import SECONDS, bottleneck, unplanned

FILES = (
    "plan.json", "timetable.csv", "reversals.csv", "plan.geojson", "report.html", "routes.csv", "orders.html",
)  # fmt: skip


def write_outputs(
    scenario: Scenario,
    plan: Plan,
    folder: str | os.PathLike[str],
    cause: Bottleneck | None = None,
    time_limit: float = SECONDS,
) -> list[Path]:
    """Write the `FILES` of a `plan` for a `scenario` into `folder`, and return their paths.

    All are made before any is replaced, so a failure leaves earlier output whole. Other files in the
    folder are left alone. `cause` is the plan's `bottleneck`, if that is already known. To find it, and
    what the town does unplanned, may each take `time_limit` seconds.
    """
    from evaclib.show.orders import orders  # Matplotlib is slow to load
    from evaclib.show.report import report

    scenario = as_planned(scenario, plan)
    verdict = judge(scenario, plan)
    if cause is None and verdict:
        cause = bottleneck(scenario, plan, time_limit)
    alone = unplanned(scenario, plan, time_limit) if verdict else None
    mark = "\ufeff"  # tells a spreadsheet that the text is UTF-8
    texts = {
        "plan.json": to_json(plan_to_dict(plan), indent=1) + "\n",
        "timetable.csv": mark + csv_text(*outputs.timetable(scenario, plan)),
        "reversals.csv": mark + csv_text(*outputs.reversals(scenario, plan)),
        "plan.geojson": to_json(outputs.layer(scenario, plan)) + "\n",
        "report.html": report(scenario, plan, cause, verdict, alone),
        "routes.csv": mark + csv_text(*outputs.routes(scenario, plan)),
        "orders.html": orders(scenario, plan, verdict),
    }
    return write_files(Path(folder), texts)
