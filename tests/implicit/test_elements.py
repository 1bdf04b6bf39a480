"""The scheme that `solve` chooses, and the general equation behind it."""

import os
import pickle
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from samples import MEMBRANE, ON_A_COARSE_GRID, STEP, one_layer, two_layers

import bidiffusion as bd


@ON_A_COARSE_GRID
def test_degree_one_is_the_papers_nodal_scheme():
    problem, x = two_layers(MEMBRANE, STEP, right=bd.Robin(2, 0.3)), np.linspace(0, 1, 41)
    lines, nodal = (bd.solve(problem, each, t_end=0.1, tolerance=1e-11) for each in (bd.Elements(x, 1), bd.Nodal(40)))
    assert np.concatenate(lines.x) == pytest.approx(np.concatenate(nodal.x), abs=1e-15)
    assert np.concatenate(lines.u) == pytest.approx(np.concatenate(nodal.u), abs=1e-10)  # the steps' tolerance


@pytest.mark.parametrize("geometry", ["slab", "sphere"])
def test_each_degree_gains_digits_in_values_and_fluxes(geometry):
    mode, slope = {
        "slab": (lambda x: np.cos(np.pi * x / 2), lambda x: -np.pi / 2 * np.sin(np.pi * x / 2)),
        "sphere": (np.sinc, lambda x: (np.cos(np.pi * x) - np.sinc(x)) / x),
    }[geometry]
    problem, x = one_layer(mode, right=bd.Dirichlet(0), geometry=geometry), np.linspace(0.01, 1, 100)
    decay, errors = np.exp(-0.1 * np.pi**2 / (4 if geometry == "slab" else 1)), []
    for degree in (4, 6, 8):
        solution = bd.solve(problem, bd.Elements([0.5], degree), t_end=0.1, tolerance=1e-12)
        errors.append([abs(solution.at(x) - decay * mode(x)).max(), abs(solution.flux(x) + decay * slope(x)).max()])
        assert abs(solution.mass_error) < 1e-14  # some tens of roundings
    assert (np.divide(errors[:-1], errors[1:]) > 20).all() and np.max(errors[-1]) < 1e-6


def test_a_chosen_scheme_is_a_value_that_serves_other_layers():
    scheme = bd.solve(two_layers(bd.HeatFlux(1), STEP), t_end=0.1).scheme
    assert {scheme, pickle.loads(pickle.dumps(scheme))} == {bd.Elements(scheme.faces.tolist(), scheme.degree)}
    other = bd.Problem([bd.Layer(0.3, D=0.2), bd.Layer(0.7, D=1)], initial=lambda x: 1.0 * (x < 0.61))
    solution, x = bd.solve(other, scheme, t_end=0.1), np.linspace(0, 1, 50)
    assert abs(solution.at(x) - bd.exact(other).at(x, 0.1)).max() < 1e-4
    assert all((np.diff(nodes) > 0).all() for nodes in solution.x)
    assert solution.to_frame()["u"].iloc[-len(solution.u[1]) :].tolist() == solution.u[1].tolist()


def test_elements_that_are_too_wide_warn():
    with pytest.warns(bd.AccuracyWarning, match="too coarse. In layer 0"):
        bd.solve(one_layer(0, left=bd.Dirichlet(1)), bd.Elements([], 4), t_end=1e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bd.Elements([0.5], 0), "degree must be a whole number, 1 or more"),
        (lambda: bd.Elements([0.5], 40), "16 or less, got 40"),
        (lambda: bd.Elements(10, 4), "flat list of positions"),
        (lambda: bd.solve(one_layer(), bd.Elements([2], 4), t_end=1), "from 0 to 1, got 2"),
        (lambda: bd.solve(one_layer(), bd.Elements([], 4), t_end=1, nu=0.4), "elements needs implicit steps.*give dt"),
        (lambda: bd.solve(one_layer(np.ones(5)), bd.Elements([], 4), t_end=1), "needs the scheme that it is for"),
        (lambda: bd.max_stable_dt(one_layer(), bd.Elements([], 4)), "FiniteVolume"),
    ],
)
def test_bad_elements_are_refused(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


def test_a_restart_from_elements_keeps_the_mass_in_a_sphere_with_a_capacity():
    problem = bd.Problem(bd.Layer(1, D=1, capacity=lambda x: np.exp(3 * x)), initial=np.cos, geometry="sphere")
    first = bd.solve(problem, t_end=0.01)
    for scheme in (None, bd.FiniteVolume(50)):
        again = bd.solve(replace(problem, initial=first), scheme, t_end=0.01)
        assert again.mass["total"].iloc[0] == pytest.approx(first.mass["total"].iloc[-1], rel=1e-13)


@pytest.mark.slow
def test_no_implicit_or_steady_run_compiles_anything(tmp_path):
    code = """
import numpy as np, bidiffusion as bd
from numba.core import event
pump, air = bd.Membrane(P_l=0.02, P_p=1, K_d=0.2), bd.Table(np.arange(500.0), np.sin(np.arange(500.0)))
linear = bd.Problem([bd.Layer(0.5, D=0.1)] * 2, initial=[1, 0.5], left=bd.Robin(1, air))
nonlinear = bd.Problem([bd.Layer(0.5, D=0.1)] * 2, couplings=pump, initial=[1, 0.5])
with event.install_recorder("numba:compiler_lock") as recorded:
    bd.solve(linear, times=air.t).mass
    for scheme in (None, bd.Nodal(20), bd.FiniteVolume(20)):
        bd.solve(nonlinear, scheme, t_end=1, tolerance=1e-4).flux(0.5)
        bd.solve(nonlinear, scheme, t_end=np.inf)
assert not recorded.buffer
"""
    subprocess.run([sys.executable, "-c", code], env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, check=True)


SPHERE = bd.Layer(1, D=lambda u: 1 + u, source=lambda u: -10 * u / (0.1 + u))
GATED = two_layers(bd.Membrane(P_l=bd.Table([0, 0.05], [0, 1], between="hold"), P_p=1, K_d=0.2), STEP)


@pytest.mark.parametrize(
    "problem",
    [
        bd.Problem(SPHERE, geometry="sphere", initial=0, right=bd.Dirichlet(1)),
        bd.System({"a": GATED, "b": bd.Immobile(0)}, bd.Reaction(lambda a, b: a * (1 - b), {"a": -1, "b": 1})),
        one_layer(left=bd.Robin(1, bd.Table([0, 1], [0, 1])) + bd.Outflow(lambda u: u**4)),
    ],
    ids=["a sphere", "a gate and a buffer", "weather and radiation"],
)
def test_a_nonlinear_solve_runs_code_from_few_files(problem):
    package, files = Path(bd.__file__).parent, set()
    sys.setprofile(lambda frame, *_: files.add(frame.f_code.co_filename))
    try:
        bd.solve(problem, t_end=0.1)
    finally:
        sys.setprofile(None)
    ours = sorted(str(Path(name).relative_to(package)) for name in files if Path(name).is_relative_to(package))
    assert 0 < len(ours) <= 35, " ".join(ours)
