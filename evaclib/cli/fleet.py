"""The command `fleet`: how many buses are worth having."""

import json
from argparse import Namespace
from typing import Any

import evaclib as ev
from evaclib.cli import options, summary
from evaclib.io import plan_to_dict


def add_to(commands: Any) -> None:
    """Declare the command."""
    text = "clearance time against fleet size, or the fewest buses for a deadline"
    fleet = options.command(commands, _fleet, text)
    options.add_plan_options(fleet)
    question = fleet.add_mutually_exclusive_group()
    question.add_argument("--up-to", type=int, metavar="N", help="the largest fleet (the scenario's)")
    question.add_argument("--deadline", type=float, metavar="T", help="find the fewest buses that meet it")


def _fleet(args: Namespace) -> int:
    scenario = ev.load(args.scenario)
    if args.deadline is not None:
        plan = ev.fewest_buses(scenario, args.deadline, **options.settings(args))
        print(json.dumps(plan_to_dict(plan)) if args.json else summary.of_plan(scenario, plan))
        return 0
    curve = ev.fleet_curve(scenario, scenario.with_buses(args.up_to).buses, **options.settings(args))
    rows = [
        {"buses": n, "clearance_time": p.clearance_time, "lower_bound": p.lower_bound}
        for n, p in curve.items()
    ]
    print(json.dumps(rows) if args.json else summary.of_curve(curve))
    return 0
