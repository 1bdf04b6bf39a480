import math
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest
from numba.core import event
from samples import GRIDS, ON_A_COARSE_GRID, STEP, two_layers, values
from scipy.interpolate import interp1d

import bidiffusion as bd
from bidiffusion.explicit.native_laws import NativeLaw
from bidiffusion.model.laws import Law

RUNS = [{"steps": 50}, {"steps": 60_000}, {"t_end": 0.1, "tolerance": 1e-10}]
rate, power, huge = 1.0, -1, 10**10
METHODS = pytest.mark.parametrize("method", ["explicit", "implicit"])


def halves(coupling, initial=(1, 0), **ends):
    return bd.Problem([bd.Layer(0.5, D=1)] * 2, couplings=coupling, initial=initial, **ends)


def crossed(coupling, scheme=None, **options):
    return bd.solve(halves(coupling), scheme or bd.FiniteVolume(100), t_end=1, **options).mass["layer_1"].iloc[-1]


def in_python(J):
    """numba can't compile this."""
    return bd.Flux(partial(J))


def named(law, *values):
    """A subclass with this law, and one or two fields."""
    members = {"__annotations__": dict.fromkeys("ab"[: len(values)], float), "law": staticmethod(law)}
    return dataclass(frozen=True, repr=False)(type("Own", (bd.FluxLaw,), members))(*values)


def reads_a_global(u, v):
    return rate * (u - v)


class Conductance:
    def __call__(self, u, v):
        return {"H": 2.0}["H"] * (u - v)


@pytest.mark.parametrize("run", RUNS, ids=str)
@pytest.mark.parametrize(
    "J",
    [
        lambda u, v: 2 * (u - v),
        Conductance(),
        partial(lambda H, u, v: H * (u - v), 2),
        lambda u, v: np.dot([2, -2], [u, v]),
    ],
)
def test_any_function_serves(J, run):
    own, built_in = (bd.solve(two_layers(each), bd.Nodal(20), **run) for each in (bd.Flux(J), bd.HeatFlux(2)))
    assert abs(values(own) - values(built_in)).max() < 1e-9  # Newton's method stops about there


def test_a_function_is_compiled_only_where_that_pays_and_works():
    def J(u, v):
        return 2 * power * math.tanh(v - u)

    cases = [(J, 1e6), (J, 1e3), (Conductance(), 1e6)]
    assert [NativeLaw(Law(bd.Flux(each)), calls).in_python for each, calls in cases] == [False, True, True]


@pytest.mark.parametrize("run", [{"t_end": 1, "method": "implicit"}, {"steps": 60_000}], ids=str)
def test_solving_again_compiles_nothing(run):
    def solve():
        return bd.solve(halves(bd.Flux(lambda u, v: rate * (u * u - v))), bd.Nodal(20), **run)

    solve()
    with event.install_recorder("numba:compile") as compiles:
        solve()
    assert compiles.buffer == []


@METHODS
@pytest.mark.parametrize(
    "coupling",
    [
        bd.Flux(lambda u, v: 10**power * (u - v)),
        bd.Flux(lambda u, v: pow(10, power) * (u - v)),
        bd.Flux(lambda u, v: huge * huge / 1e21 * (u - v)),
        named(lambda u, v, c: 10**power * c[0] * (u - v), 1),
        named(lambda u, v, c: c[0] / c[1] * (u - v), 1, 10),
        named(lambda u, v, c: c[-1] * (u - v), 7, 0.1),
        named(lambda u, v, c: float(str(c[0])) * (u - v), 0.1),
        named(lambda u, v, c: {"slow": 0.1}[c[0]] * (u - v), "slow"),
    ],
    ids=["power", "pow", "overflow", "in a class", "integer fields", "the last field", "no numba", "a word as a field"],
)
def test_a_law_means_what_it_means_in_python(coupling, method):
    assert crossed(coupling, method=method) == pytest.approx(0.08027, abs=5e-6)  # that of H = 0.1, so rounded


