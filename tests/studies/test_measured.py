"""Files as loggers, weather services and spreadsheets save them give the clean file's series, or name the cause."""

import numpy as np
import pandas as pd
import pytest
from samples import CHECKOUT

from bidiffusion.paper import parameters
from bidiffusion.studies import inputs, measured

DATES = pd.date_range("2024-11-01", periods=96, freq="h")
AIR = (5 - 8 * np.cos(np.arange(96) * np.pi / 12)).round(1)
CLEAN = "hour,air_C\n" + "".join(f"{hour},{air}\n" for hour, air in enumerate(AIR))
CURVE = "t,J\n0,0\n10,0.5\n20,7e-1\n"


@pytest.fixture
def weather(tmp_path):
    def read(text, encoding="utf-8", **given):
        (tmp_path / "mine").write_bytes(text.encode(encoding))
        return measured.weather(parameters.resolve(inputs.WALL, {"weather_file": tmp_path / "mine", **given}))

    return read


@pytest.fixture
def curve(tmp_path):
    def read(text, **given):
        (tmp_path / "mine").write_text(text, encoding="utf-8")
        given = {"curve_file": tmp_path / "mine", "time_column": "t", "flux_column": "J", **given}
        return measured.curve(parameters.resolve(inputs.FIT, given))

    return read


def rows(times, air=AIR, header="hour,air_C"):
    return "\n".join([header, *(f"{time},{value}" for time, value in zip(times, air, strict=True))])


def assert_is(found, dates, air=AIR):
    assert found.series.index.tolist() == list(dates)
    np.testing.assert_allclose(found.series, air, rtol=0, atol=1e-12)  # the rounding of a conversion


LAYOUTS = {
    "Windows": "\ufeff" + CLEAN.replace("\n", "\r\n") + "\x1a",
    "old Mac": CLEAN.replace("\n", "\r"),
    "decimal commas": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": rows(range(96), [f'"{air}"'.replace(".", ",") for air in AIR]),
    "tabs": CLEAN.replace(",", "\t"),
    "aligned": CLEAN.replace(",", "    "),
    "spaces and empty rows": CLEAN.replace(",", " , ").replace("\n", "\n\n,\n"),
    "a last comma": CLEAN.replace("\n", ",\n"),
    "a last comma in the data": CLEAN.replace("\n", ",\n").replace("C,", "C"),
    "a title and totals": 'My 12" wall: hour and air_C\nSite,Boston,42.4\n\n' + CLEAN + "Total,480\nEnd",
    "a logger": '"TOA5","Roof","CR1000"\n' + CLEAN.replace("C\n", 'C\n"h","Deg C"\n"","Avg"\n'),
    "comments": "# made today\n# " + CLEAN.replace("\n50,", "\n# restart\nhour,air_C\n50,"),
    "other case": CLEAN.replace("hour,air_C", "Hour,AIR (°C)").replace("-", "−"),
    "newest first": rows(range(96)[::-1], AIR[::-1]),
    "a row twice": CLEAN.replace("\n0,-3.0", "\n0,-3.0\n0,-3.0"),
    "Fahrenheit": rows(range(96), AIR * 1.8 + 32).replace("C\n", "C\n,°F\n").replace("air_C", "air"),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout(weather, name):
    found = weather(LAYOUTS[name], air_column="air" if name == "Fahrenheit" else "air_C")
    assert_is(found, pd.date_range("2025-01-01", periods=96, freq="h"))


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16", "utf-16-le"])
def test_an_encoding(weather, encoding):
    assert weather(CLEAN.replace("air_C", "Außen °C"), encoding, air_column="Außen °C").series.tolist() == list(AIR)


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d %H:%M:%S",
        "%Y-%m-%dT%H:%M:%S.000Z",
        "%Y/%m/%d %H:%M+01:00",
        "%d.%m.%Y %H:%M",
        "%d/%m/%Y %H:%M",
        "%m/%d/%y %I:%M:%S %p",
        "%d-%b-%y %H:%M",
        '"%a, %B %d, %Y %I %p"',
        "%Y%m%d%H",
        "%Y%m%d%H%M",
        "%Y%m%d:%H%M",
    ],
)
def test_a_way_to_write_dates(weather, form):
    assert_is(weather(rows(DATES.strftime(form))), DATES)


