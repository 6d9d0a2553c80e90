"""The commands about one plan: `new`, `flow`, `plan` and `check`."""

import gc
import json
import os
import sys
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import evaclib as ev
from evaclib.cli import options


def add_to(commands: Any) -> None:
    """Declare these commands."""
    new = options.command(commands, _new, "write a starter scenario with its tables", scenario=False)
    new.add_argument("folder", metavar="DIR")
    flow = options.command(commands, _flow, "collect the evacuees at the pickups (Algorithm 1 and beyond)")
    options.add_flow_options(flow, 300)
    plan = options.command(commands, _plan, "plan the whole evacuation")
    options.add_plan_options(plan)
    plan.add_argument("--buses", type=int, metavar="N", help="replace the fleet")
    plan.add_argument("--out", metavar="DIR", help="also write the plan, orders, a map and a report")
    plan.add_argument("--write-model", metavar="FILE", help="also write the paper's model, as .lp or .mps")
    plan.add_argument("--calibrate", action="store_true", help="correct the capacities from replays in SUMO")
    again = plan.add_argument_group("planning again in mid-course")
    again.add_argument("--after", metavar="PLAN.json", help="keep what this plan had begun")
    again.add_argument("--at", metavar="TIME", help="by this time: steps, or on a map such as '20 min'")
    rules = plan.add_argument_group("rules of --method branch-and-bound")
    rules.add_argument("--heuristics", nargs="*", metavar="H", help="any of h1 h2 h3 h4")
    rules.add_argument("--bounds", nargs="*", metavar="B", help="any of legs flow merged")
    rules.add_argument("--branching", metavar="R", help="every-bus, first-bus or least-time")
    rules.add_argument("--reductions", nargs="*", metavar="R", help="any of symmetry reordering")
    check = options.command(commands, _check, "say whether a plan is valid, and if not, why")
    check.add_argument("plan", metavar="PLAN.json")
    check.add_argument("--buses", type=int, metavar="N", help="the fleet, if it is not the scenario's")


def _new(args: Namespace) -> int:
    from evaclib import io

    io.write_starter(args.folder)
    file = os.path.join(args.folder, "scenario.yaml")
    print(f"Edit the files in {args.folder}, then run: evaclib plan {file}")
    return 0


def _flow(args: Namespace) -> int:
    from evaclib import io
    from evaclib.cli import summary

    scenario = ev.load(args.scenario)
    flow = ev.collect(scenario, not args.no_reversal, args.time_limit)
    print(json.dumps(io.flow_to_dict(flow)) if args.json else summary.of_flow(scenario, flow))
    return 0


def _plan(args: Namespace) -> int:
    from evaclib import io
    from evaclib.cli import summary
    from evaclib.io.files import files_read
    from evaclib.study.publishing import FILES, write_outputs

    if (args.after is None) != (args.at is None):
        raise ev.InputError("--after and --at go together: the earlier plan, and when to take over from it")
    if args.after and args.calibrate:  # `plan` would say so only after a first search
        from evaclib.study.replay.calibration import NOT_AFTER

        raise ev.InputError(NOT_AFTER)
    rules = ("heuristics", "bounds", "branching", "reductions")
    settings = options.settings(args, "buses", "calibrate", *rules)
    with files_read() as inputs:
        scenario = ev.load(args.scenario)
        if args.after is not None:
            settings |= {"after": ev.load_plan(args.after), "at": io.parse_time(args.at, scenario, "--at")}
    gc.freeze()  # a city's roads last until the command ends, and to search them for cycles takes seconds
    gc.set_threshold(700, 10, 100)  # nor are the tables that are made from them searched so often
    if args.out:
        options.require_writable(args.out, FILES, inputs)
    if args.write_model:
        from evaclib.buses.model import write_model

        file = Path(args.write_model)
        options.require_writable(file.parent, [file.name], inputs)
        write_model(ev.bus_problem(scenario, "paper", args.buses, not args.no_reversal), file)
    plan = ev.plan(scenario, **settings)
    scenario = scenario.with_buses(args.buses)
    seconds = options.time_for_trials(args)
    cause = options.cause(scenario, plan, seconds) if args.out or not args.json else None
    try:
        if args.out:
            write_outputs(scenario, plan, args.out, cause, seconds)
    finally:  # a full disk must not lose the plan too
        print(json.dumps(io.plan_to_dict(plan)) if args.json else summary.of_plan(scenario, plan, cause))
    if args.out:
        print(f"The plan and its report are in {args.out}.", file=sys.stderr)
    return 0


def _check(args: Namespace) -> int:
    scenario, plan = ev.load(args.scenario), ev.load_plan(args.plan)
    claimed = plan.settings.buses  # a file's word for the size of the fleet is not taken
    verdict = ev.check(scenario, replace(plan, settings=replace(plan.settings, buses=None)), args.buses)
    print(verdict)
    too_few = any(fault.rule == 3 for fault in verdict.faults)
    if too_few and args.buses is None and claimed not in (None, scenario.buses):
        print(f"The plan says that it was made for {claimed} buses; --buses {claimed} allows for that.")
    if verdict and plan.lower_bound > plan.clearance_time:
        print("warning: its lower_bound is above its clearance_time, so it is not a bound", file=sys.stderr)
    return 0 if verdict else 1
