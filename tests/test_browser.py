"""JupyterLab in headless Chromium: run each notebook that has an explorer, and move its controls.

The book is read there too, as on a phone with no network.
"""

import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import time

import pytest

from evaclib.io import shipped

pytestmark = pytest.mark.slow
playwright = pytest.importorskip("playwright.sync_api", reason="the browser tests need playwright")

NOTEBOOKS = [
    path for path in sorted(shipped.NOTEBOOKS.glob("[0-9]*.ipynb")) if b".explore(" in path.read_bytes()
]
FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
SETTINGS = {
    "notebook-extension/tracker": {"windowingMode": "none"},  # keep every cell in the page
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    "docmanager-extension/plugin": {"autosave": False},
}
IDLE = """() => {
    const panel = window.jupyterapp?.shell.currentWidget, kernel = panel?.sessionContext?.session?.kernel;
    return panel?.context?.isReady && kernel?.connectionStatus === "connected" && kernel.status === "idle";
}"""
RUN_ALL = """() => {
    window.ran = false;
    window.jupyterapp.commands.execute("notebook:run-all-cells").finally(() => { window.ran = true; });
}"""


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not program:
        pytest.skip("there is no chromium on the PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=FLAGS)


@pytest.fixture(scope="module")
def lab(browser, tmp_path_factory):
    """The address and token of a JupyterLab on this machine, with copies of the notebooks."""
    home, token = tmp_path_factory.mktemp("lab"), secrets.token_hex(16)
    shutil.copytree(shipped.NOTEBOOKS, home / "notebooks")
    for file in (home / "notebooks").glob("*.ipynb"):  # an explorer needs no long search
        file.write_text(
            re.sub(r'"(stages|work): (int|float) = \d+', r'"\1: \2 = 1', file.read_text("utf-8")), "utf-8"
        )
    for name, values in SETTINGS.items():
        file = home / f"settings/@jupyterlab/{name}.jupyterlab-settings"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(values))
    folders = {"JUPYTERLAB_SETTINGS_DIR": "settings", "JUPYTERLAB_WORKSPACES_DIR": "workspaces"}
    folders |= {"JUPYTER_CONFIG_DIR": "config", "JUPYTER_RUNTIME_DIR": "runtime", "JUPYTER_DATA_DIR": "data"}
    env = os.environ | {key: str(home / name) for key, name in folders.items()} | {"JUPYTER_TOKEN": token}
    command = [
        sys.executable,
        "-m",
        "jupyterlab",
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port=0",
    ]
    command += ["--LabApp.expose_app_in_browser=True", "--LabApp.extension_manager=readonly"]
    with (home / "log").open("w") as log:
        server = subprocess.Popen(command, cwd=home / "notebooks", env=env, stdout=log, stderr=log)
    try:
        for _ in range(600):
            time.sleep(0.2)
            found = [file.read_text() for file in home.glob("runtime/jpserver-*.json")]
            if server.poll() is not None or (found and found[0].rstrip().endswith("}")):
                break
        assert found, (home / "log").read_text()
        yield f"http://127.0.0.1:{json.loads(found[0])['port']}", token
    finally:
        server.terminate()
        try:
            server.wait(30)
        except subprocess.TimeoutExpired:
            server.kill()


def moves(explorer):
    """Each way to move a control by one notch. Some leave the picture as it is."""
    for handle in explorer.locator(".noUi-handle").all():
        at_end = handle.get_attribute("aria-valuenow") == handle.get_attribute("aria-valuemax")
        yield lambda handle=handle, at_end=at_end: handle.press("ArrowLeft" if at_end else "ArrowRight")
    for menu in explorer.locator("select").all():
        yield lambda menu=menu: menu.select_option(
            index=menu.evaluate("m => (m.selectedIndex + 1) % m.length")
        )
    for box in explorer.locator("input[type=checkbox]").all():
        yield box.click


def picture_changes(explorer):
    image = explorer.locator("img")
    for move in moves(explorer):
        before = image.get_attribute("src")
        move()
        for _ in range(150):
            explorer.page.wait_for_timeout(200)
            if image.get_attribute("src") != before and image.evaluate("i => i.naturalWidth"):
                return True
    return False


