"""Faults that show only when a table's rows, or two tables, are seen together."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from tagback.errors import InputError, listing, suggestion
from tagback.study.calendar import Calendar
from tagback.study.schemas import BEYOND_BETA, PERIOD_HEADERS, RESERVED
from tagback.study.unknown_fates import UNKNOWN
from tagback.tables import Schema, Table
from tagback.tables.text import text_key

MOST_YEARS = 200
LARGEST_CV = 2
FATES = {"kept": "kept", "harvested": "kept", "retained": "kept", "released": "released", UNKNOWN: UNKNOWN}
MEASURES = ("released", "returned", "catch", "cv", "share")


def first(faulty: Any) -> int | None:
    """The position of the first faulty row."""
    positions = np.flatnonzero(np.asarray(faulty, bool))
    return int(positions[0]) if len(positions) else None


def check_columns(tables: Mapping[str, Table], schemas: Mapping[str, Schema], groups: list[str]) -> None:
    for column in groups:
        if column in RESERVED or column.startswith("_"):
            raise InputError(f"{tables['releases'].name}: a grouping column cannot be called '{column}'. Rename it.")
    for name, table in tables.items():
        known = [column.name for column in schemas[name].columns]
        if name not in ("releases", "covariates"):
            fate = ["fate"] if name in ("planted", "reporting") else []
            for column in table.frame.columns.difference([*known, *fate, *groups]):
                if "period" not in known and column.replace(" ", "_").removeprefix("release_") in PERIOD_HEADERS:
                    raise InputError(
                        f"{table.name}, header: has the column '{column}', but the study has no periods. Add "
                        "periods = 4 for quarters, or periods = 12 for months, to [data]."
                    )
                if "area" not in known and column.replace(" ", "_").removeprefix("release_") == "area":
                    raise InputError(
                        f"{table.name}, header: has the column '{column}', but the study has no areas. Name them in "
                        '[data], as in areas = ["north", "south"].'
                    )
                if "length" in groups and column.replace(" ", "_") == "release_length":
                    raise InputError(
                        f"{table.name}, header: has the column '{column}', but the study has no growth. Add, say, "
                        "growth = { linf = 620, k = 0.25 } to [data]; or call the column 'length', to keep fish in "
                        "the class that they were released in."
                    )
                raise InputError(
                    f"{table.name}, header: unknown column '{column}'. {suggestion(column, [*known, *fate, *groups])} "
                    f"Or add #columns.NAME={column} or #ignore={column} to the file's name."
                )
        for column in table.frame.columns:
            if column in groups and (row := first(table.frame[column].isna())) is not None:
                raise table.error(row, f"{column} is empty.")
    if "release_age" in tables["returns"].frame and "age" not in tables["releases"].frame:
        raise InputError(
            f"{tables['returns'].name} has release_age, but {tables['releases'].name} has no column 'age'."
        )
    if table := tables.get("shedding"):  # type: ignore[assignment]
        has = [[name in table.frame, f"{name}_se" in table.frame] for name in ("retention", "shedding")]
        if not np.any(has) or any(estimate != se for estimate, se in has):
            raise InputError(f"{table.name}: needs retention with retention_se, shedding with shedding_se, or both.")
        if "correlation" in table.frame and not np.all(has):
            raise InputError(f"{table.name}: a correlation needs both retention and shedding.")


def check_rows(tables: Mapping[str, Table], groups: list[str], indexes: list[str]) -> None:
    """`indexes` are period and area, where the study has them."""
    for name in ("releases", "returns", "catch", "shares", "covariates"):
        if table := tables.get(name):
            keys = [column for column in table.frame.columns if column not in MEASURES]
            _refuse_repeats(table, covariate_keys(table, [*indexes, *groups]) if name == "covariates" else keys)
    releases = tables["releases"]
    if "tags" in releases.frame and (row := first(~releases.frame.tags.isin([1, 2]))) is not None:
        raise releases.error(row, f"tags is the number on each fish, 1 or 2, not {releases.frame.tags.iloc[row]}.")
    if (table := tables.get("planted")) and (row := first(table.frame.returned > table.frame.planted)) is not None:
        cell = table.frame.iloc[row]
        raise table.error(row, f"{cell.returned:g} tags came back, but only {cell.planted:g} were planted.")
    if table := tables.get("reporting"):
        _check_estimates(table)
    table = tables.get("shedding")
    if table and "correlation" in table.frame and (row := first(table.frame.correlation.abs() >= 1)) is not None:
        raise table.error(row, "correlation must lie between -1 and 1.")
    if table := tables.get("catch"):
        for column in ("observed", *indexes):
            _check_catch_parts(table, column)
        if (row := first(table.frame.cv > LARGEST_CV)) is not None:
            cv = table.frame.cv.iloc[row]
            raise table.error(
                row, f"cv is a share of the catch, at most {LARGEST_CV}. For {cv:g}%, write {cv / 100:g}."
            )


def check_periods(tables: Mapping[str, Table], calendar: Calendar) -> None:
    for table in tables.values():
        for column in table.frame.columns:
            word = column.replace(" ", "_").removeprefix("release_")
            if word == "period" and (row := first(~table.frame[column].fillna(1).isin(calendar.periods))) is not None:
                cause = f"{column} must be from 1 to {calendar.per_year}, not {table.frame[column].iloc[row]}."
                raise table.error(row, cause)
            if word in PERIOD_HEADERS[1:] and "period" not in table.frame:
                raise InputError(
                    f"{table.name}: has the column '{column}', but the study has {calendar.per_year} periods. Give "
                    f"each row's period, from 1 to {calendar.per_year}, or set periods to match."
                )
    if "elapsed" in tables["releases"].frame:
        raise InputError(f"{tables['releases'].name}: with periods, no column can be called 'elapsed'. Rename it.")


def covariate_keys(table: Table, groups: list[str]) -> list[str]:
    keys = [column for column in ("year", "age", "cohort", "fishery", *groups) if column in table.frame]
    if not keys or len(keys) == len(table.frame.columns):
        raise InputError(f"{table.name}: needs a column such as year or fishery, and one for each covariate.")
    return keys


def check_span(tables: Mapping[str, Table], last_year: int, where: str) -> None:
    dated = [tables[name] for name in ("releases", "returns", "catch") if name in tables]
    years = np.concatenate([table.frame.year.to_numpy() for table in dated])
    if max(years.max(), last_year) - years.min() < MOST_YEARS:
        return
    middle = int(np.median(years))
    odd = years[np.abs(years - middle).argmax()]
    cause = f"is far from the others (around {middle}); a study may span at most {MOST_YEARS} years."
    for table in dated:
        if abs(odd - middle) >= abs(last_year - middle) and (row := first(table.frame.year == odd)) is not None:
            raise table.error(row, f"the year {odd} {cause}")
    raise InputError(f"{where} last_year: {last_year} {cause}")


def fisheries(tables: Mapping[str, Table]) -> tuple[str, ...]:
    def named(*names: str) -> set[str]:
        frames = [tables[name].frame for name in names if name in tables]
        return {label for frame in frames if "fishery" in frame for label in frame.fishery}

    known, beside = named("returns", "catch", "shares"), named("planted", "reporting", "covariates")
    sources = "the returns, the catch or the shares"
    if listed := tables.get("fisheries"):
        known, sources = named("fisheries"), listed.name
    elif not known and len(beside) == 1:
        known = beside
    for table in tables.values():
        if "fishery" in table.frame and (row := first(~table.frame.fishery.isin(known))) is not None:
            label = table.frame.fishery.iloc[row]
            hint = suggestion(label, sorted(known)) if known else "Add a fishery column to the returns."
            raise table.error(row, f"the fishery '{label}' is not in {sources}. {hint}")
    return tuple(sorted(known, key=text_key)) or ("",)


def with_known_fates(returns: Table) -> Table:
    if "fate" not in returns.frame:
        return returns
    fate = returns.frame.fate.map(text_key).map(FATES)
    if (row := first(fate.isna())) is not None:
        raise returns.error(
            row,
            f"fate must be 'kept', 'released' or 'unknown', not '{returns.frame.fate.iloc[row]}'.",
        )
    return returns.with_frame(returns.frame.assign(fate=fate))


def _refuse_repeats(table: Table, keys: list[str]) -> None:
    if (row := first(table.frame.duplicated(keys))) is not None:
        earlier = first(table.frame.iloc[: row + 1].duplicated(keys, keep="last"))
        raise table.error(
            row,
            f"has the same {listing(keys)} as row {table.frame.index[earlier or 0]}. Give each once; or, if another "
            "column tells them apart, name it as the study does, such as fishery.",
        )


def _check_estimates(table: Table) -> None:
    for row, (estimate, se, density) in enumerate(
        zip(table.frame.estimate, table.frame.se, densities(table), strict=True)
    ):
        usable = {"beta": False, "normal": se > 0, "fixed": se == 0 and estimate <= 1}[density]
        if not usable and (cause := why_no_beta(estimate, se)):
            raise table.error(row, cause)


def densities(reporting: Table) -> np.typing.NDArray[np.str_]:
    """How each outside estimate enters a model: as beta, normal or fixed."""
    frame = reporting.frame
    status = frame.status.map(text_key) if "status" in frame else pd.Series("ok", frame.index)
    return np.select([(status == "fixed") & (frame.se == 0), status.isin(BEYOND_BETA)], ["fixed", "normal"], "beta")


def why_no_beta(estimate: float, se: float) -> str | None:
    """Why an outside estimate of a reporting rate cannot follow a beta distribution."""
    if not 0 < estimate < 1 or se == 0:
        return (
            f"a reporting rate's estimate must lie strictly between 0 and 1 and its se above 0, not {estimate:g} and "
            f"{se:g}. Fix the rate in the model, or give the counts behind it as a planted table."
        )
    if se**2 >= estimate * (1 - estimate):
        largest = (estimate * (1 - estimate)) ** 0.5
        return f"se {se:g} is too large: a rate of {estimate:g} (beta distribution) needs an se below {largest:.3g}."
    return None


def _check_catch_parts(catch: Table, column: str) -> None:
    """A blank in this column stands for the sum over it."""
    if column in catch.frame:
        keys = [name for name in catch.frame.columns if name not in (*MEASURES, column)]
        if (row := first(catch.frame.duplicated(keys, keep=False) & catch.frame[column].isna())) is not None:
            raise catch.error(row, "the whole catch is given beside a part of it, which would count those fish twice.")
