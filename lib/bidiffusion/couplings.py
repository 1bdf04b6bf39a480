"""Only for programs that import from here, as the first release's docs did. The code is in `model/couplings.py`."""

from .model.couplings import (
    Channel,
    Contact,
    Coupling,
    DirichletNeumann,
    Flux,
    FluxLaw,
    Giles,
    HeatFlux,
    Membrane,
    Partition,
)

__all__ = [
    "Channel",
    "Contact",
    "Coupling",
    "DirichletNeumann",
    "Flux",
    "FluxLaw",
    "Giles",
    "HeatFlux",
    "Membrane",
    "Partition",
]
