"""Notebook 15: controls for a two-layer problem, and a picture that follows them."""

import html
import io
from collections.abc import Callable
from functools import partial
from typing import Any

import ipywidgets as widgets
import numpy as np
from matplotlib.figure import Figure

from ..companion import style
from ..couplings import Channel, DirichletNeumann, Giles, HeatFlux, Membrane, Partition
from ..paper import settings
from ..plotting import mark_interfaces, profile
from ..problem import Layer, Problem
from ..schemes import FiniteVolume, Nodal
from ..solution import Solution
from ..solver import solve

_CELLS = 50
SCHEMES = {
    "nodal, central": Nodal(_CELLS),
    "nodal, one-sided ends": Nodal(_CELLS, boundary="one-sided"),
    "nodal, one-sided coupling": Nodal(_CELLS, interface="one-sided"),
    "nodal, split start": Nodal(_CELLS, shared_node="split"),
    "finite volume, one-sided": FiniteVolume(_CELLS, interface="one-sided"),
    "finite volume, resistance": FiniteVolume(_CELLS),
}
COUPLINGS: dict[str, tuple[Callable[..., Any], dict[str, float]]] = {
    "Giles": (Giles, {}),
    "Dirichlet-Neumann": (DirichletNeumann, {}),
    "partition": (Partition, {"theta": 2.0}),
    "heat flux": (HeatFlux, {"H": 1.0, "theta": 1.0}),
    "channel": (Channel, vars(settings.CHANNEL)),
    "membrane": (Membrane, vars(settings.MEMBRANE)),
}


class Explorer:
    """Shows as live controls where widgets run, and as a still picture elsewhere."""

    def __init__(self) -> None:
        slider = partial(widgets.FloatLogSlider, continuous_update=False, step=0.05, min=-2, max=0.5)
        self.controls = {
            "scheme": widgets.Dropdown(options=list(SCHEMES), description="scheme"),
            "coupling": widgets.Dropdown(options=list(COUPLINGS), description="coupling"),
            "initial": widgets.Dropdown(options=list(settings.INITIAL), description="initial data"),
            "D_minus": slider(value=settings.D_MINUS, description="D left"),
            "D_plus": slider(value=settings.D_PLUS, description="D right"),
            "t_end": slider(value=0.12, min=-3, description="time"),
            "nu": widgets.FloatSlider(
                settings.NU, min=0.1, max=0.6, step=0.01, continuous_update=False, description="ν"
            ),
        }
        self.coefficients = {
            coupling: {name: widgets.FloatText(value, description=name) for name, value in values.items()}
            for coupling, (_, values) in COUPLINGS.items()
        }
        self.message, self.picture, self._shown = widgets.HTML(), widgets.Image(format="png"), widgets.VBox()
        self.picture.layout.max_width = "100%"
        self.solution: Solution | None = None
        self._figure = Figure(figsize=(10, 3.2))
        self._axes = self._figure.subplots(1, 2)
        self._figure.subplots_adjust(0.07, 0.16, 0.98, 0.9, wspace=0.3)  # fixed margins are quicker to draw
        panel = widgets.HBox([widgets.VBox(list(self.controls.values())), self._shown])
        self._box = widgets.VBox([panel, self.message, self.picture])
        for group in (self.controls, *self.coefficients.values()):
            for control in group.values():
                control.observe(self._redraw, "value")
        self._redraw()

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        still = {"image/png": bytes(self.picture.value), "text/plain": "The explorer. Run this cell to use it."}
        return self._box._repr_mimebundle_(**options) | still

    def _solve(self) -> Solution:
        chosen = {name: control.value for name, control in self.controls.items()}
        coefficients = {name: control.value for name, control in self.coefficients[chosen["coupling"]].items()}
        problem = Problem(
            [Layer(0.5, D=chosen["D_minus"]), Layer(0.5, D=chosen["D_plus"])],
            couplings=COUPLINGS[chosen["coupling"]][0](**coefficients),
            initial=settings.INITIAL[chosen["initial"]],
        )
        times = np.linspace(0, chosen["t_end"], 41)
        return solve(problem, SCHEMES[chosen["scheme"]], times=times, nu=chosen["nu"], progress=False)

    def _redraw(self, _: Any = None) -> None:
        self._shown.children = tuple(self.coefficients[self.controls["coupling"].value].values())
        try:
            self.solution = self._solve()
            self._draw(self.solution)
        except (ValueError, ArithmeticError) as error:
            self.solution, self.picture.layout.visibility = None, "hidden"
            self.message.value = f'<b style="color: {style.RED}">{html.escape(str(error))}</b>'
        else:
            self.message.value, self.picture.layout.visibility = html.escape(repr(self.solution)), "visible"

    def _draw(self, solution: Solution) -> None:
        values, masses = self._axes
        for line in [*values.lines, *masses.lines]:
            line.remove()
        mark_interfaces(values, solution.problem.edges)
        values.plot(*profile(solution, 0.0), **style.INITIAL)
        values.plot(*profile(solution), **style.LINES[0])
        masses.plot(solution.t, solution.mass["error"], color=style.RED)
        values.set(title=f"{solution.problem.couplings[0]!r:.44}, t = {solution.t[-1]:.3g}", xlabel="x", ylabel="u, v")
        masses.set(xlabel="t", ylabel="mass error")
        for ax in self._axes:
            ax.relim()
            ax.autoscale_view()
        self._figure.savefig(buffer := io.BytesIO(), format="png", dpi=90, metadata={"Software": None})
        self.picture.value = buffer.getvalue()
