"""Readers' copies of the first release's notebooks, and what they stored, against today's library."""

import io
import json
import os
import shutil
import subprocess
import tarfile

import pytest
from kernels import LiveKernel, contents, finish, start
from samples import CHECKOUT

pytestmark = [pytest.mark.slow, pytest.mark.released]
RELEASE = "958aafe"
FEWER_CELLS = {"04": "2000", "06": "2000", "07": "2000", "08": "[100,1000]"}


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    """Its notebooks and tables, from the history."""
    command = ["git", "-C", CHECKOUT, "archive", RELEASE, "notebooks", "data"]
    archive = subprocess.run(command, capture_output=True) if shutil.which("git") else None
    if archive is None or archive.returncode:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs git, and a clone that has commit {RELEASE}")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        for member in filter(tarfile.TarInfo.isfile, files):
            (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
            (folder / member.name).write_bytes(files.extractfile(member).read())
    return folder


@pytest.mark.parametrize("number", [f"{number:02}" for number in range(16)])
def test_a_released_notebook_runs(release, tmp_path, number):
    (path,) = release.glob(f"notebooks/{number}_*.ipynb")
    shutil.copy(path, tmp_path)
    cells = f"-p cells {FEWER_CELLS[number]}" if number in FEWER_CELLS else ""
    finish(start(tmp_path, f"papermill {path.name} out.ipynb -p output_dir mine {cells}"))
    record = json.loads((tmp_path / f"mine/data/provenance/{path.stem}.json").read_text())
    assert record["at_paper"] is (number not in FEWER_CELLS)
    for claims in tmp_path.glob("mine/data/claims/*.csv"):
        assert claims.read_bytes() == (release / "data/claims" / claims.name).read_bytes()


def test_a_released_notebook_is_safe_in_a_live_kernel_too(release, checkout):
    before = contents(checkout)
    notebook = LiveKernel(shutil.copy(release / "notebooks/03_six_couplings.ipynb", checkout / "mine.ipynb"), {})
    try:
        notebook.cells.insert(-1, "alpha = 'a name that the reader uses for something else'")
        notebook.run_all()
        notebook.run("output_dir = ")
        notebook.edit("bd.Layer(0.5, D=D_minus)", "bd.Layer(0.5, D=0.2)")
        notebook.run("run = ", "run = ", "def solve(", "run.figure(")
        assert "Run the cell with run.record" in notebook.attempt("run.save()").error
    finally:
        notebook.close()
    assert contents(checkout) == before


def test_released_results_get_their_verdict_and_stay_protected(release):
    assert "47 reproduce, 5 are misprints and 0 disagree" in finish(start(release, "bidiffusion check --output ."))
    assert "never overwrite" in finish(start(release, "bidiffusion reproduce 03 -p cells 20 --output ."), 2)
