"""The Study: data, and the models to fit to them."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tagback.analysis.sources import load_data
from tagback.errors import InputError, listing, refuse_unknown
from tagback.study.consistency import covariate_keys
from tagback.study.data import Data
from tagback.study.growth import LENGTH
from tagback.study.settings import parse_settings, refuse_unknown_settings, why_unused, with_the_same_data
from tagback.study.terms import quoted
from tagback.tables import Source, read_toml
from tagback.tables.toml_text import FORMAT
from tagback.verdict.account import about_account
from tagback.verdict.curves import about_growth
from tagback.verdict.finding import Finding
from tagback.verdict.repeats import about_dead_fish_seen_again
from tagback.verdict.tables import about_data

if TYPE_CHECKING:
    from tagback.records import Tabulation

BROWNIE_MODELS = {
    "model0": ("year", "year * new"),
    "model1": ("year", "year"),
    "model2": ("constant", "year"),
    "model3": ("constant", "constant"),
}


class Study:
    """Tables and models, checked and ready to fit. The arguments are the keys of a study file.

    A table is a DataFrame or a path. `model` holds the settings, and `models` any rivals, each of which overrides
    `model`. With neither, the rivals are Brownie's Models 0 to 3. `records` takes the place of the releases and
    returns: it holds the arguments of `tabulate`, or is the Tabulation that it gave.
    """

    _file: dict[str, str] | None = None

    def __init__(
        self,
        *,
        releases: Source | None = None,
        returns: Source | None = None,
        matrix: Source | None = None,
        catch: Source | None = None,
        shares: Source | None = None,
        planted: Source | None = None,
        reporting: Source | None = None,
        shedding: Source | None = None,
        covariates: Source | None = None,
        records: "Mapping[str, Any] | Tabulation | None" = None,
        set_aside: float | Source | None = None,
        growth: Source | Sequence[Mapping[str, Any]] | None = None,
        periods: int | Sequence[float] | None = None,
        areas: Sequence[str | int] | None = None,
        fisheries: Source | None = None,
        neighbours: Source | None = None,
        last_year: int | None = None,
        last_period: int | None = None,
        last_time: float | None = None,
        last_age: int | None = None,
        plus_age: int | None = None,
        follow: int | Mapping[str, int] | None = None,
        min_days: int | None = None,
        max_days: int | None = None,
        model: Mapping[str, Any] | None = None,
        models: Mapping[str, Mapping[str, Any]] | None = None,
        title: str = "",
    ) -> None:
        data: dict[str, Any] = {
            "releases": releases,
            "returns": returns,
            "matrix": matrix,
            "catch": catch,
            "shares": shares,
            "planted": planted,
            "reporting": reporting,
            "shedding": shedding,
            "covariates": covariates,
            "fisheries": fisheries,
            "neighbours": neighbours,
            "areas": areas,
            "growth": growth,
            "periods": periods,
            "last_year": last_year,
            "last_period": last_period,
            "follow": follow,
            "last_age": last_age,
            "plus_age": plus_age,
            "set_aside": set_aside,
            "last_time": last_time,
            "min_days": min_days,
            "max_days": max_days,
        }
        data = {key: value for key, value in data.items() if value is not None}
        self._load({"data": data, "records": records, "model": model, "models": models, "title": title}, "", None)

    def _load(self, given: Mapping[str, Any], file: str, folder: Path | None) -> None:
        prefix = f"{file}, " if file else ""
        if "programme" in given:
            raise InputError(f"{file}: has a [programme] section, so it is a design. Use `tagback design`.")
        refuse_unknown(given, ("format", "title", "records", "data", "model", "models"), file)
        self._title: str = title_of(given, prefix)
        self._data, self._cautions, self._records = load_data(
            given.get("records"), section_of(given, "data", prefix), prefix, folder
        )
        base, rivals = section_of(given, "model", prefix), section_of(given, "models", prefix)
        refuse_unknown_settings(base, f"{prefix}[model]")
        if not base and not rivals:
            rivals = _brownie_models(self._data)
        models = {
            str(name): parse_settings(settings, self._data, f"{prefix}[models.{name}]", folder)
            for name, settings in _inherit(base, rivals, self._data, prefix).items()
        }
        self._models = with_the_same_data(
            models or {"model": parse_settings(base, self._data, f"{prefix}[model]", folder)}
        )

    def _findings(self) -> list[Finding]:
        """About the records and the tables, whichever model is fitted."""
        return [
            *about_account(self._data, self._models, self._cautions),
            *(about_dead_fish_seen_again(self._data.recaptures) if self._data.recaptures else ()),
            *about_data(self._data),
            *about_growth(self._data),
        ]

    @property
    def title(self) -> str:
        return self._title

    @property
    def model_names(self) -> list[str]:
        return list(self._models)

    def __repr__(self) -> str:
        return f"<Study {self._title!r}: tables {listing(self._data.tables, 9)}; models {listing(self._models)}>"


def read_study(path: str | os.PathLike[str]) -> Study:
    """Read a study file. Any other file is taken as a recovery matrix, to be fitted with Brownie's Models 0 to 3."""
    path = Path(path)
    if path.is_dir():
        path /= "study.toml"
    if path.suffix.lower() != ".toml":
        return Study(matrix=path, title=Path(path.name.split("#")[0]).stem)
    study = Study.__new__(Study)
    given = read_toml(path, FORMAT)
    study._load(given, path.name, path.parent)
    study._file = {"name": path.name, "sha256": given.sha256}
    return study


