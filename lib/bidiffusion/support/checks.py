"""Checks of input. Each error gives the rule, the value and, where one is known, the remedy."""

import datetime
import difflib
import math
import numbers
import reprlib
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .arrays import Array

_PLAIN = {float, int, np.float64}


def is_real(value: Any) -> bool:
    return isinstance(value, numbers.Real | np.bool_) and not isinstance(value, np.timedelta64)


def real_number(name: str, value: Any) -> float:
    """What a user's function returned. NaN stands for a masked value."""
    refuse_units(f"What {name} returns", value)
    if np.size(value) != 1:
        raise TypeError(f"{name} must return one real number, got an array of shape {np.shape(value)}")
    number = math.nan if np.ma.is_masked(value) else np.asarray(value).item()
    if not isinstance(number, numbers.Real) or np.asarray(value).dtype.kind in "mM":
        raise TypeError(f"{name} must return one real number, got {value!r}")
    return float(number)


def finite(name: str, value: Any) -> float:
    refuse_units(name, value)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    _refuse_hidden_meaning(name, value)
    if isinstance(value, bool | np.bool_) or not is_real(value):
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
    if isinstance(value, bool | np.bool_ | str | list | tuple | dict):
        raise TypeError(f"{name} must be a whole number, got {reprlib.repr(value)}. Give one such as 10.")
    number = finite(name, value)
    if number != int(number) or number < least:
        raise ValueError(f"{name} must be a whole number, {least} or more, got {value}.")
    return int(number)


def counts(name: str, value: Any) -> int | tuple[int, ...]:
    """One count, or a list of them."""
    return tuple(count(name, each) for each in value) if is_list(value) else count(name, value)


def as_array(values: Any) -> Any:
    """Parts of unequal length give an array of objects, in place of NumPy's error."""
    try:
        return np.asarray(values)
    except ValueError:
        return np.asarray(None)


def finite_array(name: str, values: Any) -> Array:
    """A copy of the values, as doubles."""
    refuse_units(name, values)
    array = as_array(values)
    _refuse_hidden_meaning(name, values if np.ma.isMaskedArray(values) else next(array.flat, None))
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, got {reprlib.repr(values)}.")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, got {array[~np.isfinite(array)][0]}. Remove or fill such values.")
    return array.astype(float)


def refuse_units(name: str, value: Any) -> None:
    """NumPy would strip them from a quantity of pint, astropy or unyt."""
    if isinstance(value, list | tuple):
        for entry in value if not _PLAIN.issuperset(map(type, value)) else ():
            refuse_units(name, entry)
        return
    package = type(value).__module__.split(".")[0]
    holder = getattr(value, "dtype", None) if package == "pandas" else value.data if package == "xarray" else value
    unit = getattr(holder, "units", None if package == "pandas" else getattr(holder, "unit", None))
    if unit is not None:
        raise TypeError(
            f"{name} must be plain numbers, got a quantity in {unit}. Convert all input to one system of units and "
            'drop them, as .to("s").magnitude does in pint.'
        )


def _refuse_hidden_meaning(name: str, value: Any) -> None:
    """A mask or a unit of time would be lost in a plain number."""
    if np.ma.isMaskedArray(value) and np.ma.is_masked(value):
        raise ValueError(f"{name} must have no masked values, got {np.ma.count_masked(value)}. Use .filled(value).")
    if isinstance(value, np.datetime64 | datetime.date):
        raise TypeError(
            f"{name} must be a plain number, got the date {value}. Use (dates - start).total_seconds(), where start "
            "is the date of t = 0: the first of any dated Series in the problem."
        )
    if isinstance(value, np.timedelta64 | datetime.timedelta):
        raise TypeError(
            f"{name} must be a plain number, got the duration {value}. For seconds, divide by np.timedelta64(1, 's')."
        )


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or np.ndim(value) > 0


def nearest(word: Any, names: Iterable[str]) -> str:
    """A sentence that names the closest match, or nothing."""
    by_lower_case = {name.lower(): name for name in names}
    matches = difflib.get_close_matches(str(word).lower(), by_lower_case, n=1, cutoff=0.5)
    return f' Did you mean "{by_lower_case[matches[0]]}"?' if matches else ""


def option(name: str, value: Any, options: Collection[str]) -> Any:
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


# The size of a job: the stated limits, and the memory that is free

LIMITS = {
    "species": 100,
    "saved times": 10**6,
    "breakpoints of one function": 10**6,
    "cells": 10**9,
    "cells of all species for implicit steps": 10**7,
    "implicit steps": 10**7,
}

_ROOT = Path("/")
_ALWAYS_FITS = 1e8  # bytes


class _Names(NamedTuple):
    """Where one version of Linux's control groups keeps its figures."""

    mount: str
    limit: str
    usage: str
    cache: str  # in memory.stat: the part of the usage that is given back on demand


_VERSION_1 = _Names("sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_cache")
_VERSION_2 = _Names("sys/fs/cgroup", "memory.max", "memory.current", "file")


def check_limit(what: str, count: float, remedy: str) -> None:
    if count > LIMITS[what]:
        raise ValueError(f"A run may have at most {LIMITS[what]:,} {what}, got {count:,.12g}. {remedy}")


def fits_in_memory(doubles: float, what: str, remedy: str = "Use fewer cells, or save fewer times.") -> None:
    needed = 8 * doubles
    if needed < _ALWAYS_FITS:
        return
    import psutil

    free = min([psutil.virtual_memory().available, *(_room(folder, names) for folder, names in _control_groups())])
    if needed > free:
        raise ValueError(
            f"The run must fit in memory: {what} need {needed / 1e9:.3g} GB, and {free / 1e9:.3g} GB are free. {remedy}"
        )


def _control_groups() -> Iterator[tuple[Path, _Names]]:
    """This process's groups, and all that enclose them: any may hold the limit."""
    own = {_VERSION_1: "", _VERSION_2: ""}
    for line in _read(_ROOT / "proc/self/cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers:
            own[_VERSION_2] = path
        elif "memory" in controllers.split(","):
            own[_VERSION_1] = path
    for names, path in own.items():
        group = Path(path.lstrip("/"))
        for each in (group, *group.parents):
            yield _ROOT / names.mount / each, names


def _room(folder: Path, names: _Names) -> float:
    limit = _read(folder / names.limit)
    if not limit.isdigit():
        return math.inf
    statistics = dict(line.split() for line in _read(folder / "memory.stat").splitlines())
    in_use = int(_read(folder / names.usage) or 0) - int(statistics.get(names.cache, 0))
    return max(int(limit) - max(in_use, 0), 0)


def _read(path: Path) -> str:
    with suppress(OSError):
        return path.read_text().strip()
    return ""
