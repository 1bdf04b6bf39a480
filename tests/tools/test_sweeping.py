import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
import types
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import psutil
import pytest

import bidiffusion as bd

pytestmark = pytest.mark.slow


def assert_sweeps(executor):
    scale = 2.0

    def run(theta, cells):  # a closure, which the standard pickle can't carry
        problem = bd.Problem([bd.Layer(1, D=1)] * 2, couplings=bd.Partition(theta), initial=[scale, 0])
        return {"v": bd.solve(problem, bd.Nodal(cells), t_end=100).at(2), "process": os.getpid()}

    table = bd.sweep(run, {"theta": [1, -1, 3], "cells": (8, 10)}, executor=executor)
    assert list(table) == ["theta", "cells", "v", "process", "failure"]
    assert table[["theta", "cells"]].values.tolist() == [[1, 8], [1, 10], [-1, 8], [-1, 10], [3, 8], [3, 10]]
    assert table["v"].dropna().tolist() == pytest.approx([1, 1, 0.5, 0.5], abs=1e-12)  # the steady state
    assert table["failure"].notna().tolist() == [False, False, True, True, False, False]
    assert "theta must be positive" in table["failure"][2]
    return set(table["process"].dropna())


def test_on_local_processes():
    assert os.getpid() not in assert_sweeps(None)


def test_on_a_given_executor_which_stays_open():
    for pool in (ThreadPoolExecutor(2), ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))):
        with pool:
            assert_sweeps(pool)
            assert pool.submit(abs, -1).result() == 1


def test_on_a_dask_cluster():
    from distributed import Client, LocalCluster

    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0")
    with cluster, Client(cluster) as client:
        assert assert_sweeps(client) <= set(client.run(os.getpid).values())


@pytest.fixture(scope="module")
def client():
    from distributed import Client, LocalCluster

    cluster = LocalCluster(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address="127.0.0.1:0")
    with cluster, Client(cluster) as client:
        yield client


@pytest.fixture(scope="module", params=["default", "threads", "processes", "dask"])
def executor(request):
    if request.param == "threads":
        with ThreadPoolExecutor(2) as pool:
            yield pool
    elif request.param == "processes":
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
            yield pool
    else:
        yield request.getfixturevalue("client") if request.param == "dask" else None


def shown_by(run, parameters, executor):
    """The table, and the category and text of each warning that is shown."""
    with warnings.catch_warnings(record=True) as shown:
        before = list(warnings.filters), warnings.showwarning
        table = bd.sweep(run, parameters, executor=executor)
        assert (warnings.filters, warnings.showwarning) == before
    return table, [(each.category, str(each.message)) for each in shown]


def test_an_inaccurate_point_fails_or_warns_as_the_caller_says(executor):
    def run(cells):
        problem = bd.Problem([bd.Layer(1, D=1)], initial=0, left=bd.Dirichlet(1))
        return {"u": bd.solve(problem, bd.FiniteVolume(cells), t_end=1e-3, method="implicit").at(0.01)}

    warnings.simplefilter("error", bd.AccuracyWarning)
    table, shown = shown_by(run, {"cells": [4, 2000]}, executor)
    assert table["failure"][0].startswith("AccuracyWarning: The grid is too coarse")
    assert table["failure"][1] is None and table["u"].isna().tolist() == [True, False] and not shown

    warnings.simplefilter("default", bd.AccuracyWarning)
    table, [(category, message)] = shown_by(run, {"cells": [4, 2000]}, executor)
    assert category is bd.AccuracyWarning and table["failure"].isna().all()
    assert message.startswith("In row 0 of the sweep (cells=4): The grid is too coarse")


def test_filters_of_any_kind_hold_in_each_point(executor, monkeypatch):
    class Own(Warning):
        def __init__(self, text, code):
            super().__init__(f"{text} {code}")

    def run(n):
        for _ in range(2):
            warnings.warn([Own("own", 7), DeprecationWarning("old"), UserWarning("hush")][n % 3], stacklevel=1)
        return {"square": n * n}

    monkeypatch.setitem(sys.modules, "only_here", module := types.ModuleType("only_here"))
    module.Absent = type("Absent", (Warning,), {"__module__": "only_here"})
    warnings.simplefilter("error", module.Absent)  # which a worker can't import
    warnings.simplefilter("once", Own)
    warnings.filterwarnings("error", category=DeprecationWarning, module=__name__)
    warnings.filterwarnings("ignore", "hush")
    table, shown = shown_by(run, {"n": range(6)}, executor)
    assert table["failure"].tolist() == [None, "DeprecationWarning: old", None] * 2
    assert shown == [(Own, f"In row {n} of the sweep (n={n}): own 7") for n in (0, 3)]


def test_threads_that_overlap_keep_their_warnings_apart():
    both = threading.Barrier(2, timeout=60)

    def run(n):
        both.wait()
        warnings.warn(f"point {n}", stacklevel=1)
        both.wait()
        return {}

    with ThreadPoolExecutor(2) as pool:
        _, shown = shown_by(run, {"n": range(50)}, pool)
    assert shown == [(UserWarning, f"In row {n} of the sweep (n={n}): point {n}") for n in range(50)]


def test_a_warning_that_was_shown_before_the_sweep_is_shown_for_its_point():
    def run(n):
        return warnings.warn("again", stacklevel=1) or {}

    with warnings.catch_warnings(record=True) as shown, ThreadPoolExecutor(1) as pool:
        warnings.simplefilter("default")
        run(0)
        bd.sweep(run, {"n": [0]}, executor=pool)
    assert [str(each.message) for each in shown] == ["again", "In row 0 of the sweep (n=0): again"]


