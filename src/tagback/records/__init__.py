"""Per-tag records, counted into the tables of a study."""

from tagback.records.tabulated import Tabulation
from tagback.records.tabulation import tabulate

__all__ = ["Tabulation", "tabulate"]
