"""Findings on a model before it is fitted: what the data cannot identify, and settings that may be mistakes."""

from collections.abc import Iterator

import pandas as pd

from tagback.arrays import Floats, Mask
from tagback.errors import listing
from tagback.inference.fitting.identifiability import Identifiability
from tagback.inference.intervals.wald_validity import SKEW_SHOWS, normal_catch_cv
from tagback.model.likelihood.early_returns import EARLY_RETURNS
from tagback.model.likelihood.multinomial import CORRELATION_KNEE, MultinomialReturns
from tagback.model.model import Model
from tagback.model.parameters.parameter import Parameter
from tagback.study.terms import quoted
from tagback.verdict.areas import about_areas
from tagback.verdict.curves import about_length_without_growth, about_random_effects
from tagback.verdict.finding import Finding, name_values
from tagback.verdict.min_days import about_entry
from tagback.verdict.time import about_time

SKEW_MATTERS = 0.3  # a CV at which Wald's interval, under a normal error, covers abundance 90% of the time
MOST_UNKNOWN_LABELS = 6  # that get a warning each


def about_model(model: Model, structure: Identifiability) -> Iterator[Finding]:
    yield from (Finding("data", "note", note) for table in model.settings.mixing.tables for note in table.notes)
    for parameter in model.parameters.values():
        yield from _unused_table_rows(parameter)
        yield from _groups_missing_from_catch(parameter)
        yield from _numbers_as_categories(parameter)
    if structure.unidentifiable.any():
        yield _not_identifiable(model, structure.unidentifiable, structure.rank)
    yield from _uninformed_reporting(model)
    yield from about_length_without_growth(model)
    yield from about_random_effects(model)
    yield from about_time(model)
    yield from about_entry(model)
    yield from about_areas(model)
    yield from _plus_group(model)
    yield from _unused_data(model)
    yield from about_catch_error(normal_catch_cv(model))


def _unused_data(model: Model) -> Iterator[Finding]:
    for component in model.components:
        kind = component.name
        if component.mean.is_constant.all() and kind not in ("returns", EARLY_RETURNS):
            step = f"To use them, give {'reporting' if kind == 'planted' else kind} a formula."
            yield Finding("unused_data", "warning", f"The {kind} data inform nothing that is estimated.", step)


def _plus_group(model: Model) -> Iterator[Finding]:
    """What a plus group in the catch means for the abundance of the oldest cohorts."""
    cohorts = model.layout.cohorts
    age = model.data.span.plus_age
    if cohorts is None or age is None:
        return
    oldest = cohorts.catches[cohorts.catches.age == age]
    if not len(oldest):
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
    """Catch errors that are taken as normal, although their CV is too large for that."""
    if round(cv, 2) >= SKEW_SHOWS:
        yield Finding(
            "data",
            "warning" if round(cv, 2) >= SKEW_MATTERS else "note",
            f"The catches have a CV of about {cv:.2g}. Errors that wide are usually skewed, and taking them as normal "
            "then makes abundance come out low.",
            'Write catch_error = "gamma" in the model.',
        )


def _unused_table_rows(parameter: Parameter) -> Iterator[Finding]:
    """The notes on a parameter's tables of fixed values and bounds, and their rows that match nothing in the model.

    A table may cover more years than the study, which gets only a note. An unknown label may be mistyped.
    """
    setting = parameter.setting
    for table in setting.tables:
        for note in table.notes:
            yield Finding("data", "note", note)
    table_rules = (
        [rule for rule in (*setting.fixed, *setting.bounds) if rule.may_go_unused] if len(parameter.design_data) else []
    )
    cells_of_rules = parameter.design_data.picked_by(table_rules)
    unused = [rule for rule, cells in zip(table_rules, cells_of_rules, strict=True) if not len(cells)]
    reasons = {}
    for rule in unused:
        if reason := parameter.design_data.unknown_label(rule, numbers=False):
            reasons[rule.where] = reason
    warned = list(reasons)[:MOST_UNKNOWN_LABELS]
    for where in warned:
        yield Finding("unused_data", "warning", f"{where}: is not used, because {reasons[where]}")
    if rest := [rule.where for rule in unused if rule.where not in warned]:
        others = f" and {len(rest) - 1} more rows" if len(rest) > 1 else ""
        yield Finding("data", "note", f"{rest[0]}{others}: no such value of {parameter.name} is in the model.")


def _groups_missing_from_catch(parameter: Parameter) -> Iterator[Finding]:
    """A rate that depends on a group of the tagged fish, where the catch does not say which group its fish are in."""
    data = parameter.design_data.data
    lacking = [name for name in parameter.columns if name in data.groups and name not in data.catch_groups]
    if data.catch and lacking and parameter.name in ("F", "M", "F_catch_release", "hooking_mortality"):
        yield Finding(
            "formula",
            "warning",
            f"{parameter.name} is fixed by {listing(lacking)}, which the catch lacks. Its fish get what is left over.",
            "If they should not, give the catch that column too.",
        )


