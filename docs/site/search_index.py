"""The index for `static/searchtools.js`: the text of each section, as a reader sees it.

Sphinx's own index has only the stems of words, so it can't tell Figure 4 from Figure 7, or find a number.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path

from bs4 import BeautifulSoup
from IPython.core.latex_symbols import latex_symbols

_NOT_PAGES = ("search", "genindex")


def write(site: Path) -> None:
    pages = [path for path in sorted(site.rglob("*.html")) if path.stem not in _NOT_PAGES]
    sections = [each for path in pages if "_static" not in path.parts for each in _sections(site, path)]
    (site / "searchindex.js").write_text(f"Search.show({json.dumps(sections)});\n", encoding="utf-8")


def _sections(site: Path, path: Path) -> Iterator[dict[str, str]]:
    """An entry of the reference counts as one too."""
    article = BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser").select("article")[0]
    for each in article.select(".headerlink, style, script, p:has(a[download])"):
        each.decompose()
    for each in article.select(".math"):
        each.replace_with(_without_latex(each.get_text(), is_inline=each.name == "span"))
    for each in article.select("td, th, br, p, dt, li"):
        each.insert_after(" ")
    page = article.select("h1")[0].get_text()
    for section in reversed(article.select("section, dl.py")):  # the inner ones first
        heading = section.select("h1, h2, h3, h4, .sig-name")[0]
        anchor = section.get("id") or section.select("dt")[0].get("id", "")
        address, text = f"{path.relative_to(site).as_posix()}#{anchor}", " ".join(section.extract().get_text().split())
        yield {"page": page, "title": heading.get_text(), "address": address, "text": text}


def _without_latex(formula: str, is_inline: bool) -> str:
    """A short formula as plain text. Of a displayed one, only the equation numbers are kept."""
    if not is_inline:
        return " ".join(["", *(f"({each})" for each in re.findall(r"(?:\(|\\tag\{)(\d\.\d+)[)}]", formula)), ""])
    symbols = re.sub(r"\\[A-Za-z]+", lambda command: latex_symbols.get(command[0], " "), formula)
    return re.sub(r"\\.|[{}$]", "", symbols)
