"""Sphinx's settings for the site. `build.py` gathers its pages."""

import html
import os
from pathlib import Path
from typing import Any

import jupyter_server_mathjax

project = html_title = "bidiffusion"
copyright = "The bidiffusion contributors, who are independent of the paper's authors"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

nb_execution_mode = "off"
nb_merge_streams = True
nb_render_markdown_format = "myst"  # for the equations in outputs
myst_enable_extensions = ["dollarmath"]
myst_dmath_double_inline = True
myst_update_mathjax = False  # it speaks only to later versions of MathJax
myst_heading_anchors = 3
smartquotes_action = "D"  # dashes alone, as it would bend the quotes of options such as "one-sided"

default_role = "literal"
add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_use_rtype = False

html_theme = "furo"
html_css_files = ["site.css"]
html_js_files = ["tables.js"]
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


def _add_the_equation(app: Any, what: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    equation = getattr(thing, "equation", "")
    if what == "class" and equation:
        lines[1:1] = ["", f".. math:: {equation}"]


def _add_the_repository(app: Any, name: str, template: str, context: dict[str, Any], tree: Any) -> None:
    if (address := html.escape(os.environ.get("BIDIFFUSION_REPOSITORY", ""))) and "body" in context:
        context["body"] += f'<p class="repository">The code is at <a href="{address}">{address}</a>.</p>'


def setup(app: Any) -> None:
    app.connect("autodoc-process-docstring", _add_the_equation)
    app.connect("html-page-context", _add_the_repository)
