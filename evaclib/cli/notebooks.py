"""The commands that run notebooks."""

import json
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from evaclib.cli.options import command, require_writable
from evaclib.errors import InputError

_SIGNS = {"right": "+", "wrong": "x", "not attempted": ".", "to be read": "?"}


def add_to(commands: Any) -> None:
    """Declare these commands."""
    text = "run the notebooks, and write every table and figure"
    reproduce = command(commands, _reproduce, text, scenario=False)
    reproduce.add_argument("notebooks", nargs="*", metavar="NOTEBOOK", help="only these, by number or name")
    reproduce.add_argument("--out", metavar="DIR", help="write here, and not over the committed results")
    reproduce.add_argument("--check", action="store_true", help="fail if a committed result differs")
    cells = command(commands, _cells, "write the notebooks' algorithms from the library", scenario=False)
    cells.add_argument("--check", action="store_true", help="write nothing, and fail if a cell differs")
    mark = command(commands, _mark, "run handed-in coursework, and mark it", scenario=False)
    mark.add_argument("notebooks", nargs="+", metavar="NOTEBOOK")
    mark.add_argument("--seed", type=int, metavar="N", help="mark for this seed, and not the notebook's own")
    mark.add_argument("--time-limit", type=float, default=60, metavar="S", help="seconds for each cell (60)")
    mark.add_argument("--out", type=Path, metavar="FILE.csv", help="also write the class's table")
    mark.add_argument("--json", action="store_true", help="print marks.json, or for several a list")


def _reproduce(args: Namespace) -> int:
    from evaclib.notebook.reproduce import reproduce

    return reproduce(args.notebooks, args.out, args.check)


def _cells(args: Namespace) -> int:
    from evaclib.io import shipped
    from evaclib.notebook.cells import rewrite

    stale = [path for path in sorted(shipped.NOTEBOOKS.glob("*.ipynb")) if rewrite(path, args.check)]
    for path in stale:
        print(f"{path.stem}: {'differs from' if args.check else 'written from'} evaclib/algorithms")
    return int(args.check and bool(stale))


def _mark(args: Namespace) -> int:
    from evaclib.coursework.marking import mark, table
    from evaclib.io.csv_text import csv_text
    from evaclib.io.files import write_files

    if args.out:
        require_writable(args.out.parent, [args.out.name], args.notebooks)
    found, width = list[dict[str, Any]](), max(map(len, ["notebook", *args.notebooks]))
    if not args.json:
        key = ", ".join(f"{sign} {status}" for status, sign in _SIGNS.items())
        print(f"{'notebook':{width}} {'seed':>12}  score  exercises ({key})")
    for name in args.notebooks:
        try:
            marks = mark(name, args.seed, args.time_limit)
        except InputError as error:
            print(f"error: {error}", file=sys.stderr)
            marks = {"error": str(error)}
        found.append({"notebook": name} | marks)
        if args.out:
            write_files(args.out.parent, {args.out.name: "\ufeff" + csv_text(*table(found))})
        if not args.json and "error" not in marks:
            signs = " ".join(_SIGNS[row["status"]] for row in marks["exercises"])
            print(f"{name:{width}} {marks['seed']:>12} {marks['score']:>4}/{marks['out_of']}  {signs}")
    if args.json:
        print(json.dumps(found if len(found) > 1 else marks, indent=1))
    return 2 if any("error" in marks for marks in found) else 0
