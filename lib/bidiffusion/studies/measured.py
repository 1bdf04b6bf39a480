"""Measured data for notebooks 16 and 17: the files that come with them, or a reader's own.

What a file leaves open is settled by its header and its values, or else by a parameter that a message names.
"""

import os
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..companion import folders
from . import dates
from .datafile import Columns, numbers

SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86400}
EPOCHS = {"unix": ("1970-01-01", "s"), "spreadsheet": ("1899-12-30", "d")}
TO_CELSIUS: dict[str, Callable[[Any], Any]] = {
    "C": lambda T: T,
    "F": lambda T: (T - 32) / 1.8,
    "K": lambda T: T - 273.15,
}

_TIME_WORDS = {"s": "s|secs?|seconds?", "min": "mins?|minutes?", "h": "h|hrs?|hours?|hoy", "d": "d|days?|doy"}
_AIR_WORDS = {"C": "c|degc|celsius", "F": "f|degf|tmpf|tempf|fahrenheit", "K": "k|kelvin"}
_NO_VALUE = r"(?i)[-–—.?*]*|m|nan|#?n/?a|null|none|missing|no data"
_UNITS = 'set time_unit to "s", "min", "h" or "d", to "unix" for seconds since 1970, or to "spreadsheet" for its days'
_COLDEST, _HOTTEST = -90, 70  # °C, beyond all records
_LIKELY_FAHRENHEIT = 45  # from here on, a file that names no unit


class Measured(NamedTuple):
    series: pd.Series
    summary: str  # what was read, for the reader to check
    time_unit: str = ""  # of an index of numbers, if it is known


def weather(given: Mapping[str, Any]) -> Measured:
    """The air in °C, by date."""
    file = _File(given, "weather_file", "boston_weather.csv", "hour_column", "air_column")
    unit = given["air_unit"] or _unit_in(file.value_title, _AIR_WORDS) or "C" * file.is_epw
    air, hottest = TO_CELSIUS[unit or "C"](file.values), _HOTTEST if unit else _LIKELY_FAHRENHEIT
    if (is_impossible := ~air.between(_COLDEST, hottest)).any():
        remedy = 'set air_unit to "C", "F" or "K", or missing_value if it marks a missing value'
        rule = f"The air must be between {_COLDEST} and {hottest} °C"
        raise file.fault(rule, file.value_cells, is_impossible, remedy)

    def checked(times: pd.Series) -> pd.Series:
        times = file.rising(times)
        gaps, longest = times.diff() / pd.Timedelta(hours=1), given["longest_gap"]
        file.refuse_holes(gaps, gaps > (longest or max(24, 2 * gaps.median())), "h")
        return times

    if file.has_dates:
        times, taken = file.dates(checked), ""
    else:
        time_unit = given["time_unit"] or _unit_of_weather(file)
        hours = file.numbers * (SECONDS[time_unit] / 3600)
        if hours.abs().max() > 1e6:
            raise file.fault("The times must lie within a century", file.time_cells, hours.abs() > 1e6, _UNITS)
        year = "2024" if 8783 <= hours.max() <= 8784 else "2025"
        times = checked(pd.Timestamp(year) + pd.to_timedelta((3600 * hours).round(3), unit="s"))
        taken = f" The times count in {time_unit} from the start of 1 January."
    series = pd.Series(air[times.index].to_numpy(), pd.DatetimeIndex(times))
    gaps, form = times.diff().dt.total_seconds(), "%d %b %Y %H:%M" if file.has_dates else "%d %b %H:%M"
    span = f"from {times.iloc[0]:{form}} to {times.iloc[-1]:{form}} ({_in_words(gaps.sum())})"
    extent = f"The air is between {series.min():.1f} and {series.max():.1f} °C."
    if unit != "C":
        extent += (
            f" It was converted from {unit}." if unit else " The file names no unit: if it is not °C, set air_unit."
        )
    return Measured(series, f"{file.summary(span, gaps, _in_words)}{taken} {extent}")


