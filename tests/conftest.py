"""Fixtures for the tests that run notebooks as their readers do."""

import os
import shutil

import pytest
from kernels import LiveKernel
from samples import CHECKOUT

QUIET_BROWSER = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]


@pytest.fixture
def checkout(tmp_path):
    """A copy of the notebooks and their results, which the library takes for a clone."""
    for folder in ("notebooks", "data", "figures"):
        shutil.copytree(CHECKOUT / folder, tmp_path / folder, ignore=shutil.ignore_patterns(".*", "runs"))
    (tmp_path / "lib/bidiffusion").mkdir(parents=True)
    return tmp_path


@pytest.fixture
def opened(checkout):
    """Opens a notebook of the copy, by its number, in a live kernel of its own."""
    kernels = []

    def start(number, **environment):
        kernels.append(LiveKernel(next(checkout.glob(f"notebooks/{number}_*.ipynb")), environment))
        return kernels[-1]

    yield start
    for kernel in kernels:
        kernel.close()


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET_BROWSER)