def test_a_warning_from_a_law_in_the_threads_of_the_kernel_names_its_point():
    def J(u, v):
        if threading.current_thread().name.startswith("ThreadPoolExecutor"):
            warnings.warn("from J", stacklevel=1)
        return u - v

    def run(H):
        problem = bd.Problem([bd.Layer(1, D=1)] * 2, couplings=bd.Flux(J), initial=[1, 0])
        return {"u": bd.solve(problem, bd.Nodal(10), steps=5).at(0)}

    with ThreadPoolExecutor(1, "sweep") as pool:
        assert shown_by(run, {"H": [1]}, pool)[1] == [(UserWarning, "In row 0 of the sweep (H=1): from J")]


def test_lambdas_travel_both_ways(executor):
    def run(problem, scale):
        return {"solution": bd.solve(problem, bd.Nodal(10), t_end=50), "scaled": lambda u: scale(u)}

    problem = bd.Problem([bd.Layer(1, D=1)], initial=lambda x: 2 * x)
    table = bd.sweep(run, {"problem": [problem], "scale": [lambda u: 3 * u]}, executor=executor)
    assert table["failure"].tolist() == [None]
    assert table["scaled"][0](table["solution"][0].at(0.3)) == pytest.approx(3)


@pytest.mark.parametrize("executor", ["default", "processes", "dask"], indirect=True)
def test_what_cannot_travel_costs_only_its_own_point(executor):
    class Unreadable:
        def __reduce__(self):
            return int, ("no number",)

    def run(n):
        return {"value": threading.Lock() if n == 1 else Unreadable() if n == 2 else n}

    table = bd.sweep(run, {"n": [0, 1, 2, threading.Lock(), 4]}, executor=executor)
    assert table["failure"].notna().tolist() == [False, True, True, True, False]


def test_a_cancelled_dask_task_costs_only_its_own_point(client, monkeypatch):
    from distributed import Event

    def run(n):
        if n == 1:
            Event("started").set()
            Event("released").wait(60)
        return {"square": n * n}

    futures, submit = [], client.submit
    monkeypatch.setattr(client, "submit", lambda *args, **more: futures.append(submit(*args, **more)) or futures[-1])
    with ThreadPoolExecutor(1) as background:
        sweeping = background.submit(bd.sweep, run, {"n": range(4)}, executor=client)
        assert Event("started", client).wait(60)
        while len(futures) < 2:
            time.sleep(0.01)
        futures[1].cancel()
        table = sweeping.result(60)
    Event("released", client).set()
    assert table["failure"].tolist() == [None, "The task of this point was cancelled.", None, None]
    np.testing.assert_array_equal(table["square"], [0, np.nan, 4, 9])


def test_a_shutdown_that_cancels_the_rest_keeps_what_is_done():
    pool = ThreadPoolExecutor(1)
    table = bd.sweep(lambda n: pool.shutdown(wait=False, cancel_futures=True) or {}, {"n": range(3)}, executor=pool)
    assert table["failure"].notna().tolist() == [False, True, True]


def test_a_process_that_dies_costs_only_its_own_point():
    table = bd.sweep(lambda n: os._exit(1) if n == 1 else {"square": n * n}, {"n": range(4)})
    assert table["failure"].notna().tolist() == [False, True, False, False]
    assert table["square"].dropna().tolist() == [0, 4, 9]


def test_after_a_death_the_rest_share_their_processes_again():
    table = bd.sweep(lambda n: os._exit(1) if n == 3 else {"process": os.getpid()}, {"n": range(1000)})
    assert table.index[table["failure"].notna()].tolist() == [3]
    assert table["process"].nunique() <= 2 * os.cpu_count() + 2  # two pools, and the suspects before and after


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize("send", [os.kill, getattr(os, "killpg", None)], ids=["to the script", "from a terminal"])
def test_ctrl_c_stops_the_script_and_its_workers(send):
    code = """
import os, signal, time, bidiffusion as bd
signal.signal(signal.SIGINT, signal.default_int_handler)
bd.sweep(lambda n: os.write(1, b"%d\\n" % os.getpid()) and time.sleep(1000), {"n": range(100)})
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    process = subprocess.Popen([sys.executable, "-c", code], start_new_session=True, **pipes)
    try:
        worker = int(process.stdout.readline())
        send(process.pid, signal.SIGINT)
        assert process.communicate(timeout=30)[1].rstrip().endswith("KeyboardInterrupt")
        assert not psutil.pid_exists(worker)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)


def test_a_sweep_with_no_result_at_all_warns():
    with pytest.warns(UserWarning, match="Every point of the sweep failed.*ZeroDivisionError"):
        bd.sweep(lambda n: n / 0, {"n": [0, 1]}, executor=ThreadPoolExecutor())


def test_results_never_overwrite_a_parameter():
    table = bd.sweep(lambda n: {"n": -n} if n else 7, {"n": [0, 1]}, executor=ThreadPoolExecutor())
    assert table["n"].tolist() == [0, 1]
    assert table["n_result"][1] == -1
    assert table["failure"][0] == "run must return a dict, got int."


@pytest.mark.parametrize(
    ("parameters", "executor", "message"),
    [
        ({"n": 1}, None, "must be a list"),
        ({"n": "abc"}, None, "must be a list"),
        ({"m": [1]}, None, "must take the parameters"),
        ([1, 2], None, "dict of lists"),
        ({"n": [1]}, "dask", "executor must be"),
    ],
)
def test_bad_input(parameters, executor, message):
    with pytest.raises((ValueError, TypeError), match=message):
        bd.sweep(lambda n: {}, parameters, executor=executor)
