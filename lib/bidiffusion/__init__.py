"""Diffusion through layers in one dimension, with the mass accounted for. `__all__` lists the public names."""

from .explicit.stability import max_stable_dt
from .model.couplings import Channel, DirichletNeumann, Flux, FluxLaw, Giles, HeatFlux, Membrane, Partition
from .model.ends import Dirichlet, FreeOutflow, Neumann, Outflow, Robin
from .model.layers import Layer
from .model.problem import Problem
from .model.system import Immobile, Reaction, System
from .model.tables import Table
from .partitioned.method import Partitioned
from .results.moment import Moment
from .results.solution import Solution
from .schemes.elements import Elements
from .schemes.schemes import FiniteVolume, Nodal
from .solve import solve
from .support.accuracy import AccuracyWarning
from .tools.analytic.oscillation import Oscillation
from .tools.analytic.solution import ExactSolution, exact
from .tools.auditing.report import AuditReport
from .tools.auditing.verdict import audit
from .tools.sweeping import sweep

__all__ = [
    "AccuracyWarning",
    "AuditReport",
    "Channel",
    "Dirichlet",
    "DirichletNeumann",
    "Elements",
    "ExactSolution",
    "FiniteVolume",
    "Flux",
    "FluxLaw",
    "FreeOutflow",
    "Giles",
    "HeatFlux",
    "Immobile",
    "Layer",
    "Membrane",
    "Moment",
    "Neumann",
    "Nodal",
    "Oscillation",
    "Outflow",
    "Partition",
    "Partitioned",
    "Problem",
    "Reaction",
    "Robin",
    "Solution",
    "System",
    "Table",
    "audit",
    "exact",
    "max_stable_dt",
    "solve",
    "sweep",
]
