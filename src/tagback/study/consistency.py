"""Faults that show only when a table's rows, or two tables, are seen together."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from tagback.errors import InputError, listing, suggestion
from tagback.study.calendar import Calendar
from tagback.study.index import first_true
from tagback.study.schemas import BEYOND_BETA, PERIOD_HEADERS, RESERVED
from tagback.study.unknown_fates import UNKNOWN
from tagback.tables import Schema, Table
from tagback.tables.text import text_key

MOST_YEARS = 200  # that a study may span; more is taken for a mistyped year
LARGEST_CV = 2  # of a catch; more is taken for a percentage
# Each word that a table may use for a fate, and the fate that it means.
FATES = {"kept": "kept", "harvested": "kept", "retained": "kept", "released": "released", UNKNOWN: UNKNOWN}
MEASURES = ("released", "returned", "catch", "cv", "share")  # the columns that do not label a row


def check_columns(tables: Mapping[str, Table], schemas: Mapping[str, Schema], groups: list[str]) -> None:
    """Refuse columns that the study cannot use. `groups` are the releases' grouping columns, such as sex."""
    for column in groups:
        if column in RESERVED or column.startswith("_"):
            raise InputError(f"{tables['releases'].name}: a grouping column cannot be called '{column}'. Rename it.")
    for name, table in tables.items():
        if name not in ("releases", "covariates"):  # in which any further column is a group or a covariate
            known = [column.name for column in schemas[name].columns]
            if name in ("planted", "reporting"):
                known.append("fate")
            unknown = table.frame.columns.difference([*known, *groups])
            if len(unknown):
                raise _unknown_column(table, unknown[0], known, groups)
        for column in table.frame.columns:
            if column in groups:
                row = first_true(table.frame[column].isna())
                if row is not None:
                    raise table.error(row, f"{column} is empty.")
    if "release_age" in tables["returns"].frame and "age" not in tables["releases"].frame:
        raise InputError(
            f"{tables['returns'].name} has release_age, but {tables['releases'].name} has no column 'age'."
        )
    if "shedding" in tables:
        _check_shedding_columns(tables["shedding"])


def check_rows(tables: Mapping[str, Table], groups: list[str], indexes: list[str]) -> None:
    """Refuse repeated rows and impossible values. `indexes` are period and area, where the study has them."""
    for name in ("releases", "returns", "catch", "shares"):
        if table := tables.get(name):
            _refuse_repeats(table, [column for column in table.frame.columns if column not in MEASURES])
    if covariates := tables.get("covariates"):
        _refuse_repeats(covariates, covariate_keys(covariates, [*indexes, *groups]))
    _check_tags_per_fish(tables["releases"])
    if planted := tables.get("planted"):
        _check_planted(planted)
    if reporting := tables.get("reporting"):
        _check_reporting_estimates(reporting)
    if shedding := tables.get("shedding"):
        _check_correlation(shedding)
    if catch := tables.get("catch"):
        for column in ("observed", *indexes):
            _refuse_whole_beside_part(catch, column)
        _check_cv(catch)


def check_periods(tables: Mapping[str, Table], calendar: Calendar) -> None:
    """In a study with periods, refuse a period that it lacks, and quarters or months in place of periods."""
    for table in tables.values():
        for column in table.frame.columns:
            word = _base_name(column)
            if word == "period":
                row = first_true(~table.frame[column].fillna(1).isin(calendar.periods))
                if row is not None:
                    cause = f"{column} must be from 1 to {calendar.per_year}, not {table.frame[column].iloc[row]}."
                    raise table.error(row, cause)
            elif word in PERIOD_HEADERS and "period" not in table.frame:
                raise InputError(
                    f"{table.name}: has the column '{column}', but the study has {calendar.per_year} periods. Give "
                    f"each row's period, from 1 to {calendar.per_year}, or set periods to match."
                )
    if "elapsed" in tables["releases"].frame:
        raise InputError(f"{tables['releases'].name}: with periods, no column can be called 'elapsed'. Rename it.")


