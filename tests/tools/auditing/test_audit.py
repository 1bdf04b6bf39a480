"""`audit` on steps written here, whose faults are known."""

import numpy as np
import pytest
from scipy.linalg import solve_banded

import bidiffusion as bd

N, M = 40, 20
ONES = np.ones(N)
HALVES = np.r_[0.5, np.ones(N - 2), 0.5]
CLOSE = {"rtol": 1e-9, "atol": 0}  # sizes come from a fit to differences of O(1) numbers


def explicit(nu, sizes=1.0):
    return lambda u: u + np.diff(nu * np.diff(u), prepend=0, append=0) / sizes


def implicit(nu, n, leak=0.0, h=0.0):
    """Backward Euler. The middle face delivers 1 − leak of its flux, and the left end loses h u."""
    bands = np.array([np.full(n, -nu), np.full(n, 1 + 2 * nu), np.full(n, -nu)])
    bands[1, [0, -1]] = 1 + nu + h, 1 + nu
    bands[1, n // 2] -= leak * nu
    bands[2, n // 2 - 1] += leak * nu
    return lambda u: solve_banded((1, 1), bands, u)


def explicit_with_leak(nu, leak):
    def step(u):
        new, middle = explicit(nu)(u), len(u) // 2
        new[middle] -= leak * nu * (u[middle - 1] - u[middle])
        return new

    return step


def test_central_ends_keep_the_sum_with_half_weights():
    def step(u):
        padded = np.r_[u[1], u, u[-2]]
        return u + 0.3 * (padded[2:] - 2 * u + padded[:-2])

    report = bd.audit(step, ONES)
    assert (report.conserves, report.leaks, report.stable) == (False, [0, N - 1], True)
    np.testing.assert_allclose(report.conserved_sizes, HALVES, **CLOSE)
    assert "leaks at indices 0, 39" in str(report)
    assert "indices 0, 39 by 0.5" in str(report)
    report = bd.audit(step, HALVES)
    assert (report.conserves, report.leaks, report.stable) == (True, [], True)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
@pytest.mark.parametrize("around", [0, 1e-9, 1, 300, 1e24])
def test_a_halved_cell_in_any_units(unit, around):
    sizes = np.where(np.arange(N) == M, 0.5, 1)
    report = bd.audit(explicit(0.2, sizes), unit * ONES, around=around)
    assert (report.leaks, report.stable) == ([M], True)
    np.testing.assert_allclose(report.conserved_sizes, unit * sizes, **CLOSE)
    assert bd.audit(explicit(0.2, sizes), unit * sizes, around=around).conserves


@pytest.mark.parametrize(
    ("nu", "n"),
    [(nu, n) for nu in (0.01, 0.4, 7.3, 123.456, 9876.54321, 1e4) for n in (12, 200)]
    + [pytest.param(nu, 10_000, marks=pytest.mark.slow) for nu in (0.01, 9876.54321)],
)
def test_it_finds_a_leak_of_1e_9_and_raises_no_false_alarm(nu, n):
    sizes = np.diff(np.linspace(0, 1e-3, n + 1))
    for build in (lambda leak: implicit(nu, n, leak), lambda leak: explicit_with_leak(nu, leak)):
        assert bd.audit(build(0.0), sizes).conserves
        report = bd.audit(build(1e-9), sizes)
        assert not report.conserves
        assert report.leaks
        assert set(report.leaks) <= {n // 2 - 1, n // 2}


@pytest.mark.parametrize("n", [N, pytest.param(3000, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("nu", "stable"), [(0.01, True), (0.5, True), (0.505, False), (1e4, False)])
def test_stability(nu, stable, n):
    assert bd.audit(explicit(nu), np.ones(n)).stable is stable
    assert bd.audit(implicit(nu, n), np.ones(n)).stable


@pytest.mark.slow
def test_a_local_instability_on_a_long_grid():
    nu = np.where(np.arange(4999) == 1234, 0.9, 0.3)
    report = bd.audit(explicit(nu), np.ones(5000))
    assert (report.conserves, report.stable) == (True, False)


def test_steps_that_work_in_place_or_return_lists():
    def in_place(u):
        u[:] = explicit(0.3, HALVES)(u)

    for step in (in_place, lambda u: in_place(u) or u, lambda u: list(explicit(0.3, HALVES)(u))):
        assert bd.audit(step, ONES.tolist()).leaks == [0, N - 1]


def test_nonlinear_steps():
    def step(u, late=False):
        new = explicit(np.where(np.arange(N - 1) == M, 0, 0.1 * (u[1:] + u[:-1])))(u)
        new[M] -= 0.1 * (u[M] ** 2 - np.sqrt(u[M + 1]))
        new[M + 1] += 0.1 * ((new if late else u)[M] ** 2 - np.sqrt(u[M + 1]))
        return new

    report = bd.audit(step, ONES)
    assert (report.conserves, report.stable) == (True, True)
    report = bd.audit(lambda u: step(u, late=True), ONES)
    assert (report.leaks, report.conserved_sizes) == ([M - 1, M, M + 1], None)  # the old values behind new[M]


@pytest.mark.slow
@pytest.mark.parametrize("n", [N, pytest.param(10_000, marks=pytest.mark.slow)])
def test_D_at_the_node_conserves_the_sum_over_D(n):
    D = np.where(np.arange(n) < n // 4, 0.1, 0.4)
    report = bd.audit(explicit(1.0, 1 / D), np.ones(n))
    assert report.leaks == [n // 4 - 1, n // 4]
    np.testing.assert_allclose(report.conserved_sizes, 0.4 / D, **CLOSE)
    D = 0.1 + 0.3 * np.linspace(0, 1, n) ** 2
    report = bd.audit(explicit(1.0, 1 / D), np.ones(n))
    assert len(report.leaks) > 0.9 * n
    assert np.ptp(report.conserved_sizes * D) < 1e-6  # the Jacobian's rounding, times a condition number of n²


def test_many_separate_leaks():
    sizes = np.where(np.arange(600) % 10 == 5, 0.5, 1)
    assert bd.audit(explicit(0.2, sizes), np.ones(600)).leaks == list(range(5, 600, 10))


@pytest.mark.slow
def test_a_source_and_a_decay():
    for open_ends in (False, True):
        report = bd.audit(lambda u: explicit(0.3)(u) + 1e-6 * (np.arange(N) == 7), ONES, open_ends=open_ends)
        assert (report.conserves, report.leaks, report.conserved_sizes) == (False, [7], None)
    report = bd.audit(lambda u: 0.999 * explicit(0.3)(u), ONES)
    assert (report.leaks, report.conserved_sizes) == (list(range(N)), None)


def with_open_ends(sizes):
    def step(u):
        new = explicit(0.2, sizes)(u)
        new[0], new[-1] = 2.0, new[-1] - 0.01 * u[-1] ** 4
        return new

    return step


@pytest.mark.slow
def test_open_ends_excuse_the_ends_and_nothing_else():
    once = with_open_ends(ONES)
    for step in (once, lambda u: once(once(once(u))), implicit(50.0, N, h=3), implicit(0.01, N, h=3)):
        assert not bd.audit(step, ONES).conserves
        assert bd.audit(step, ONES, open_ends=True).conserves
    assert bd.audit(once, ONES).conserved_sizes is None
    sizes = np.where(np.arange(N) == M, 0.5, 1)
    report = bd.audit(with_open_ends(sizes), ONES, open_ends=True)
    assert report.leaks == [M]
    np.testing.assert_allclose(report.conserved_sizes, sizes, **CLOSE)
    assert set(bd.audit(implicit(50.0, N, 1e-9, h=3), ONES, open_ends=True).leaks) <= {M - 1, M}
    assert not bd.audit(implicit(50.0, N, 1e-9, h=3), ONES, open_ends=True).conserves


def test_a_step_with_a_memory_is_told_to_carry_it_in_u():
    def carried(u):
        """The last entry is the amount that left cell M in the step before, and arrives now."""
        new, amount = explicit(np.where(np.arange(N - 1) == M, 0, 0.3))(u[:-1]), 0.1 * (u[M] - u[M + 1])
        new[M] -= amount
        new[M + 1] += u[-1]
        return np.append(new, amount)

    memory = [0.0]

    def forgetful(u):
        *new, memory[0] = carried(np.append(u, memory))
        return new

    with pytest.raises(ValueError, match="keeps state between calls.*Carry that state in u"):
        bd.audit(forgetful, ONES)
    np.testing.assert_allclose(bd.audit(carried, np.append(ONES, 0)).conserved_sizes, np.ones(N + 1), **CLOSE)
    assert bd.audit(carried, np.ones(N + 1)).conserves


def test_single_precision_is_no_leak():
    report = bd.audit(lambda u: explicit(np.float32(0.3))(u.astype(np.float32)).astype(np.float32), ONES)
    assert (report.conserves, report.stable) == (True, True)


@pytest.mark.parametrize(
    ("step", "sizes", "message"),
    [
        (ONES, ONES, "must be a function"),
        (np.copy, 0.1, "two cells or more"),
        (np.copy, -ONES, "must be positive"),
        (np.diff, ONES, "each of the 40 sizes"),
        (lambda u: u * np.nan, ONES, "Set `around`"),
    ],
)
def test_bad_input(step, sizes, message):
    with pytest.raises((ValueError, TypeError), match=message):
        bd.audit(step, sizes)
