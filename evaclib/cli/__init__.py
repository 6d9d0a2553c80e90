"""The `evaclib` command. Exit status: 0 done, 1 a check failed, 2 bad input or no plan."""

from __future__ import annotations

import argparse
import json
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import evaclib as ev
from evaclib.cli import summary

_SCENARIO = "a file, or the name of a shipped scenario (example2, example3, helsinki)"
_METHODS = "auto (the default), h1 to h4, h1-listed, h2-worded, h3-worded, mip or branch-and-bound"


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    args = _parser().parse_args(arguments)
    if hasattr(sys.stdout, "reconfigure"):  # a name that the terminal cannot show must not lose the result
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
        try:
            status = int(args.run(args))
            sys.stdout.flush()
            return status
        except ev.EvacError as error:
            print(f"error: {error}", file=sys.stderr)
        except BrokenPipeError:  # as after `| head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        except OSError as error:
            print(f"error: {error.filename or 'a file'}: {error.strerror or error}", file=sys.stderr)
        except KeyboardInterrupt:
            print("interrupted", file=sys.stderr)
            return 130
    return 2


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="evaclib", description="Plan an evacuation by road and by bus.")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(run: Any, text: str, scenario: bool = True) -> argparse.ArgumentParser:
        sub = commands.add_parser(run.__name__.lstrip("_"), help=text, description=text)
        sub.set_defaults(run=run)
        if scenario:
            sub.add_argument("scenario", metavar="SCENARIO", help=_SCENARIO)
        return sub

    reproduce = command(_reproduce, "run the notebooks, and write every table and figure", scenario=False)
    reproduce.add_argument("notebooks", nargs="*", metavar="NOTEBOOK", help="only these, by number or name")
    reproduce.add_argument("--out", metavar="DIR", help="write here, and not over the committed results")
    reproduce.add_argument("--check", action="store_true", help="fail if a committed result differs")
    flow = command(_flow, "collect the evacuees at the pickups (Algorithm 1 and its extensions)")
    plan = command(_plan, "plan the whole evacuation")
    fleet = command(_fleet, "clearance time against fleet size, or the fewest buses for a deadline")
    for sub in (plan, fleet):
        sub.add_argument("--method", default="auto", metavar="M", help=_METHODS)
        sub.add_argument("--dispatch", metavar="D", help="paper, rolling or joint (the default under auto)")
        sub.add_argument("--seed", type=int, default=0, metavar="N", help="for the random choices")
    for sub in (flow, plan, fleet):
        limit = 300 if sub is flow else 30
        sub.add_argument("--no-reversal", action="store_true", help="turn no lanes round")
        sub.add_argument("--time-limit", type=float, default=limit, metavar="S", help=f"seconds ({limit})")
        sub.add_argument("--json", action="store_true", help="print the whole result as JSON")
    plan.add_argument("--buses", type=int, metavar="N", help="replace the fleet")
    plan.add_argument("--out", metavar="DIR", help="also write the plan, timetables, a map and a report")
    plan.add_argument("--write-model", metavar="FILE", help="also write the paper's model, as .lp or .mps")
    rules = plan.add_argument_group("rules of --method branch-and-bound")
    rules.add_argument("--heuristics", nargs="*", metavar="H", help="any of h1 h2 h3 h4")
    rules.add_argument("--bounds", nargs="*", metavar="B", help="any of legs flow merged")
    rules.add_argument("--branching", metavar="R", help="every-bus, first-bus or least-time")
    rules.add_argument("--reductions", nargs="*", metavar="R", help="any of symmetry reordering")
    question = fleet.add_mutually_exclusive_group()
    question.add_argument("--up-to", type=int, metavar="N", help="the largest fleet (the scenario's)")
    question.add_argument("--deadline", type=float, metavar="T", help="find the fewest buses that meet it")
    check = command(_check, "say whether a plan is valid, and if not, why")
    check.add_argument("plan", metavar="PLAN.json")
    check.add_argument("--buses", type=int, metavar="N", help="the fleet, if it is not the scenario's")
    new = command(_new, "write a starter scenario with its tables", scenario=False)
    new.add_argument("folder", metavar="DIR")
    return parser


def _reproduce(args: argparse.Namespace) -> int:
    from evaclib.notebook.reproduce import reproduce

    return reproduce(args.notebooks, args.out, args.check)


def _flow(args: argparse.Namespace) -> int:
    from evaclib.io.plan_json import flow_to_dict

    scenario = ev.load(args.scenario)
    flow = ev.collect(scenario, not args.no_reversal, args.time_limit)
    print(json.dumps(flow_to_dict(flow)) if args.json else summary.of_flow(scenario, flow))
    return 0


def _plan(args: argparse.Namespace) -> int:
    from evaclib.io.plan_json import plan_to_dict

    scenario = ev.load(args.scenario)
    if args.write_model:
        from evaclib.buses.model import write_model

        write_model(ev.bus_problem(scenario, "paper", args.buses, not args.no_reversal), args.write_model)
    names = ("heuristics", "bounds", "branching", "reductions")
    rules = {name: getattr(args, name) for name in names if getattr(args, name) is not None}
    plan = ev.plan(scenario, buses=args.buses, **_settings(args), **rules)
    scenario = scenario.with_buses(args.buses)
    print(json.dumps(plan_to_dict(plan)) if args.json else summary.of_plan(scenario, plan), flush=True)
    if args.out:
        from evaclib.io import write_outputs

        write_outputs(scenario, plan, args.out)
        print(f"The plan and its report are in {args.out}.", file=sys.stderr)
    return 0


def _fleet(args: argparse.Namespace) -> int:
    from evaclib.io.plan_json import plan_to_dict

    scenario = ev.load(args.scenario)
    if args.deadline is not None:
        plan = ev.fewest_buses(scenario, args.deadline, **_settings(args))
        print(json.dumps(plan_to_dict(plan)) if args.json else summary.of_plan(scenario, plan))
        return 0
    curve = ev.fleet_curve(scenario, scenario.with_buses(args.up_to).buses, **_settings(args))
    rows = [
        {"buses": n, "clearance_time": p.clearance_time, "lower_bound": p.lower_bound}
        for n, p in curve.items()
    ]
    print(json.dumps(rows) if args.json else summary.of_curve(curve))
    return 0


def _check(args: argparse.Namespace) -> int:
    from dataclasses import replace

    scenario, plan = ev.load(args.scenario), ev.load_plan(args.plan)
    claimed = plan.settings.buses  # a file's word for the size of the fleet is not taken
    verdict = ev.check(scenario, replace(plan, settings=replace(plan.settings, buses=None)), args.buses)
    print(verdict)
    if (
        args.buses is None
        and claimed not in (None, scenario.buses)
        and any(f.rule == 3 for f in verdict.faults)
    ):
        print(f"The plan says that it was made for {claimed} buses; --buses {claimed} allows for that.")
    if verdict and plan.lower_bound > plan.clearance_time:
        print("warning: its lower_bound is above its clearance_time, so it is not a bound", file=sys.stderr)
    return 0 if verdict else 1


def _new(args: argparse.Namespace) -> int:
    from evaclib.io import write_starter

    write_starter(args.folder)
    file = os.path.join(args.folder, "scenario.yaml")
    print(f"Edit the files in {args.folder}, then run: evaclib plan {file}")
    return 0


def _settings(args: argparse.Namespace) -> dict[str, Any]:
    shared = {name: getattr(args, name) for name in ("method", "dispatch", "time_limit", "seed")}
    return shared | {"reversal": not args.no_reversal}
