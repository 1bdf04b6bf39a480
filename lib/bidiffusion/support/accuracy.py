"""The warning that an answer may be wrong."""

import inspect
import warnings


class AccuracyWarning(UserWarning):
    """The answer may be wrong. The message says where, and what to do.

    The tolerance may be out of reach, or a grid or a step that you gave may be too coarse.

    Examples
    --------
    >>> import warnings
    >>> sudden = bd.Problem(bd.Layer(1, D=1), initial=0, left=bd.Dirichlet(1))
    >>> with warnings.catch_warnings(action="error", category=bd.AccuracyWarning):
    ...     try:
    ...         coarse = bd.solve(sudden, bd.FiniteVolume(5), t_end=1e-3)
    ...     except bd.AccuracyWarning:
    ...         print("too coarse")
    too coarse
    """


def warn(message: str, category: type[Warning] = AccuracyWarning) -> None:
    """Warn at the caller's line: the first that is outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("bidiffusion."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
