"""Diffusion through layers in one dimension, with the mass accounted for. The names below are the public ones."""

from .couplings import Channel, DirichletNeumann, Flux, Giles, HeatFlux, Membrane, Partition
from .ends import Dirichlet, Neumann, Robin
from .problem import Layer, Problem
from .schemes import FiniteVolume, Nodal
from .solution import Solution
from .solver import solve
from .stability import max_stable_dt
