"""`sweep`: one function over a grid of parameters, in parallel."""

from __future__ import annotations

import inspect
import itertools
import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING, Any

from ..support import checks
from ..support.accuracy import warn
from ..support.frontend import Progress, someone_is_watching
from .relay import Filters
from .workers import Outcome, Point, attempt, is_dask, on_executor, on_own_processes

if TYPE_CHECKING:
    import pandas as pd


def sweep(
    run: Callable[..., Mapping[str, Any]], parameters: Mapping[str, Any], *, executor: Any = None
) -> pd.DataFrame:
    """Call a function for each combination of some parameters, in parallel.

    A point that fails, is cancelled or kills its process costs only its own row. Your warning filters hold in each
    point, and a warning that is shown names its point.

    Parameters
    ----------
    run : function
        It takes the parameters by name, and returns a dict of results.
    parameters : dict of str to list
        The values to try for each parameter.
    executor : concurrent.futures.Executor or Dask client, optional
        Where to run. The default is a process for each core.

    Returns
    -------
    pandas.DataFrame
        A row for each point, in order, with its parameters, its results, and the message of any `failure`. A result
        named like a parameter gets the suffix `_result`.

    Examples
    --------
    >>> def still_inside(D):
    ...     gel = bd.Problem(bd.Layer(1e-3, D=D), initial=100, right=bd.Dirichlet(0))
    ...     return {"total": bd.solve(gel, t_end=600).mass["total"].iloc[-1]}
    >>> bd.sweep(still_inside, {"D": [1e-10, 1e-9]})["total"].round(4).tolist()
    [0.0724, 0.0184]
    """
    import pandas as pd

    points = _points(run, parameters)
    if not is_dask(executor):
        checks.instance("executor", executor, Executor | None, "a concurrent.futures executor or a Dask client")

    task = partial(attempt, run, Filters.in_force())
    outcomes: dict[int, Outcome] = {}
    coming: Any = on_executor(executor, task, points) if executor else on_own_processes(task, points)
    with closing(Progress("sweeping", someone_is_watching())) as bar, closing(coming):
        for index, outcome in coming:
            outcomes[index] = outcome
            bar.update(len(outcomes) / len(points))

    for index, point in enumerate(points):
        for note in outcomes[index].warnings:  # they have passed the filters already
            warnings.showwarning(f"In {_name(index, point)}: {note.message}", note.category, note.filename, note.lineno)
    rows = [_row(point, outcomes[index].result) for index, point in enumerate(points)]
    table = pd.DataFrame([row for row, _ in rows])
    table["failure"] = pd.Series([failure for _, failure in rows], dtype=object)
    if table["failure"].notna().all():
        warn(f"Every point of the sweep failed, so the table has no results. The first: {rows[0][1]}", UserWarning)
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


def _name(index: int, point: Point) -> str:
    texts = {name: " ".join(str(value).split()) for name, value in point.items()}
    values = ", ".join(f"{name}={text if len(text) <= 40 else text[:37] + '...'}" for name, text in texts.items())
    return f"row {index} of the sweep ({values})"


def _row(point: Point, outcome: Any) -> tuple[Point, str | None]:
    if not isinstance(outcome, dict):
        return point, outcome if isinstance(outcome, str) else f"{type(outcome).__name__}: {outcome}"
    # A result named like a column that is taken keeps its value, under a longer name.
    taken = [
        name for name, value in outcome.items() if name == "failure" or repr(point.get(name, value)) != repr(value)
    ]
    return point | {f"{name}_result" if name in taken else name: value for name, value in outcome.items()}, None
