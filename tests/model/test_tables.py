"""`Table` and pandas Series: what they give, and what they refuse."""

import datetime
import pickle
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from samples import EPS, GRIDS, ON_A_COARSE_GRID, one_layer

import bidiffusion as bd

HOURS = pd.date_range("2025-03-29 22:00", periods=6, freq="h", tz="Europe/Berlin")  # the clocks go forward in these


def entered(inflow, scheme=None, **options):
    solution = bd.solve(one_layer(0, left=bd.Neumann(inflow)), scheme or bd.FiniteVolume(20), **options)
    assert solution.method == "implicit"
    return solution.mass["in_left"].iloc[-1]


@pytest.mark.parametrize(
    ("options", "times", "expected"),
    [
        ({}, [1, 1.5, 2, 3, 4], [10, 15, 20, 10, 0]),
        ({"between": "hold"}, [1, 1.999, 2, 4, 1e9], [10, 10, 20, 0, 0]),
        ({"period": 5}, [0, 4, 5, 6, 6.5, 5003], [5, 0, 5, 10, 15, 10]),
        ({"period": 5, "between": "hold"}, [0, 0.999, 1, 7, 5004], [0, 0, 10, 20, 0]),
        ({"period": 3}, [3.5, 4, 4.5], [5, 10, 15]),
    ],
)
def test_values(options, times, expected):
    table = bd.Table([1, 2, 4], [10, 20, 0], **options)
    assert table(times).tolist() == [table(t) for t in times] == expected


def test_a_repeated_jump_falls_exactly_on_its_knot():
    table = bd.Table([0.03, 0.07], [1, 0], between="hold", period=0.1)
    knots = table.knots(1000.0)[1:-1]
    assert table(knots).tolist() == [1, 0] * 10_000
    assert table(np.nextafter(knots, 0)).tolist() == [0, 1] * 10_000


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("step", [{}, {"dt": 0.37, "method": "implicit"}], ids=["chosen", "given"])
@pytest.mark.parametrize("between", ["linear", "hold"])
@ON_A_COARSE_GRID
def test_what_enters_is_the_integral_to_round_off(between, step, grid):
    random = np.random.default_rng(0)
    t, values = np.append(0, np.cumsum(10 ** random.uniform(-9, 0, 40))), 10 ** random.uniform(-3, 3, 41)
    heights = values[:-1] if between == "hold" else (values[:-1] + values[1:]) / 2
    integral = sum((Fraction(b) - Fraction(a)) * Fraction(height) for a, b, height in zip(t, t[1:], heights))
    got = entered(bd.Table(t, values, between=between), grid(20), t_end=t[-1], **step)
    assert got == pytest.approx(float(integral), rel=100 * EPS)  # each stage's time is rounded


def test_many_small_amounts_after_a_large_one_all_count():
    """Each is under half a unit in the last place of the sum, so only a compensated sum keeps them."""
    table = bd.Table([0, 1], [1, 1e-17], between="hold")
    solution = bd.solve(one_layer(0, left=bd.Neumann(table)), bd.FiniteVolume(20), times=np.arange(1, 2002))
    before, after = solution.mass["in_left"].loc[[1, 2001]]
    assert after - before == pytest.approx(2000 * 1e-17, abs=EPS)


@pytest.mark.parametrize(
    "index",
    [
        3600 * np.arange(6),
        HOURS,
        HOURS.as_unit("s"),
        HOURS.tz_convert(None),
        HOURS.tz_convert(None).to_period("h"),
        HOURS - HOURS[0] + pd.Timedelta("1D"),
        pd.Index(list(HOURS.tz_convert(None).to_pydatetime()), dtype=object),
    ],
    ids=["numbers", "a zone", "in seconds", "dates", "periods", "durations", "objects"],
)
@pytest.mark.parametrize("dtype", [int, "Float64"])
def test_a_series_is_a_table_in_seconds(index, dtype):
    series = pd.Series([0, 1, 2, 3, 4, 5], index, dtype)
    assert entered(series, t_end=5 * 3600) == pytest.approx(12.5 * 3600, rel=10 * EPS)