def curve(given: Mapping[str, Any]) -> Measured:
    """A flux, by the time since the feed began."""
    file = _File(given, "curve_file", "co2_permeation.csv", "time_column", "flux_column")
    unit, taken = "s", ""
    if file.has_dates:
        stamps = file.dates(file.rising, needs_the_day=False)
        t, taken = (stamps - stamps.iloc[0]).dt.total_seconds(), " The feed is taken to begin at the first row."
    elif (clock := dates.durations(file.time_cells)).notna().all():
        t = file.rising(clock - clock.min())
        taken = " The feed is taken to begin at the first row."
    else:
        t, unit = file.rising(file.numbers), given["time_unit"] or _unit_in(file.time_title, _TIME_WORDS)
        if t.iloc[0] > t.iloc[-1] - t.iloc[0] and not given["time_unit"]:
            raise file.fault("The times must count from the start of the feed", file.time_cells, t == t.min(), _UNITS)
        t = t[t >= 0]
    if len(t) < 3:
        raise ValueError(f"{file.path} must have three rows or more from the time 0 on, got {len(t)}.")
    gaps, longest = t.diff(), given["longest_gap"]
    beside = np.fmax(gaps.shift(1), gaps.shift(-1))  # as the rows may thin out with time
    file.refuse_holes(gaps, gaps > (longest or np.maximum(gaps.sum() / 5, 10 * beside)), unit)
    flux = file.values[t.index].to_numpy() - given["baseline"]
    series = pd.Series(flux, t.to_numpy(), name=file.names[file.chosen[-1]])

    def in_words(time: float) -> str:
        return f"{time:.6g} {unit}".strip()

    summary = file.summary(f"from {t.iloc[0]:.6g} to {in_words(t.iloc[-1])}", gaps, in_words)
    taken += "" if unit else " The times have no unit in the file; time_unit can name it."
    return Measured(series, f"{summary}{taken} The flux is between {series.min():.3g} and {series.max():.3g}.", unit)


