"""Per-tag records or an assessment's tag file in, the tables of a study out."""

import datetime
import inspect
from collections.abc import Mapping, Sequence, Sized
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from tagback.errors import InputError
from tagback.records.from_assessment import READERS, tabulate_assessment
from tagback.records.from_records import tabulate_records
from tagback.records.linking.linked_records import LinkedRecords
from tagback.records.options.options import TabulationOptions, parse_first_month, parse_last_date
from tagback.records.reading.schemas import grouping_columns
from tagback.records.tabulated import Tabulation
from tagback.tables import Source
from tagback.tables.mistaken import assessment_kind_of
from tagback.tables.source import parse_source

TABLE_ARGUMENTS = ("records", "recaptures", "age_length_key", "area_boxes", "tag_ranges", "fisheries")
ONLY_FOR_ASSESSMENTS = ("fisheries", "start_year", "start_period")


def tabulate(
    records: Source,
    recaptures: Source | None = None,
    *,
    by: str | Sequence[str] = (),
    year_starts: int | str = 1,
    season: str | None = None,
    periods: int | Sequence[float] | None = None,
    last_year: int | None = None,
    last_period: int | None = None,
    last_date: datetime.date | str | None = None,
    date_order: str | None = None,
    partial_dates: bool = False,
    growth: Mapping[str, float] | None = None,
    age_length_key: Source | None = None,
    pool_ages: bool = False,
    fates: Mapping[str, str] | None = None,
    keep: Mapping[str, Any] | None = None,
    drop: Mapping[str, Any] | None = None,
    recode: Mapping[str, Mapping[Any, Any]] | None = None,
    classes: Mapping[str, float | Sequence[float]] | None = None,
    min_days: int | None = None,
    max_days: int | None = None,
    plus_age: int | None = None,
    area_column: str | None = None,
    area_boxes: Source | None = None,
    fisheries: Source | None = None,
    start_year: int | None = None,
    start_period: int | None = None,
    events: Mapping[str, Mapping[Any, str]] | None = None,
    repeated_tags: str | None = None,
    tag_ranges: Source | None = None,
) -> Tabulation:
    """Count releases and returns from per-tag records, and account for every record.

    `records` holds the releases, and also the recaptures unless those are given apart; each is a DataFrame or a path.
    `by` names further columns that tell releases apart. A fishing year begins in the month `year_starts`, and is
    named after its "second" calendar year unless `season` is "first". `periods` cuts it into 4 quarters, 12 months or
    parts of the given lengths. `last_date` is the last day for which returns are complete; `last_year` ends the study
    with a whole year. `date_order` is "dmy", "mdy" or "ymd". `partial_dates` uses a date with an unknown day
    or month if its year and period are certain. Ages come from a column, or from lengths by `growth` (linf, k, t0) or
    an `age_length_key`. With `pool_ages`, each of the key's classes is one release of several ages, and its returns
    stay whole counts. `fates` says what codes mean: {"H": "kept"}.

    Each row is some kind of event. Where its cells do not tell which, `events` does: {"method": {"fyke net": "crew"}}.
    `repeated_tags` says whether a tag that is listed again among the releases marks the crew's "recaptures" or new
    "releases". `tag_ranges` is a table of the `first` and `last` tag of each range, with columns such as `reward`.

    `recode` replaces labels first: {"gear": {"trawl": "net"}}, with "" for a blank and "*" for all others. `keep` and
    `drop` then filter by a value, a list or a range: {"species": "walleye", "length": {"min": 400}}. `classes` groups
    releases by a number, given a width or edges: {"length": 50}. `min_days` and `max_days` limit the time at liberty.
    Fish older than `plus_age` count as that age. Areas come from the labels in `area_column`, or from positions and a
    table of `area_boxes` (area, south, north, west, east).

    `records` may also be a MULTIFAN-CL .tag file, with its .frq file or a table as `fisheries`, or a Stock Synthesis
    data file. If that numbers its quarters as years, `start_year` and `start_period` say when its first one was.
    """
    return tabulate_in(None, locals())


DEFAULTS = {name: parameter.default for name, parameter in inspect.signature(tabulate).parameters.items()}


def tabulate_in(folder: Path | None, arguments: Mapping[str, Any]) -> Tabulation:
    """`tabulate` with these arguments, whose paths start from `folder`."""
    arguments = DEFAULTS | dict(arguments)
    origin = parse_source(arguments["records"], "records", folder, ["date_order"])
    kind = assessment_kind_of(origin.file) if isinstance(origin.file, Path) else None
    if kind is not None and kind in READERS:
        return tabulate_assessment(kind, _settings(arguments, folder))
    for name in ONLY_FOR_ASSESSMENTS:
        if arguments[name] is not None:
            instead = " With per-tag records, it belongs in [data]." if name == "fisheries" else ""
            raise InputError(
                f"{name}: applies only to the files of MULTIFAN-CL or Stock Synthesis, and {origin.name} does not "
                f"begin as those do.{instead}"
            )
    options = TabulationOptions.parse(arguments, folder)
    linked = LinkedRecords(arguments["records"], arguments["recaptures"], options, folder)
    return tabulate_records(linked, arguments, _settings(arguments, folder))


def _settings(arguments: Mapping[str, Any], folder: Path | None) -> dict[str, Any]:
    """The arguments that differ from their defaults, in one form whether they came from a command or from Python."""
    settings: dict[str, Any] = {}
    for name, value in arguments.items():
        if name == "year_starts":
            month = parse_first_month(value)
            if month > 1:
                settings[name] = month
        elif value is None:
            continue
        elif name in TABLE_ARGUMENTS:
            origin = parse_source(value, name, folder, ["date_order"])
            # A DataFrame is not held on to, since it cannot be named in a file.
            file = origin.file.absolute() if isinstance(origin.file, Path) else pd.DataFrame()
            settings[name] = replace(origin, file=file)
        elif name == "last_date":
            settings[name] = parse_last_date(value)
        elif value is not False and not (isinstance(value, Sized) and len(value) == 0):
            settings[name] = grouping_columns(value) if name == "by" else value
    return settings
