"""The arguments of users' functions are read by name, and their exceptions reach the user as they are."""

import math
from dataclasses import dataclass
from functools import partial, wraps

import numpy as np
import pytest
from samples import one_layer, two_layers
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

import bidiffusion as bd

UNIT = bd.Layer(1, D=1)
HELD = {"left": bd.Dirichlet(2), "right": bd.Dirichlet(0.5)}


def entered(end):
    return bd.solve(one_layer(0, left=end), t_end=2).mass["in_left"].iloc[-1]


def steady_flux(coupling):
    return bd.solve(bd.Problem([UNIT] * 2, couplings=coupling, initial=1, **HELD), t_end=np.inf).flux(1)


def passed_on(function):
    @wraps(function)
    def wrapper(*numbers):
        return function(*numbers)

    return wrapper


class Convection:
    def __call__(self, u):
        return 1.3 * abs(u) ** 0.25


@pytest.mark.parametrize(
    "end",
    [
        bd.Robin(lambda u: 1.3 * abs(u) ** 0.25, 0),
        bd.Robin(partial(lambda u, c: c * abs(u) ** 0.25, c=1.3), 0),
        bd.Robin(np.vectorize(lambda u: 1.3 * abs(u) ** 0.25), 0),
        bd.Robin(Convection(), lambda time: 0 * time),
        bd.Robin(lambda t, *, x, u: 1.3 * x * math.sqrt(math.sqrt(u)), 0),
        bd.Robin(1, lambda u: u - 1.3 * abs(u) ** 1.25),
        bd.Neumann(lambda u: -1.3 * abs(u) ** 1.25),
        bd.Neumann(lambda u: -0.3 * abs(u) ** 1.25) + bd.Robin(lambda u: abs(u) ** 0.25, 0),
        bd.Outflow(lambda T: 1.3 * abs(T) ** 1.25),
        bd.Outflow(lambda time, u: 1.3 * abs(u) ** 1.25),
        bd.Outflow(passed_on(lambda T, t: 1.3 * abs(T) ** 1.25)),
    ],
)
def test_free_convection_however_it_is_written(end):
    assert bd.solve(one_layer(1, right=end), t_end=1).at(1) == pytest.approx(0.3324, abs=1e-4)  # the tolerance


@pytest.mark.parametrize(
    "inflow",
    [lambda t: t, lambda time: time, lambda *, t: t, lambda x, t: x + t, np.abs, CubicSpline([0, 3], [0, 3])],
)
def test_functions_of_the_time(inflow):
    assert entered(bd.Neumann(inflow)) == pytest.approx(2, rel=1e-9)


def test_a_given_value_reads_its_place():
    def true(x, t):
        return x**2 + 2 * t

    end = bd.Dirichlet(true)
    found = bd.solve(bd.Problem(UNIT, start=1, initial=lambda r: r**2, left=end, right=end), t_end=1)
    assert found.at([1, 1.5, 2]) == pytest.approx([3, 4.25, 6], abs=5e-4)  # the tolerance


@pytest.mark.parametrize(
    ("coupling", "condition"),
    [
        (bd.Flux(lambda v, u: u - 2 * v), lambda J, u, v: J - (u - 2 * v)),
        (bd.Flux(lambda a, b: a - 2 * b), lambda J, u, v: J - (u - 2 * v)),
        (bd.Flux(lambda v: 1 / v - 1), lambda J, u, v: J - (1 / v - 1)),
        (bd.Flux(lambda u, x: x * u / 3), lambda J, u, v: J - u / 3),
        (bd.HeatFlux(lambda u, v: u + v), lambda J, u, v: J - (u**2 - v**2)),
        (bd.Partition(lambda v: v), lambda J, u, v: u - v**2),
        (bd.Membrane(P_l=lambda v: v, P_p=0, K_d=1), lambda J, u, v: J - v * (u - v)),
    ],
)
def test_couplings_read_each_side_by_its_name(coupling, condition):
    true = brentq(lambda J: condition(J, 2 - J, 0.5 + J), 0, 1.5)
    assert steady_flux(coupling) == pytest.approx(true, rel=1e-4)  # the tolerance


def test_explicit_steps_read_the_names_too():
    laws = bd.Flux(lambda v, u: u - 2 * v), bd.Flux(lambda u, v: u - 2 * v)
    ours, theirs = (bd.solve(two_layers(law), bd.Nodal(10), steps=50).u for law in laws)
    np.testing.assert_array_equal(ours, theirs)


