"""The commands that run notebooks."""

from argparse import Namespace
from typing import Any

from evaclib.cli.options import command


def add_to(commands: Any) -> None:
    """Declare these commands."""
    text = "run the notebooks, and write every table and figure"
    reproduce = command(commands, _reproduce, text, scenario=False)
    reproduce.add_argument("notebooks", nargs="*", metavar="NOTEBOOK", help="only these, by number or name")
    reproduce.add_argument("--out", metavar="DIR", help="write here, and not over the committed results")
    reproduce.add_argument("--check", action="store_true", help="fail if a committed result differs")


def _reproduce(args: Namespace) -> int:
    from evaclib.notebook.reproduce import reproduce

    return reproduce(args.notebooks, args.out, args.check)
