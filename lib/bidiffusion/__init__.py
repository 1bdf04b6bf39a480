"""Diffusion through layers in one dimension, with the mass accounted for. `__all__` lists the public names."""

from .analytic.solution import exact
from .auditing.report import audit
from .couplings import Channel, DirichletNeumann, Flux, Giles, HeatFlux, Membrane, Partition
from .ends import Dirichlet, Neumann, Robin
from .problem import Layer, Problem
from .schemes import FiniteVolume, Nodal
from .solution import Solution
from .solver import solve
from .stability import max_stable_dt
from .sweeping import sweep

__all__ = [
    "Channel",
    "Dirichlet",
    "DirichletNeumann",
    "FiniteVolume",
    "Flux",
    "Giles",
    "HeatFlux",
    "Layer",
    "Membrane",
    "Neumann",
    "Nodal",
    "Partition",
    "Problem",
    "Robin",
    "Solution",
    "audit",
    "exact",
    "max_stable_dt",
    "solve",
    "sweep",
]
