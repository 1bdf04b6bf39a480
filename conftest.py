"""Runs the notebooks first, and sends what they write to a temporary folder, where the tests compare it."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from bidiffusion.companion.command.cli import fill_caches
from bidiffusion.companion.command.plan import notebooks
from bidiffusion.companion.folders import OUTPUT_VARIABLE


def pytest_collection_modifyitems(items):
    order = list(notebooks())
    items.sort(key=lambda item: order.index(item.path.stem) if item.path.stem in order else len(order))


@pytest.hookimpl(wrapper=True)
def pytest_runtestloop(session):
    os.environ.pop("MPLBACKEND", None)  # it would lose the inline figures
    fill_caches()
    with TemporaryDirectory() as folder:
        os.environ[OUTPUT_VARIABLE] = folder
        return (yield)


@pytest.fixture
def fresh_results():
    """What the notebooks have written in this test run."""
    return Path(os.environ[OUTPUT_VARIABLE])
