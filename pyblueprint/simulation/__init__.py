"""Synthetic libraries from thermodynamic models, whose true architecture is known."""

from pyblueprint.simulation.architectures import ARCHITECTURES, architecture
from pyblueprint.simulation.experiment import Simulation, simulate
from pyblueprint.simulation.model import Architecture, Binder
from pyblueprint.simulation.planting import Planted, planted

__all__ = [
    "ARCHITECTURES",
    "Architecture",
    "Binder",
    "Planted",
    "Simulation",
    "architecture",
    "planted",
    "simulate",
]
