"""Running the points of a sweep: on processes of our own, or on the user's executor."""

import os
import signal
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, as_completed, wait
from contextlib import closing, contextmanager
from typing import Any

Point = dict[str, Any]
Outcomes = Iterator[tuple[int, Any]]  # a point's index, and its result or its failure, as they come in


def on_executor(executor: Executor, run: Callable[..., Any], points: list[Point]) -> Outcomes:
    futures = {}
    try:
        for index, point in enumerate(points):
            futures[_submit(executor, run, point)] = index
        for future in as_completed(futures):
            yield futures[future], _outcome(future)
    finally:
        for future in futures:
            future.cancel()


def on_own_processes(run: Callable[..., Any], points: list[Point]) -> Outcomes:
    """A process that dies takes its pool along. The few points that were under way then run alone, to tell which is
    at fault, and the rest go on in a new pool.
    """
    from joblib.externals import loky

    waiting = deque(enumerate(points))
    while waiting:
        suspects: deque[tuple[int, Point]] = deque()
        count = min(loky.cpu_count(), len(waiting))
        with closing(_until_broken(run, waiting, count, at_once=2 * count)) as outcomes:
            for index, outcome in outcomes:
                if isinstance(outcome, BrokenExecutor):
                    suspects.append((index, points[index]))
                else:
                    yield index, outcome
        while suspects:
            yield from _until_broken(run, suspects, 1, at_once=1)


def _until_broken(run: Callable[..., Any], waiting: deque[tuple[int, Point]], count: int, at_once: int) -> Any:
    """Nothing is cancelled here: loky fails to kill its workers if it finds a cancelled future."""
    under_way: dict[Future[Any], int] = {}
    broken = False
    with _processes(count) as pool:
        while under_way or (waiting and not broken):
            while waiting and not broken and len(under_way) < at_once:
                index, point = waiting.popleft()
                under_way[_submit(pool, run, point)] = index
            for future in wait(under_way, return_when=FIRST_COMPLETED).done:
                broken = broken or isinstance(future.exception(), BrokenExecutor)
                yield under_way.pop(future), _outcome(future)


@contextmanager
def _processes(count: int) -> Iterator[Executor]:
    """Fresh ones, so that they see the modules and the folder as they are now. They share the cores."""
    from joblib.externals import loky

    threads = os.environ.get("NUMBA_NUM_THREADS", str(loky.cpu_count() // count))
    leave_ctrl_c_to_us = {"initializer": signal.signal, "initargs": (signal.SIGINT, signal.SIG_IGN)}
    pool = loky.ProcessPoolExecutor(count, env={"NUMBA_NUM_THREADS": threads}, **leave_ctrl_c_to_us)
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


def _submit(pool: Executor, run: Callable[..., Any], point: Point) -> Future[Any]:
    try:
        return pool.submit(_attempt, run, point)
    except BrokenExecutor as error:
        lost: Future[Any] = Future()
        lost.set_exception(error)
        return lost


def _outcome(future: Future[Any]) -> Any:
    return future.exception() or future.result()


def _attempt(run: Callable[..., Any], point: Point) -> Any:
    """An exception goes home as text: many can't be pickled."""
    try:
        result = run(**point)
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    return dict(result) if isinstance(result, Mapping) else f"run must return a dict, got {type(result).__name__}."