def _numbers_as_categories(parameter: Parameter) -> Iterator[Finding]:
    """A numeric covariate that a formula takes as a factor, where a slope was probably meant."""
    for factor in parameter.formula.factors:
        if factor.kind == "category" and factor.column in parameter.design_data.covariates:
            column = parameter.design_data.column(factor.column)
            if pd.api.types.is_numeric_dtype(column) and column.nunique() > 3:
                name = quoted(factor.column)
                yield Finding(
                    "formula",
                    "warning",
                    f"{parameter.name} has a separate effect for each of the {column.nunique()} values of {name}.",
                    f"For one slope, write linear({name}) or proportional({name}).",
                )


def tiny_releases(model: Model, dispersion: Floats) -> Iterator[Finding]:
    """The releases that are too small for the multinomial's overdispersion, so that their correlation is capped."""
    returns = model.tag_returns
    if not isinstance(returns, MultinomialReturns):
        return
    correlations = dispersion[returns.rows][returns.is_remainder]
    if count := int((correlations > CORRELATION_KNEE).sum()):
        yield Finding(
            "dispersion", "note", f"{count} releases are too small to vary that much, and are given less dispersion."
        )


def _not_identifiable(model: Model, unidentifiable: Mask, rank: int) -> Finding:
    """The values that no counts of this shape could estimate. Derived ones are named only if there are no others."""
    rows = model.reported.rows[unidentifiable & ~model.reported.is_derived]
    if not len(rows):
        rows = model.reported.rows[unidentifiable]
    if _gives_exploitation_only(model, unidentifiable):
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
        f"Data of this shape cannot estimate {name_values(rows, among=model.reported.rows)}: they determine only "
        f"{rank} of the model's {model.fixed_effect_count} parameters. The estimates that are given do not depend on "
        "the rest.",
        " ".join(_remedies(model, rows)),
    )


def _gives_exploitation_only(model: Model, unidentifiable: Mask) -> bool:
    """Whether this is a one-year study that estimates the exploitation rate, and lacks only the mortality rates."""
    names = model.reported.rows.parameter
    one_year = "exploitation" in set(names) and not model.layout.cells.steps.elapsed.any()
    return one_year and set(names[unidentifiable]) <= {"F", "F_catch_release", "M", "S", "Z"}


def _remedies(model: Model, rows: pd.DataFrame) -> Iterator[str]:
    """A sentence of advice for each kind of parameter among these unidentifiable rows."""
    names = set(rows.parameter)
    starts = model.layout.tagged.starts
    values_of_M = len(model.parameters["M"].coefficients.anchors) if "M" in names else 0
    if model.settings.type == "brownie" and names & {"S", "f"}:
        yield _remedy_for_brownie(model, rows)
    if values_of_M > 1:
        column = "age" if "age" in model.parameters["M"].columns and "age" in starts else "year"
        count = starts[column].nunique()
        step = 'Write M = "constant".' if count > 1 else "Fix M at a value from elsewhere."
        yield f"{count} release {column}s support only {count - 1} values of M (the model has {values_of_M}). {step}"
    elif "M" in names and not model.layout.cells.steps.elapsed.any():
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
    survival = rows[rows.parameter == "S"]
    following_years = set(survival.year.dropna() + 1) if "year" in survival else set()
    shareable = [name for name in ("S", "f") if len(model.parameters[name].coefficients.anchors) > 1]
    share = f'share values, as in {shareable[0]} = "constant"' if shareable else "fix S or f"
    if missing := sorted(following_years - set(model.layout.cells.steps.starts.year)):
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
    """A reporting rate that is estimated without any data of its own.

    Only the curvature of exp(−Z) then separates it from F, so it is identifiable in theory and useless in practice.
    """
    data = model.data
    reporting = model.parameters.get("reporting")
    if reporting is None or not reporting.free.any() or reporting.setting.external_estimate:
        return
    has_own_data = data.planted or data.reporting
    has_known_rate = not reporting.free.all() and not reporting.values[~reporting.free].equals(0).all()
    has_observers = "coverage" in model.parameters and not model.parameters["coverage"].values.equals(0).all()
    if "F" in model.parameters and not model.parameters["F"].free.any():
        return  # returns then show the reporting rate itself
    if not (has_own_data or has_known_rate or (has_observers and "observed" in data.returns.frame)):
        known_M = "M" in model.parameters and not model.parameters["M"].free.any()
        basis = "the value fixed for M" if known_M else "the assumed form of F and M"
        yield Finding(
            "uninformed_reporting",
            "warning",
            f"Nothing informs the reporting rate directly, so it and F rest wholly on {basis}.",
            "Add planted tags, observers, high-reward tags or an outside estimate; or fix it and try several values.",
        )
