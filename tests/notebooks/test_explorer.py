import itertools
import os
import secrets
import shutil
import socket
import subprocess
import sys
import time
import urllib.request

import pytest
from samples import CHECKOUT

from bidiffusion.studies.explorer import COUPLINGS, SCHEMES, Explorer

pytestmark = pytest.mark.slow
QUIET_BROWSER = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]


def test_every_choice_gives_a_picture_or_a_message():
    explorer, refused = Explorer(), []
    for scheme, coupling in itertools.product(SCHEMES, COUPLINGS):
        explorer.controls["scheme"].value, explorer.controls["coupling"].value = scheme, coupling
        if explorer.solution is None:
            refused.append((scheme, coupling))
            assert "physical coupling" in explorer.message.value
    assert refused == [("finite volume, resistance", "Giles")]


def test_every_control_acts():
    explorer = Explorer()
    changes = {"scheme": "nodal, one-sided ends", "coupling": "heat flux", "initial": "step", "D_minus": 0.2}
    changes |= {"D_plus": 0.5, "t_end": 0.3, "nu": 0.1, "H": 3.0, "theta": 2.0}
    controls, seen = explorer.controls | explorer.coefficients["heat flux"], {explorer.solution.at(0.25)}
    for name, value in changes.items():
        controls[name].value = value
        seen.add(explorer.solution.at(0.25))
    assert len(seen) == len(changes) + 1
    controls["theta"].value = -1.0
    assert "theta must be positive" in explorer.message.value


@pytest.fixture
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("the explorer's browser test needs Chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET_BROWSER)


@pytest.fixture
def lab(tmp_path):
    """The address of the explorer in a JupyterLab of its own."""
    shutil.copy(CHECKOUT / "notebooks" / "15_explorer.ipynb", tmp_path)
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port, token = probe.getsockname()[1], secrets.token_hex()
    options = ["--no-browser", "--allow-root", "--ip=127.0.0.1", f"--port={port}", "--LabApp.news_url=None"]
    options += [
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    private = {f"JUPYTER_{name}_DIR": str(tmp_path / ".jupyter" / name) for name in ("CONFIG", "DATA", "RUNTIME")}
    environment = os.environ | private | {"JUPYTER_TOKEN": token, "BIDIFFUSION_OUTPUT": str(tmp_path / "output")}
    server = subprocess.Popen([sys.executable, "-m", "jupyterlab", *options], cwd=tmp_path, env=environment)
    try:
        for _ in range(600):
            try:
                urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
                    f"http://127.0.0.1:{port}/api"
                ).close()
                break
            except OSError:
                time.sleep(0.2)
        yield f"http://127.0.0.1:{port}/lab/tree/15_explorer.ipynb?token={token}"
    finally:
        server.terminate()
        server.wait(60)


def test_in_a_browser_a_control_changes_the_plot(browser, lab):
    from playwright.sync_api import expect

    expect.set_options(timeout=120_000)
    page = browser.new_page(viewport={"width": 1400, "height": 1800})
    page.set_default_timeout(120_000)
    page.goto(lab)
    expect(page.locator(".jp-RenderedImage img")).to_be_visible()  # the still picture
    expect(page.get_by_text("| Idle")).to_be_visible()
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator('.lm-Menu-item[data-command="runmenu:run-all"]').click()

    picture, message = page.locator("img.widget-image"), page.locator(".widget-html-content")
    expect(message).to_contain_text("mass error -3.")
    before = picture.screenshot()
    address = picture.get_attribute("src")
    page.get_by_label("coupling", exact=True).select_option("heat flux")
    expect(picture).not_to_have_attribute("src", address)
    assert picture.screenshot() != before

    page.get_by_label("H", exact=True).fill("1000")
    page.keyboard.press("Enter")
    expect(message).to_contain_text("nu = 0.4 is unstable with HeatFlux(H=1000)")
    expect(picture).to_be_hidden()
    assert "Traceback" not in page.inner_text("body")