@pytest.mark.parametrize(
    "J",
    [
        lambda u, v: u - v + (10**power * (u - 0.7) * (u - 0.71) if 0.7 < u < 0.71 else 0),  # which no sample meets
        lambda u, v: u - v + (pow(10, power) * (u - 0.74) * (u - 0.8) if 0.74 < u < 0.8 else 0),  # a sample does
        lambda u, v: u - v + (pow(10, power) * (u - 0.505) * (u - 0.62) if 0.505 < u < 0.62 else 0),  # the end does
    ],
)
def test_a_branch_that_numba_would_get_wrong(J):
    got, expected = (bd.solve(halves(each), bd.Nodal(20), steps=60_000, dt=1e-5) for each in (bd.Flux(J), in_python(J)))
    np.testing.assert_array_equal(values(got), values(expected))


def test_integer_fields_of_the_documented_example():
    radiation = named(lambda u, v, c: c[0] * (u**4 - v**4), 1)
    problem = bd.Problem([bd.Layer(1, D=1)] * 2, couplings=radiation, initial=[2, 1])
    assert bd.solve(problem, bd.FiniteVolume(40), t_end=50).at(0) == pytest.approx(1.5, abs=1e-12)  # the mean


@METHODS
def test_a_subclass_reads_its_globals_anew(monkeypatch, method):
    coupling = named(lambda u, v, c: rate * c[0] * (u - v), 1.0)
    assert crossed(coupling, method=method) > 0.2
    monkeypatch.setitem(globals(), "rate", 0.0)
    assert crossed(coupling, method=method) == 0


@pytest.mark.slow
@METHODS
def test_a_law_with_a_state_or_a_clock_is_refused(method):
    is_open, clock = np.zeros(1), np.zeros(1)

    def latch(u, v):
        is_open[0] = is_open[0] or u > 1.5
        return is_open[0] * (u - v)

    def inflow(t):
        clock[0] = np.max(t)
        return 3.0

    for J in (latch, lambda u, v: (clock[0] > 0.5) * (u - v)):
        with pytest.raises(ValueError, match="J must depend on u and v alone"):
            bd.solve(halves(bd.Flux(J), left=bd.Neumann(inflow)), bd.FiniteVolume(100), t_end=1, method=method)


TABLE = interp1d([0, 0.5, 1], [0, 1, 3])


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("J", [lambda u, v: (1 - v) ** 1.5 - (1 - u) ** 1.5, lambda u, v: TABLE(u) - TABLE(v)])
def test_a_law_that_ends_where_the_data_do(J, grid):
    implicit, explicit = (crossed(bd.Flux(J), grid(10), method="implicit"), crossed(bd.Flux(J), grid(10), dt=1e-3))
    assert implicit == pytest.approx(explicit, abs=1e-4)  # first order in Δt


@pytest.mark.parametrize("grid", GRIDS)
def test_a_run_may_settle_on_the_edge_of_a_law(grid):
    problem = halves(bd.Flux(lambda u, v: TABLE(u) - TABLE(v)), [0, 0], left=bd.Dirichlet(1))
    assert abs(values(bd.solve(problem, grid(10), t_end=1e5)) - 1).max() < 1e-9


@pytest.mark.slow
def test_threads_leave_the_warning_filters_alone():
    """Two runs overlap, and the first to start is the first to end: that is what leaves a filter behind."""
    bd.solve(halves(bd.Flux(reads_a_global)), bd.Nodal(20), steps=60_000)
    before, together = list(warnings.filters), threading.Barrier(2)

    def run(H):
        together.wait()
        return {"u": bd.solve(halves(bd.Flux(lambda u, v: H * u - v)), bd.Nodal(20), steps=60_000).at(0)}

    with ThreadPoolExecutor(2) as pool:
        assert bd.sweep(run, {"H": [1.25, 2.25]}, executor=pool)["failure"].isna().all()
    assert warnings.filters == before


