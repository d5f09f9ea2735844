"""What can be said before any fit: what the data's shape cannot tell, and settings that may be slips."""

from collections.abc import Iterator

import pandas as pd

from tagback.arrays import Floats, Mask
from tagback.errors import listing
from tagback.inference.doubt import SKEW_SHOWS, normal_catch_cv
from tagback.inference.identifiability import Structure
from tagback.model.model import Model
from tagback.model.parameter import Parameter
from tagback.model.terms.early import NAME as EARLY
from tagback.model.terms.multinomial import CORRELATION_KNEE, Multinomial
from tagback.study.terms import quoted
from tagback.verdict.areas import about_areas
from tagback.verdict.entry import about_entry
from tagback.verdict.finding import Finding, name_values
from tagback.verdict.smooth import about_lengths_that_stay, about_random_effects
from tagback.verdict.time import about_time

SKEW_MATTERS = 0.3  # a CV at which Wald's interval, under a normal error, covers abundance 90% of the time


def about_model(model: Model, structure: Structure) -> Iterator[Finding]:
    yield from (Finding("data", "note", note) for table in model.settings.mixing.tables for note in table.notes)
    for parameter in model.parameters.values():
        yield from _tables_of(parameter)
        yield from _untagged_without_a_group(parameter)
        yield from _numbers_as_categories(parameter)
    if structure.unidentifiable.any():
        yield not_identifiable(model, structure.unidentifiable, structure.rank)
    yield from _uninformed_reporting(model)
    yield from about_lengths_that_stay(model)
    yield from about_random_effects(model)
    yield from about_time(model)
    yield from about_entry(model)
    yield from about_areas(model)
    yield from _plus_group(model)
    for term in model.terms[1:]:
        if term.mean.is_constant.all() and term.name != EARLY:
            step = f"To use them, give {'reporting' if term.name == 'planted' else term.name} a formula."
            yield Finding("unused_data", "warning", f"The {term.name} data inform nothing that is estimated.", step)
    yield from about_catch_error(normal_catch_cv(model))


def _plus_group(model: Model) -> Iterator[Finding]:
    cohorts, age = model.layout.cohorts, model.data.span.plus_age
    if cohorts is None or age is None or not len(oldest := cohorts.catches[cohorts.catches.age == age]):
        return
    if len(cohorts.plus_groups):
        years = listing(cohorts.plus_groups.year.unique())
        yield Finding(
            "plus_group",
            "note",
            f"The catch does not tell apart the cohorts that were of age {age} and over in {years}. Their abundance is "
            "given together, under that year and age.",
        )
    elif model.settings.abundance_from == "all_data":
        first = cohorts.catches.cohort.min()
        yield Finding(
            "plus_group",
            "warning",
            f"The catch has no row for age {age} before {oldest.year.min()}, so that plus group is taken to hold no "
            f"fish older than cohort {first}. If it does, that cohort is credited with them.",
            f"Give the catch at age {age} for {cohorts.catches.year.min()} too, and they get their own abundance.",
        )


def about_catch_error(cv: float) -> Iterator[Finding]:
    if round(cv, 2) >= SKEW_SHOWS:
        yield Finding(
            "data",
            "warning" if round(cv, 2) >= SKEW_MATTERS else "note",
            f"The catches have a CV of about {cv:.2g}. Errors that wide are usually skewed, and taking them as normal "
            "then makes abundance come out low.",
            'Write catch_error = "gamma" in the model.',
        )


def _tables_of(parameter: Parameter) -> Iterator[Finding]:
    """A table of fixed values or bounds may cover more years than the study; but an unknown name may be a slip."""
    setting = parameter.setting
    for note in (note for table in setting.tables for note in table.notes):
        yield Finding("data", "note", note)
    rules = [rule for rule in (*setting.fixed, *setting.bounds) if rule.spare] if len(parameter.places) else []
    idle = [rule for rule, cells in zip(rules, parameter.places.picked_by(rules), strict=True) if not len(cells)]
    doubts = {rule.where: doubt for rule in idle if (doubt := parameter.places.unknown_label(rule, numbers=False))}
    for where, doubt in list(doubts.items())[:6]:
        yield Finding("unused_data", "warning", f"{where}: is not used, because {doubt}")
    if spare := [rule.where for rule in idle if rule.where not in list(doubts)[:6]]:
        others = f" and {len(spare) - 1} more rows" if len(spare) > 1 else ""
        yield Finding("data", "note", f"{spare[0]}{others}: no such value of {parameter.name} is in the model.")


def _untagged_without_a_group(parameter: Parameter) -> Iterator[Finding]:
    data = parameter.places.data
    lacking = [name for name in parameter.columns if name in data.groups and name not in data.catch_groups]
    if data.catch and lacking and parameter.name in ("F", "M", "F_catch_release", "hooking_mortality"):
        yield Finding(
            "formula",
            "warning",
            f"{parameter.name} is fixed by {listing(lacking)}, which the catch lacks. Its fish get what is left over.",
            "If they should not, give the catch that column too.",
        )


def _numbers_as_categories(parameter: Parameter) -> Iterator[Finding]:
    for factor in parameter.formula.factors:
        if factor.kind == "category" and factor.column in parameter.places.covariates:
            column = parameter.places.column(factor.column)
            if pd.api.types.is_numeric_dtype(column) and column.nunique() > 3:
                name = quoted(factor.column)
                yield Finding(
                    "formula",
                    "warning",
                    f"{parameter.name} has a separate effect for each of the {column.nunique()} values of {name}.",
                    f"For one slope, write linear({name}) or proportional({name}).",
                )


