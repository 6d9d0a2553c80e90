"""The command `fleet`: how many buses are worth having."""

import json
import sys
from argparse import Namespace
from typing import Any

import evaclib as ev
from evaclib.cli import options


def add_to(commands: Any) -> None:
    """Declare the command."""
    text = "clearance time against fleet size, or the fewest buses for a deadline"
    fleet = options.command(commands, _fleet, text)
    options.add_plan_options(fleet)
    question = fleet.add_mutually_exclusive_group()
    question.add_argument("--up-to", type=int, metavar="N", help="the largest fleet (the scenario's)")
    question.add_argument("--deadline", metavar="T", help="find the fewest buses that meet it")


def _fleet(args: Namespace) -> int:
    from evaclib import io
    from evaclib.cli import summary
    from evaclib.planning import TIME_LIMIT, clock_for
    from evaclib.study.fleet import each_size

    scenario, settings = ev.load(args.scenario), options.settings(args)
    settings["time_limit"] = clock_for(settings.get("time_limit", TIME_LIMIT), args.work)
    if args.deadline is not None:
        plan = ev.fewest_buses(scenario, io.parse_time(args.deadline, scenario, "--deadline"), **settings)
        cause = None if args.json else options.cause(scenario, plan)
        print(json.dumps(io.plan_to_dict(plan)) if args.json else summary.of_plan(scenario, plan, cause))
        return 0
    largest, rows = scenario.with_buses(args.up_to).buses, list[dict[str, Any]]()
    try:
        for size, found in each_size(scenario, range(1, largest + 1) or [0], settings):
            rows.append({"buses": size, **_results(found)})
            if not args.json:
                if len(rows) == 1:
                    print("buses  clearance time  lower bound")
                print(_line(scenario, rows[-1]))
            if isinstance(found, ev.Plan) and found.interrupted:
                raise KeyboardInterrupt
    except KeyboardInterrupt:
        if not rows:
            raise
        done = f"{len(rows):,} of {largest:,} buses"
        print(f"Interrupted at {done}: these are the plans so far.", file=sys.stderr)
    if args.json:
        print(json.dumps(rows))
    if all(row["clearance_time"] is None for row in rows):
        raise ev.NoPlanError(f"no fleet of up to {len(rows):,} got a plan: {rows[-1]['note']}")
    return 0


def _results(found: ev.Plan | ev.NoPlanError) -> dict[str, Any]:
    if isinstance(found, ev.NoPlanError):
        return {"clearance_time": None, "lower_bound": None, "scope": "", "left": None, "note": str(found)}
    times = {"clearance_time": found.clearance_time, "lower_bound": found.lower_bound, "scope": found.scope}
    return times | {"left": found.people_left, "note": " ".join(found.notes)}


def _line(scenario: ev.Scenario, row: dict[str, Any]) -> str:
    if row["clearance_time"] is None:
        return f"{row['buses']:>5} {'none':>15} {'-':>12}  {row['note']}"
    time, bound = scenario.clock(row["clearance_time"]), scenario.clock(row["lower_bound"])
    left = f"; {row['left']:,} left behind" * bool(row["left"])
    return f"{row['buses']:>5} {time:>15} {bound:>12}  {row['scope']}{left}".rstrip()
