"""Notebook 15: controls for a two-layer problem, and a picture that follows them."""

import html
import io
from functools import partial
from typing import Any

import ipywidgets as widgets
from IPython.display import display
from matplotlib.figure import Figure

from ..companion import style
from ..paper import settings
from ..results.plotting import mark_interfaces, profile
from ..results.solution import Solution
from . import choices
from .choices import COUPLINGS, SCHEMES, Choice

_NO_CONTROLS = "Run this cell to get the controls."
# Widgets die with their kernel. In a notebook that was saved and reopened, JupyterLab puts an error in their place.
_IN_PLACE_OF_THE_ERROR = f"""<style class="bidiffusion-explorer">
.jp-OutputArea:has(.bidiffusion-explorer) .jp-OutputArea-output.jupyter-widgets {{ visibility: hidden; font-size: 0 }}
.jp-OutputArea:has(.bidiffusion-explorer) .jp-OutputArea-output.jupyter-widgets::before {{
  content: "{_NO_CONTROLS}"; visibility: visible; font-size: var(--jp-content-font-size1) }}
</style>"""


class Explorer:
    """The picture is a widget too, since only those find their kernel again after a reload."""

    def __init__(self) -> None:
        slider = partial(widgets.FloatLogSlider, continuous_update=False, step=0.05, min=-2, max=0.5)
        nus = {"min": choices.NU_STEP, "max": 0.6, "step": choices.NU_STEP}
        self.controls = {
            "scheme": widgets.Dropdown(options=list(SCHEMES), description="scheme"),
            "coupling": widgets.Dropdown(options=list(COUPLINGS), description="coupling"),
            "initial": widgets.Dropdown(options=list(settings.INITIAL), description="initial data"),
            "D_minus": slider(value=settings.D_MINUS, description="D left"),
            "D_plus": slider(value=settings.D_PLUS, description="D right"),
            "t_end": slider(value=0.12, min=-3, description="time"),
            "nu": widgets.FloatSlider(settings.NU, **nus, continuous_update=False, description="ν"),
        }
        self.coefficients = {
            coupling: {name: widgets.FloatText(value, description=name) for name, value in values.items()}
            for coupling, (_, values) in COUPLINGS.items()
        }
        self.message, self._shown = widgets.HTML(), widgets.VBox()
        self.solution: Solution | None = None
        self._picture = widgets.Image(layout={"max_width": "900px", "width": "100%"})
        self._figure = Figure(figsize=(10, 3.7))
        self._axes = self._figure.subplots(1, 2)
        self._figure.subplots_adjust(0.08, 0.13, 0.98, 0.77, wspace=0.3)  # fixed margins are quicker to draw
        panel = widgets.HBox([widgets.VBox(list(self.controls.values())), self._shown], layout={"flex_flow": "wrap"})
        self._box = widgets.VBox([panel, self.message, self._picture])
        for group in (self.controls, *self.coefficients.values()):
            for control in group.values():
                control.observe(self._redraw, "value")
        self._redraw()

    @property
    def choice(self) -> Choice:
        chosen = {name: control.value for name, control in self.controls.items()}
        coefficients = {name: control.value for name, control in self.coefficients[chosen["coupling"]].items()}
        return Choice(**chosen, coefficients=coefficients)

    def _ipython_display_(self) -> None:
        view = {"version_major": 2, "version_minor": 0, "model_id": self._box.model_id}
        still = {"image/png": bytes(self._picture.value), "text/plain": str(self.choice)}  # for a page with no kernel
        alt = {"image/png": {"alt": f"The profile and the mass for {self.choice}"}}
        display({"application/vnd.jupyter.widget-view+json": view, **still}, metadata=alt, raw=True)
        display({"text/html": _IN_PLACE_OF_THE_ERROR, "text/plain": ""}, raw=True)

    def _redraw(self, _: Any = None) -> None:
        choice = self.choice
        self._shown.children = tuple(self.coefficients[choice.coupling].values())
        try:
            self.solution = choice.solve()
        except (ValueError, ArithmeticError) as error:
            self.solution = None
            self.message.value = f'<b style="color: {style.RED}">{html.escape(choices.advice(choice, error))}</b>'
        else:
            self._picture.value = self._draw(choice, self.solution)
            self.message.value = html.escape(choices.readout(self.solution))
        self._picture.layout.display = None if self.solution else "none"

    def _draw(self, choice: Choice, solution: Solution) -> bytes:
        values, masses = self._axes
        for line in [*values.lines, *masses.lines]:
            line.remove()
        mark_interfaces(values, solution.problem.edges)
        values.plot(*profile(solution, 0.0), **style.INITIAL)
        values.plot(*profile(solution), **style.LINES[0])
        leak = 100 * choices.leak(solution)
        masses.plot(solution.t, leak, color=style.RED)
        self._figure.suptitle(f"{choice.coupling_in_words}\n{choice.rest_in_words}", fontsize=10)
        values.set(title="the profile, and dotted, its start", xlabel="x", ylabel="u, v")
        values.relim()
        values.autoscale_view()
        reach = 1.1 * max(abs(leak).max(), 100 * choices.round_off(solution).max())  # so that round-off stays flat
        masses.set(title=choices.mass_in_words(solution), xlabel="t", ylabel="mass gained, in % of the start")
        masses.set(xlim=(0, choice.t_end), ylim=(-reach, reach))
        self._figure.savefig(buffer := io.BytesIO(), format="png", dpi=90, metadata={"Software": None})
        return buffer.getvalue()
