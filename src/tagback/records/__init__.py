"""Per-tag records, counted into the tables of a study."""

from tagback.records.tabulation import Tabulation, tabulate

__all__ = ["Tabulation", "tabulate"]
