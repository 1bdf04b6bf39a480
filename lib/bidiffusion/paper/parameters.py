"""The parameters of the notebooks, for them and for the command. Here are those of 03 to 08, as in the paper."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

from ..companion.guide import RunACell
from ..companion.values import Rule, listed, number, one_of, optional, truth
from ..model.couplings import Channel, Coupling, Membrane
from ..studies import inputs
from ..support import checks
from . import settings
from .settings import Size

_FINITE, _POSITIVE = number(checks.finite), number(checks.positive)
_CELLS, _STEPS, _DATA = number(partial(checks.count, least=2)), number(checks.count), one_of(list(settings.INITIAL))


def _two_layers(size: Size, initial: Any, couplings: Any = settings.FLUXES) -> dict[str, tuple[Rule, Any]]:
    coefficients = vars(couplings["channel"]) | vars(couplings["membrane"])
    return {
        "cells": (_CELLS, size.cells),
        "t_end": (optional(_POSITIVE), size.t_end),
        "steps": (optional(_STEPS), None),
        "nu": (_POSITIVE, settings.NU),
        "paper_rounding": (truth, True),
        "D_minus": (_POSITIVE, settings.D_MINUS),
        "D_plus": (_POSITIVE, settings.D_PLUS),
        "initial": (listed(_DATA, distinct=True) if isinstance(initial, list) else _DATA, initial),
        "H": (listed(_FINITE, distinct=True), [each.H for each in couplings.values() if hasattr(each, "H")]),
        "theta": (_POSITIVE, 1.0),
        **{name: (_POSITIVE if name == "K_d" else _FINITE, value) for name, value in coefficients.items()},
    }


_BOUNDARY = "08_boundary_conditions"
_SIZES = {
    "03_six_couplings": settings.FIG4,
    "04_negative_fluxes": settings.FIG5,
    "05_smooth_data": settings.FIG6,
    "06_step_data": settings.FIG7,
    "07_finite_volume": settings.FIG8,
}
# By notebook and parameter: the rule, and the paper's value.
DECLARED: dict[str, dict[str, tuple[Rule, Any]]] = {
    "03_six_couplings": _two_layers(settings.FIG4, "cosine"),
    "04_negative_fluxes": _two_layers(settings.FIG5, ["cosine", "step"], settings.NEGATIVE),
    "05_smooth_data": _two_layers(settings.FIG6, "cosine"),
    "06_step_data": _two_layers(settings.FIG7, "step"),
    "07_finite_volume": _two_layers(settings.FIG8, "step"),
    _BOUNDARY: {
        "cells": (listed(_CELLS, distinct=True), [size.cells for size in settings.BOUNDARY]),
        "t_end": (optional(listed(_POSITIVE)), None),
        "steps": (optional(listed(_STEPS)), None),
        "nu": (listed(_POSITIVE), settings.NU),
        "paper_rounding": (truth, True),
    },
    **inputs.DECLARED,
}


class Parameters(dict[str, Any]):
    """Checked values, which a notebook reads as attributes."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f'There is no parameter "{name}".{checks.nearest(name, self)}')
        return self[name]

    @property
    def fluxes(self) -> dict[str, Coupling]:
        """The heat fluxes, the channel and the membrane, by case."""
        channel = Channel(**{name: self[name] for name in vars(settings.CHANNEL)})
        membrane = Membrane(**{name: self[name] for name in vars(settings.MEMBRANE)})
        return {**settings.heat_fluxes(self.H, self.theta), "channel": channel, "membrane": membrane}

    @property
    def stepping(self) -> dict[str, Any]:
        """The arguments of `solve` that say how long to run, and how."""
        arithmetic = "weights" if self.paper_rounding else "flux"
        return {"t_end": self.t_end, "steps": self.steps, "nu": self.nu, "arithmetic": arithmetic}

    @property
    def grids(self) -> list["Parameters"]:
        """The values for each grid. Only notebook 08 has several."""
        if not isinstance(self.cells, list):
            return [self]
        listed = {name: value for name, value in self.items() if isinstance(value, list)}
        return [Parameters(self | dict(zip(listed, values))) for values in zip(*listed.values())]


def paper_values(notebook: str) -> dict[str, Any]:
    return {name: value for name, (_, value) in DECLARED[notebook].items()}


def resolve(notebook: str, given: Mapping[str, Any]) -> Parameters:
    """All parameters of a notebook, checked. With neither `t_end` nor `steps`, the paper's final time is kept."""
    if notebook not in DECLARED:
        return Parameters()
    given = paper_values(notebook) | {"t_end": None} | dict(given)
    values = Parameters({name: rule(name, given[name]) for name, (rule, _) in DECLARED[notebook].items()})
    if notebook in inputs.DECLARED:
        inputs.check(notebook, values)
        return values
    if values["t_end"] is not None and values["steps"] is not None:
        raise ValueError(f"Give t_end or steps, not both, got t_end = {values['t_end']} and steps = {values['steps']}.")
    untimed = values["t_end"] is None and values["steps"] is None
    if notebook != _BOUNDARY:
        return Parameters(values, t_end=_SIZES[notebook].t_end) if untimed else values

    grids = len(values["cells"])
    if untimed:  # each grid takes the final time of the paper's grid that is nearest in size
        nearest = [
            min(settings.BOUNDARY[::-1], key=lambda size: abs(math.log(size.cells / n))) for n in values["cells"]
        ]
        values["t_end"] = [size.t_end for size in nearest]
    for name in ("t_end", "steps", "nu"):
        if values[name] is not None and len(values[name]) not in (1, grids):
            raise ValueError(f"{name} must be one value, or one for each of the {grids} grids, got {values[name]}.")
        if values[name] is not None:
            values[name] = values[name] * (grids // len(values[name]))
    return values


def from_cell(notebook: str, variables: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters among a notebook's variables. Its cell shows the paper's `t_end`, which gives way to `steps`."""
    given = {name: variables[name] for name in DECLARED.get(notebook, ()) if name in variables}
    if notebook in _SIZES and given.get("t_end") == _SIZES[notebook].t_end:
        del given["t_end"]
    return given


def in_notebook(notebook: str, variables: Mapping[str, Any]) -> Parameters:
    """The parameters cell's values as they are now, checked. Any that came as text are numbers here."""
    if missing := [name for name in DECLARED[notebook] if name not in variables]:
        raise RunACell(f"{missing[0]} isn't set. Run the parameters cell first, which must set it.")
    return resolve(notebook, from_cell(notebook, variables))


def changes(notebook: str, values: dict[str, Any]) -> dict[str, Any]:
    """Those of the resolved values that aren't the paper's."""
    papers = resolve(notebook, {})
    changed = {name: value for name, value in values.items() if value is not None and value != papers[name]}
    steps = _SIZES[notebook].steps if notebook in _SIZES else [size.steps for size in settings.BOUNDARY]
    return {} if changed == {"steps": steps} else changed
