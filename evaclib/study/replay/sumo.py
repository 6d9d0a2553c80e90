"""Eclipse SUMO as a program: its network builder, and a run that we steer through TraCI."""

from __future__ import annotations

import io
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from evaclib.errors import EvacError, InputError

# Runs a program until its own input closes, which it does however its parent ends.
_GUARD = """
import os, subprocess, sys, threading
program = subprocess.Popen(sys.argv[1:], stdin=subprocess.DEVNULL)
threading.Thread(target=lambda: (os.read(0, 1), program.kill()), daemon=True).start()
os._exit(program.wait() != 0)
"""


def home() -> Path:
    """Where SUMO is installed. Raises `InputError`, saying how to get it, if it is not.

    It is never imported, as that would point PROJ, and so the readers of maps, at SUMO's own database.
    """
    spec = find_spec("sumo")
    if not (spec and spec.origin and Path(spec.origin).with_name("bin").is_dir()):
        raise InputError('this needs Eclipse SUMO, from the sumo extra; in a clone: pip install ".[sumo]"')
    return Path(spec.origin).parent


def netconvert(folder: Path, *options: str) -> None:
    """Run netconvert in a folder."""
    with _started(folder, "netconvert", *options) as process:
        if process.wait():
            raise EvacError(f"SUMO could not build the streets: {_complaint(folder)}")


@contextmanager
def running(folder: Path, *options: str) -> Iterator[Any]:
    """A TraCI connection to SUMO. Its output files are complete when the block ends."""
    if (tools := str(home() / "tools")) not in sys.path:
        sys.path.append(tools)
    traci, port = import_module("traci"), import_module("sumolib.miscutils").getFreeSocketPort()
    with _started(folder, "sumo", f"--remote-port={port}", *options) as process:
        try:
            with redirect_stdout(io.StringIO()):  # it prints each attempt
                link = traci.connect(port, numRetries=3000, proc=process, waitBetweenRetries=0.02)
            yield link
            link.close()
        except (traci.TraCIException, traci.FatalTraCIError) as error:
            raise EvacError(f"SUMO stopped: {_complaint(folder) or error}") from None


def _started(folder: Path, program: str, *options: str) -> subprocess.Popen[bytes]:
    """In a session of its own, it does not hear a Ctrl-C that only asks for the best plan so far."""
    command = [str(home() / "bin" / program), "--xml-validation=never", *options]
    guarded = [sys.executable, "-I", "-S", "-c", _GUARD, *command]
    projections = str(home() / "data" / "proj")
    env = os.environ | {"SUMO_HOME": str(home()), "PROJ_LIB": projections, "PROJ_DATA": projections}
    with (folder / "sumo.log").open("w") as log:
        return subprocess.Popen(
            guarded,
            cwd=folder,
            env=env,
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )


def _complaint(folder: Path) -> str:
    lines = (folder / "sumo.log").read_text(errors="replace").splitlines()
    return next((line for line in lines if line.startswith("Error")), "")
