"""What a reader sees, in a real JupyterLab in a browser."""

import secrets
import socket
import subprocess
import sys
import time
import urllib.request

import pytest
from kernels import as_a_reader, contents, edit_file

pytestmark = pytest.mark.slow
# The texts of the elements that a browser has set on more than one line.
BROKEN = """elements => elements.filter(element => {
    const range = document.createRange();
    range.selectNodeContents(element);
    return new Set([...range.getClientRects()].map(box => Math.round(box.top))).size > 1;
}).map(element => element.textContent)"""


@pytest.fixture
def expect():
    from playwright.sync_api import expect

    expect.set_options(timeout=120_000)
    return expect


@pytest.fixture
def lab(browser, checkout, tmp_path_factory, expect):
    """Opens a notebook in a JupyterLab that was started in the notebooks' own folder, the narrowest root there is."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port, token = probe.getsockname()[1], secrets.token_hex()
    options = ["--no-browser", "--allow-root", "--ip=127.0.0.1", f"--port={port}", "--LabApp.news_url=None"]
    options += [
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    private = tmp_path_factory.mktemp("jupyter")
    folders = {f"JUPYTER_{name}_DIR": str(private / name) for name in ("CONFIG", "DATA", "RUNTIME")}
    environment = as_a_reader(JUPYTER_TOKEN=token, **folders)
    server = subprocess.Popen(
        [sys.executable, "-m", "jupyterlab", *options], cwd=checkout / "notebooks", env=environment
    )
    context = browser.new_context(viewport={"width": 1400, "height": 8000})  # Lab draws only the cells in view
    context.set_default_timeout(120_000)

    def open_notebook(name):
        page = context.new_page()
        page.goto(f"http://127.0.0.1:{port}/lab/tree/{name}.ipynb?token={token}")
        expect(page.get_by_text("| Idle")).to_be_visible()
        return page

    try:
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        for _ in range(600):
            try:
                direct.open(f"http://127.0.0.1:{port}/api").close()
                break
            except OSError:
                time.sleep(0.2)
        yield open_notebook
    finally:
        context.close()
        server.terminate()
        server.wait(60)


def choose(page, menu, command):
    page.get_by_role("menuitem", name=menu, exact=True).click()
    page.locator(f'.lm-Menu-item[data-command="{command}"]').click()


def test_the_explorer_follows_its_controls_after_a_reload_too(lab, checkout, expect):
    page = lab("15_explorer")
    picture, message = page.locator(".jp-OutputArea img"), page.locator(".widget-html-content")
    expect(picture).to_be_visible()
    page.locator(".jp-CodeCell", has_text="Explorer()").locator(".cm-content").click()
    page.keyboard.press("Shift+Enter")  # that cell alone
    expect(message).to_contain_text("the scheme leaks")

    def save(text):
        choose(page, "File", "docmanager:save")
        for _ in range(300):
            if text in (checkout / "notebooks/15_explorer.ipynb").read_text(encoding="utf-8"):
                break
            page.wait_for_timeout(200)

    save("model_id")
    page.reload()
    expect(message).to_contain_text("the scheme leaks")
    before = picture.screenshot()
    source = picture.get_attribute("src")
    page.get_by_label("coupling", exact=True).select_option("heat flux")
    expect(message).to_contain_text("the mass is kept")
    expect(picture).not_to_have_attribute("src", source)
    assert picture.screenshot() != before
    page.get_by_label("H", exact=True).fill("1000")
    page.keyboard.press("Enter")
    expect(message).to_contain_text("ν = 0.40 is unstable here")
    expect(picture).to_be_hidden()
    page.get_by_label("H", exact=True).fill("-5")
    page.keyboard.press("Enter")
    expect(message).to_contain_text("is no leak")
    expect(picture).to_be_visible()
    assert "Traceback" not in page.inner_text("body")

    save("model_id")
    choose(page, "Kernel", "kernelmenu:shutdown")
    expect(page.get_by_text("No Kernel").first).to_be_visible()
    page.close()

    page = lab("15_explorer")
    expect(page.get_by_text("model not found")).to_be_attached()  # so this is the case in question
    expect(page.get_by_text("model not found")).to_be_hidden()


def test_run_all_saves_where_the_file_browser_shows_it_and_leaves_nothing_red(lab, checkout, expect):
    edit_file(checkout / "notebooks/03_six_couplings.ipynb", "**given.stepping", "**given.stepping, progress=True")
    before = {path: content for path, content in contents(checkout).items() if path.suffix != ".ipynb"}
    page = lab("03_six_couplings")
    choose(page, "Run", "runmenu:run-all")
    expect(page.get_by_text("Saved in runs/03_six_couplings-")).to_be_visible()
    assert page.locator('[data-mime-type="application/vnd.jupyter.stderr"]').count() == 0
    assert "solving" not in page.inner_text(".jp-Notebook")
    assert before.items() <= contents(checkout).items()

    page.get_by_role("button", name="Refresh the file browser").click()
    page.locator(".jp-DirListing-item", has_text="runs").dblclick()
    expect(page.locator(".jp-DirListing-item", has_text="03_six_couplings-")).to_be_visible()


@pytest.mark.parametrize("name", ["09_verdict", "06_step_data"])
def test_numbers_stay_whole_in_a_narrow_window_and_the_misprints_stand_out(lab, expect, name):
    page = lab(name)
    table = page.locator(".jp-OutputArea-output table", has_text="printed").first
    numbers = page.locator(".jp-OutputArea-output :is(td span, .dataframe td)")
    for width in (800, 1000, 1400):
        page.set_viewport_size({"width": width, "height": 12_000})
        expect(table).to_be_visible()
        page.wait_for_timeout(1000)
        assert numbers.evaluate_all(BROKEN) == []
        assert table.evaluate("table => table.offsetWidth <= table.closest('.jp-OutputArea-output').clientWidth")

    for text in table.locator("td:nth-child(2) span").all_inner_texts():
        assert (text[1], text[-4]) == (".", "e"), text
    colours = table.locator("td:last-child").evaluate_all(
        "cells => cells.map(cell => [cell.innerText.startsWith('misprint'), getComputedStyle(cell).backgroundColor])"
    )
    misprints = [colour for misprint, colour in colours if misprint]
    assert len(misprints) == {"09_verdict": 5, "06_step_data": 1}[name]
    assert all(misprint for misprint, _ in colours[: len(misprints)])
    assert not set(misprints) & {colour for misprint, colour in colours if not misprint}