@pytest.mark.parametrize("annotation", [float, "float | None", object])
def test_the_annotations_of_a_law_change_nothing(annotation):
    @dataclass(frozen=True, repr=False)
    class Leak(bd.FluxLaw):
        rate: annotation

        @staticmethod
        def law(u, v, c):
            return c[0]

    problem = bd.Problem([UNIT] * 2, couplings=Leak(lambda t: t), initial=5)
    assert bd.solve(problem, t_end=2).mass["layer_1"].iloc[-1] == pytest.approx(7, rel=1e-9)
    assert Leak(2.0)._repr_markdown_() == "`Leak(rate=2)`"  # it has no equation


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bd.Robin(lambda Ts: 1.3 * abs(Ts) ** 0.25, 0), "named from x, t, u, got Ts"),
        (lambda: bd.Neumann(lambda c: -c), "got c. The value is u"),
        (lambda: bd.Neumann(np.vectorize(lambda c: -c)), "got c"),
        (lambda: bd.Neumann(lambda v: -v), "got v"),
        (lambda: bd.Neumann(lambda *given: 1), r"got \*given"),
        (lambda: bd.Neumann(lambda x: np.sin(x)), "x alone, which is the position. If it is the time, name it t"),
        (lambda: bd.Dirichlet(lambda u: u), "named from x, t, got u"),
        (lambda: bd.HeatFlux(lambda s: s), "named from x, t, u, v, got s"),
        (lambda: bd.Flux(lambda u, v, t=0.0: u - v), "no default, got t=0.0"),
        (lambda: bd.Neumann(lambda time=0: time), "no default"),
        (lambda: bd.Layer(1, D=1, source=lambda u, x=2: -x * u), "no default, got x=2"),
        (lambda: bd.Flux(lambda x, y: x - y), "Which is which"),
        (lambda: bd.Flux(lambda v, w: v - w), "Which is which"),
        (lambda: bd.Flux(lambda a, b=0: a - b), "Which is which"),
        (lambda: bd.Flux(lambda a, b, s: a - b), "got s"),
        (lambda: bd.Outflow(lambda x: x**4), "must take u, got a function of x"),
        (lambda: one_layer(lambda t: t), "named from x, got t"),
    ],
)
def test_what_could_be_misread_is_refused(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        bd.solve(one_layer(left=make()), bd.Nodal(10), t_end=1)  # until then, a name might be that of a species


def test_an_end_reads_the_species_that_it_names():
    A, B = one_layer(1, left=bd.Outflow(lambda A: A)), one_layer(0, left=bd.Outflow(lambda A: -A))
    found = bd.solve(bd.System({"A": A, "B": B}), t_end=1)
    assert found["A"].mass["in_left"].iloc[-1] == pytest.approx(-0.5296028, rel=1e-4)
    assert found["B"].mass["in_left"].iloc[-1] == pytest.approx(0.5296028, rel=1e-4)


def test_a_negative_h_is_named():
    with pytest.raises((ValueError, FloatingPointError), match="h must be 0 or more"):
        bd.solve(one_layer(1, right=bd.Robin(lambda u: -u, 0)), t_end=1)


class Mistake(Exception):
    pass


def fail_if(is_bad, calls):
    calls.append(None)
    if is_bad:
        raise Mistake("my own")
    return 1.0


@pytest.mark.parametrize("scheme", [None, bd.FiniteVolume(20)], ids=str)
@pytest.mark.parametrize(
    ("make", "place"),
    [
        (lambda f: {"D": lambda u: f(True)}, r"D in layer 0, where x = .*, t = .*, u = 0"),
        (lambda f: {"D": lambda x, t, u: f(True)}, "D in layer 0"),
        (lambda f: {"D": lambda x: f(x > 0.5)}, r"x = 0\.[5-9]"),
        (lambda f: {"D": lambda t, u: f(t > 0.5)}, r"t = 0\.5"),
        (lambda f: {"D": lambda u: f(u > 0.7), "source": 1}, r"t = 0\.7\d*, u = 0\.7"),
        (lambda f: {"capacity": lambda x: f(x > 0.5)}, r"the capacity in layer 0, where x = 0\.5"),
        (lambda f: {"source": lambda u: f(u > 0.7)}, r"the source in layer 0, where x = .*, t = 0\.7\d*, u = 0\.7"),
        (lambda f: {"initial": lambda x: f(x > 0.5)}, r"initial, where x = 0\.5"),
        (lambda f: {"left": bd.Neumann(lambda t: f(t > 0.5))}, r"the left end, where t = 0\.5"),
        (lambda f: {"right": bd.Robin(lambda u: f(u > 0.5), 1)}, r"x = 1, where u = 0\.5"),
    ],
)
def test_an_exception_reaches_the_user_as_itself(make, place, scheme):
    calls = []
    given = make(partial(fail_if, calls=calls))
    layer = {name: given.pop(name) for name in ("D", "capacity", "source") if name in given}
    with pytest.raises(Mistake, match=f"^my own\nRaised by .*{place}"):
        bd.solve(bd.Problem(bd.Layer(1, **{"D": 1} | layer), **{"initial": 0} | given), scheme, t_end=1)
    assert len(calls) < 300_000  # which take a second or two


def test_a_function_needs_no_value_where_only_a_step_overshoots():
    ours, theirs = (
        bd.solve(bd.Problem(bd.Layer(1, D=1, source=rate), initial=0, left=bd.Dirichlet(1)), t_end=0.01).flux(0)
        for rate in (lambda u: -math.sqrt(u), lambda u: -np.sqrt(np.maximum(u, 0)))
    )
    assert ours == pytest.approx(theirs, rel=1e-4)  # the tolerance


@pytest.mark.parametrize("sine", [np.sin, math.sin])
def test_zero_over_zero_at_the_centre_of_a_sphere(sine):
    surface = bd.Dirichlet(lambda t: np.exp(-t) * np.sin(1))
    problem = bd.Problem(UNIT, geometry="sphere", initial=lambda r: sine(r) / r, right=surface)
    assert bd.solve(problem, t_end=1).at(0) == pytest.approx(0.3678794, abs=7e-5)  # the tolerance
