"""Linear problems with many saved times and rows, against closed forms and a matrix exponential."""

import numpy as np
import pytest
from samples import ON_A_COARSE_GRID, STEP, two_layers
from scipy import signal
from scipy.linalg import expm

import bidiffusion as bd


@ON_A_COARSE_GRID
def test_hourly_data_against_the_exact_steps_of_the_same_cells():
    hours, cells, h = np.arange(500.0), 20, 3.0
    air = np.random.default_rng(0).normal(size=len(hours)).cumsum()
    problem = bd.Problem(bd.Layer(1, D=0.1), initial=0, left=bd.Robin(h, bd.Table(hours, air)))
    solution = bd.solve(problem, bd.FiniteVolume(cells), times=hours, tolerance=1e-6)

    faces = np.r_[1 / (1 / h + 0.5 / cells / 0.1), np.full(cells - 1, 0.1 * cells), 0]
    matrix = cells * (np.diag(faces[1:-1], 1) + np.diag(faces[1:-1], -1) - np.diag(faces[:-1] + faces[1:]))
    u = signal.lsim((matrix, cells * faces[0] * np.eye(cells, 1), np.eye(cells), np.zeros((cells, 1))), air, hours)[1]
    flux = faces[0] * (air - u[:, 0])
    assert abs(solution.at(solution.x[0], hours[:, None]) - u).max() < 1e-6 * np.ptp(air)  # the tolerance
    assert abs(solution.flux(0, hours) - flux).max() < 1e-6 * abs(flux).max()
    assert abs(solution.mass["in_left"] - u.mean(axis=1)).max() < 1e-6 * np.ptp(air)


@ON_A_COARSE_GRID
def test_two_saved_times_that_are_meant_to_be_on_one_jump():
    dose = bd.Table([0, 0.3], [1, 0], between="hold")
    problem = bd.Problem(bd.Layer(1, D=1), initial=0, left=bd.Neumann(dose))
    solution = bd.solve(problem, bd.FiniteVolume(20), times=[0.1, 0.3, 3 * 0.1, 0.5])
    assert solution.t.tolist() == [0, 0.1, 0.3, 3 * 0.1, 0.5]
    np.testing.assert_allclose(solution.mass["total"], [0, 0.1, 0.3, 0.3, 0.3], rtol=1e-13)
    np.testing.assert_allclose(solution.flux(0, solution.t[1:]), [1, 1, 1, 0])


@ON_A_COARSE_GRID
def test_a_table_that_is_not_straight_between_its_rows_is_read_as_it_is():
    class Squared(bd.Table):
        def __call__(self, t):
            return super().__call__(t) ** 2

    problem = bd.Problem(bd.Layer(1, D=1), initial=0, left=bd.Neumann(Squared([0, 1], [0, 1])))
    assert bd.solve(problem, bd.FiniteVolume(20), t_end=1).mass["total"].iloc[-1] == pytest.approx(1 / 3)


def test_values_that_overflow_raise():
    with pytest.raises(FloatingPointError, match="doesn't converge"):
        bd.solve(two_layers(bd.HeatFlux(-1), STEP), bd.Nodal(20), t_end=1e4, method="implicit")


@ON_A_COARSE_GRID
@pytest.mark.parametrize("between", ["linear", "hold"])
def test_uneven_rows_against_the_exact_steps_of_the_same_cells(between):
    random, cells = np.random.default_rng(0), 10
    rows, inflow = np.append(0, random.uniform(0.3, 1.5, 1500).cumsum()), random.random(1501)
    problem = bd.Problem(
        bd.Layer(1, D=0.1, source=0.2),
        initial=300,
        left=bd.Neumann(bd.Table(rows, inflow, between=between)),
        right=bd.Dirichlet(300),
    )
    solution = bd.solve(problem, bd.FiniteVolume(cells), times=rows, tolerance=1e-6)
    faces, matrix = np.r_[0, np.full(cells - 1, 0.1 * cells), 0.2 * cells], np.zeros((cells + 3, cells + 3))
    matrix[:cells, :cells] = cells * (
        np.diag(faces[1:-1], 1) + np.diag(faces[1:-1], -1) - np.diag(faces[:-1] + faces[1:])
    )
    matrix[0, cells], matrix[cells, cells + 1], matrix[:cells, -1] = cells, 1, 0.2  # the inflow, its slope, and 1
    u, slopes = [np.zeros(cells)], np.diff(inflow) / np.diff(rows) * (between == "linear")
    for length, value, slope in zip(np.diff(rows), inflow, slopes):
        u.append((expm(length * matrix) @ np.r_[u[-1], value, slope, 1])[:cells])
    assert abs(solution.at(solution.x[0], rows[:, None]) - 300 - u).max() < 1e-6 * np.ptp(u)  # the tolerance
    integral = np.diff(rows) @ (inflow[:-1] + slopes * np.diff(rows) / 2)
    assert solution.mass["in_left"].iloc[-1] == pytest.approx(integral, rel=1e-14)
    assert abs(solution.mass["error"]).max() < 1e-14 * integral


def test_a_disc_at_many_times_with_no_scheme():
    problem, times = (
        bd.Problem(bd.Layer(0.1, D=2.3e-7), initial=0, left=bd.Dirichlet(1), right=bd.Dirichlet(0)),
        100.0 * np.arange(1, 587),
    )
    true = bd.exact(problem).flux(0.1, times[::25])
    assert abs(bd.solve(problem, times=times).flux(0.1, times[::25]) - true).max() < 1e-4 * true.max()  # the tolerance
