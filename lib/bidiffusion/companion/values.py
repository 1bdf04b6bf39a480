"""Reading a parameter as people type it. Text is parsed, never run."""

import os
import re
from collections.abc import Callable
from typing import Any

from ..support import checks

Rule = Callable[[str, Any], Any]  # (name, value as given) -> the value to use

_TRUTH = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


def _bare(text: str) -> str:
    return text.strip().strip("'\"“”‘’").strip()


def _refuse_commas(name: str, text: str) -> None:
    if re.search(r"\d,\d", text):
        raise ValueError(
            f"{name} = {text} is ambiguous: its comma could be a decimal mark, a thousands mark or part of a list. "
            "Write 0.4 with a point, 10000 or 10_000 without a comma, and a list in brackets: [1, 4]."
        )


def number(check: Rule) -> Rule:
    def rule(name: str, value: Any) -> Any:
        if checks.is_list(value) or (isinstance(value, str) and value.strip().startswith("[")):
            if len(values := listed(rule)(name, value)) > 1:
                raise ValueError(f"{name} must be one number here, got the list {value}. Run once for each value.")
            return values[0]
        if isinstance(value, str):
            _refuse_commas(name, value)
            try:
                value = float(_bare(value).replace("−", "-"))
            except ValueError:
                raise ValueError(f"{name} must be a number, such as 0.4, 1e4 or 10_000, got {value!r}.") from None
        return check(name, value)

    return rule


def listed(each: Rule, distinct: bool = False) -> Rule:
    """A list, for which one value will do."""

    def rule(name: str, value: Any) -> list[Any]:
        if isinstance(value, str):
            if value.strip()[:1] + value.strip()[-1:] in ("[]", "()"):
                value = [part for part in value.strip()[1:-1].split(",") if part.strip()]
            else:
                _refuse_commas(name, value)
                value = value.split(",")
            if any("[" in part or "]" in part for part in value):
                raise ValueError(f"{name} must be a flat list in one pair of brackets, got {','.join(value)}.")
        values = [each(name, entry) for entry in (value if checks.is_list(value) else [value])]
        if not values or (distinct and len(set(values)) < len(values)):
            raise ValueError(f"{name} must list one value or more{', each once' * distinct}, got {values}.")
        return values

    return rule


def optional(given: Rule) -> Rule:
    def rule(name: str, value: Any) -> Any:
        absent = value is None or (isinstance(value, str) and _bare(value).lower() in ("none", "null", "~", ""))
        return None if absent else given(name, value)

    return rule


def one_of(options: list[str]) -> Rule:
    """In any case."""
    spelled = {option.lower(): option for option in options}
    return lambda name, value: checks.option(name, spelled.get(_bare(str(value)).lstrip("°").lower(), value), options)


def text(name: str, value: Any) -> str:
    """The name of a file or a column, as it is."""
    if not isinstance(value, str | os.PathLike) or not str(value).strip():
        raise ValueError(f"{name} must be a name, got {value!r}. Put it in quotes.")
    return str(value)


def names(name: str, value: Any) -> str | list[str]:
    """One column, or a list of them. A name may hold commas, so only brackets make a list."""
    if checks.is_list(value) or (isinstance(value, str) and value.strip()[:1] + value.strip()[-1:] == "[]"):
        return [_bare(each) for each in listed(text)(name, value)]
    return text(name, value)


def truth(name: str, value: Any) -> bool:
    if (word := _bare(str(value)).lower()) not in _TRUTH:
        raise ValueError(f"{name} must be true or false, got {value!r}.")
    return _TRUTH[word]