def test_dated_series_must_start_together():
    air = pd.Series(1.0, HOURS)
    one_layer(left=bd.Robin(1, air), right=bd.Dirichlet(air.tz_convert("UTC")))
    with pytest.raises(ValueError, match="must start together.*21:00.*22:00"):
        one_layer(left=bd.Robin(1, air), right=bd.Dirichlet(air[1:]))
    air.index = HOURS - HOURS[0]
    with pytest.raises(ValueError, match="must start together"):
        one_layer(left=bd.Robin(1, air), right=bd.Dirichlet(air[1:]))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: bd.Table([0, 1, 2], [0, np.nan, 1]), "values of a Table must be finite, got nan in row 1"),
        (lambda: bd.Table([0, 1], np.ma.array([0, 1], mask=[0, 1])), "got nan in row 1"),
        (lambda: bd.Table([0, 1], [0, "1,5"]), "must be numbers, got '1,5' in row 1"),
        (lambda: bd.Table([0, 1, 1], [0, 1, 2]), "must rise, got 1 in row 2 after 1"),
        (lambda: bd.Table([0, 1], [0, 1, 2]), "2 times and 3 values"),
        (lambda: bd.Table([], []), "a row or more"),
        (lambda: bd.Table([0], [1]), "two rows or more"),
        (lambda: bd.Table([0, 1], [0, 1], between="held"), 'Did you mean "hold"'),
        (lambda: bd.Table([0, 2], [0, 1], period=1), "within one period"),
        (lambda: bd.Table([0, 1], [0, 1], period=1, between="hold"), "would never count"),
        (lambda: bd.Table([0, 1], [0, 1], period=datetime.timedelta(1)), "plain number, got the duration"),
        (lambda: bd.Table([0, 1], [0, 1])(2), "cover the times from 2 to 2, got rows from 0 to 1"),
        (lambda: bd.Neumann(pd.Series([1, None], dtype="Float64")), "in row 1"),
        (lambda: bd.Neumann(pd.Series([1, 2], [HOURS[0], pd.NaT])), "times of a Table must be finite.*row 1"),
        (lambda: bd.Neumann(pd.Series([1, 2], ["2025-01-01", "2025-01-02"])), "row 0.*to_datetime"),
        (lambda: bd.Robin(1, np.ones(24)), r"ambient must .* 24 values .* Table\(t, values\)"),
        (lambda: bd.Dirichlet(pd.DataFrame({"a": [1, 2]})), "one column"),
        (lambda: entered(bd.Table([0, 1], [0, 1]), t_end=1.5), "left end's Table must cover the times from 0 to 1.5"),
        (lambda: entered(bd.Table([0, 1], [0, 1]), steps=2000), "left end's Table must cover the times from 0 to 2"),
        (lambda: entered(bd.Table([1, 2], [0, 1], between="hold"), t_end=2), "Add a row for t = 0"),
        (lambda: entered(bd.Table([0, 1], [0, 1], period=2), t_end=1e15), "breakpoints.*row of a Table"),
    ],
)
def test_bad_tables_are_refused(build, message):
    with pytest.raises((ValueError, TypeError), match=message):
        build()


def test_a_table_is_a_value():
    values = np.array([0.0, 1.0])
    end = bd.Neumann(bd.Table([0, 2], values, period=3))
    values[1] = 7
    assert {end, pickle.loads(pickle.dumps(end))} == {bd.Neumann(bd.Table([0, 2], [0, 1], period=3))}
    assert replace(end.inflow, between="hold")(1) == 0
    assert repr(end) == "Neumann(inflow=Table(2 rows from t = 0 to 2, period=3))"


@ON_A_COARSE_GRID
def test_a_long_step_after_a_short_pulse_keeps_the_mass():
    pulse = bd.Table([0, 1e-12, 2e-12, 1], [0, 1e12, 0, 0])
    solution = bd.solve(one_layer(0, D=1e-3, left=bd.Neumann(pulse)), bd.FiniteVolume(10), t_end=1)
    assert abs(solution.mass_error) < 100 * EPS  # some tens of steps


@pytest.mark.parametrize("options", [{}, {"between": "hold"}, {"period": 7}, {"period": 7, "between": "hold"}], ids=str)
def test_a_table_can_be_scaled_and_added_to(options):
    first, second = bd.Table([0, 2, 5], [1, 3, -1], **options), bd.Table([-1, 0.3, 4.5], [2, 0, 7], **options)
    t = np.linspace(0.01, 30 if options else 4.5, 101)
    for made, true in [
        (2 * first + 273.15, 2 * first(t) + 273.15),
        (np.float64(3) - first / 4, 3 - first(t) / 4),
        (-first * 3 - 1, -3 * first(t) - 1),
        (first + second, first(t) + second(t)),
        (first - second, first(t) - second(t)),
    ]:
        assert isinstance(made, bd.Table)
        assert made(t) == pytest.approx(true, abs=1e-12)  # some roundings of 300


def test_a_sum_keeps_its_dates_and_refuses_what_does_not_fit():
    air = bd.Table(HOURS, np.arange(6))
    assert (air + 273.15).start == (air + pd.Series(1.0, HOURS)).start == air.start
    for other in (bd.Table(HOURS[1:], np.arange(5)), bd.Table(HOURS, np.arange(6), between="hold")):
        with pytest.raises(ValueError, match="same between, period and first date.*lambda t"):
            air + other
    with pytest.raises(TypeError, match="scaled only by a number.*Write a function"):
        air * air
