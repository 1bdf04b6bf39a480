"""No feature of a formula is too short or too narrow, in t or in x. The answers are the features' integrals."""

import math
from math import fmod

import numpy as np
import pytest
from samples import ON_A_COARSE_GRID, one_layer
from scipy import interpolate

import bidiffusion as bd

DAY, GEL = 86400, [bd.Layer(1e-3, D=1e-9)]
DOSE = bd.Table([0, 3 * DAY, 3 * DAY + 10], [0, 1, 0], between="hold")
SHOTS = np.array([1234.5, 77777.7])
PEAK = np.array([0, 5000, 5000.001, 5000.002, 3 * DAY]), [0, 0, 1, 0, 0]
IN_HOURS = interpolate.make_interp_spline(PEAK[0] / 3600, PEAK[1], k=1)


def entered(inflow, t_end, scheme=None, layers=GEL):
    return (
        bd.solve(bd.Problem(layers, initial=0, left=bd.Neumann(inflow)), scheme, t_end=t_end).mass["in_left"].iloc[-1]
    )


class Pump:
    table = DOSE

    def rate(self, t):
        return 2 * self.table(t)


@ON_A_COARSE_GRID
@pytest.mark.parametrize("scheme", [None, bd.FiniteVolume(20), bd.Nodal(20)], ids=repr)
@pytest.mark.parametrize("inflow", [lambda t: 2 * DOSE(t), Pump().rate, 2 * DOSE], ids=["lambda", "method", "product"])
def test_a_table_keeps_its_rows_however_it_is_wrapped(inflow, scheme):
    assert entered(inflow, 7 * DAY, scheme) == pytest.approx(20, rel=1e-13)


def test_a_table_in_hours_in_a_source():
    hours = bd.Table([0, 72, 72 + 10 / 3600], [0, 1, 0], between="hold")
    problem = bd.Problem(bd.Layer(1e-3, D=1e-9, source=lambda t: 2e3 * hours(t / 3600)), initial=0)
    assert bd.solve(problem, t_end=7 * DAY).mass["produced"].iloc[-1] == pytest.approx(20, rel=1e-10)  # t is rounded


@pytest.mark.parametrize("start", np.random.default_rng(0).uniform(0, 30 * DAY - 60, 20).tolist())
def test_a_minute_in_a_month(start):
    assert entered(lambda t: 1.0 * (start <= t < start + 60), 30 * DAY) == pytest.approx(60, rel=1e-10)


def test_a_train_of_laser_pulses():
    found = entered(lambda t: 1e8 * (t % 1e-3 < 1e-8), 1e-2, layers=[bd.Layer(1e-3, D=1e-5)])
    assert found == pytest.approx(10, rel=1e-8)  # the times are rounded to 1e-10 of a pulse


def _with_a_mask(t):
    t = np.asarray(t, dtype=float)
    inflow = np.zeros(t.shape, dtype=float)
    inflow[(t > 5000) & (t < 5000.001)] = 1e3
    return inflow


