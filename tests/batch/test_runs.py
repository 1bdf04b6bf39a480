"""The command and plain papermill, as real processes, in a copy of the checkout."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import psutil
import pytest
from samples import CHECKOUT

pytestmark = pytest.mark.slow


@pytest.fixture
def checkout(tmp_path):
    for folder in ("notebooks", "data", "figures"):
        shutil.copytree(CHECKOUT / folder, tmp_path / folder, ignore=shutil.ignore_patterns(".*", "runs"))
    (tmp_path / "lib/bidiffusion").mkdir(parents=True)
    return tmp_path


def start(folder, line):
    program, *words = line.split()
    environment = {name: value for name, value in os.environ.items() if name != "BIDIFFUSION_OUTPUT"}
    return subprocess.Popen(
        [Path(sys.executable).with_name(program), *words],
        cwd=folder,
        env=environment | {"JUPYTER_PREFER_ENV_PATH": "1", "NUMBA_NUM_THREADS": "1"},  # slow enough to interrupt
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def finish(process, status=0):
    text = process.communicate(timeout=600)[0]
    assert process.returncode == status, text
    return text


def contents(folder):
    return {
        path: path.read_bytes() for name in ("notebooks", "data", "figures") for path in (folder / name).rglob("*.*")
    }


def test_a_run_refreshes_the_checkout_and_a_second_changes_nothing(checkout):
    (checkout / "data/mass_fig4.csv").unlink()
    assert "this checkout" in finish(start(checkout, "bidiffusion reproduce 03 09 15"))
    first = contents(checkout)
    finish(start(checkout / "notebooks", "bidiffusion reproduce 03 09 15"))
    assert contents(checkout) == first
    finish(start(checkout, "bidiffusion check"))


def test_two_runs_at_other_parameters_keep_apart_and_get_no_verdict(checkout):
    before = contents(checkout)
    runs = [start(checkout, f"bidiffusion reproduce 03 09 -p cells {rest}") for rest in ("2e1", "40 --output mine")]
    texts = [finish(run) for run in runs]
    (own,) = (checkout / "runs").iterdir()
    assert own.name in texts[0]
    for folder, cells in ((own, 20), (checkout / "mine", 40)):
        record = json.loads((folder / "data/provenance/03_six_couplings.json").read_text())
        assert (record["at_paper"], record["parameters"]["cells"]) == (False, cells)
        assert record["versions"]["pandas"] == pd.__version__
        assert "No verdict" in (folder / "notebooks/09_verdict.ipynb").read_text(encoding="utf-8")
        assert not (folder / "data/ledger.csv").exists()
    assert "No verdict" in finish(start(checkout, "bidiffusion check --output mine"), 1)
    assert "never overwrite" in finish(start(checkout, "bidiffusion reproduce 03 -p cells 20 --output ."), 2)
    assert contents(checkout) == before


def test_plain_papermill_is_as_safe(checkout):
    before, line = contents(checkout), "papermill notebooks/03_six_couplings.ipynb out.ipynb -p "
    finish(start(checkout, line + "cells 2e1 -p H [3,4] -p paper_rounding false"))
    (table,) = checkout.glob("runs/*/data/mass_fig4.csv")
    assert pd.read_csv(table)["case"].tolist()[2:4] == ["heat_3", "heat_4"]
    assert 'Did you mean "cells"' in finish(start(checkout, line + "cels 20"), 1)
    assert "never overwrite" in finish(start(checkout, line + "cells 20 -p output_dir ."), 1)
    assert contents(checkout) == before


def test_a_failed_notebook_is_named_and_changes_nothing(tmp_path):
    finish(start(tmp_path, "bidiffusion reproduce 03 -p cells 20 --output mine"))
    before = contents(tmp_path / "mine")
    text = finish(start(tmp_path, "bidiffusion reproduce 03 -p nu 0.7 --output mine"), 1)
    assert "03_six_couplings failed in cell [" in text
    assert "ValueError: nu = 0.7 is unstable" in text
    assert "Traceback" not in text
    assert contents(tmp_path / "mine") == before


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize("wait", [0, 8], ids=["while the kernel starts", "while it computes"])
def test_ctrl_c_leaves_the_results_whole_and_no_kernel(checkout, wait):
    before, process = contents(checkout), start(checkout, "bidiffusion reproduce 08")
    while not psutil.Process(process.pid).children():
        assert process.poll() is None
        time.sleep(0.05)
    time.sleep(wait)
    kernels = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(signal.SIGINT)
    text = finish(process, 1)
    assert "stopped" in text
    assert "Traceback" not in text
    assert not [each for each in kernels if each.is_running() and each.status() != psutil.STATUS_ZOMBIE]
    assert contents(checkout) == before
