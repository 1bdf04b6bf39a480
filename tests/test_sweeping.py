import multiprocessing
import os
import signal
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress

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
