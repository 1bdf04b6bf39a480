"""The warning that an answer may be wrong."""

import inspect
import warnings


class AccuracyWarning(UserWarning):
    """The answer may be wrong. The message says where, and what to do."""


def warn(message: str, category: type[Warning] = AccuracyWarning) -> None:
    """Warn at the caller's line: the first that is outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("bidiffusion."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