@pytest.mark.parametrize(
    ("header", "form", "columns"),
    [
        ("Date,Time", "%m/%d/%Y,%H:%M", "Date"),
        ("Date,Time", "%m/%d/%Y,%H:%M", "Time"),
        ("Date,Clock", "%Y%m%d,%H%M", "[Date, Clock]"),
        ("y,m,d,h", "%Y,%m,%d,%H", ["y", "m", "d", "h"]),
    ],
)
def test_dates_in_several_columns(weather, header, form, columns):
    assert_is(weather(rows(DATES.strftime(form), header=f"{header},air_C"), hour_column=columns), DATES)


def test_the_end_of_summer_time(weather):
    local = pd.date_range("2024-10-25", periods=96, freq="h", tz="Europe/Berlin")
    assert_is(weather(rows(local)), pd.date_range("2024-10-25", periods=96, freq="h"))
    assert "Left out: 1 with" in weather(rows(local.tz_localize(None))).summary


@pytest.mark.parametrize("leap", [False, True])
def test_an_epw_file_is_the_shipped_year(weather, leap):
    """Its months come from different years, and its hours run from 1 to 24."""
    shipped = measured.weather(parameters.resolve(inputs.WALL, {})).series
    lines = ["LOCATION,Boston,MA,USA,TMY3,725090,42.37,-71.02,-5.0,6.0", *["COMMENTS,a,b"] * 6, "DATA PERIODS,1,1"]
    for start, air in shipped.shift(-1, "h").items():
        year = 1988 if leap else 1976 + start.month * 7 % 20
        lines.append(f"{year},{start.month},{start.day},{start.hour + 1},0,?9?9,{air},-3.9,70,101900")
    assert_is(weather("\n".join(lines)), shipped.index, shipped)


@pytest.mark.parametrize(
    ("times", "unit"),
    [
        (45597 + np.arange(96) / 24, "spreadsheet"),
        (1730419200 + 3600 * np.arange(96), "unix"),
        (3600 * np.arange(96), "s"),
        (60 * np.arange(96), "min"),
        (np.arange(96) / 24, "d"),
    ],
)
def test_numbers_that_are_not_hours_need_their_unit(weather, times, unit):
    with pytest.raises(ValueError, match="set time_unit"):
        weather(rows(times, header="time,air_C"), hour_column="time")
    dates = DATES if unit in measured.EPOCHS else pd.date_range("2025-01-01", periods=96, freq="h")
    assert_is(weather(rows(times), time_unit=unit), dates)
    if unit in measured.SECONDS:
        assert_is(weather(rows(times, header=f"time ({unit}),air_C"), hour_column=f"time ({unit})"), dates)


def test_a_column_is_found_without_its_remark_and_a_winter_in_fahrenheit_needs_its_unit(weather):
    fahrenheit, names = AIR * 1.8 + 32, {"hour_column": "Date Time", "air_column": "Temp"}
    assert_is(weather(rows(DATES, fahrenheit, '"Date Time, GMT-05:00","Temp, °F (LGR S/N: 1)"'), **names), DATES)
    with pytest.raises(ValueError, match="set air_unit"):
        weather(rows(DATES, fahrenheit, "Date Time,Temp"), **names)


def test_a_leap_year_has_twelve_months(weather):
    found = weather(rows(range(1, 8785), np.zeros(8784)))
    assert found.series.index[[0, -1]].tolist() == [pd.Timestamp("2024-01-01 01:00"), pd.Timestamp("2025-01-01")]


ONE_DAY = rows(DATES[:24].strftime("%d/%m/%Y %H:%M"), AIR[:24])
A_HOLE = rows([*range(48), *range(744, 792)])
MARKED = CLEAN.replace("\n24,-3.0", "\n24,-7999")


