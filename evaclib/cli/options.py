"""What the commands share: how one is declared, the solver's options, and the care of input files."""

import os
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import evaclib as ev
from evaclib.errors import InputError
from evaclib.results import Bottleneck

_SCENARIO = "a file, or a shipped name (example2, example3, helsinki, helsinki_mixed, helsinki_flood, bowen)"
_METHODS = "auto (the default), unplanned, h1 to h4, h1-listed, h2-worded, h3-worded, mip or branch-and-bound"


def command(
    commands: Any, run: Callable[[Namespace], int], text: str, scenario: bool = True
) -> ArgumentParser:
    """Declare the command that is named after the function `run`, which returns the exit status."""
    sub: ArgumentParser = commands.add_parser(run.__name__.lstrip("_"), help=text, description=text)
    sub.set_defaults(run=run)
    if scenario:
        sub.add_argument("scenario", metavar="SCENARIO", help=_SCENARIO)
    return sub


def add_flow_options(sub: ArgumentParser, limit: int) -> None:
    """The options of every command that solves something."""
    sub.add_argument("--no-reversal", action="store_true", help="turn no lanes round")
    sub.add_argument("--time-limit", type=float, default=limit, metavar="S", help=f"seconds in all ({limit})")
    sub.add_argument("--json", action="store_true", help="print the whole result as JSON")


def add_plan_options(sub: ArgumentParser) -> None:
    """The options of the commands that make plans."""
    sub.add_argument("--method", metavar="M", help=_METHODS)
    sub.add_argument("--dispatch", metavar="D", help="paper, rolling or joint (the default under auto)")
    sub.add_argument("--paths", type=_paths, metavar="K", help="the most paths from each source, or all")
    sub.add_argument("--partial", action="store_true", help="if not all can be moved, move as many as can")
    sub.add_argument("--seed", type=int, default=0, metavar="N", help="for the random choices")
    sub.add_argument(
        "--work", type=float, metavar="N", help="stop after so much work: the same plan every run"
    )
    add_flow_options(sub, 30)
    sub.set_defaults(time_limit=None)  # the default of `plan`, which a limit on work lifts


def settings(args: Namespace, *more: str) -> dict[str, Any]:
    """Keywords for `plan`: the shared options and those named in `more`, where they were given."""
    names = "method", "dispatch", "paths", "partial", "time_limit", "seed", "work", *more
    given = {name: value for name in names if (value := getattr(args, name)) is not None}
    return given | {"reversal": not args.no_reversal}


def time_for_trials(args: Namespace) -> float:
    """The seconds for the trials that follow a search: a third of its own, but from 2 to 30."""
    seconds: float = 30 if args.time_limit is None else args.time_limit
    return min(30, max(2, seconds / 3))


def cause(scenario: ev.Scenario, plan: ev.Plan, seconds: float = 10) -> Bottleneck:
    """What holds a plan back. Ctrl-C ends those trials, and does not lose the plan."""
    from evaclib.study.diagnosis import bottleneck

    try:
        return bottleneck(scenario, plan, seconds)
    except KeyboardInterrupt:
        return Bottleneck("distance", "The trials of what would help this plan were interrupted.")


def require_writable(folder: str | Path, names: Iterable[str], inputs: Iterable[str | Path]) -> None:
    """Refuse, before any work is done, to write files where that would fail or replace one of the inputs."""
    folder, inputs = Path(folder), [path for path in inputs if os.path.exists(path)]
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)):
        raise InputError(
            f"{folder}: cannot write here, since {nearest} is not a folder that you may write in"
        )
    for file in (folder / name for name in names):
        if file.is_dir():
            raise InputError(f"{file}: cannot write here, since it is a folder")
        if file.exists() and any(map(file.samefile, inputs)):
            raise InputError(f"{file} is an input of this command and is never overwritten; write elsewhere")


def _paths(text: str) -> int | str:
    if text != "all" and not (text.isdecimal() and int(text)):
        raise ArgumentTypeError(f"it must be a whole number, 1 or more, or all, not {text!r}")
    return text if text == "all" else int(text)
