"""The docstrings of the public names: each gives its arguments, and has an example that runs."""

import doctest
import inspect
import re

import numpy as np
import pytest

import bidiffusion as bd

RETURNED = [bd.AuditReport, bd.ExactSolution, bd.Moment, bd.Oscillation, bd.Solution]  # which users don't build
METHODS = [
    method
    for kind in RETURNED
    for name, method in vars(kind).items()
    if inspect.isfunction(method) and not name.startswith("_")
]
CALLED = [each for name in bd.__all__ if (each := getattr(bd, name)) not in (*RETURNED, bd.AccuracyWarning)]


@pytest.mark.parametrize("name", bd.__all__)
def test_the_example(name):
    example = doctest.DocTestParser().get_doctest(getattr(bd, name).__doc__, {"bd": bd, "np": np}, name, None, 0)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example)
    assert tried and not failed


@pytest.mark.parametrize("function", CALLED + METHODS, ids=lambda each: each.__qualname__)
def test_each_argument_is_explained_in_order_with_its_default(function):
    text = inspect.getdoc(function)
    section = re.search(r"(?s)Parameters\n-+\n(.*?)(\n\n|$)", text)
    entries = re.findall(r"(?m)^(\w[\w, ]*) : (.+)\n    \S", section[1]) if section else []
    kinds = {name: kind for names, kind in entries for name in names.split(", ")}
    arguments = {name: each for name, each in inspect.signature(function).parameters.items() if name != "self"}
    assert list(kinds) == list(arguments)
    for name, argument in arguments.items():
        assert bool(re.search("default|optional", kinds[name])) == (argument.default is not argument.empty), name
    assert inspect.isclass(function) or "Returns\n---" in text