@pytest.mark.parametrize(
    ("text", "message", "remedy"),
    [
        (ONE_DAY, "day must be told from the month.*set day_first", {"day_first": "true"}),
        (rows(DATES[:24].strftime("%m/%d/%y %H:%M"), AIR[:24]), "set day_first", {"day_first": "false"}),
        (A_HOLE, 'got "744" in line 50.*hole of 697 h.*longest_gap to 697', {"longest_gap": 697}),
        (MARKED, 'got "-7999" in line 26.*missing_value to -7999', {"missing_value": "-7999"}),
        (rows(range(96), AIR + 273.15), "between -90 and 70 °C.*air_unit", {"air_unit": "k"}),
        (rows(range(0, 2400, 100), AIR[:24]), "for a time of day, list", {"time_unit": "h"}),
        ("hour;air_C\n1;1,234\n2;2,345\n3;3,456", "set decimal_mark", {"decimal_mark": "comma"}),
        (CLEAN.replace("air_C", "temp"), 'the column "air_C", got "hour", "temp": set', {"air_column": "temp"}),
        (rows(DATES.strftime("%Y-%m-%d")), "must rise.*list all in hour_column", None),
        (rows(range(96), ['"+0006,5"'] * 96), "must hold numbers", None),
        (rows(DATES.hour), "must rise", None),
        (CLEAN.replace("\n24,-3.0", "\n24,-3,0"), "2 fields.*line 26", None),
        (CLEAN.replace("\n24,-3.0", "\n24,err"), 'got "err" in line 26', None),
        (CLEAN.replace("air_C", "air_C,air_C"), 'one column "air_C", got 2', None),
        ("PK\x03\x04\x00\x00\x08\x00x", "save a spreadsheet as CSV", None),
        ("hour,air_C\n", "three rows or more", None),
    ],
    ids=lambda each: each[:20] if isinstance(each, str) else "",
)
def test_what_is_open_or_wrong_is_named_with_its_remedy(weather, text, message, remedy):
    with pytest.raises(ValueError, match=message):
        weather(text)
    assert remedy is None or weather(text, **remedy).series.between(-3.1, 13.1).all()


def test_the_summary_says_what_was_read(weather):
    assert weather(rows(DATES).replace("02 00:00:00,-3.0", "02 00:00:00,NaN")).summary == (
        "Read 95 rows of mine, from 01 Nov 2024 00:00 to 04 Nov 2024 23:00 (3.958 days), usually 1 h apart. "
        "The longest gap is 2 h. Left out: 1 with no value, a repeated time, or one before the start. "
        "The air is between -3.0 and 13.0 °C."
    )


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ('note,J,t\n"a, b",0,0\n\n,"0.5",10\n,.7,20', ("t", "J")),
        ("t;J (mol, STP)\n-5;0\n0;0\n10;0,5\n20;7E-1", ("t", "J (mol, STP)")),
        ("time, s\tflux, mol/s\n0\t0\n10\t0.5\n20\t0.7", ("time, s", "flux, mol/s")),
        ("t,J\n13:59:50,0\n14:00:00,0.5\n14:00:10,0.7", ("t", "J")),
        ("t,J\n1/2/2024 13:59:50,0\n1/2/2024 14:00:00,0.5\n1/2/2024 14:00:10,0.7", ("t", "J")),
    ],
)
def test_a_curve(curve, text, names):
    assert curve(text, time_column=names[0], flux_column=names[1]).series.to_dict() == {0: 0, 10: 0.5, 20: 0.7}


def test_the_shipped_curve_with_thousands_marks_and_all_its_zeros(curve):
    t, J = np.loadtxt(CHECKOUT / "data/measured/co2_permeation.csv", delimiter=",", skiprows=1).T
    text = "t;J\n" + "".join(f"{time:,.0f};{flux * 1e-12:.30f}\n" for time, flux in zip(t, J))
    for each in (text, text.translate(str.maketrans(",.", ".,"))):
        found = curve(each).series
        assert found.index.tolist() == t.tolist()
        np.testing.assert_allclose(found, J * 1e-12, rtol=1e-8)  # of the 30 decimals, 9 or more count


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (rows(1730419200 + np.arange(96), header="t,J"), "from the start of the feed.*time_unit"),
        (rows([*range(48), *range(744, 792)], header="t,J"), "no long hole"),
        (CURVE + "30,-999\n", "missing_value to -999"),
    ],
    ids=["Unix", "a hole", "a mark"],
)
def test_a_curve_that_would_mislead_is_refused(curve, text, message):
    with pytest.raises(ValueError, match=message):
        curve(text)
