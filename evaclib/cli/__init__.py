"""The `evaclib` command. Exit status: 0 done, 1 a check failed, 2 bad input or no plan.

Each module in `_COMMANDS` has an `add_to(commands)`, and loads solvers and plots only when it runs.
"""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout
from importlib import import_module
from typing import Any

from evaclib.errors import EvacError

_COMMANDS = ("plan", "simulate", "fleet", "sites", "notebooks")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    args = parser().parse_args(arguments)
    with (
        warnings.catch_warnings(),
        redirect_stdout(_Output(sys.stdout)),
        redirect_stderr(_Output(sys.stderr)),
    ):
        warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
        try:
            return int(args.run(args))
        except EvacError as error:
            print(f"error: {error}", file=sys.stderr)
        except OSError as error:
            print(f"error: {error.filename or 'a file'}: {error.strerror or error}", file=sys.stderr)
        except KeyboardInterrupt:
            print("interrupted", file=sys.stderr)
            return 130
    return 2


def parser() -> argparse.ArgumentParser:
    """Every command with its options."""
    top = argparse.ArgumentParser(prog="evaclib", description="Plan an evacuation by road and by bus.")
    commands = top.add_subparsers(required=True, metavar="COMMAND")
    for name in _COMMANDS:
        import_module(f"evaclib.cli.{name}").add_to(commands)
    return top


class _Output:
    """A stream that outlives its reader, so that `| head` changes neither the files nor the exit status."""

    def __init__(self, stream: Any) -> None:
        self.stream = stream
        if hasattr(stream, "reconfigure"):  # a name that the terminal cannot show must not lose the result
            stream.reconfigure(errors="backslashreplace")

    def write(self, text: str) -> int:
        try:
            print(text, end="", file=self.stream, flush=True)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), self.stream.fileno())
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)
