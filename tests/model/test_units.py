"""Units, dates and durations are never dropped or shifted silently."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from samples import one_layer

import bidiffusion as bd

DAY = 86400.0


class Quantity:
    """As pint's: NumPy takes its numbers, and leaves its unit."""

    units = "hour"

    def __init__(self, magnitude):
        self.magnitude = magnitude

    def __array__(self, dtype=None, copy=None):
        return np.array(self.magnitude, dtype)


def with_source(source, **more):
    return bd.Problem(bd.Layer(1, D=1, source=source), initial=0, **more)


def days_from(start, zone=None):
    return pd.Series(np.arange(6.0), pd.date_range(start, periods=6, tz=zone))


@pytest.mark.parametrize(
    "call",
    [
        lambda: bd.solve(one_layer(), times=Quantity([1, 2])),
        lambda: bd.solve(one_layer(), times=[Quantity(1), Quantity(2)]),
        lambda: bd.solve(one_layer(), t_end=Quantity(1)),
        lambda: bd.Table(Quantity([0, 1]), [0, 1]),
        lambda: bd.Table([0, 1], Quantity([0, 1])),
        lambda: bd.Table([0, 1], [0, 1])(Quantity([0.5])),
        lambda: bd.solve(one_layer(), t_end=1).at(Quantity([0.5])),
        lambda: bd.solve(one_layer(), t_end=1).flux(0.5, Quantity(1)),
        lambda: bd.solve(one_layer(), t_end=np.inf).at(0.5, Quantity(0.0)),
        lambda: bd.exact(one_layer()).at(0.5, Quantity([1.0])),
        lambda: bd.FiniteVolume(faces=Quantity([0.2, 0.4])),
        lambda: one_layer(Quantity([1, 2, 3])),
        lambda: bd.solve(one_layer(lambda x: Quantity(x)), t_end=1),
        lambda: bd.solve(one_layer(left=bd.Neumann(lambda t: Quantity(t))), t_end=1),
        lambda: bd.solve(one_layer(left=bd.Robin(lambda u: Quantity(u), 0)), t_end=1),
        lambda: bd.solve(with_source(lambda u: Quantity(u)), t_end=1),
    ],
)
def test_a_quantity_is_refused(call):
    with pytest.raises(TypeError, match="plain numbers, got a quantity in hour"):
        call()


def test_a_duration_from_a_function_is_refused():
    with pytest.raises(TypeError, match="one real number"):
        bd.solve(with_source(lambda t: np.timedelta64(5, "ns")), t_end=1)


@pytest.mark.parametrize(
    "wrapped", [lambda table: lambda t: table(t), lambda table: lambda u, t: table(float(t)) + 0 * u]
)
def test_a_dated_table_in_a_function_must_start_with_the_others(wrapped):
    def produced(start):
        series = days_from(start)
        problem = with_source(wrapped(bd.Table(series.index, series)), left=bd.Neumann(days_from("2024-01-01")))
        return bd.solve(problem, t_end=2 * DAY).mass["produced"].iloc[-1]

    assert produced("2024-01-01") == pytest.approx(2 * DAY, rel=1e-9)
    with pytest.raises(ValueError, match="must start together.*2024-01-01.*2024-01-03"):
        produced("2024-01-03")


def test_dates_with_no_zone_are_not_taken_for_utc():
    with pytest.raises(ValueError, match="Give both a time zone"):
        one_layer(left=bd.Neumann(days_from("2024-01-01")), right=bd.Neumann(days_from("2024-01-01", "UTC")))
    one_layer(left=bd.Neumann(days_from("2024-01-01 01:00", "CET")), right=bd.Neumann(days_from("2024-01-01", "UTC")))


@pytest.mark.parametrize(
    "times",
    [
        [timedelta(0), 3600, timedelta(hours=2)],
        [datetime(2024, 1, 1), datetime(2024, 1, 2, tzinfo=UTC), datetime(2024, 1, 3)],
        [datetime(2024, 1, 1), "02.01.2024", datetime(2024, 3, 1)],
        [datetime(2024, 1, 1), timedelta(1), datetime(2024, 3, 1)],
    ],
)
def test_times_of_several_kinds_are_refused(times):
    with pytest.raises(TypeError, match="of one kind, got .* in row 0 and .* in row 1"):
        bd.Table(times, [0, 1, 2])


@pytest.mark.parametrize("is_sorted", [False, True])
def test_a_typical_year_is_named(is_sorted):
    years = [1995, 2003, 1991, 1998, 2001, 1995, 1999, 2005, 1993, 1997, 2002, 1994]
    hours = pd.date_range("2001-01-01", periods=8760, freq="h")
    series = pd.Series(1.0, hours.map(lambda hour: hour.replace(year=years[hour.month - 1])))
    with pytest.raises(ValueError, match="months from different years.*EPW.*file's order"):
        bd.Robin(25, series.sort_index() if is_sorted else series)


@pytest.mark.parametrize("days", [200, 365, 800])
def test_dates_across_a_new_year_are_no_typical_year(days):
    table = bd.Table(pd.date_range("2023-10-01", periods=days), np.arange(days))
    assert table(150 * DAY) == 150
