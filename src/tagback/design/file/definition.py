"""The Design: a programme, the truth, the model to fit, and what to vary."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tagback.analysis.provenance import as_json
from tagback.analysis.study import section_of, title_of
from tagback.design.file.borrowed import Borrowed, borrow
from tagback.design.file.checks import check_plans
from tagback.design.file.costs import Costs, parse_costs
from tagback.design.file.goals import Search, parse_search
from tagback.design.file.plan import PROGRAMME, TRUTH, Plan
from tagback.design.file.sweep import expand, flatten, labels_of
from tagback.errors import InputError, refuse_unknown
from tagback.report.result import Result
from tagback.study.settings import KEYS
from tagback.tables import Schema, read_table, read_toml
from tagback.tables.arguments import as_path

FORMAT = 1
SECTIONS = ("programme", "truth", "model", "sweep", "scenarios", "costs", "search")
ANY_NUMBER = 1000
TABLE_FILES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


class Design:
    """A planned tagging programme. The arguments are the sections of a design file; a table may be a DataFrame."""

    def __init__(
        self,
        *,
        programme: Mapping[str, Any],
        truth: Mapping[str, Any],
        model: Mapping[str, Any],
        sweep: Mapping[str, Any] | None = None,
        scenarios: Mapping[str, Mapping[str, Any]] | None = None,
        costs: Mapping[str, Any] | None = None,
        search: Mapping[str, Any] | None = None,
        title: str = "",
    ) -> None:
        sections = dict(zip(SECTIONS, (programme, truth, model, sweep, scenarios, costs, search), strict=True))
        self._load({**sections, "title": title}, "", None)

    def _load(self, given: Mapping[str, Any], file: str, folder: Path | None) -> None:
        prefix = f"{file}, " if file else ""
        if "data" in given:
            raise InputError(f"{file}: has a [data] section, so it is a study and not a design. Use `tagback fit`.")
        refuse_unknown(given, ("format", "title", *SECTIONS), file)
        self._title: str = title_of(given, prefix)
        parts = {name: _section(given, name, prefix, folder) for name in SECTIONS}
        self._given: dict[str, Any] = as_json({name: _named(part) for name, part in parts.items() if part})
        if "allocate" in parts["search"]:  # which chooses the numbers anyway
            parts["programme"].setdefault("releases", ANY_NUMBER)
        self._base: Plan = _base_plan(parts["programme"], parts["truth"], parts["model"], prefix, folder)
        self._plans: list[Plan] = expand(self._base, parts["sweep"], parts["scenarios"])
        self._swept: list[str] = list(labels_of(flatten(parts["sweep"], "")))
        self._costs: Costs = parse_costs(parts["costs"], f"{prefix}[costs]")
        self._search: Search | None = None
        if given.get("search") is not None:
            if parts["sweep"] or parts["scenarios"]:
                raise InputError(f"{prefix}[search]: cannot be combined with [sweep] or [scenarios]. Use two files.")
            self._search = parse_search(parts["search"], self._costs, f"{prefix}[search]")
        check_plans(self._search.corners(self._base) if self._search else self._plans, self._costs)

    @property
    def title(self) -> str:
        return self._title

    def __repr__(self) -> str:
        return f"<Design {self._title!r}: {'a search' if self._search else f'{len(self._plans)} scenarios'}>"


def read_design(path: str | os.PathLike[str]) -> Design:
    """Read a design file, or the `design.toml` of a folder."""
    path = as_path(path, "read_design")
    path = path / "design.toml" if path.is_dir() else path
    design = Design.__new__(Design)
    design._load(read_toml(path, FORMAT), path.name, path.parent)
    return design


def as_design(design: Design | str | os.PathLike[str]) -> Design:
    if isinstance(design, str | os.PathLike):
        return read_design(design)
    if not isinstance(design, Design):
        raise InputError(f"Expected a Design or a file's path, not {type(design).__name__}.")
    return design


def _section(given: Mapping[str, Any], name: str, prefix: str, folder: Path | None) -> dict[str, Any]:
    if given.get(name) is None and name in ("programme", "truth", "model"):
        raise InputError(f"{prefix}[{name}]: the section is missing.")
    section = section_of(given, name, prefix)
    return {str(key): value if key == "from" else _plain(_framed(value), folder) for key, value in section.items()}


def _framed(given: Any) -> Any:
    """A Series that names its values and its index is a table; any other is a list."""
    named = isinstance(given, pd.Series) and given.name is not None and any(given.index.names)
    return given.to_frame() if named else given


def _plain(given: Any, folder: Path | None) -> Any:
    """Lists and Python's own numbers, with every table read now, so that a design needs no file later."""
    named = isinstance(given, str) and given.lower().endswith(TABLE_FILES)
    if named or isinstance(given, pd.DataFrame | os.PathLike) or (isinstance(given, Mapping) and "file" in given):
        table = read_table(given, Schema("table", (), "keep"), folder)
        table.frame.attrs = {} if isinstance(given, pd.DataFrame) else {"name": table.name}
        return table.frame
    if isinstance(given, Mapping):
        return {str(key): _plain(value, folder) for key, value in given.items()}
    if isinstance(given, np.ndarray | np.generic | pd.Series):
        return given.tolist()
    return [_plain(item, folder) for item in given] if isinstance(given, list | tuple | range) else given


def _named(section: dict[str, Any]) -> dict[str, Any]:
    return {key: f"the fit '{it.title}'" if isinstance(it, Result) else it for key, it in section.items()}


def _base_plan(
    programme: dict[str, Any], truth: dict[str, Any], model: dict[str, Any], prefix: str, folder: Path | None
) -> Plan:
    for section, own, other, theirs in (
        ("programme", programme, "truth", TRUTH),
        ("truth", truth, "programme", PROGRAMME),
    ):
        for key in own.keys() & set(theirs):
            raise InputError(f"{prefix}[{section}] {key}: belongs in [{other}].")
    refuse_unknown(programme, PROGRAMME, f"{prefix}[programme]")
    refuse_unknown(truth, (*TRUTH, "from", "from_model"), f"{prefix}[truth]")
    refuse_unknown(model, KEYS, f"{prefix}[model]")
    if "from" in truth:
        where = f"{prefix}[truth] from"
        fitted, study = borrow(truth.pop("from"), truth.pop("from_model", None), where, folder)
        truth = fitted | truth
        if not (study["fisheries"] and any(isinstance(it, Borrowed) and it.is_per_fishery for it in truth.values())):
            del study["fisheries"]
        if isinstance(programme.get("releases"), list | pd.DataFrame):
            del study["first_year"]
        if "areas" in programme:  # then the study's map no longer fits
            study = {
                key: list(it) if isinstance(it, Mapping) else it for key, it in study.items() if key != "neighbours"
            }
        programme = study | programme
    elif "from_model" in truth:
        raise InputError(f"{prefix}[truth] from_model: would have no effect without 'from'.")
    return Plan(prefix, {key: value for key, value in (programme | truth).items() if value is not False}, model)
