"""Planning a tagging programme: how precise it will be, and what it will cost."""

from tagback.design.evaluate import evaluate_design
from tagback.design.file.definition import Design, read_design
from tagback.design.result import DesignResult, load_design_result
from tagback.design.simulation import Simulation, simulate

__all__ = ["Design", "DesignResult", "Simulation", "evaluate_design", "load_design_result", "read_design", "simulate"]
