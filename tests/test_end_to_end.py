"""The project as its readers run it: papermill with other parameters, and installs outside the clone."""

import json
import os
import shutil
import subprocess
import sys
import tomllib

import pytest

from evaclib.io import shipped

pytestmark = pytest.mark.slow


def run(*command, cwd, status=0, **env):
    clean = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    done = subprocess.run(
        list(map(str, command)), cwd=cwd, env=clean | env, capture_output=True, text=True, timeout=1800
    )
    assert done.returncode == status, (done.stdout + done.stderr)[-5000:]
    return done


def papermill(number, folder, *options, cwd, status=0):
    [notebook] = shipped.NOTEBOOKS.glob(f"{number}_*.ipynb")
    if notebook.stem.endswith("_city"):
        pytest.importorskip("osmnx", reason="the city needs the maps extra")
    return run(
        sys.executable, "-m", "papermill", notebook, folder / "out.ipynb", *options, cwd=cwd, status=status
    )


def committed():
    return {path: path.read_bytes() for path in (shipped.ROOT / "figures").iterdir()}


@pytest.mark.parametrize(
    "file", sorted(shipped.NOTEBOOKS.glob("parameters/*.yaml")), ids=lambda path: path.stem
)
def test_a_parameter_file_runs(file, tmp_path):
    before = committed()
    papermill(file.name[:2], tmp_path, "-f", file, "-p", "output_dir", tmp_path / "mine", cwd=shipped.ROOT)
    assert list((tmp_path / "mine").iterdir())
    assert not list((tmp_path / "mine").glob("*_printed.csv"))
    assert committed() == before


def test_papermill_takes_text_from_any_folder(tmp_path):
    papermill("04", tmp_path, "-p", "buses", "5", "-p", "loads", "[3,2]", "-p", "samples", "5", cwd=tmp_path)
    rows = (tmp_path / "output/04_table2.csv").read_text().splitlines()
    assert len(rows) == 6
    assert rows[-1].split(",")[-1] == "5"  # a bus for each load: y2 is 3 from the depot and 2 from z2


def test_a_misspelt_parameter_stops_the_run(tmp_path):
    done = papermill("04", tmp_path, "-p", "busses", "5", cwd=tmp_path, status=1)
    assert "busses is not a parameter of this notebook" in done.stderr


def works(evaclib, folder, *notebooks):
    plan = run(*evaclib, "plan", "example3", "--json", "--time-limit", "600", cwd=folder)
    assert json.loads(plan.stdout)["clearance_time"] == 38
    run(*evaclib, "reproduce", *notebooks, "--out", "results", cwd=folder)
    table = "figures/03_table1.csv"
    assert (folder / "results" / table).read_bytes() == (shipped.ROOT / table).read_bytes()


@pytest.fixture(scope="module")
def bare(tmp_path_factory):
    """The programs of a new environment, which will get none of the extras."""
    folder = tmp_path_factory.mktemp("environment")
    run(sys.executable, "-m", "venv", folder, cwd=folder)
    yield folder / ("Scripts" if os.name == "nt" else "bin")
    shutil.rmtree(folder)


def install(bare, what, folder):
    """With the oldest release of each library that `pyproject.toml` allows, if this is its oldest Python."""
    project = tomllib.loads((shipped.ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    floors = project["dependencies"] + project["optional-dependencies"]["maps"]
    oldest = project["requires-python"] == ">={}.{}".format(*sys.version_info)
    (folder / "floors.txt").write_text("\n".join(floors).replace(">=", "==" if oldest else ">="))
    run(bare / "pip", "uninstall", "-y", "evaclib", cwd=folder)
    run(bare / "pip", "install", "--no-compile", "--prefer-binary", "-c", "floors.txt", what, cwd=folder)


def test_a_wheel_works_outside_the_clone_and_on_the_oldest_libraries(bare, tmp_path):
    run(sys.executable, "-m", "build", "--outdir", tmp_path, shipped.ROOT, cwd=tmp_path)
    install(bare, wheel := next(tmp_path.glob("*.whl")), tmp_path)
    works([bare / "evaclib"], tmp_path, "00", "03", "10")
    assert "Table 1" in (tmp_path / "results/figures/00_index.csv").read_text("utf-8")
    marked = run(bare / "evaclib", "mark", shipped.NOTEBOOKS / "12_solutions.ipynb", "--json", cwd=tmp_path)
    assert json.loads(marked.stdout)["score"] == 8
    install(bare, f"{wheel}[maps]", tmp_path)
    run(bare / "evaclib", "plan", "helsinki", "--time-limit", "5", "--out", "city", cwd=tmp_path)
    run(bare / "evaclib", "check", "helsinki", "city/plan.json", cwd=tmp_path)


def test_a_git_url_works_outside_the_clone(bare, tmp_path):
    if not (shipped.ROOT / ".git").exists():
        pytest.skip("this is not a git clone")
    install(bare, f"git+{shipped.ROOT.as_uri()}", tmp_path)
    works([bare / "evaclib"], tmp_path, "03")


def test_the_conda_environment_works(tmp_path):
    if not shutil.which("micromamba"):
        pytest.skip("micromamba is not installed")
    clone, prefix = tmp_path / "clone", tmp_path / "environment"
    shutil.copytree(shipped.ROOT, clone, ignore=shutil.ignore_patterns(".*", "build", "__pycache__"))
    try:
        run("micromamba", "create", "-y", "-q", "-p", prefix, "-f", "environment.yml", cwd=clone)
        works(["micromamba", "run", "-p", prefix, "evaclib"], tmp_path, "03")
    finally:
        shutil.rmtree(prefix, ignore_errors=True)
