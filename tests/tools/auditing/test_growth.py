"""`audit` on steps whose spectral radius says little, against the powers of their matrices."""

import numpy as np
import pytest

import bidiffusion as bd

slow = pytest.mark.slow
LENGTHS = [100, pytest.param(700, marks=slow)]


def advected(courant, nu=0.0):
    def step(u):
        v = u.copy()
        v[1:-1] += nu * np.diff(u, 2) - courant[1:-1] * (u[1:-1] - u[:-2])
        v[0] = v[-1] = 0
        return v

    return step


def most_growth(step, n, steps):
    """Of the mass of a disturbance in one cell."""
    matrix, power, norms = np.transpose([step(unit) for unit in np.eye(n)]), np.eye(n), []
    for _ in range(steps):
        norms.append(np.linalg.norm(power := matrix @ power, 1))
    return max(norms)


@pytest.mark.parametrize(("courant", "nu", "n"), [(1.0, 0.1, 100), (1.5, 0, 40), (1.02, 0, 100)])
def test_a_growth_that_passes_is_unstable(courant, nu, n):
    step = advected(np.full(n, courant), nu)
    report = bd.audit(step, np.ones(n), open_ends=True)
    assert report.stable is False and report.conserves is not False
    true = most_growth(step, n, 5 * n)
    assert true / 10 < report.amplification <= true * 1.001  # the least of four norms, at some of the steps
    assert 1 < report.growth <= 2 * courant - 1 + 4 * nu  # von Neumann's factor for a zigzag
    assert f"unstable: a small disturbance can grow {report.amplification:.2g}-fold" in str(report)


@slow
@pytest.mark.parametrize(("courant", "nu", "n"), [(1.0, 0.1, 600), (1.5, 0, 100), (1.5, 0, 2000), (1.002, 0, 3000)])
def test_a_growth_that_passes_on_a_longer_grid(courant, nu, n):
    report = bd.audit(advected(np.full(n, courant), nu), np.ones(n), open_ends=True)
    assert report.stable is False and report.growth > 1 and report.amplification > 1e3


@slow
def test_a_growth_that_passes_in_a_few_cells_of_many():
    courant = np.where(abs(np.arange(5000) - 1234) < 6, 1.3, 0.9)
    report = bd.audit(advected(courant), np.ones(5000), open_ends=True)
    assert report.stable is False
    assert report.amplification <= most_growth(advected(courant[1200:1300]), 100, 100)


@pytest.mark.parametrize("n", LENGTHS)
@pytest.mark.parametrize("courant", [0.3, 1.0])
def test_upwind_within_its_limit(courant, n):
    def into_a_wall(u):
        return u - np.diff(courant * u[:-1], prepend=0, append=0)

    for step in (advected(np.full(n, courant)), into_a_wall):
        report = bd.audit(step, np.ones(n))
        assert (report.stable, report.amplification) == (True, 1)


@pytest.mark.parametrize("n", LENGTHS)
@pytest.mark.parametrize("theta", [0.5, 1])
@pytest.mark.parametrize(("partition", "ratio"), [(1e3, 1), (1, 1e6), (1e3, 1e-4), (1e-3, 1e-4)])
def test_partitions_and_unequal_sizes_are_no_growth(partition, ratio, theta, n):
    levels, sizes = np.repeat([1, partition], n // 2), np.repeat([1, ratio], n // 2)
    differences, room = np.diff(np.eye(n), axis=0), sizes * levels
    rates = differences.T * 30 * np.minimum(room[1:], room[:-1]) @ differences / levels / sizes[:, None]
    matrix = np.linalg.solve(np.eye(n) + theta * rates, np.eye(n) - (1 - theta) * rates)
    for around in (1, levels):
        assert bd.audit(lambda u: matrix @ u, sizes, around=around).stable


@pytest.mark.parametrize("n", LENGTHS)
def test_ghost_entries_and_a_steep_profile_are_no_growth(n):
    def step(u):
        u[0], u[-2] = u[1], u[-3]
        u[1:-2] += 0.4 * np.diff(u[:-1], 2)
        u[-1] = 1e4 * (u[5] - u[6])  # a flux, in a unit of its own

    for around in (1, np.geomspace(1, 1e6, n + 3)):
        report = bd.audit(step, np.pad(np.ones(n), (1, 2)), around=around)
        assert (report.conserves, report.stable, report.amplification) == (True, True, 1)


def test_a_wave_that_keeps_its_energy_is_no_growth():
    central = np.roll(np.eye(400), 1, axis=0) - np.roll(np.eye(400), -1, axis=0)
    matrix = np.linalg.solve(np.eye(400) - central, np.eye(400) + central)
    assert bd.audit(lambda u: matrix @ u, np.ones(400)).stable


@slow
@pytest.mark.parametrize("factor", [1.0, 1.0003])
def test_a_level_that_grows_slowly_on_a_long_ring(factor):
    report = bd.audit(lambda u: factor * (u - 0.9 * (u - np.roll(u, 1))), np.ones(1000))
    assert report.stable is (factor == 1)
    assert report.growth == pytest.approx(factor, abs=1e-4)  # as the docs say of Arnoldi's method
