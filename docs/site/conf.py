"""Sphinx's settings for the site. `build.py` gathers its pages."""

import re
from pathlib import Path
from typing import Any

import jupyter_server_mathjax

project = html_title = "bidiffusion"
copyright = "The bidiffusion contributors, who are independent of the paper's authors"
extensions = ["myst_nb", "sphinx.ext.autodoc"]

nb_execution_mode = "off"
nb_merge_streams = True
nb_render_markdown_format = "myst"  # for the equations in outputs
myst_enable_extensions = ["dollarmath"]
myst_dmath_double_inline = True
myst_update_mathjax = False  # it speaks only to later versions of MathJax
myst_heading_anchors = 3
smartquotes = False  # it would bend the quotes of options such as "one-sided"

default_role = "literal"
add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"

html_theme = "furo"
html_css_files = ["site.css"]
html_copy_source = False
# MathJax is copied into the site, from the Jupyter project's package of it, so that no page needs a network.
html_static_path = ["static", str(Path(jupyter_server_mathjax.__file__).with_name("static"))]
mathjax_path = "MathJax.js?config=TeX-AMS-MML_HTMLorMML-full"
mathjax2_config = {
    "HTML-CSS": {"availableFonts": [], "webFont": "STIX-Web", "imageFont": None, "linebreaks": {"automatic": True}},
    "tex2jax": {"processClass": "math"},
    "messageStyle": "none",
    "showMathMenu": False,
}


def _docstring(app: Any, what: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    """Arguments in two columns of plain text become a list, and a condition shows its equation."""
    text = "\n".join(lines)
    text = re.sub(r"\n {4,}(?=\S)", " ", text)  # the second column's later lines
    text = re.sub(r"^(\w+(?:, \w+)*) {2,}(?=\S)", r"``\1``\n    ", text, flags=re.MULTILINE)
    if what == "class" and hasattr(thing, "equation"):
        text += f"\n\n.. math:: {thing.equation}\n"
    lines[:] = text.split("\n")


def setup(app: Any) -> None:
    app.connect("autodoc-process-docstring", _docstring)