FORMS = {
    "float": (lambda t: 1e3 * (5000 < float(t) < 5000.001), 1),
    "asarray, in a helper": (lambda t: 2 * _with_a_mask(t), 2),
    "if": (lambda t: 1e3 if 5000 < t < 5000.001 else 0, 1),
    "where": (lambda t: np.where((t > 5000) & (t < 5000.001), 1e3, 0), 1),
    "math.exp": (lambda t: math.exp(-(((t - 5000.3) / 1e-4) ** 2)), 1e-4 * math.sqrt(math.pi)),
    "a sum of shots": (lambda t: np.exp(-(((t - SHOTS) / 1e-3) ** 2)).sum(), 2e-3 * math.sqrt(math.pi)),
    "cosh": (lambda t: 1 / np.cosh(np.clip((t - 5000.3) / 1e-4, -99, 99)), 1e-4 * math.pi),
    "heaviside": (lambda t: np.heaviside(t - 5000, 0) - np.heaviside(t - 5000.001, 0), 1e-3),
    "max": (lambda t: max(0, 1 - abs(t - 5000.3) / 1e-4), 1e-4),
    "interp": (lambda t: np.interp(t, [0, 5000, 5000.001, 5000.002], [0, 0, 1, 0]), 1e-3),
    "remainder": (lambda t: 1.0 * (0.3 < t % DAY < 0.301), 3e-3),
    "int": (lambda t: 1.0 * (t - int(t / DAY) * DAY < 0.001), 3e-3),
    "sin": (lambda t: 1.0 * (np.sin(2 * np.pi * t / DAY) > 1 - 1e-8), 3 * DAY / np.pi * math.acos(1 - 1e-8)),
    "math.sin": (lambda t: math.sin(2 * math.pi * t / DAY) > 1 - 1e-8, 3 * DAY / np.pi * math.acos(1 - 1e-8)),
    "fmod": (lambda t: 1.0 * (0.3 < fmod(t, DAY) < 0.301), 3e-3),
    "interp1d": (interpolate.interp1d(*PEAK), 1e-3),
    "pchip": (interpolate.PchipInterpolator(*PEAK), 1e-3),
    "fitpack": (interpolate.InterpolatedUnivariateSpline(*PEAK, k=1), 1e-3),
    "a spline in hours": (lambda t: 2 * IN_HOURS(t / 3600), 2e-3),
    "piecewise": (lambda t: np.piecewise(t, [abs(t - 5000) < 1e-3], [1.0, 0.0]), 2e-3),
}


@ON_A_COARSE_GRID
@pytest.mark.parametrize(("inflow", "integral"), FORMS.values(), ids=FORMS)
def test_each_way_to_write_a_pulse(inflow, integral):
    assert entered(inflow, 3 * DAY, bd.FiniteVolume(4)) == pytest.approx(integral, rel=1e-4)  # ten steps' tolerance


@pytest.mark.parametrize("method", ["explicit", bd.Partitioned("implicit")], ids=str)
def test_fixed_steps_warn_of_such_a_pulse(method):
    problem = bd.Problem(GEL, initial=0, left=bd.Neumann(lambda t: 2 * DOSE(t + 3)))
    with pytest.warns(bd.AccuracyWarning, match="left end changes within"):
        bd.solve(problem, bd.FiniteVolume(2), t_end=7 * DAY, dt=100, method=method)


@ON_A_COARSE_GRID
@pytest.mark.parametrize("scheme", [None, bd.FiniteVolume(20)], ids=repr)
def test_a_barrier_of_ten_nanometres_in_a_millimetre(scheme):
    layer = bd.Layer(1e-3, D=lambda x: np.where(abs(x - 3e-4) < 5e-9, 1e-16, 1e-9))
    solution = bd.solve(bd.Problem(layer, initial=0, left=bd.Dirichlet(1), right=bd.Dirichlet(0)), scheme, t_end=np.inf)
    assert solution.flux(0) == pytest.approx(1 / (1e-8 / 1e-16 + (1e-3 - 1e-8) / 1e-9), rel=1e-9)  # x is rounded


def test_initial_data_of_ten_nanometres_in_a_millimetre():
    problem = bd.Problem(GEL, initial=lambda x: 1e8 * (abs(x - 3e-4) < 5e-9))
    solution, peak = bd.solve(problem, t_end=1), 1 / math.sqrt(4 * math.pi * 1e-9)
    assert solution.mass["total"].tolist() == pytest.approx([1, 1], rel=1e-9)  # x is rounded
    assert abs(solution.at(3e-4) - peak) < 1e-4 * 1e8  # the tolerance
    assert bd.exact(problem).at(3e-4, [1, np.inf]) == pytest.approx([peak, 1e3], rel=1e-7)


def test_a_black_box_is_sampled():
    def box(t):
        return 1.0 * (0.61 < float(str(float(t))) < 0.6102)

    assert entered(box, 1, layers=one_layer().layers) == pytest.approx(2e-4, rel=1e-9)
