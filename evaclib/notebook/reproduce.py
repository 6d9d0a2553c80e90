"""Run the notebooks with papermill, and keep or check the tables and figures that they write."""

import importlib.metadata
import importlib.util
import json
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from evaclib.errors import InputError
from evaclib.io import shipped

_TABLES = (".csv", ".tex")
_RECORDED = (
    "contourpy", "fonttools", "kiwisolver", "matplotlib", "networkx", "numba", "numpy", "ortools", "osmium",
    "osmnx", "pandas", "papermill", "pillow", "pyrosm", "scipy",
)  # fmt: skip
_ON_MAPS = ("_city", "_real_fleet", "_will_it_hold", "_flood")
_WIDGET = "application/vnd.jupyter.widget-view+json"
_CELL_SECONDS = 900


def reproduce(notebooks: Iterable[str] = (), out: str | Path | None = None, check: bool = False) -> int:
    """Run the notebooks named (by number, name or path), or all but the benchmark. Returns the exit status.

    They run two at a time in a temporary folder, and the index last. What succeeds is copied to `figures`
    and `notebooks` under `out`: by default the checkout, or `reproduced` once installed. With `check`
    nothing is copied, and it fails if a table differs from the one there, or a figure is missing.
    """
    names = list(notebooks)
    home = Path(out) if out else shipped.ROOT if shipped.IN_CHECKOUT else Path("reproduced")
    chosen = [path for path in _chosen(names) if _can_run(path, bool(names), check)]
    figures = home / "figures"
    if check and not figures.is_dir():
        raise InputError(f"there is no folder {figures} to check against")
    try:
        for folder in () if check else (figures, home / "notebooks"):
            folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{error.filename} cannot be made: {error.strerror}") from None
    with tempfile.TemporaryDirectory() as temporary:
        work = Path(temporary)
        (work / "output").mkdir()
        for verdicts in figures.glob("*_verdicts.csv"):  # for the index, of the notebooks that do not run
            if not any(path.name[:3] == verdicts.name[:3] for path in chosen):
                shutil.copy(verdicts, work / "output")

        def job(path: Path) -> bool:
            faults = _run(path, work) or (_compare(path, work, figures) if check else _keep(path, work, home))
            print(f"{path.stem}: {'FAILED' if faults else 'matches' if check else 'done'}", flush=True)
            for fault in faults:
                print(f"{path.stem}: {fault}", file=sys.stderr)
            return not faults

        with ThreadPoolExecutor(2) as pool:
            passed = list(pool.map(job, [path for path in chosen if not path.name.startswith("00")]))
        passed += [job(path) for path in chosen if path.name.startswith("00")]
    if all(passed) and not check:
        if not names:
            (figures / "versions.txt").write_bytes(_versions().encode())
        print(f"The tables and figures are in {figures}")
    return 0 if all(passed) else 1


def _chosen(names: list[str]) -> list[Path]:
    known = sorted(shipped.NOTEBOOKS.glob("[0-9][0-9]_*.ipynb"))
    chosen = set() if names else {path for path in known if not path.stem.endswith("_benchmark")}
    for name in names:
        stem = Path(name).name.removesuffix(".ipynb")
        found = {path for path in known if stem.zfill(2) in (path.stem, path.stem[:2], path.stem[3:])}
        if not found:
            raise InputError(f"there is no notebook {name}; there are {', '.join(p.stem for p in known)}")
        chosen |= found
    return sorted(chosen)


def _can_run(path: Path, named: bool, check: bool) -> bool:
    if path.stem.endswith(_ON_MAPS) and not all(map(importlib.util.find_spec, ("osmium", "pyrosm"))):
        reason = 'it needs the maps extra; in a clone, run pip install ".[maps]"'
        if named:
            raise InputError(f"{path.stem}: {reason}")
    elif path.stem.endswith("_benchmark") and check:
        reason = "its timings differ on every run"
    else:
        return True
    print(f"{path.stem}: skipped: {reason}", file=sys.stderr)
    return False


