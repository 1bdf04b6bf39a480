"""The explicit kernel beside that of the first release, which comes from the git history."""

import json
import os
import subprocess
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

from timing import print_table

_RELEASE = "958aafe"
_CHECKOUT = Path(__file__).parents[1]
_STEPS = {10**4: 200_000, 10**5: 40_000, 10**6: 5000, 10**7: 4000}
_TURNS = 9
_RUNS = """
import json, sys, time, zlib, numpy as np, bidiffusion as bd, timing
bd.solve(timing.PROBLEM, bd.Nodal(10), steps=10)
for cells, steps, form in map(json.loads, sys.stdin):
    began = time.perf_counter()
    u = bd.solve(timing.PROBLEM, bd.Nodal(cells), steps=steps, arithmetic=form).u
    print(json.dumps([cells * steps / (time.perf_counter() - began), zlib.crc32(np.concatenate(u))]), flush=True)
"""


def _runner(library: Path) -> subprocess.Popen[str]:
    """It stays, so that the turns follow each other closely."""
    variables, pipe = os.environ | {"PYTHONPATH": str(library)}, subprocess.PIPE
    command = [sys.executable, "-c", _RUNS]
    return subprocess.Popen(command, cwd=Path(__file__).parent, env=variables, stdin=pipe, stdout=pipe, text=True)


def _rate_and_bits(runner: Any, *run: object) -> tuple[float, int]:
    print(json.dumps(run), file=runner.stdin, flush=True)
    rate, bits = json.loads(runner.stdout.readline())
    return rate, bits


def _row(runners: list[Any], cells: int, form: str) -> list[str]:
    rates, bits = zip(*(_rate_and_bits(runner, cells, _STEPS[cells], form) for runner in runners * _TURNS))
    assert len(set(bits)) == 1, "The two kernels give different bits."
    then, now = rates[::2], rates[1::2]
    ratio = median(ours / theirs for theirs, ours in zip(then, now))
    return [f"{cells:.0e}", form, f"{median(then):.1e}", f"{median(now):.1e}", f"{ratio:.2f}×"]


def released() -> None:
    with TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "-C", _CHECKOUT, "archive", _RELEASE, "lib"])
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        with _runner(Path(folder, "lib")) as then, _runner(_CHECKOUT / "lib") as now:
            rows = [_row([then, now], cells, form) for cells in _STEPS for form in ("weights", "flux")]
    print_table(["cells", "form", "released", "now", "ratio"], rows)
