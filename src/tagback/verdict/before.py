"""What can be said before any fit: what the data's shape cannot tell, and what the tables lack."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Mask
from tagback.errors import listing
from tagback.inference.identifiability import Structure
from tagback.model.model import Model
from tagback.model.terms.returns import CORRELATION_KNEE
from tagback.study.data import Data
from tagback.verdict.finding import Finding, name_values


def about_data(data: Data) -> Iterator[Finding]:
    for note in data.notes:
        yield Finding("data", "note", note)
    releases, returns = data.releases.frame, data.returns.frame
    seen = returns[returns.returned > 0]
    if seen.empty:
        yield Finding("data", "problem", "No tag has come back.", "Check the table of returns.")
        return
    if (last := seen.year.max()) < data.last_year and (returns.year.max() < data.last_year):
        yield Finding(
            "data",
            "warning",
            f"The study runs to {data.last_year}, but the returns end in {last}: later years count as no returns.",
            f"If returns were not collected after {last}, set last_year = {last} in [data].",
        )
    silent = releases[(releases.released > 0) & ~np.isin(np.arange(len(releases)), seen["_group"])]
    if len(silent):
        rows = listing(dict.fromkeys(silent.index))
        yield Finding("data", "note", f"No tag came back from some releases ({data.releases.name}, row {rows}).")
    for fishery in data.fisheries if "fishery" in returns else []:
        if fishery not in set(seen.fishery):
            yield Finding(
                "data",
                "warning",
                f"The fishery '{fishery}' has returned no tags.",
                "Check its spelling in each table. If it reports nothing, its F can come only from catch or shares.",
            )


def about_model(model: Model, structure: Structure) -> Iterator[Finding]:
    for parameter in model.parameters.values():
        for note in (note for table in parameter.setting.tables for note in table.notes):
            yield Finding("data", "note", note)
    if structure.unidentifiable.any():
        yield not_identifiable(model, structure.unidentifiable, structure.rank)
    yield from _uninformed_reporting(model)
    for term in model.terms[1:]:
        if term.mean.is_constant.all():
            step = f"To use them, give {'reporting' if term.name == 'planted' else term.name} a formula."
            yield Finding("unused_data", "warning", f"The {term.name} data inform nothing that is estimated.", step)


def tiny_releases(model: Model, spread: Floats) -> Iterator[Finding]:
    if tiny := int((spread[model.spans[0]][-len(model.returns.N) :] > CORRELATION_KNEE).sum()):
        yield Finding(
            "dispersion", "note", f"{tiny} releases are too small to vary that much, and are given less dispersion."
        )


def not_identifiable(model: Model, unknown: Mask, rank: int) -> Finding:
    rows = model.rows[unknown & ~model.is_derived]
    rows = rows if len(rows) else model.rows[unknown]
    return Finding(
        "not_identifiable",
        "warning",
        f"Data of this shape cannot estimate {name_values(rows)}: they determine only {rank} of the model's "
        f"{model.size} parameters. The estimates that are given do not depend on the rest.",
        " ".join(_remedies(model, rows)),
    )


def _remedies(model: Model, rows: pd.DataFrame) -> Iterator[str]:
    names, starts = set(rows.parameter), model.layout.tagged.starts
    if model.settings.type == "brownie" and names & {"S", "f"}:
        yield (
            "Survival in a year is known only if fish are released in the next; otherwise only its product with f is. "
            'Release fish in that year too, or share values among years, as in S = "constant".'
        )
    if "M" in names and (asked := len(model.parameters["M"].coefficients.anchors)) > 1:
        column = "age" if "age" in model.parameters["M"].columns and "age" in starts else "year"
        count = starts[column].nunique()
        yield (
            f"{count} release {column}s support only {count - 1} values of M (the model has {asked}). "
            f'Use M = "constant", blocks({column}, ...) or linear({column}).'
        )
    elif "M" in names:
        yield "M needs releases in successive years of the same cohort, with known reporting; or fix it."
    if "reporting" in names:
        yield "Returns show only F × reporting: fix reporting, or add planted tags, observers or an estimate."
    if losses := listing(sorted(names & {"tag_survival", "retention", "shedding", "hooking_mortality"})):
        yield f"{losses} cannot be told from other losses: fix it, or give it as {{ estimate = ..., se = ... }}."
    if "coverage" in names:
        yield "Coverage needs the catch of both the observed and the unobserved part; or fix it."
    if "abundance" in names:
        yield "A cohort's abundance needs its F from its first year on: tag it, or share F among ages or years."
    if names <= {"F", "F_new", "F_catch_release", "additivity", "dispersion"}:
        yield "Share them among years, ages or fisheries, or add catch or shares that tell them apart."


def _uninformed_reporting(model: Model) -> Iterator[Finding]:
    """A rate that only the curvature of exp(−Z) separates from F is identifiable in theory and useless in practice."""
    reporting, data = model.parameters.get("reporting"), model.layout.data
    if reporting is None or not reporting.free.any() or reporting.setting.outside:
        return
    outside = any(site in reporting.places.sites for site in ("planted", "reporting"))
    anchored = not reporting.free.all() and not reporting.values[~reporting.free].equals(0).all()
    observers = "coverage" in model.parameters and not model.parameters["coverage"].values.equals(0).all()
    if not (outside or anchored or (observers and "observed" in data.returns.frame)):
        known_M = "M" in model.parameters and not model.parameters["M"].free.any()
        basis = "the value fixed for M" if known_M else "the assumed form of F and M"
        yield Finding(
            "uninformed_reporting",
            "warning",
            f"Nothing informs the reporting rate directly, so it and F rest wholly on {basis}.",
            "Add planted tags, observers, high-reward tags or an outside estimate; or fix it and try several values.",
        )