def _run(path: Path, work: Path) -> list[str]:
    """Execute a notebook in `work`, where its default `output_dir` is `output`. Returns what went wrong."""
    command = [sys.executable, "-m", "papermill", str(path), path.name, "-k", "python3", "--no-progress-bar"]
    command += ["--no-request-save-on-cell-execute", "--log-level", "ERROR"]
    command += [] if path.stem.endswith("_benchmark") else ["--execution-timeout", str(_CELL_SECONDS)]
    env = os.environ | {"EVACLIB_PROGRESS": "0", "JUPYTER_PREFER_ENV_PATH": "1", "PYTHONUTF8": "1"}
    for _ in range(3):  # two kernels that start together can pick the same port
        done = subprocess.run(
            command, cwd=work, env=env, capture_output=True, encoding="utf-8", errors="replace"
        )
        if not done.returncode or not re.search("before replying to kernel_info|didn't respond", done.stderr):
            break
    story = re.sub(r"\x1b\[[\d;]*m", "", done.stderr).split("PapermillExecutionError:")[-1].strip()
    return [story[-3000:] or f"papermill stopped with status {done.returncode}"] if done.returncode else []


def _made(path: Path, folder: Path) -> dict[str, Path]:
    return {file.name: file for file in sorted(folder.glob(f"{path.name[:3]}*")) if file.is_file()}


def _compare(path: Path, work: Path, figures: Path) -> list[str]:
    new, old = _made(path, work / "output"), _made(path, figures)
    faults = [f"{name} is no longer made" for name in old if name not in new]
    for name, file in new.items():
        kept = old[name].read_bytes() if name in old else b""
        if not kept:
            faults.append(f"{name} is missing from {figures}")
        elif name.endswith(_TABLES) and file.read_bytes().splitlines() != kept.splitlines():
            faults.append(f"{name} differs from the table in {figures}")
    return faults


def _keep(path: Path, work: Path, home: Path) -> list[str]:
    new = _made(path, work / "output")
    for name, file in _made(path, home / "figures").items():
        if name not in new and home == shipped.ROOT:  # a folder that the user chose may hold other work
            file.unlink()
    for name, file in new.items():
        shutil.copyfile(file, home / "figures" / name)
    notebook = _cleaned(json.loads((work / path.name).read_bytes()))
    source = json.dumps(notebook, indent=1, sort_keys=True, ensure_ascii=False) + "\n"
    local = {work.resolve(): ".", work: ".", Path(sys.prefix): ".venv", shipped.ROOT: ".."}
    for folder, short in local.items():  # so that no path of this machine is kept
        source = source.replace(json.dumps(f"{folder}{os.sep}", ensure_ascii=False)[1:-1], f"{short}/")
    (home / "notebooks" / path.name).write_bytes(source.encode())
    return []


def _cleaned(notebook: dict[str, Any]) -> dict[str, Any]:
    """An executed notebook without what differs between runs: timings, widgets, warnings and versions."""
    notebook["metadata"] = {
        "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
        "language_info": {"name": "python"},
    }
    for cell in notebook["cells"]:
        cell["metadata"] = {key: cell["metadata"][key] for key in ["tags"] if cell["metadata"].get(key)}
        if cell["cell_type"] == "code":
            kept: list[dict[str, Any]] = []
            for output in cell["outputs"]:
                data = output.get("data", {})
                controls = _WIDGET in data or "evaclib-controls" in "".join(data.get("text/html", ()))
                if output.get("name") == "stderr" or controls or data == {"text/plain": []}:
                    continue
                if kept and output.get("name") == kept[-1].get("name") == "stdout":
                    kept[-1]["text"] = "".join(kept[-1]["text"] + output["text"]).splitlines(keepends=True)
                else:
                    kept.append(output)
            cell["outputs"] = kept
    return notebook


def _versions() -> str:
    """What made the figures, as a constraints file for pip."""
    installed = {d.name.lower(): d.version for d in importlib.metadata.distributions() if d.name}
    pins = [f"{name}=={installed[name]}\n" for name in _RECORDED if name in installed]
    return f"# The versions that made these figures, on Python {platform.python_version()}.\n{''.join(pins)}"
