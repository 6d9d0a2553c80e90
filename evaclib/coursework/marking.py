"""`evaclib mark`: run a handed-in notebook cell by cell, so that a slip costs only its own exercise."""

import json
import os
import re
import time
from contextlib import suppress
from pathlib import Path
from queue import Empty
from subprocess import DEVNULL
from tempfile import TemporaryDirectory
from typing import Any, cast

import psutil
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import KernelManager

from evaclib.errors import InputError, warn
from evaclib.io.files import damaged, parse_json, read_text
from evaclib.quantities import whole

_SEED = re.compile(r"""(?m)^seed\s*(?::\s*int\s*)?=\s*(["']?)(\d+)\1(?=\s*(?:#|$))""")
_START, _STOP = 120, 5  # seconds for a kernel to start, and for a cell to obey an interrupt
_MEMORY = 2**30  # bytes; a kernel that takes more is ended. The solutions need a quarter of that
# Nobody reads the output, and IPython would keep all of it in its history.
_SILENCE = """
import contextlib, os, sys
sys.stdout = sys.stderr = open(os.devnull, "w", encoding="utf-8", errors="replace")
get_ipython()._tee = lambda channel: contextlib.nullcontext()
get_ipython().display_pub.publish = lambda *_, **__: None
"""


def mark(notebook: str | os.PathLike[str], seed: int | None = None, time_limit: float = 60) -> dict[str, Any]:
    """Run a `notebook` in a folder of its own, and return what `Coursework.marks` then says.

    `seed` replaces the notebook's own. `time_limit` is in seconds, for each cell. A cell that ends its
    kernel, takes over a gigabyte or cannot be stopped counts as failed, and the others are run again.
    """
    if not time_limit > 0:
        raise InputError(f"time_limit must be a number of seconds above 0, not {time_limit!r}")
    cells = _cells(path := Path(notebook), seed if seed is None else whole("seed", seed))
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        file, errors = Path(folder, ".marks.json"), list[str]()
        marker = {"file": str(file)} | ({} if seed is None else {"seed": seed})
        start = f"{_SILENCE}sys.path.append({str(path.resolve().parent)!r}); import evaclib.show; "
        start += f"from evaclib.coursework.marks import MARKER; MARKER.update({marker!r})"
        while (k := _run([start, *cells], folder, time_limit, errors)) is not None:
            if k == 0 or cells[k - 1].startswith("raise "):
                raise InputError(f"{path}: Python did not start, or keeps ending")
            file.unlink(missing_ok=True)
            why = "it ended Python, took too much memory, or could not be stopped"
            cells[k - 1] = f"raise RuntimeError({why!r})\n{cells[k - 1]}"
        if not file.exists():
            raise InputError(f"{path}: it starts no coursework" + "".join(f" ({x})" for x in errors[:1]))
        return dict(json.loads(file.read_bytes()))


def table(found: list[dict[str, Any]]) -> tuple[list[str], list[list[Any]]]:
    """A header, and for each notebook's marks a row: 1 or 0 for each exercise, and each project's text."""
    rows = []
    for marks in found:
        row = {key: marks.get(key, "") for key in ("notebook", "seed", "score", "out_of", "error")}
        for x in marks.get("exercises", ()):
            project = x["exercise"] > marks["out_of"]
            row[f"{x['exercise']}. {x['title']}"] = x["answer"] if project else int(x["status"] == "right")
        rows.append(row)
    header = list(dict.fromkeys(key for row in rows for key in row))
    return header, [[row.get(key, "") for key in header] for row in rows]


def _cells(path: Path, seed: int | None) -> list[str]:
    """The code, with the parameters that marking needs. Python itself refuses `seed = 0123`."""
    data = parse_json(read_text(path), path)
    with damaged(path, "a notebook"):
        cells = ["".join(cell["source"]) for cell in data["cells"] if cell["cell_type"] == "code"]
    first = next((k for k, cell in enumerate(cells) if "Coursework(" in cell), 0)
    own = [int(found[2]) for cell in cells[: first + 1] for found in _SEED.finditer(cell)]
    if seed is not None and own and own[-1] not in (0, seed):
        warn(f"{path} was written for the seed {own[-1]}, and is marked for {seed}")
    cells[: first + 1] = [_SEED.sub(lambda x: f"seed = {int(x[2])}", cell) for cell in cells[: first + 1]]
    cells.insert(first, "output_dir = 'output'" + f"; seed = {seed}" * (seed is not None))
    return cells


def _run(cells: list[str], folder: str, limit: float, errors: list[str]) -> int | None:
    """Run cells in a new kernel of this very Python. Returns the number of the one that lost it, if any."""
    kernel = KernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    kernel.start_kernel(
        cwd=folder, stdout=DEVNULL, stderr=DEVNULL, env=os.environ | {"EVACLIB_PROGRESS": "0"}
    )
    client, process = kernel.client(), psutil.Process(cast(Any, kernel.provisioner).pid)
    client.start_channels(iopub=False, stdin=False, hb=False, control=False)

    def reply(seconds: float) -> Any:
        end = time.monotonic() + seconds
        while kernel.is_alive() and time.monotonic() < end:
            with suppress(Empty):
                return client.get_shell_msg(timeout=0.05)["content"]
            with suppress(psutil.Error):
                if process.memory_info().rss > _MEMORY:
                    process.kill()

    try:
        for k, cell in enumerate(cells):
            client.execute(cell, allow_stdin=False, stop_on_error=False)
            if (answer := reply(limit if k else _START)) is None and kernel.is_alive():
                kernel.interrupt_kernel()
                answer = reply(_STOP)
            if answer is None or any(x["source"] == "ask_exit" for x in answer.get("payload", ())):
                return k
            if answer["status"] == "error":
                errors.append(f"{answer['ename']}: {answer['evalue']:.200}")
        return None
    finally:
        client.stop_channels()
        kernel.shutdown_kernel(now=True)
