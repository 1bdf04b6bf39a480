"""A function of x or t gives what it gives for single numbers. An argument named _ may be either."""

from functools import partial

import numpy as np
import pytest
from samples import one_layer

import bidiffusion as bd

STEP = np.vectorize(lambda _: 0 if _ < 0.5 else 0.8)  # its arrays are of integers
SPIKE = np.vectorize(lambda x: 0.8 if 0.51 < x < 0.52 else 0)


def mass(initial, cells=1000):
    return bd.solve(one_layer(initial), bd.FiniteVolume(cells), steps=1).mass["total"].iloc[0]


def entered(inflow):
    return bd.solve(one_layer(0, left=bd.Neumann(inflow)), bd.FiniteVolume(10), t_end=1).mass["in_left"].iloc[-1]


@pytest.mark.parametrize("integral", [mass, entered, lambda f: bd.exact(one_layer(f)).at(0.5, np.inf)])
@pytest.mark.parametrize(
    ("function", "expected"),
    [(STEP, 0.4), (lambda _: 2.0 * SPIKE(_), 0.016), (partial(lambda f, _: 1.0 * f(_), STEP), 0.4)],
    ids=["itself", "narrow, inside a lambda", "hidden"],
)
def test_np_vectorize_truncates_nothing(function, expected, integral):
    assert integral(function) == pytest.approx(expected, rel=1e-12)  # the jumps lie on faces


def test_an_end_that_means_something_else_for_arrays():
    assert entered(lambda t: 0 * t + np.all(t > 0.75)) == pytest.approx(0.25, rel=1e-12)


def test_initial_data_that_depend_on_the_whole_grid_are_refused():
    with pytest.raises(ValueError, match="must depend on each x alone"):
        mass(lambda x: x - np.mean(x))


@pytest.mark.parametrize("integral", [mass, entered])
def test_a_function_for_arrays_only(integral):
    assert integral(lambda _: np.full(len(_), 2.0)) == pytest.approx(2, rel=1e-12)


@pytest.mark.parametrize("integral", [mass, entered])
def test_masked_results_are_refused(integral):
    with pytest.raises(ValueError, match="must be finite"):
        integral(lambda _: np.ma.sqrt(_ - 0.5))