def tiny_releases(model: Model, spread: Floats) -> Iterator[Finding]:
    correlations = spread[model.spans[0]][-len(model.returns.N) :]
    if isinstance(model.returns, Multinomial) and (tiny := int((correlations > CORRELATION_KNEE).sum())):
        yield Finding(
            "dispersion", "note", f"{tiny} releases are too small to vary that much, and are given less dispersion."
        )


def not_identifiable(model: Model, unknown: Mask, rank: int) -> Finding:
    rows = model.report.rows[unknown & ~model.report.is_derived]
    rows = rows if len(rows) else model.report.rows[unknown]
    if _tells_exploitation_alone(model, unknown):
        return Finding(
            "not_identifiable",
            "note",
            "One year of returns gives the exploitation rate, the proportion of the fish that is harvested. It does "
            "not show how many died of other causes, so F, M and survival have no estimates.",
            "For those, tag again next year and go on collecting returns; or for F, fix M at a value from elsewhere.",
        )
    return Finding(
        "not_identifiable",
        "warning",
        f"Data of this shape cannot estimate {name_values(rows, among=model.report.rows)}: they determine only "
        f"{rank} of the model's {model.asked} parameters. The estimates that are given do not depend on the rest.",
        " ".join(_remedies(model, rows)),
    )


def _tells_exploitation_alone(model: Model, unknown: Mask) -> bool:
    """Whether returns end with the year of tagging, and give all that such a study is for."""
    names = model.report.rows.parameter
    one_year = "exploitation" in set(names) and not model.layout.cells.lives.elapsed.any()
    return one_year and set(names[unknown]) <= {"F", "F_catch_release", "M", "S", "Z"}


def _remedies(model: Model, rows: pd.DataFrame) -> Iterator[str]:
    names, starts = set(rows.parameter), model.layout.tagged.starts
    if model.settings.type == "brownie" and names & {"S", "f"}:
        yield _remedy_for_brownie(model, rows)
    if "M" in names and (asked := len(model.parameters["M"].coefficients.anchors)) > 1:
        column = "age" if "age" in model.parameters["M"].columns and "age" in starts else "year"
        count = starts[column].nunique()
        yield (
            f"{count} release {column}s support only {count - 1} values of M (the model has {asked}). "
            + ('Write M = "constant".' if count > 1 else "Fix M at a value from elsewhere.")
        )
    elif "M" in names and not model.layout.cells.lives.elapsed.any():
        yield "One year of returns cannot give M. Fix it from elsewhere; for exploitation, a rough value will do."
    elif "M" in names:
        yield "M needs releases in successive years of the same cohort, with known reporting; or fix it."
    if "reporting" in names:
        yield "Returns show only F × reporting: fix reporting, or add planted tags, observers or an estimate."
    if losses := listing(sorted(names & {"tag_survival", "retention", "shedding", "hooking_mortality"})):
        yield f"{losses} cannot be told from other losses: fix it, or give it as {{ estimate = ..., se = ... }}."
    if "movement" in names:
        yield (
            "Movement out of an area needs releases there, and returns from where the fish go: share it, as in "
            'movement = "constant", or fix it.'
        )
    if "coverage" in names:
        yield "Coverage needs the catch of both the observed and the unobserved part; or fix it."
    if "abundance" in names:
        yield "A cohort's abundance needs its F from its first year on: tag it, or share F among ages or years."
    if names <= {"F", "F_new", "F_catch_release", "additivity", "dispersion"}:
        yield "Share them among years, ages or fisheries, or add catch or shares that tell them apart."


def _remedy_for_brownie(model: Model, rows: pd.DataFrame) -> str:
    lost = rows[rows.parameter == "S"]
    following = set(lost.year.dropna() + 1) if "year" in lost else set()
    shareable = [name for name in ("S", "f") if len(model.parameters[name].coefficients.anchors) > 1]
    share = f'share values, as in {shareable[0]} = "constant"' if shareable else "fix S or f"
    if missing := sorted(following - set(model.layout.cells.lives.starts.year)):
        return (
            f"Survival in a year is known only if fish are released in the next, and none were in {listing(missing)}. "
            f"Only its product with f is known. To part them, {share}."
        )
    if {"new", "elapsed"} & set(model.parameters["f"].columns):
        return (
            "Newly tagged fish have their own f in this model, so the last release says nothing about the older fish, "
            f"of which only the product of S and f is known. If those values matter, {share}."
        )
    return f"Only products of S and f are known there. To part them, {share}."


def _uninformed_reporting(model: Model) -> Iterator[Finding]:
    """A rate that only the curvature of exp(−Z) separates from F is identifiable in theory and useless in practice."""
    reporting, data = model.parameters.get("reporting"), model.data
    if reporting is None or not reporting.free.any() or reporting.setting.outside:
        return
    outside = data.planted or data.reporting
    anchored = not reporting.free.all() and not reporting.values[~reporting.free].equals(0).all()
    observers = "coverage" in model.parameters and not model.parameters["coverage"].values.equals(0).all()
    if "F" in model.parameters and not model.parameters["F"].free.any():
        return  # returns then show the reporting rate itself
    if not (outside or anchored or (observers and "observed" in data.returns.frame)):
        known_M = "M" in model.parameters and not model.parameters["M"].free.any()
        basis = "the value fixed for M" if known_M else "the assumed form of F and M"
        yield Finding(
            "uninformed_reporting",
            "warning",
            f"Nothing informs the reporting rate directly, so it and F rest wholly on {basis}.",
            "Add planted tags, observers, high-reward tags or an outside estimate; or fix it and try several values.",
        )
