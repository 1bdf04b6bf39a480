"""The kernel in fresh processes: another CPU, no cache, several callers, Ctrl-C and memory."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from samples import two_layers

import bidiffusion as bd

pytestmark = pytest.mark.slow
TESTS = Path(__file__).parents[2]
PRELUDE = """
import numpy as np, bidiffusion as bd, plain_numpy
from samples import *
def check(cells=60_001, arithmetic="flux"):
    problem, scheme = two_layers(MEMBRANE), bd.Nodal(cells)
    solution = bd.solve(problem, scheme, steps=203, nu=0.4, arithmetic=arithmetic)
    assert np.array_equal(values(solution), plain_numpy.run(problem, scheme, 203, 0.4, arithmetic))
"""
EXPLICIT = "print(bd.solve(two_layers(MEMBRANE), bd.Nodal(10), steps=50).at(0.2))"
PARTITIONED = """
method = bd.Partitioned("lagged")
print(bd.solve(two_layers(bd.HeatFlux(1)), bd.FiniteVolume(10), steps=3, dt=1, method=method).at(0.2))
"""


def start(code, path=(), first="", **environment):
    environment = (
        os.environ
        | {"PYTHONPATH": os.pathsep.join(map(str, [*path, Path(bd.__file__).parents[1], TESTS]))}
        | environment
    )
    command = [sys.executable, "-c", first + PRELUDE + code]
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def finish(process):
    out, err = process.communicate(timeout=300)
    assert process.returncode == 0, err
    return out, err


def test_a_generic_cpu_says_that_it_compiles_only_the_first_time(tmp_path):
    settings = {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    assert "compiling" in finish(start("check(); check(arithmetic='weights')", **settings))[1]
    assert finish(start("check()", **settings))[1] == ""


@pytest.mark.parametrize("features, lanes", [("+avx512f", 8), ("+avx2", 4)])
def test_both_widths_of_vector(tmp_path, features, lanes):
    """The library alone is told of these features. LLVM maps its vectors to those that this CPU has."""
    first = f"""
import numba, unittest.mock
numba.njit(lambda: 0)()  # which settles the CPU that numba compiles for
with unittest.mock.patch.object(numba.config, "CPU_FEATURES", "{features}"):
    from bidiffusion.explicit.kernel.vectors import LANES
