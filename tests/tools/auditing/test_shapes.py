"""`audit` on arrays of several dimensions."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import splu

import bidiffusion as bd

SHAPE = (12, 15)
ONES = np.ones(SHAPE)
CLOSE = {"rtol": 1e-9, "atol": 0}  # sizes come from a fit to differences of O(1) numbers


def explicit(nu, sizes=1.0, mode="edge"):
    def step(u):
        widths = np.eye(u.ndim, dtype=int)[:, :, None]  # for each axis, one ghost cell at both of its ends
        return u + nu * sum(np.diff(np.pad(u, widths[axis], mode), 2, axis) for axis in range(u.ndim)) / sizes

    return step


def implicit(nus, theta=1.0, kept=1.0):
    """The faces between rows 5 and 6 deliver only `kept` of their flux."""
    down, across = (np.diff(np.eye(n), axis=0) for n in SHAPE)
    delivered = down.copy()
    delivered[5, 6] = kept
    rates = sparse.kronsum(nus[1] * across.T @ across, nus[0] * delivered.T @ down, format="csc")
    solve = splu(sparse.identity(ONES.size, format="csc") + theta * rates).solve
    return lambda u: solve(u.ravel() - (1 - theta) * rates @ u.ravel()).reshape(SHAPE)


@pytest.mark.parametrize(
    ("shape", "place"),
    [
        (SHAPE, (4, 7)),
        ((5, 6, 4), (2, 3, 1)),
        ((20, 1), (7, 0)),
        pytest.param((70, 80), (40, 7), marks=pytest.mark.slow),
    ],
)
def test_a_wrong_size(shape, place):
    sizes = np.ones(shape)
    sizes[place] = 0.8
    report = bd.audit(explicit(0.1, sizes), np.ones(shape), around=np.full(shape, 300))
    assert (report.conserves, report.leaks, report.stable) == (False, [place], True)
    assert f"It leaks at index {place}." in str(report) and f"index {place} by 0.8" in str(report)
    np.testing.assert_allclose(report.conserved_sizes, sizes, **CLOSE, strict=True)
    np.testing.assert_array_equal(bd.audit(explicit(0.1, sizes), sizes).conserved_sizes, sizes, strict=True)


def test_mirrored_walls_keep_the_trapezoidal_sum():
    weights = np.outer(*(np.r_[0.5, np.ones(n - 2), 0.5] for n in SHAPE))
    report = bd.audit(explicit(0.2, mode="reflect"), ONES)
    assert report.leaks == list(map(tuple, np.argwhere(weights < 1)))
    assert "(0, 0) to (0, 14), (1, 0), (1, 14)" in str(report)
    np.testing.assert_allclose(report.conserved_sizes, weights, **CLOSE)


@pytest.mark.parametrize("theta", [0.5, 1])
@pytest.mark.parametrize("nus", [(3.3, 3.3), (12345.678, 0.1), (0.1, 12345.678)])
def test_an_implicit_step_and_a_line_of_lost_flux(nus, theta):
    report = bd.audit(implicit(nus, theta), ONES)
    assert (report.conserves, report.stable) == (True, True)
    report = bd.audit(implicit(nus, theta, kept=0.99), ONES)
    assert report.leaks == [(i, j) for i in (5, 6) for j in range(SHAPE[1])]


def test_a_source_and_an_instability():
    source = np.zeros(SHAPE)
    source[3, 9] = 1e-6
    report = bd.audit(lambda u: explicit(0.3)(u) + source, ONES)
    assert (report.conserves, report.leaks, report.stable) == (False, [(3, 9)], False)
    true = 1.2 * sum(np.cos(np.pi / (2 * n)) ** 2 for n in SHAPE) - 1
    assert report.growth == pytest.approx(true, abs=1e-9)  # the rounding of differences


def test_open_walls_must_report_their_inflow():
    step = explicit(0.2, mode="constant")
    with pytest.raises(ValueError, match=r"one row of cells, got shape \(12, 15\).*reports_inflow=True"):
        bd.audit(step, ONES, open_ends=True)

    def reporting(u):
        return step(u), [-0.2 * wall.sum() for wall in (u[0], u[-1], u[:, 0], u[:, -1])]

    assert bd.audit(reporting, ONES, reports_inflow=True).conserves
    column = bd.audit(lambda u: step(u[:, 0])[:, None], np.ones((20, 1)), open_ends=True)
    assert column.conserves and "(0, 0), (1, 0), (18, 0), (19, 0)" in str(column)


@pytest.mark.parametrize(
    ("step", "shape", "remedy"),
    [
        (lambda u: u[1:-1], (10,), "Return all of u"),
        (lambda u: list(u[1:-1]), (10,), "Return all of u"),
        (lambda u: (u[1:4], u[4:]), (10,), "Return all of u"),
        (lambda u: u[1:-1, 1:-1], SHAPE, "Return all of u"),
        (np.ravel, SHAPE, "in the shape of u"),
        (np.transpose, SHAPE, "in the shape of u"),
        (lambda u: u + 0j, (10,), "array of floats"),
    ],
)
def test_the_remedy_fits_what_was_returned(step, shape, remedy):
    with pytest.raises(ValueError, match=remedy) as refusal:
        bd.audit(step, np.ones(shape))
    assert "concatenate" not in str(refusal.value)


def test_around_needs_the_shape_of_the_sizes():
    with pytest.raises(ValueError, match=r"the shape \(12, 15\) of sizes, got \(180,\)"):
        bd.audit(np.copy, ONES, around=ONES.ravel())