def drive(page, lab, name):
    address, token = lab
    page.set_default_timeout(120_000)
    page.goto(f"{address}/lab/workspaces/{secrets.token_hex(4)}/tree/{name}?token={token}")
    page.wait_for_function(IDLE)
    cell = page.locator(".jp-CodeCell").filter(has_text=".explore(").first
    playwright.expect(cell.locator("img:visible")).to_have_count(1, timeout=60_000)  # the static twin
    page.evaluate(RUN_ALL)
    page.wait_for_function("() => window.ran", timeout=600_000)
    errors = page.evaluate(
        """() => window.jupyterapp.shell.currentWidget.model.toJSON().cells
            .flatMap(cell => cell.outputs ?? []).filter(output => output.output_type === "error")"""
    )
    assert errors == []
    explorer = page.locator(".evaclib-explorer").first
    explorer.locator("img").scroll_into_view_if_needed()
    assert picture_changes(explorer)
    assert cell.locator("img:visible").count() == 1 and not cell.get_by_text("The explorer, at").is_visible()
    if name.startswith("05"):  # more people than the shelters hold
        for _ in range(4):
            explorer.locator(".noUi-handle").last.press("ArrowRight")
        explorer.get_by_text("This setting has no answer").wait_for()
        assert "Traceback" not in explorer.inner_text()


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_an_explorer_answers(browser, lab, path):
    if path.stem.endswith(("_city", "_real_fleet", "_will_it_hold")):
        pytest.importorskip("osmnx", reason="it needs the maps extra")
    address, token = lab
    for tries_left in (2, 1, 0):  # JupyterLab now and then loses a new kernel's first messages
        page = browser.new_page(viewport={"width": 1300, "height": 1000})
        try:
            return drive(page, lab, path.name)
        except (playwright.Error, AssertionError):
            if not tries_left:
                raise
        finally:
            headers = {"Authorization": f"token {token}"}
            for session in page.request.get(f"{address}/api/sessions", headers=headers).json():
                page.request.delete(f"{address}/api/sessions/{session['id']}", headers=headers)
            page.close()


def test_a_reopened_notebook_shows_a_picture_and_no_dead_controls(browser, lab):
    (address, token), page = lab, browser.new_page(viewport={"width": 1300, "height": 1000})
    drive(page, lab, "01_theorem1_networks.ipynb")
    page.evaluate("() => window.jupyterapp.commands.execute('docmanager:save')")
    page.evaluate("() => window.jupyterapp.shell.currentWidget.sessionContext.shutdown()")
    page.goto(
        f"{address}/lab/workspaces/{secrets.token_hex(4)}/tree/01_theorem1_networks.ipynb?token={token}"
    )
    page.wait_for_function(IDLE)
    cell = page.locator(".jp-CodeCell").filter(has_text=".explore(")
    dead = cell.get_by_text("model not found")
    dead.wait_for(state="attached")
    assert not dead.is_visible() and cell.locator("img:visible").count() == 1
    page.close()


def test_the_book_is_whole_offline_and_fits_a_phone(browser, tmp_path):
    pytest.importorskip("myst_nb", reason="it needs the extra book")
    command = [sys.executable, "-m", "sphinx", "-qW", "-c", "notebooks/book", ".", tmp_path / "html"]
    subprocess.run(command, cwd=shipped.ROOT, check=True)
    page, fetched = browser.new_page(viewport={"width": 390, "height": 800}, offline=True), []
    page.on("request", lambda request: fetched.append(request.url))
    names = [f"notebooks/{path.stem}" for path in shipped.NOTEBOOKS.glob("[0-9]*.ipynb")]
    for name in ["index", "data/README", "evaclib/README", "notebooks/book/reference", *names]:
        page.goto((tmp_path / f"html/{name}.html").as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") <= 390, name
        assert page.evaluate("[...document.images].every(image => image.naturalWidth && image.alt)"), name
        assert "\\tau" not in page.inner_text("article"), name
    page.goto((tmp_path / "html/search.html").as_uri() + "?q=lexicographic")
    for title in "Travel times and several sources", "lexicographic_maximum_flow":
        page.locator("#search-results").get_by_text(title).first.wait_for()
    assert [url for url in fetched if not url.startswith(("file:", "data:"))] == []
    page.close()