"""
    code = "[check(cells, form) for cells in (140, 777, 60_001) for form in ('flux', 'weights')]; print(LANES)"
    assert finish(start(code, first=first, NUMBA_CACHE_DIR=str(tmp_path)))[0] == f"{lanes}\n"


@pytest.mark.parametrize("suffix", ["nbi", "nbc"], ids=["the index", "the code"])
def test_a_damaged_cache_costs_only_a_compile(tmp_path, suffix):
    """A folder in the place of a file stops even root from reading or writing it."""

    def run():
        out, err = finish(start(PARTITIONED, NUMBA_CACHE_DIR=str(tmp_path)))
        assert float(out) == expected
        return "compiling" in err

    expected = bd.solve(two_layers(bd.HeatFlux(1)), bd.FiniteVolume(10), steps=3, dt=1, method=bd.Partitioned("lagged"))
    expected = expected.at(0.2)
    assert run()
    files = list(tmp_path.rglob(f"*.{suffix}"))
    assert len(files) == 2
    for path in files:
        path.write_bytes(b"")
    assert [run(), run()] == [True, False]
    for path in files:
        path.unlink()
        path.mkdir()
    assert run()


@pytest.mark.skipif(sys.platform == "win32", reason="limits the size of files")
@pytest.mark.parametrize(
    "file, old, new, code",
    [
        ("model/couplings.py", "return P_l * (u - v)", "return 0.5 * P_l * (u - v)", EXPLICIT),
        ("partitioned/kernel.py", "u[j] += change[j]", "u[j] += 0.5 * change[j]", PARTITIONED),
    ],
    ids=["a law", "a loop"],
)
def test_changed_code_runs_after_a_failed_save(tmp_path, file, old, new, code):
    """As on a disk that is nearly full, numba's index is saved, and the code that it points to is not."""
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (6000, 6000))\n"
    package = tmp_path / "bidiffusion"
    shutil.copytree(Path(bd.__file__).parent, package)

    def run(first=""):
        return float(finish(start(code, [tmp_path], first, PYTHONDONTWRITEBYTECODE="1", NUMBA_CACHE_DIR=""))[0])

    before = run()
    (package / file).write_text((package / file).read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    assert before != run(first=full) == run()


def test_runs_keep_their_bits_with_the_compiler_switched_off():
    code = """
import hashlib, warnings
warnings.simplefilter("error", RuntimeWarning)
warnings.simplefilter("ignore", bd.AccuracyWarning)
def show(problem, scheme, **options):
    solution = bd.solve(problem, scheme, **options)
    print(hashlib.sha256(values(solution).tobytes()).hexdigest(), solution.mass.values.tolist())
for coupling in [*PHYSICAL, bd.Giles(), bd.Flux(lambda u, v: u * u - v)]:
    show(two_layers(coupling), bd.Nodal(150), steps=41, arithmetic="weights")
for seed in range(8):
    problem, cells = random_problem(np.random.default_rng(seed), open_ends=True)
    show(problem, (bd.Nodal, bd.FiniteVolume)[seed % 2](cells), steps=19, nu=0.001)
show(two_layers(MEMBRANE), bd.FiniteVolume(20_000), steps=20)
show(two_layers(bd.HeatFlux(1)), bd.FiniteVolume(10), steps=3, dt=1, method=bd.Partitioned("lagged"))
try:
    show(two_layers(MEMBRANE), bd.Nodal(20), steps=2000, nu=5, check_stability=False)
except FloatingPointError as error:
    print(error)
"""
    compiled, plain = (finish(start(code, NUMBA_DISABLE_JIT=off, NUMBA_NUM_THREADS="2")) for off in "01")
    assert plain == (compiled[0], "")


def test_a_subclass_that_reads_a_global_is_not_kept_on_disk(tmp_path):
    (tmp_path / "own.py").write_text("""
import dataclasses, os, bidiffusion as bd
RATE = float(os.environ["RATE"])
@dataclasses.dataclass(frozen=True, repr=False)
class Own(bd.FluxLaw):
    @staticmethod
    def law(u, v, c):
        return RATE * (u - v)
""")
    code = """
from own import Own, RATE
own, built_in = (bd.solve(two_layers(each), bd.Nodal(20), steps=60_000, dt=1e-6) for each in (Own(), bd.HeatFlux(RATE)))
print(np.array_equal(values(own), values(built_in)))
"""
    assert [finish(start(code, [tmp_path], RATE=rate))[0] for rate in "13"] == ["True\n"] * 2


def test_with_nowhere_to_write_a_cache(tmp_path):
    """A file in the place of each cache folder stops even root from writing there."""
    package = tmp_path / "bidiffusion"
    shutil.copytree(Path(bd.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    for folder in [each.parent for each in package.rglob("__init__.py")]:
        (folder / "__pycache__").touch()
    blocked = str(package / "__pycache__" / "home")
    code = "check(); print(bd.__file__)"
    out, _ = finish(start(code, [tmp_path], HOME=blocked, XDG_CACHE_HOME=blocked, NUMBA_CACHE_DIR=blocked))
    assert out.startswith(str(package))
    assert not list(tmp_path.rglob("*.nbi"))


def test_two_processes_each_with_two_python_threads():
    code = """
from concurrent.futures import ThreadPoolExecutor
print(len(list(ThreadPoolExecutor(2).map(check, [60_001, 50_000] * 3))))
"""
    runs = [start(code, NUMBA_THREADING_LAYER="workqueue", NUMBA_NUM_THREADS=threads) for threads in "12"]
    assert [finish(run)[0] for run in runs] == ["6\n", "6\n"]


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
def test_ten_million_cells_peak_under_a_gigabyte():
    code = """
bd.solve(two_layers(MEMBRANE), bd.Nodal(1e7), steps=5000).mass
print(next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")))
"""
    assert int(finish(start(code))[0]) < 1e6  # kB


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize("method", ["explicit", "implicit"])
@pytest.mark.parametrize("coupling", ["bd.HeatFlux(1)", "bd.Flux(lambda u, v: float(str(u)) - v)"])
def test_ctrl_c_stops_a_run_of_hours(coupling, method):
    process = start(f"""
import signal
signal.signal(signal.SIGINT, signal.default_int_handler)
run = lambda steps: bd.solve(two_layers({coupling}), bd.Nodal(20), steps=steps, nu=0.1, method="{method}")
run(1); print(flush=True); run({1e12 if method == "explicit" else 1e6})
""")
    process.stdout.readline()
    time.sleep(1)
    process.send_signal(signal.SIGINT)
    try:
        assert process.communicate(timeout=30)[1].rstrip().endswith("KeyboardInterrupt")
    finally:
        process.kill()


def test_filling_the_caches_reaches_every_compiled_loop(tmp_path):
    """Or a notebook would show the notice of a first compile."""
    code = """
from bidiffusion.command.caches import fill_caches
from bidiffusion.support import jit
from numba.core import event
entries = set(jit._notice.waiting)
with event.install_recorder("numba:compile") as compiles:
    fill_caches()
print(entries - {each.data["dispatcher"].py_func for _, each in compiles.buffer}, len(entries))
"""
    assert finish(start(code, NUMBA_CACHE_DIR=str(tmp_path)))[0] == "set() 3\n"
