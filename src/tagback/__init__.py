"""Mortality and abundance of fish from tag returns and catch, and the design of tagging programmes.

The names in `__all__` are the whole public interface. The subpackages are private and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tagback.errors import InputError
from tagback.version import __version__

# Imported on first use, so that the command line starts without the numerical libraries.
_HOMES = {
    "study.study": ("Study", "read_study"),
    "analysis.check": ("check",),
    "analysis.fit": ("fit",),
    "analysis.compare": ("compare",),
    "analysis.profile": ("profile",),
    "report.result": ("Check", "Result", "load_result"),
    "examples": ("copy_example", "list_examples"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"tagback.{module}"), name)
    for module in ("auxiliary", "records", "design"):  # TEMPORARY
        try:
            return getattr(import_module(f"tagback.{module}"), name)
        except (ImportError, AttributeError):
            pass
    raise AttributeError(f"module 'tagback' has no attribute '{name}'")
