"""Eclipse SUMO as a program: its network builder, and a run that we steer through TraCI."""

from __future__ import annotations

import io
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from importlib import import_module
from pathlib import Path
from typing import Any

from evaclib.errors import EvacError, InputError


def home() -> Path:
    """Where SUMO is installed. Raises `InputError`, saying how to get it, if it is not."""
    try:
        return Path(import_module("sumo").SUMO_HOME)
    except (ImportError, AttributeError):
        raise InputError('this needs Eclipse SUMO: install it with pip install "evaclib[sumo]"') from None


def netconvert(folder: Path, *options: str) -> None:
    """Run netconvert in a folder."""
    command = [str(home() / "bin" / "netconvert"), "--xml-validation=never", *options]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace", check=False)
    if done.returncode:
        raise EvacError(f"SUMO could not build the streets: {_complaint(done.stderr)}")


@contextmanager
def running(folder: Path, *options: str) -> Iterator[Any]:
    """A TraCI connection to SUMO. Its output files are complete when the block ends."""
    if (tools := str(home() / "tools")) not in sys.path:
        sys.path.append(tools)
    traci, port = import_module("traci"), import_module("sumolib.miscutils").getFreeSocketPort()
    command = [str(home() / "bin" / "sumo"), "--xml-validation=never", f"--remote-port={port}", *options]
    with (folder / "sumo.log").open("w+", errors="replace") as log:
        # In a session of its own, it does not hear a Ctrl-C that only asks for the best plan so far.
        process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log, start_new_session=True)
        try:
            with redirect_stdout(io.StringIO()):  # it prints each attempt
                link = traci.connect(port, numRetries=3000, proc=process, waitBetweenRetries=0.02)
            yield link
            link.close()
        except (traci.TraCIException, traci.FatalTraCIError) as error:
            log.seek(0)
            raise EvacError(f"SUMO stopped: {_complaint(log.read()) or error}") from None
        finally:
            process.kill()
            process.wait()


def _complaint(log: str) -> str:
    return next((line for line in log.splitlines() if line.startswith("Error")), "")