@pytest.mark.parametrize("run", RUNS, ids=str)
@ON_A_COARSE_GRID
def test_a_changed_outside_value_takes_effect(monkeypatch, run):
    problem = two_layers(bd.Flux(reads_a_global), STEP)
    assert bd.solve(problem, bd.Nodal(20), **run).at(0.5, side="left") < 0.9
    monkeypatch.setitem(globals(), "rate", 0.0)
    assert bd.solve(problem, bd.Nodal(20), **run).at(0.5, side="left") == 1


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("run", [{"steps": 5000}, {"steps": 60_000}, {"t_end": 50, "method": "implicit"}], ids=str)
def test_a_law_that_fails_on_the_way_raises_its_own_error(run, grid):
    def J(u, v):
        if u < 0.9:
            raise KeyError("off the table")
        return 0.1

    with pytest.raises(KeyError, match=r"(?s)off the table.*x = 0\.5.* t = 0\.0[78]"):
        bd.solve(two_layers(bd.Flux(J), STEP), grid(20), **run)


@pytest.mark.parametrize(
    ("J", "error", "message"),
    [
        (lambda u, v: math.nan, ValueError, "finite flux for the initial data"),
        (lambda u, v: 1j, TypeError, "one real number"),
        (lambda u, v: None, TypeError, "one real number"),
        (lambda u, v: 1 / 0, ZeroDivisionError, "x = 0.5, t = 0"),
    ],
)
def test_a_law_that_fails_at_once_is_bad_input(J, error, message):
    with pytest.raises(error, match=message):
        bd.solve(two_layers(bd.Flux(J)), bd.Nodal(20), steps=1)


@pytest.mark.parametrize("method", ["explicit", "implicit"])
def test_a_channel_denominator_that_reaches_zero_raises(method):
    channel = bd.Channel(psi=1e-6, alpha=1, beta=1, gamma=0, delta=-1)
    with pytest.raises(FloatingPointError, match="Channel"):
        bd.solve(two_layers(channel, [0.5, 0.5], right=bd.Neumann(1)), bd.Nodal(10), t_end=2, method=method)


def test_a_default_run_that_rounds_its_way_out_of_a_law_goes_implicit():
    problem = bd.Problem([bd.Layer(1, D=1)] * 2, couplings=bd.Flux(lambda u, v: 5 * math.sqrt(u)), initial=[1, 0])
    assert bd.solve(problem, bd.FiniteVolume(40), t_end=30).at(2) == pytest.approx(1, abs=1e-5)  # the tolerance


def test_a_law_on_a_coupling_that_has_none_is_refused():
    class Mistaken(bd.HeatFlux):
        law = staticmethod(lambda u, v, c: u**4 - v**4)

    with pytest.raises(TypeError, match="whose law would not be used"):
        halves(Mistaken(1))


@METHODS
@pytest.mark.parametrize("D", [0.1, 0.01])
def test_an_exponential_law_between_unlike_layers(D, method):
    """It is nearly perfect contact, but its value at the first trial is 1e300."""
    layers = [bd.Layer(1, D=1), bd.Layer(1, D=D)]
    problem = bd.Problem(layers, couplings=bd.Flux(lambda u, v: math.sinh(20 * (u - v))), initial=[1, 0])
    volumes, nodes = (
        bd.solve(problem, bd.FiniteVolume(100), t_end=1, method=method),
        bd.solve(problem, bd.Nodal(1000), t_end=1),
    )
    assert volumes.at(0) == pytest.approx(nodes.at(0), abs=5e-4)  # second order: (Δx/√(D t))²/100 is 4e-4


@pytest.mark.slow
@METHODS
@pytest.mark.parametrize(
    "J",
    [lambda u, v: 2e3 * u / (1 + (1e3 * u) ** 2), lambda u, v: 500 * (u - v) / (1 + (300 * (u - v)) ** 4)],
    ids=["an inhibited carrier", "negative resistance"],
)
def test_a_law_that_gives_a_face_several_fluxes_warns(J, method):
    problem = halves(bd.Flux(J), 0, left=bd.Dirichlet(0.45), right=bd.Dirichlet(0))
    with pytest.warns(bd.AccuracyWarning, match="several fluxes.*Use Nodal, or more than"):
        bd.solve(problem, bd.FiniteVolume(100), t_end=0.3, method=method)
    bd.solve(problem, bd.FiniteVolume(1000), t_end=0.3)
