"""The paper's numbers and statements, set to be read in a narrow window as well as a wide one."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from html import escape

import pandas as pd

# Styles stand in the tags, as JupyterLab drops a style sheet from a notebook that it doesn't trust yet.
_CELL = "text-align: left; vertical-align: top; padding: 0.3em 0.5em"
_NUMBER = "white-space: nowrap; font-family: monospace"
_MARKED = "background-color: #ffe9b3; color: #000000"


@dataclass(frozen=True)
class Table:
    html: str
    text: str

    def _repr_html_(self) -> str:
        return self.html

    def __repr__(self) -> str:
        return self.text


def numbers(ledger: pd.DataFrame) -> Table:
    """Each printed number above ours, digit over digit. Any that doesn't reproduce is marked, and comes first."""
    rows, lines = [], []
    for row in ledger.sort_values("verdict", key=lambda verdict: verdict == "reproduces", kind="stable").itertuples():
        printed, ours = scientific(row.printed), f"{row.recomputed:.15e}"
        pair = "<br>".join(f'<span style="{_NUMBER}">{each}</span>' for each in (printed, ours))
        marked = row.verdict != "reproduces"
        if marked:
            verdict = f"<strong>{row.verdict}</strong><br>{escape(row.note)}"
        elif row.difference:
            verdict = f'{row.verdict}<br>to <span style="white-space: nowrap">{abs(row.difference):.1e}</span>'
        else:
            verdict = f"{row.verdict}<br>exactly"
        rows.append(_row([escape(_in_words(row.id)), pair, verdict], marked))
        lines.append(f"{row.id:40} {printed:23} {ours} {row.verdict}")
    return Table(_table(["number", "printed<br>ours", "verdict"], rows), "\n".join(lines))


def statements(claims: pd.DataFrame) -> Table:
    """What the paper says, and whether it holds. With a column `notebook`, each row names its own."""
    rows, lines = [], []
    for claim in claims.to_dict("records"):
        place = f"§{claim['section']}" + (f", notebook {claim['notebook']}" if "notebook" in claim else "")
        marked = claim["verdict"] != "holds"
        verdict = f"<strong>{claim['verdict']}</strong><br>{escape(claim['instead'])}" if marked else claim["verdict"]
        rows.append(_row([f"{escape(claim['claim'])} ({place})", verdict], marked))
        lines.append(f"{claim['verdict']}: {claim['claim']} {claim['instead']}".rstrip())
    return Table(_table(["the paper says", "we find"], rows), "\n".join(lines))


def scientific(printed: str) -> str:
    """The same digits, in the notation of our numbers."""
    digits, exponent = f"{Decimal(printed):e}".split("e")
    return f"{digits}e{int(exponent):+03d}"


def _in_words(id: str) -> str:
    """With spaces, at which a line can break."""
    return re.sub(r"\.(?=[a-z])", ", ", id).replace("_", " ")


def _row(cells: Sequence[str], marked: bool) -> str:
    style = f"{_CELL}; {_MARKED}" if marked else _CELL
    return "<tr>" + "".join(f'<td style="{style}">{cell}</td>' for cell in cells) + "</tr>"


def _table(headings: Sequence[str], rows: Sequence[str]) -> str:
    head = "".join(f'<th style="{_CELL}">{heading}</th>' for heading in headings)
    body = "\n".join(rows)
    return f'<table style="table-layout: auto">\n<thead><tr>{head}</tr></thead>\n<tbody>\n{body}\n</tbody>\n</table>'
