"""The Design: a programme, the truth, the model to fit, and what to vary."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tagback.analysis.provenance import as_json
from tagback.analysis.study import section_of, title_of
from tagback.design.file.checks import check_plans
from tagback.design.file.costs import Costs, parse_costs
from tagback.design.file.fitted_truth import FittedTruth, truth_from_fit
from tagback.design.file.goals import Search, parse_search
from tagback.design.file.plan import PROGRAMME, TRUTH, Plan
from tagback.design.file.sweep import expand, flatten, labels_of
from tagback.errors import InputError, refuse_unknown
from tagback.report.result import Result
from tagback.study.settings import model_keys
from tagback.tables import Schema, read_table, read_toml
from tagback.tables.arguments import as_path
from tagback.tables.toml_text import FORMAT

SECTIONS = ("programme", "truth", "model", "sweep", "scenarios", "costs", "search")
PLACEHOLDER_RELEASES = 1000  # where a design gives no numbers of fish, because its search allocates them
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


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
        """Reads and checks the sections. A design that was made in Python has no `file` and no `folder`."""
        prefix = f"{file}, " if file else ""
        if "data" in given:
            raise InputError(f"{file}: has a [data] section, so it is a study and not a design. Use `tagback fit`.")
        refuse_unknown(given, ("format", "title", *SECTIONS), file)
        self._title: str = title_of(given, prefix)
        sections = {name: _section(given, name, prefix, folder) for name in SECTIONS}
        self._given: dict[str, Any] = as_json(
            {name: _with_fits_by_title(section) for name, section in sections.items() if section}
        )
        if "allocate" in sections["search"]:
            sections["programme"].setdefault("releases", PLACEHOLDER_RELEASES)
        self._base: Plan = _base_plan(sections["programme"], sections["truth"], sections["model"], prefix, folder)
        self._plans: list[Plan] = expand(self._base, sections["sweep"], sections["scenarios"])
        self._swept: list[str] = list(labels_of(flatten(sections["sweep"], "")))
        self._costs: Costs = parse_costs(sections["costs"], f"{prefix}[costs]")
        self._search: Search | None = None
        if given.get("search") is not None:
            if sections["sweep"] or sections["scenarios"]:
                raise InputError(f"{prefix}[search]: cannot be combined with [sweep] or [scenarios]. Use two files.")
            self._search = parse_search(sections["search"], self._costs, f"{prefix}[search]")
        check_plans(self._search.corners(self._base) if self._search else self._plans, self._costs)

    @property
    def title(self) -> str:
        return self._title

    def __repr__(self) -> str:
        contents = "a search" if self._search else f"{len(self._plans)} scenarios"
        return f"<Design {self._title!r}: {contents}>"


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
    """One section as plain data. Only `from`, which names a fitted study, is left as it is."""
    if given.get(name) is None and name in ("programme", "truth", "model"):
        raise InputError(f"{prefix}[{name}]: the section is missing.")
    return {
        str(key): value if key == "from" else _plain(_series_as_table(value), folder)
        for key, value in section_of(given, name, prefix).items()
    }


def _series_as_table(given: Any) -> Any:
    """A Series that names its values and its index, as a table. Anything else is left as it is."""
    is_table = isinstance(given, pd.Series) and given.name is not None and any(given.index.names)
    return given.to_frame() if is_table else given


def _plain(given: Any, folder: Path | None) -> Any:
    """A setting in lists and Python's own numbers, with every table read, so that a design needs no file later."""
    if _is_table(given):
        table = read_table(given, Schema("table", (), "keep"), folder)
        table.frame.attrs = {} if isinstance(given, pd.DataFrame) else {"name": table.name}
        return table.frame
    if isinstance(given, Mapping):
        return {str(key): _plain(value, folder) for key, value in given.items()}
    if isinstance(given, np.ndarray | np.generic | pd.Series):
        return given.tolist()
    if isinstance(given, list | tuple | range):
        return [_plain(item, folder) for item in given]
    return given


def _is_table(given: Any) -> bool:
    """Whether a setting is a table, or names the file of one."""
    if isinstance(given, str):
        return given.lower().endswith(TABLE_SUFFIXES)
    return isinstance(given, pd.DataFrame | os.PathLike) or (isinstance(given, Mapping) and "file" in given)


def _with_fits_by_title(section: dict[str, Any]) -> dict[str, Any]:
    """A section as it is stored with the results, where a fitted study's title stands for the fit."""
    return {key: f"the fit '{value.title}'" if isinstance(value, Result) else value for key, value in section.items()}


def _base_plan(
    programme: dict[str, Any], truth: dict[str, Any], model: dict[str, Any], prefix: str, folder: Path | None
) -> Plan:
    """The plan as it is written, before a sweep, a scenario or a search changes it."""
    for key in programme.keys() & set(TRUTH):
        raise InputError(f"{prefix}[programme] {key}: belongs in [truth].")
    for key in truth.keys() & set(PROGRAMME):
        raise InputError(f"{prefix}[truth] {key}: belongs in [programme].")
    refuse_unknown(programme, PROGRAMME, f"{prefix}[programme]")
    refuse_unknown(truth, (*TRUTH, "from", "from_model"), f"{prefix}[truth]")
    refuse_unknown(model, model_keys(), f"{prefix}[model]")
    if "from" in truth:
        where = f"{prefix}[truth] from"
        fitted, study = truth_from_fit(truth.pop("from"), truth.pop("from_model", None), where, folder)
        truth = fitted | truth
        programme = _inherited_settings(study, programme, truth) | programme
    elif "from_model" in truth:
        raise InputError(f"{prefix}[truth] from_model: would have no effect without 'from'.")
    return Plan(prefix, {key: value for key, value in (programme | truth).items() if value is not False}, model)


def _inherited_settings(study: dict[str, Any], programme: dict[str, Any], truth: dict[str, Any]) -> dict[str, Any]:
    """Those settings of a fitted study that still apply to the programme whose truth comes from it."""
    inherited = dict(study)
    needs_fisheries = any(isinstance(value, FittedTruth) and value.is_per_fishery for value in truth.values())
    if not (study["fisheries"] and needs_fisheries):
        del inherited["fisheries"]
    if isinstance(programme.get("releases"), list | pd.DataFrame):  # whose rows have their own years
        del inherited["first_year"]
    if "areas" in programme:  # then what the study says of its own areas is dropped, and only the names are kept
        inherited.pop("neighbours", None)
        inherited = {key: list(value) if isinstance(value, Mapping) else value for key, value in inherited.items()}
    return inherited
