"""Dates and times of day in a file. Text such as 01/11/24 has several readings, and all are returned."""

import pandas as pd

_DATE = r"(?P<date>(?:19|20)\d{6}|\w{1,9}[-/., ]+\w{1,9}[-/., ]+(?:\d{4}|\d\d?))"
_CLOCK = r"(?P<hour>\d{1,6})(?:[:. ](?P<minute>\d\d?)(?:[:. ](?P<second>\d\d?(?:[.,]\d+)?))?)? ?(?P<half>[AP]M)?"
_ZONE = r"(?:Z|UTC|GMT)? ?(?:(?P<sign>[-+])(?P<zone>\d\d):?(?P<zone_minute>\d\d)?)?"
_WEEKDAY = r"(?:(?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*,? )?"
_FORMATS = ["%Y%m%d", "%Y %m %d", "%Y %b %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y"]
_IN_DIGITS: dict[bool | None, list[str]] = {True: ["%d %m %Y", "%d %m %y"], False: ["%m %d %Y", "%m %d %y"]}
_IN_DIGITS[None] = [*_IN_DIGITS[True], *_IN_DIGITS[False], "%y %m %d"]  # by whether the day comes first


class Stamps:
    """Cells that each hold a date, with or without a time of day."""

    def __init__(self, cells: pd.Series) -> None:
        texts = cells.str.upper().str.replace("[\\s\xa0\u202f]+", " ", regex=True)
        self._parts = texts.str.extract(f"^{_WEEKDAY}{_DATE}(?:[T ,:_]*{_CLOCK} ?{_ZONE})?$")
        self.is_a_date = self._parts["date"].notna()
        self.has_a_clock = bool(self._parts["hour"].notna().any())

    def readings(self, day_first: bool | None) -> list[pd.Series]:
        """Those that give the most dates. NaT stands for a cell that isn't one."""
        if day_first is None and self._parts["date"].str.match(r"\d\d?\.", na=False).any():
            day_first = True  # as in all countries that write dates with points
        formats = _FORMATS + _IN_DIGITS[day_first]
        codes, days = pd.factorize(self._parts["date"].fillna("").str.replace(r"\W+", " ", regex=True))
        parsed = [pd.to_datetime(days, format=each, errors="coerce").as_unit("us") for each in formats]
        most = max(each.notna()[codes].sum() for each in parsed)
        best = {tuple(each): each[codes] for each in parsed if each.notna()[codes].sum() == most}
        return [pd.Series(each, self._parts.index) for each in best.values()]

    def clock(self) -> pd.Series:
        """The time since the date's midnight, in the zone of the first row. It may be 24:00."""
        parts = self._parts
        hour, minute, second, zone, zone_minute = (
            parts[name].fillna("0").str.replace(",", ".").astype(float)
            for name in ("hour", "minute", "second", "zone", "zone_minute")
        )
        if hour.max() > 2400:  # written as HHMMSS
            hour, second = divmod(hour, 100)
        if hour.max() > 24:  # as HHMM
            hour, minute = divmod(hour, 100)
        hour = hour.where(parts["half"].isna(), hour % 12 + 12 * (parts["half"] == "PM"))
        offset = (60 * zone + zone_minute) * (1 - 2 * (parts["sign"] == "-"))
        seconds = 60 * (60 * hour + minute - offset + offset.iloc[0]) + second
        return pd.to_timedelta(seconds.where((hour <= 24) & (minute < 60) & (second < 61)), unit="s")


def in_one_year(days: pd.Series) -> pd.Series:
    """The months of a typical year come from different years."""
    year = 2024 if ((days.dt.month == 2) & (days.dt.day == 29)).any() else 2025
    return pd.to_datetime(pd.DataFrame({"year": year, "month": days.dt.month, "day": days.dt.day}))


def durations(cells: pd.Series) -> pd.Series:
    """In seconds, from H:MM:SS. NaN where a cell is none."""
    parts = cells.str.replace(",", ".").str.extract(r"^(\d+):(\d\d):(\d\d(?:\.\d+)?)$")
    return parts.astype(float) @ [3600, 60, 1]
