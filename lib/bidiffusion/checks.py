"""Checks of input. Each error gives the rule, the value and, where one is known, the remedy."""

import difflib
import math
import numbers
import reprlib
from collections.abc import Callable, Collection, Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def finite(name: str, value: Any) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number, got {reprlib.repr(value)}. Give one such as 0.5 or 1e-3.")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, got {value}. Check how it was computed.")
    return float(value)


def positive(name: str, value: Any) -> float:
    number = finite(name, value)
    if number <= 0:
        raise ValueError(f"{name} must be positive, got {value}. Give a number above 0.")
    return number


def not_negative(name: str, value: Any) -> float:
    number = finite(name, value)
    if number < 0:
        raise ValueError(f"{name} must not be negative, got {value}. Give 0 or more.")
    return number


def count(name: str, value: Any, least: int = 1) -> int:
    """A whole number, which may be typed as 1e5."""
    number = finite(name, value)
    if number != int(number) or number < least:
        raise ValueError(f"{name} must be a whole number, {least} or more, got {value}.")
    return int(number)


def finite_array(name: str, values: Any) -> Array:
    """A copy of the values, as doubles."""
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, got {reprlib.repr(values)}.")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, got {array[~np.isfinite(array)][0]}. Remove or fill such values.")
    return array.astype(float)


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or np.ndim(value) > 0


def nearest(word: Any, names: Iterable[str]) -> str:
    """A sentence that names the closest match, or nothing."""
    by_lower_case = {name.lower(): name for name in names}
    matches = difflib.get_close_matches(str(word).lower(), by_lower_case, n=1, cutoff=0.5)
    return f' Did you mean "{by_lower_case[matches[0]]}"?' if matches else ""


def option(name: str, value: Any, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        listed = " or ".join(f'"{each}"' for each in options)
        raise ValueError(f"{name} must be {listed}, got {value!r}.{nearest(value, options)}")
    return value


def instance(name: str, value: Any, kind: Any, example: str) -> Any:
    if not isinstance(value, kind):
        hint = f" Add parentheses: {value.__name__}(...)." if isinstance(value, type) else ""
        raise TypeError(f"{name} must be {example}, got {reprlib.repr(value)}.{hint}")
    return value


def fields(frozen: Any, **rules: Callable[[str, Any], Any]) -> None:
    """Pass fields of a frozen dataclass through their checks, and keep what the checks return."""
    for name, rule in rules.items():
        object.__setattr__(frozen, name, rule(name, getattr(frozen, name)))


def fits_in_memory(doubles: float, what: str) -> None:
    needed = 8 * doubles
    if needed < 1e8:
        return
    import psutil

    free = psutil.virtual_memory().available
    container = Path("/sys/fs/cgroup/memory.max")
    if container.exists() and (limit := container.read_text().strip()).isdigit():
        free = min(free, int(limit))
    if needed > free:
        raise ValueError(
            f"The run must fit in memory: {what} need {needed / 1e9:.3g} GB, and {free / 1e9:.3g} GB are free. "
            "Use fewer cells, or save fewer times."
        )