def as_study(study: Study | str | os.PathLike[str]) -> Study:
    if isinstance(study, str | os.PathLike):
        return read_study(study)
    if not isinstance(study, Study):
        raise InputError(f"Expected a Study or a file's path, not {type(study).__name__}. Try Study(matrix=...).")
    return study


def title_of(given: Mapping[str, Any], prefix: str) -> str:
    title = given.get("title", "")
    if not isinstance(title, str):
        raise InputError(f"{prefix}title: must be text in quotes.")
    return title


def section_of(given: Mapping[str, Any], key: str, prefix: str) -> Mapping[str, Any]:
    section = given.get(key)
    if not isinstance(section, Mapping | None):
        raise InputError(f"{prefix}{key}: must be a table of settings, such as a section headed [{key}].")
    return section or {}


def _inherit(base: Mapping[str, Any], rivals: Mapping[str, Any], data: Data, prefix: str) -> dict[str, dict[str, Any]]:
    """Each rival's settings. One from [model] may be idle in some rivals, but not in all."""
    merged = {}
    for name in rivals:
        own = section_of(rivals, name, f"{prefix}models.")
        both = {**base, **own}
        merged[name] = {key: value for key, value in both.items() if key in own or not why_unused(key, both, data)}
    for key in base:
        if merged and not any(key in settings for settings in merged.values()):
            reason = why_unused(key, {**base, **next(iter(rivals.values()))}, data)
            raise InputError(f"{prefix}[model] {key}: would have no effect, because {reason}.")
    return merged


def refuse_unused_data(study: Study) -> None:
    """Refuse growth or covariates that no model uses. A fault in a formula should be told first."""
    data = study._data
    settings = [setting for model in study._models.values() for setting in model.parameters.values()]
    named = {column for setting in settings for column in setting.columns}
    if data.growth and LENGTH not in named:
        raise InputError(
            f"{data.growth.table.name}: would have no effect, because no model names length. Write, say, "
            'F = "year + logistic(length)".'
        )
    if table := data.covariates:
        covariates = set(table.frame.columns) - set(covariate_keys(table, data.indexes))
        if not covariates & named:
            raise InputError(
                f"{table.name}: would have no effect, because no model names {listing(sorted(covariates))}. "
                f'Write, say, F = "proportional({quoted(min(covariates))})".'
            )


def _brownie_models(data: Data) -> dict[str, dict[str, str]]:
    """Models 0 to 3, with rates of their own for each group of releases and each kind of return."""
    releases, returns = data.releases.frame, data.returns.frame
    told_apart = [
        name for name in releases.columns if name[0] != "_" and releases.groupby("_release")[name].nunique().max() == 1
    ]
    groups = [quoted(column) for column in data.groups if column in told_apart and releases[column].nunique() > 1]
    if "age" in told_apart and releases.age.nunique() > 1:
        groups.append(f"blocks(age, {', '.join(map(str, sorted(releases.age.unique())))})")
    kinds = [name for name in ("fishery", "fate", "observed") if name in returns and returns[name].nunique() > 1]
    return {
        name: {"type": "brownie", "S": " * ".join([S, *groups]), "f": " * ".join([f, *groups, *kinds])}
        for name, (S, f) in BROWNIE_MODELS.items()
    }
