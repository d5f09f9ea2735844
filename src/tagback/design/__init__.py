"""Planning a tagging programme: how precise it will be, and what it will cost."""

from tagback.design.definition import Design, read_design
from tagback.design.simulation import Simulation, simulate

__all__ = ["Design", "Simulation", "read_design", "simulate"]
