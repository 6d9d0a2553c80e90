"""The command `sites`: which of the candidate pickups and shelters to open."""

import json
import sys
from argparse import Namespace
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import evaclib as ev
from evaclib.cli import options
from evaclib.quantities import listed
from evaclib.results import Bottleneck

if TYPE_CHECKING:
    from evaclib.planning.sites import Choice


def add_to(commands: Any) -> None:
    """Declare the command."""
    sites = options.command(commands, _sites, "choose which of the candidate pickups and shelters to open")
    sites.add_argument("--open", type=int, required=True, metavar="K", help="the most candidates to open")
    options.add_plan_options(sites)
    sites.add_argument("--buses", type=int, metavar="N", help="replace the fleet")
    sites.add_argument("--out", metavar="DIR", help="also write the plan, orders, a map and a report")


def _sites(args: Namespace) -> int:
    from evaclib.io.files import files_read
    from evaclib.study.publishing import FILES, write_outputs

    with files_read() as inputs:
        scenario = ev.load(args.scenario).with_buses(args.buses)
    if args.out:
        options.require_writable(args.out, FILES, inputs)
    choice = ev.choose_sites(scenario, args.open, **options.settings(args))
    try:
        if args.out:  # the trials of what would help open every candidate, so the choice takes their place
            write_outputs(scenario, choice.plan, args.out, Bottleneck("distance", str(choice)))
    finally:  # a full disk must not lose the plan too
        print(json.dumps(_as_dict(choice)) if args.json else "\n".join(_lines(scenario, choice)))
    if args.out:
        print(f"The plan and its report are in {args.out}.", file=sys.stderr)
    return 0


def _as_dict(choice: "Choice") -> dict[str, Any]:
    from evaclib import io

    return {
        "chosen": choice.chosen,
        "proven": choice.proven,
        "most_moved": choice.most_moved,
        "gains": [gain._asdict() for gain in choice.gains],
        "plan": io.plan_to_dict(choice.plan),
    }


def _lines(scenario: ev.Scenario, choice: "Choice") -> Iterator[str]:
    from evaclib.cli import summary

    yield str(choice)
    yield "at most  people moved  clearance time  best choice  open"
    for gain in choice.gains:
        time, proven = scenario.clock(gain.clearance_time), "proven" if gain.proven else "not proven"
        names = listed(gain.chosen) or "none"
        yield f"{gain.at_most:>7} {gain.people_moved:>13,} {time:>15}  {proven:<11}  {names}"
    yield ""
    yield summary.of_plan(scenario, choice.plan)