def covariate_keys(table: Table, groups: list[str]) -> list[str]:
    """The columns that label the rows of a table of covariates. The rest are the covariates."""
    keys = [column for column in ("year", "age", "cohort", "fishery", *groups) if column in table.frame]
    if not keys or len(keys) == len(table.frame.columns):
        raise InputError(f"{table.name}: needs a column such as year or fishery, and one for each covariate.")
    return keys


def check_span(tables: Mapping[str, Table], last_year: int, where: str) -> None:
    """Refuse a study that spans too many years, and blame the year that lies farthest from the median."""
    dated = [tables[name] for name in ("releases", "returns", "catch") if name in tables]
    years = np.concatenate([table.frame.year.to_numpy() for table in dated])
    if max(years.max(), last_year) - years.min() < MOST_YEARS:
        return
    median = int(np.median(years))
    outlier = years[np.abs(years - median).argmax()]
    cause = f"is far from the others (around {median}); a study may span at most {MOST_YEARS} years."
    if abs(outlier - median) >= abs(last_year - median):
        for table in dated:
            row = first_true(table.frame.year == outlier)
            if row is not None:
                raise table.error(row, f"the year {outlier} {cause}")
    raise InputError(f"{where} last_year: {last_year} {cause}")


def fisheries(tables: Mapping[str, Table]) -> tuple[str, ...]:
    """The names of the study's fisheries, or one empty name. A table that names any other is refused."""

    def named_in(*names: str) -> set[str]:
        frames = [tables[name].frame for name in names if name in tables]
        return {label for frame in frames if "fishery" in frame for label in frame.fishery}

    if "fisheries" in tables:
        known = named_in("fisheries")
        sources = tables["fisheries"].name
    else:
        known = named_in("returns", "catch", "shares")
        sources = "the returns, the catch or the shares"
        in_other_tables = named_in("planted", "reporting", "covariates")
        if not known and len(in_other_tables) == 1:  # the name of the study's only fishery
            known = in_other_tables
    for table in tables.values():
        if "fishery" not in table.frame:
            continue
        row = first_true(~table.frame.fishery.isin(known))
        if row is not None:
            label = table.frame.fishery.iloc[row]
            hint = suggestion(label, sorted(known)) if known else "Add a fishery column to the returns."
            raise table.error(row, f"the fishery '{label}' is not in {sources}. {hint}")
    return tuple(sorted(known, key=text_key)) or ("",)


def with_known_fates(returns: Table) -> Table:
    """The returns, with each fate spelt kept, released or unknown."""
    if "fate" not in returns.frame:
        return returns
    fate = returns.frame.fate.map(text_key).map(FATES)
    row = first_true(fate.isna())
    if row is not None:
        raise returns.error(row, f"fate must be 'kept', 'released' or 'unknown', not '{returns.frame.fate.iloc[row]}'.")
    return returns.with_frame(returns.frame.assign(fate=fate))


def densities(reporting: Table) -> np.typing.NDArray[np.str_]:
    """How each external estimate of a reporting rate enters a model: as beta, normal or fixed."""
    frame = reporting.frame
    status = frame.status.map(text_key) if "status" in frame else pd.Series("ok", frame.index)
    return np.select([(status == "fixed") & (frame.se == 0), status.isin(BEYOND_BETA)], ["fixed", "normal"], "beta")


def why_no_beta(estimate: float, se: float) -> str | None:
    """Why no beta distribution has this mean and standard error; None if one does."""
    if not 0 < estimate < 1 or se == 0:
        return (
            f"a reporting rate's estimate must lie strictly between 0 and 1 and its se above 0, not {estimate:g} and "
            f"{se:g}. Fix the rate in the model, or give the counts behind it as a planted table."
        )
    if se**2 >= estimate * (1 - estimate):
        largest = (estimate * (1 - estimate)) ** 0.5
        return f"se {se:g} is too large: a rate of {estimate:g} (beta distribution) needs an se below {largest:.3g}."
    return None


def _base_name(column: str) -> str:
    """A column's name without "release" before it: `area` for both `release_area` and `release area`."""
    return column.replace(" ", "_").removeprefix("release_")