class _File(Columns):
    """The rows of a file that have a time and a value. The arguments after `given` name its parameters."""

    def __init__(self, given: Mapping[str, Any], file: str, shipped: str, time: str, value: str) -> None:
        path = Path(os.path.expanduser(given[file])) if given[file] else folders.SHIPPED / "data/measured" / shipped
        super().__init__(path, [*np.atleast_1d(given[time]).tolist(), given[value]])
        self._given, self._time_parameter = given, time
        cells, times = self.cells[self.chosen[-1]], self._time_cells()
        is_a_value, is_a_time = cells.str.match(r"[-+−]?[.,]?\d"), times.str.match(r"\W*\d|.*\d{4}")
        if (count := (is_a_value & is_a_time).sum()) < 3:
            raise ValueError(
                f"{path} must have three rows or more with a time and a number, got {count}: check {time} and {value}."
            )
        first, last = (is_a_value | is_a_time).idxmax(), is_a_time[::-1].idxmax()  # a row of totals may follow
        above = self.cells.loc[: first - 1]  # rows of units
        self.time_title, self.value_title = (
            " ".join([self.names[at], *above[at]]) for at in (self.chosen[0], self.chosen[-1])
        )
        cells, times = cells.loc[first:last], times.loc[first:last]
        cells = cells[(cells != self.names[self.chosen[-1]]) & ((cells != "") | times.str.contains(r"\d"))]

        chosen = {"point": ".", "comma": ","}.get(given["decimal_mark"])
        self._mark = chosen or self.decimal_mark(pd.concat([cells, times]))
        values = numbers(cells, self._mark)
        is_missing = cells.str.fullmatch(_NO_VALUE) | values.isin([given["missing_value"], *[99.9] * self.is_epw])
        if (is_faulty := values.isna() & ~is_missing).any():
            rule = f'"{self.names[self.chosen[-1]]}" must hold numbers'
            raise self.fault(rule, cells, is_faulty, "mend or empty that cell")
        self.values, self.value_cells, self._rows = values[~is_missing], cells, len(cells)
        self.time_cells = times[self.values.index]
        self._refuse_marks()
        if len(self.values) < 3:
            raise ValueError(f"{path} must have three values or more that aren't missing, got {len(self.values)}.")
        self._stamps = dates.Stamps(self.time_cells)
        is_dated = self._stamps.is_a_date.mean() > 0.5 and given["time_unit"] not in SECONDS
        self.has_dates = bool(is_dated or given["time_unit"] in EPOCHS)

    @property
    def numbers(self) -> pd.Series:
        """The times, where they are plain numbers."""
        if (found := numbers(self.time_cells, self._mark)).isna().any():
            remedy = f"mend that cell, or list the columns of the date and the time in {self._time_parameter}"
            raise self.fault("The times must be all numbers or all dates", self.time_cells, found.isna(), remedy)
        return found

    def dates(self, checked: Callable[[pd.Series], pd.Series], needs_the_day: bool = True) -> pd.Series:
        """The one reading that passes the checks."""
        if self._given["time_unit"] in EPOCHS:
            origin, unit = EPOCHS[self._given["time_unit"]]
            if (is_far := ~(seconds := self.numbers * SECONDS[unit]).between(-2e9, 7e9)).any():
                raise self.fault("The times must be dates of our era", self.time_cells, is_far, _UNITS)
            return checked(pd.Timestamp(origin) + pd.to_timedelta(seconds.round(3), unit="s"))
        days, clock = self._stamps.readings(self._given["day_first"]), self._stamps.clock()
        if (is_faulty := (days[0] + clock).isna()).any():
            rule = "Each time must be a date like the others, such as 2024-11-01 13:00"
            raise self.fault(rule, self.time_cells, is_faulty, "mend that cell, or check day_first")
        days.sort(key=lambda each: each.diff().abs().sum())  # the likeliest first
        passed = []
        for readings in (days, map(dates.in_one_year, days)):
            for each in readings:
                with suppress(ValueError):
                    passed.append(checked(each + clock))
            if len(passed) > 1 and (needs_the_day or days[0].nunique() > 1):
                rule, remedy = "The day must be told from the month", "set day_first to true or false"
                raise self.fault(rule, self.time_cells, days[0] != days[1], remedy)
            if passed:
                return passed[0]
        return checked(days[0] + clock)

    def rising(self, times: pd.Series) -> pd.Series:
        """A file may list the newest first, repeat a row, or repeat an hour when summer time ends."""
        times = times[::-1] if (times.rank().diff() < 0).mean() > 0.5 else times
        times = times[(times != times.shift()) | (self.values[times.index].diff() != 0)]
        latest = times.cummax().shift()
        is_faulty = is_old = times <= latest
        if self.has_dates and is_old.mean() < 0.1:
            is_faulty = times < latest - pd.Timedelta(hours=1)
        if is_faulty.any():
            remedy = f"sort the rows, or if date and time have several columns, list all in {self._time_parameter}"
            if re.fullmatch(r"\d+\.\d{3}", self.time_cells[is_faulty.idxmax()]):
                remedy = 'sort the rows, or if that point parts thousands, set decimal_mark to "comma"'
            raise self.fault("The times must rise", self.time_cells, is_faulty, remedy)
        return times[~is_old]

    def refuse_holes(self, gaps: pd.Series, is_long: pd.Series, unit: str) -> None:
        if is_long.any():
            gap = f"{gaps[is_long].iloc[0]:.4g} {unit}".strip()
            remedy = f"fill the hole of {gap} before it, or set longest_gap to {np.ceil(gaps.max()):.0f} to bridge it"
            raise self.fault("The data must have no long hole", self.time_cells, is_long, remedy)

    def summary(self, span: str, gaps: pd.Series, in_words: Callable[[float], str]) -> str:
        text = f"Read {len(gaps):,} rows of {self.path.name}, {span}, usually {in_words(gaps.median())} apart."
        if gaps.max() > 1.5 * gaps.median():
            text += f" The longest gap is {in_words(gaps.max())}."
        if left_out := self._rows - len(gaps):
            text += f" Left out: {left_out:,} with no value, a repeated time, or one before the start."
        return text

    def _time_cells(self) -> pd.Series:
        cells, places = self.cells, self.chosen[:-1]
        if self.is_epw:  # which numbers each hour by its end, and may part it
            hour, minute = (numbers(cells[at], ".") for at in (3, 4))
            minutes = (60 * hour + (minute - 60) * (minute.nunique() > 1)).fillna(0).astype(int)
            clock = (minutes // 60).astype(str) + ":" + (minutes % 60).astype(str)
            return (cells[0] + "-" + cells[1] + "-" + cells[2] + " " + clock).where(cells[0] != "", "")
        for date in (places[0], places[0] - 1) if len(places) == 1 else ():  # a date and a clock, side by side
            if date >= 0 and date + 1 in cells and cells[date + 1].str.match(r"\d\d?:\d\d").mean() > 0.5:
                stamps = dates.Stamps(cells[date].head(1000))
                places = [date, date + 1] if stamps.is_a_date.mean() > 0.5 and not stamps.has_a_clock else places
        return cells[places[0]].str.cat(cells[places[1:]], sep=" ").str.strip() if places[1:] else cells[places[0]]

    def _refuse_marks(self) -> None:
        """Loggers write such numbers as −999 or −7999 where they have none."""
        sizes = self.values.abs()
        looks_so = sizes.astype(str).str.fullmatch(r"[67]?9{3,}\.(?:0|9+)")
        if (is_a_mark := looks_so & (sizes > 2 * sizes[~looks_so].max())).any():
            remedy = f"if it marks a missing one, set missing_value to {self.values[is_a_mark].iloc[0]:g}"
            raise self.fault("A value must be near the others", self.value_cells, is_a_mark, remedy)


def _unit_in(title: str, words: Mapping[str, str]) -> str:
    """The first that a column's name and its row of units mention. One in brackets wins, as in "day 1 (min)"."""
    tokens = re.findall(r"[a-z]+", " ".join([*re.findall(r"[(\[].*", title), title]).casefold())
    return next((unit for token in tokens for unit, word in words.items() if re.fullmatch(word, token)), "")


def _unit_of_weather(file: _File) -> str:
    """That of the header, or else hours. The numbers must look the part."""
    named, t = _unit_in(file.time_title, _TIME_WORDS), file.numbers
    scale = SECONDS[named or "h"]
    step = t.diff().abs().median() * scale / 60  # in minutes
    is_in_the_first_year = 0 <= t.min() * scale <= 366 * 86400 and step <= 31 * 1440
    is_a_clock = scale == 3600 and 100 <= t.max() <= 2400 and step >= 300 and (t % 100 < 60).all()  # as HHMM
    is_a_usual_step = round(step) > 0 and abs(step - round(step)) < 0.1 and 1440 % round(step) == 0
    if is_a_clock or not is_in_the_first_year or not (named or is_a_usual_step):
        rule = f"Times that are plain numbers must count {named or 'h'} from the start of 1 January"
        clock = "for a time of day, list the date's columns and this one in hour_column, or "
        remedy = clock + _UNITS if is_a_clock else _UNITS
        raise file.fault(rule, file.time_cells, t > t.min(), remedy)
    return named or "h"


def _in_words(seconds: float) -> str:
    unit = next((unit for unit, least in (("d", 2), ("h", 1), ("min", 1)) if seconds >= least * SECONDS[unit]), "s")
    return f"{seconds / SECONDS[unit]:.4g} {'days' if unit == 'd' else unit}"
