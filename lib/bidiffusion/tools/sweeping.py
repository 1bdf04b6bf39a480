"""`sweep`: one function over a grid of parameters, in parallel."""

from __future__ import annotations

import inspect
import itertools
import os
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor, as_completed
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, Any

from ..support import checks
from ..support.frontend import someone_is_watching
from ..support.progress import Progress

if TYPE_CHECKING:
    import pandas as pd

Point = dict[str, Any]


def sweep(
    run: Callable[..., Mapping[str, Any]], parameters: Mapping[str, Any], *, executor: Any = None
) -> pd.DataFrame:
    """Call `run(**point) -> dict` for each combination of the parameters, and return a table with a row a point.

    A point that fails gets its message in the column `failure`, and the others are kept.
    `executor` is a `concurrent.futures` executor or a Dask client. The default is a process for each core.
    """
    import pandas as pd

    points = _points(run, parameters)
    if hasattr(executor, "get_executor"):  # Dask. Not pure, or it would reuse the results of an earlier sweep
        executor = executor.get_executor(pure=False)
    checks.instance("executor", executor, Executor | None, "a concurrent.futures executor or a Dask client")
    if isinstance(executor, ProcessPoolExecutor):  # its pickle can't carry a function from a notebook
        from joblib import wrap_non_picklable_objects

        run = wrap_non_picklable_objects(run, keep_wrapper=False)

    outcomes: dict[int, Any] = {}
    with closing(Progress("sweeping", someone_is_watching())) as bar:
        with _workers(executor, len(points)) as pool:
            for index, outcome in _outcomes(pool, run, dict(enumerate(points))):
                outcomes[index] = outcome
                bar.update(len(outcomes) / len(points))
        # A process that dies takes its pool along. Run what was lost one by one, to keep the points not at fault.
        for index in [index for index, each in outcomes.items() if isinstance(each, BrokenExecutor) and not executor]:
            with _workers(None, 1) as pool:
                outcomes.update(_outcomes(pool, run, {index: points[index]}))

    rows = [_row(point, outcomes[index]) for index, point in enumerate(points)]
    table = pd.DataFrame([row for row, _ in rows])
    table["failure"] = pd.Series([failure for _, failure in rows], dtype=object)
    return table


def _points(run: Any, parameters: Any) -> list[Point]:
    checks.instance("parameters", parameters, Mapping, 'a dict of lists, such as {"H": [0.1, 1]}')
    if not callable(run):
        raise TypeError(f"run must be a function that returns a dict, got {type(run).__name__}. Don't call it.")
    if not parameters or "failure" in parameters:
        raise ValueError(f'parameters needs a name or more, and none may be "failure", got {list(parameters)}.')
    for name, values in parameters.items():
        if not checks.is_list(values) or not len(values):
            raise ValueError(f"{name} must be a list with a value or more, got {values!r}. Put one value in brackets.")
    try:
        inspect.signature(run).bind(**parameters)
    except TypeError as error:
        raise TypeError(f"run must take the parameters {list(parameters)} by name: {error}.") from None
    return [dict(zip(parameters, values)) for values in itertools.product(*parameters.values())]


@contextmanager
def _workers(executor: Executor | None, points: int) -> Iterator[Executor]:
    if executor is not None:
        yield executor
        return
    from joblib.externals import loky

    # Fresh processes, so that they see the modules and the folder as they are now. They share the cores.
    count = min(loky.cpu_count(), points)
    threads = os.environ.get("NUMBA_NUM_THREADS", str(loky.cpu_count() // count))
    pool = loky.ProcessPoolExecutor(count, env={"NUMBA_NUM_THREADS": threads})
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


def _outcomes(pool: Executor, run: Any, points: dict[int, Point]) -> Iterator[tuple[int, Any]]:
    """Each point's result or exception, as it comes in."""
    futures = {}
    try:
        for index, point in points.items():
            try:
                futures[pool.submit(_attempt, run, point)] = index
            except BrokenExecutor as error:
                yield index, error
        for future in as_completed(futures):
            yield futures[future], future.exception() or future.result()
    finally:
        for future in futures:
            future.cancel()


def _attempt(run: Any, point: Point) -> Any:
    """An exception goes home as text: many can't be pickled."""
    try:
        result = run(**point)
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    return dict(result) if isinstance(result, Mapping) else f"run must return a dict, got {type(result).__name__}."


def _row(point: Point, outcome: Any) -> tuple[Point, str | None]:
    if not isinstance(outcome, dict):
        return point, outcome if isinstance(outcome, str) else f"{type(outcome).__name__}: {outcome}"
    # A result named like a column that is taken keeps its value, under a longer name.
    taken = [
        name for name, value in outcome.items() if name == "failure" or repr(point.get(name, value)) != repr(value)
    ]
    return point | {f"{name}_result" if name in taken else name: value for name, value in outcome.items()}, None
