"""The command `simulate`."""

import io
import json
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

import evaclib as ev
from evaclib.cli import options

FILES = ("replay.json", "spread.png")


def add_to(commands: Any) -> None:
    """Declare the command."""
    sub = options.command(commands, _simulate, "play a plan's orders in a world that differs from the model")
    sub.add_argument("plan", metavar="PLAN.json")
    for name, text in (
        ("people", "head counts are off by up to this share, such as 0.1"),
        ("times", "drive times are off by up to this share"),
        ("breakdowns", "the chance that a bus breaks down"),
    ):
        sub.add_argument(f"--{name}", type=float, default=0, metavar="F", help=text)
    sub.add_argument("--samples", type=int, metavar="N", help="replays (1,000 if anything varies; in SUMO 1)")
    sub.add_argument("--sumo", action="store_true", help="drive the cars and buses in Eclipse SUMO")
    sub.add_argument(
        "--tau", type=float, default=1, metavar="S", help="in SUMO, seconds to the car ahead (1)"
    )
    sub.add_argument("--seed", type=int, default=0, metavar="N", help="the same seed gives the same luck")
    sub.add_argument("--buses", type=int, metavar="N", help="the fleet, if it is not the plan's")
    sub.add_argument("--json", action="store_true", help="print every sample as JSON")
    sub.add_argument("--out", metavar="DIR", help="also write the result, its plots and SUMO's files")


def _simulate(args: Namespace) -> int:
    from evaclib.study.replay.traffic import CONFIG, KEPT

    scenario, plan = ev.load(args.scenario), ev.load_plan(args.plan)
    if args.out:
        files = (*FILES, "delays.png", *KEPT) if args.sumo else FILES
        options.require_writable(args.out, files, [args.scenario, args.plan])
    names = ("people", "times", "breakdowns", "samples", "sumo", "seed", "buses", "tau")
    replay = ev.simulate(scenario, plan, **{name: getattr(args, name) for name in names})
    try:
        if args.out:
            _write(replay, Path(args.out))
    finally:  # a full disk must not lose the result too
        print(json.dumps(replay.to_dict()) if args.json else replay)
    if args.out:
        config = Path(args.out, CONFIG)
        viewer = f"; sumo-gui opens {config}" if replay.files else ""
        print(f"The result and its plots are in {args.out}{viewer}.", file=sys.stderr)
    return 0


def _write(replay: Any, folder: Path) -> None:
    from matplotlib.figure import Figure

    from evaclib.io.files import write_files
    from evaclib.show.replays import delays, spread

    figures = {"spread.png": Figure((7.5, 3.8), layout="constrained")}
    spread({"the plan": replay}, figures["spread.png"].subplots())
    if replay.sumo:
        figures["delays.png"] = Figure((8, 7.5), layout="constrained")
        delays(replay.scenario, replay.lost_by_road, figures["delays.png"].subplots())
    files = {"replay.json": json.dumps(replay.to_dict()), **replay.files}
    for name, figure in figures.items():
        figure.savefig(picture := io.BytesIO(), format="png", dpi=150)
        files[name] = picture.getvalue()
    write_files(folder, files)
