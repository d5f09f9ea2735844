"""Mortality and abundance of fish from tag returns and catch, and the design of tagging programmes.

The names in `__all__` are the whole public interface. The modules are private and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tagback.errors import InputError
from tagback.version import __version__

if TYPE_CHECKING:
    from tagback.analysis.check import check
    from tagback.analysis.compare import compare
    from tagback.analysis.fit import fit
    from tagback.analysis.profile import profile
    from tagback.analysis.study import Study, read_study
    from tagback.auxiliary import (
        SideResult,
        dependent_shedding_test,
        mixing_test,
        reporting_from_creel,
        reporting_from_observers,
        reporting_from_planted,
        reporting_from_rewards,
        reporting_from_seeding,
        shedding_from_double_tags,
        shedding_over_time,
    )
    from tagback.design import (
        Design,
        DesignResult,
        Simulation,
        evaluate_design,
        load_design_result,
        read_design,
        simulate,
    )
    from tagback.examples import copy_example, list_examples
    from tagback.records import Tabulation, tabulate
    from tagback.report.plots.profile import plot_profile
    from tagback.report.result import Check, Result, load_result

__all__ = [
    "Check",
    "Design",
    "DesignResult",
    "InputError",
    "Result",
    "SideResult",
    "Simulation",
    "Study",
    "Tabulation",
    "__version__",
    "check",
    "compare",
    "copy_example",
    "dependent_shedding_test",
    "evaluate_design",
    "fit",
    "list_examples",
    "load_design_result",
    "load_result",
    "mixing_test",
    "plot_profile",
    "profile",
    "read_design",
    "read_study",
    "reporting_from_creel",
    "reporting_from_observers",
    "reporting_from_planted",
    "reporting_from_rewards",
    "reporting_from_seeding",
    "shedding_from_double_tags",
    "shedding_over_time",
    "simulate",
    "tabulate",
]

# Each is imported on first use, so that the command line starts without the numerical libraries.
_HOMES = {
    "analysis.check": "check",
    "analysis.compare": "compare",
    "analysis.fit": "fit",
    "analysis.profile": "profile",
    "design": "Design DesignResult Simulation evaluate_design load_design_result read_design simulate",
    "examples": "copy_example list_examples",
    "records": "Tabulation tabulate",
    "report.plots.profile": "plot_profile",
    "report.result": "Check Result load_result",
    "analysis.study": "Study read_study",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'tagback' has no attribute '{name}'")
    home = next((module for module, names in _HOMES.items() if name in names.split()), "auxiliary")
    return getattr(import_module(f"tagback.{home}"), name)


def __dir__() -> list[str]:
    return __all__
