"""Columns of a text file, as loggers and spreadsheets save it. Each cell keeps its line number, for messages."""

import csv
import io
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ..companion.files import read_text
from ..support import checks

_SEPARATORS = [",", ";", "\t", "|", " "]
_LONGEST_PREAMBLE = 300  # lines


class Columns:
    """The header is the first line that has all the `names`. That also settles the separator."""

    def __init__(self, path: Path, names: Sequence[str]) -> None:
        self.path, lines = path, re.split(r"\r\n?|\n", read_text(path).rstrip("\x1a"))
        self.is_epw = lines[0].upper().startswith("LOCATION,") and "DATA PERIODS" in "".join(lines[7:8]).upper()
        if self.is_epw:  # whose columns have no names
            self.separator, header, self.chosen = ",", 7, [6]
            self.names = ["year", "month", "day", "hour", "minute", "flags", "dry bulb temperature"]
        else:
            self.separator, header, self.names = self._find_header(lines[:_LONGEST_PREAMBLE], names)
            self.chosen = [self._place(name) for name in names]
        self.cells = self._cells(lines, header + 1)

    def fault(self, rule: str, cells: pd.Series, is_faulty: pd.Series, remedy: str) -> ValueError:
        line = is_faulty.idxmax()
        return ValueError(f'{rule}, got "{cells[line]}" in line {line} of {self.path}: {remedy}.')

    def _find_header(self, lines: list[str], names: Sequence[str]) -> tuple[str, int, list[str]]:
        rows = [(sep, at, _fields(line, sep)) for at, line in enumerate(lines) for sep in _SEPARATORS]
        found = [sum(bool(_places(name, fields)) for name in names) for _, _, fields in rows]
        if max(found) == len(names):
            # Words in a title may happen to be the names, so spaces part the columns only if nothing else does.
            return min((row for row, count in zip(rows, found) if count == len(names)), key=lambda row: row[0] == " ")
        fields = _likely_names(lines)
        missing = next((name for name in names if not _places(name, fields)), names[0])
        listed = ", ".join(f'"{each}"' for each in fields) or "no names"
        raise ValueError(
            f'{self.path} must have a header line with the column "{missing}", got {listed}: '
            f"set the parameters that end in _column.{checks.nearest(missing, fields)}"
        )

    def _place(self, name: str) -> int:
        if len(places := _places(name, self.names)) > 1:
            raise ValueError(f'{self.path} must have one column "{name}", got {len(places)}: rename the others.')
        return places[0]

    def _cells(self, lines: list[str], first: int) -> pd.DataFrame:
        """By line and column, from 1 and from 0."""
        rows = ["" if line.lstrip().startswith("#") else line.strip(" ") for line in lines[first:]]
        width = max(len(self.names), *(row.count(self.separator) + 1 for row in rows), 1)
        text = io.StringIO("\n".join([self.separator * (width - 1), *rows]))
        try:
            options = {"dtype": str, "keep_default_na": False, "skip_blank_lines": False, "skipinitialspace": True}
            cells = pd.read_csv(text, sep=self.separator, names=range(width), **options)
        except pd.errors.ParserError:
            raise ValueError(
                f"{self.path} must close each quote that it opens, but doesn't: add or drop one."
            ) from None
        cells = cells.fillna("").apply(lambda column: column.str.strip()).set_axis(cells.index + first).iloc[1:]
        is_data = cells[self.chosen[0]].str.match(r"[-+\d]")
        if not self.is_epw and (is_long := is_data & (cells.iloc[:, len(self.names) :] != "").any(axis=1)).any():
            rule, whole = f"A row must have the header's {len(self.names)} fields", pd.Series(["", *lines])
            raise self.fault(rule, whole, is_long, "if its numbers have commas, save the file with semicolons")
        return cells.loc[:, : len(self.names) - 1]

    def decimal_mark(self, cells: pd.Series) -> str:
        """The one with which more of these cells are numbers."""
        by_point, by_comma = numbers(cells, "."), numbers(cells, ",")
        is_ambiguous = cells.str.contains(",") & by_point.notna() & by_comma.notna()
        if by_point.count() != by_comma.count() or not is_ambiguous.any():
            return "." if by_point.count() >= by_comma.count() else ","
        rule = "A comma must be either a decimal mark or a thousands mark"
        raise self.fault(
            rule, cells.groupby(level=0).agg(" ".join), is_ambiguous, 'set decimal_mark to "comma" or "point"'
        )


def numbers(cells: pd.Series, mark: str) -> pd.Series:
    """NaN where a cell is none. Python converts them, as some versions of pandas lose what follows many zeros."""
    group = r"[\s'’,]" if mark == "." else r"[\s'’.]"
    whole, fraction = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+)", re.escape(mark)
    cells = cells.str.replace("−", "-").str.replace("[\xa0\u202f]", " ", regex=True)
    is_a_number = cells.str.fullmatch(rf"[-+]?(?:{whole}(?:{fraction}\d*)?|{fraction}\d+)(?:[eE][-+]?\d+)?")
    is_a_number &= ~cells.str.fullmatch(r"[-+]0\d{3},\d")  # as some services write tenths, and a code for their quality
    plain = cells.str.replace(group, "", regex=True).str.replace(",", ".").where(is_a_number, "nan")
    found = pd.Series(list(map(float, plain)), cells.index, dtype=float)
    return found.where(np.isfinite(found))


def _fields(line: str, separator: str) -> list[str]:
    line = line.lstrip("# ")[:100_000]
    return [field.strip() for field in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]


def _places(name: str, fields: list[str]) -> list[int]:
    """Of the fields with this name. Else case, punctuation and then a remark, as in "Temp (°C)", may differ."""
    forms = [(name.strip(), fields), (_letters(name), list(map(_letters, fields)))]
    forms += [(_letters(name), [_letters(re.split(r"[,(\[]", each)[0]) for each in fields])]
    return next(
        ([at for at, each in enumerate(among) if each == own] for own, among in forms if own and own in among), []
    )


def _letters(text: str) -> str:
    return re.sub(r"[^\w+-]|_", "", text.casefold())


def _likely_names(lines: list[str]) -> list[str]:
    """For a message: the words in the lines that are as wide as the data, above them."""
    rows = [line for line in lines if re.match(r"\W*\d", line)] or lines
    separator = next((sep for sep in "\t;|," if sep in rows[len(rows) // 2]), " ")
    width = sum(map(bool, _fields(rows[len(rows) // 2], separator)))
    wide = [fields for line in lines if sum(map(bool, fields := _fields(line, separator))) >= width]
    headers = [fields for fields in wide if not any(re.fullmatch(r"[-+]?\d[\d.,:/ eE+-]*", each) for each in fields)]
    return [each[:60] for fields in headers[:3] for each in fields if each]