def _unknown_column(table: Table, column: str, known: list[str], groups: list[str]) -> InputError:
    """The error for a column that a table cannot have. It names the setting that would give the column a meaning."""
    if "period" not in known and _base_name(column) in PERIOD_HEADERS:
        return InputError(
            f"{table.name}, header: has the column '{column}', but the study has no periods. Add "
            "periods = 4 for quarters, or periods = 12 for months, to [data]."
        )
    if "area" not in known and _base_name(column) == "area":
        return InputError(
            f"{table.name}, header: has the column '{column}', but the study has no areas. Name them in "
            '[data], as in areas = ["north", "south"].'
        )
    if "length" in groups and column.replace(" ", "_") == "release_length":
        return InputError(
            f"{table.name}, header: has the column '{column}', but the study has no growth. Add, say, "
            "growth = { linf = 620, k = 0.25 } to [data]; or call the column 'length', to keep fish in "
            "the class that they were released in."
        )
    return InputError(
        f"{table.name}, header: unknown column '{column}'. {suggestion(column, [*known, *groups])} "
        f"Or add #columns.NAME={column} or #ignore={column} to the file's name."
    )


def _check_shedding_columns(shedding: Table) -> None:
    estimates = {name for name in ("retention", "shedding") if name in shedding.frame}
    with_se = {name for name in ("retention", "shedding") if f"{name}_se" in shedding.frame}
    if not estimates or estimates != with_se:
        raise InputError(f"{shedding.name}: needs retention with retention_se, shedding with shedding_se, or both.")
    if "correlation" in shedding.frame and len(estimates) < 2:
        raise InputError(f"{shedding.name}: a correlation needs both retention and shedding.")


def _refuse_repeats(table: Table, keys: list[str]) -> None:
    row = first_true(table.frame.duplicated(keys))
    if row is not None:
        earlier = first_true(table.frame.iloc[: row + 1].duplicated(keys, keep="last"))
        raise table.error(
            row,
            f"has the same {listing(keys)} as row {table.frame.index[earlier or 0]}. Give each once; or, if another "
            "column tells them apart, name it as the study does, such as fishery.",
        )


def _check_tags_per_fish(releases: Table) -> None:
    if "tags" not in releases.frame:
        return
    row = first_true(~releases.frame.tags.isin([1, 2]))
    if row is not None:
        raise releases.error(row, f"tags is the number on each fish, 1 or 2, not {releases.frame.tags.iloc[row]}.")


def _check_planted(planted: Table) -> None:
    row = first_true(planted.frame.returned > planted.frame.planted)
    if row is not None:
        counts = planted.frame.iloc[row]
        raise planted.error(row, f"{counts.returned:g} tags came back, but only {counts.planted:g} were planted.")


def _check_reporting_estimates(reporting: Table) -> None:
    """Each estimate must suit a beta distribution, unless its status asks for another that it does suit."""
    rows = zip(reporting.frame.estimate, reporting.frame.se, densities(reporting), strict=True)
    for row, (estimate, se, density) in enumerate(rows):
        if density == "normal" and se > 0:
            continue
        if density == "fixed" and se == 0 and estimate <= 1:
            continue
        if cause := why_no_beta(estimate, se):
            raise reporting.error(row, cause)


def _check_correlation(shedding: Table) -> None:
    if "correlation" not in shedding.frame:
        return
    row = first_true(shedding.frame.correlation.abs() >= 1)
    if row is not None:
        raise shedding.error(row, "correlation must lie between -1 and 1.")


def _refuse_whole_beside_part(catch: Table, column: str) -> None:
    """A blank in this column stands for the sum over it, so such a row cannot stand beside one of its parts."""
    if column not in catch.frame:
        return
    keys = [name for name in catch.frame.columns if name not in (*MEASURES, column)]
    row = first_true(catch.frame.duplicated(keys, keep=False) & catch.frame[column].isna())
    if row is not None:
        raise catch.error(row, "the whole catch is given beside a part of it, which would count those fish twice.")


def _check_cv(catch: Table) -> None:
    row = first_true(catch.frame.cv > LARGEST_CV)
    if row is not None:
        cv = catch.frame.cv.iloc[row]
        raise catch.error(row, f"cv is a share of the catch, at most {LARGEST_CV}. For {cv:g}%, write {cv / 100:g}.")
