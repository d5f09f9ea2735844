"""Per-tag records or an assessment's tag file in, the tables of a study out."""

import datetime
import inspect
from collections.abc import Mapping, Sequence, Sized
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from tagback.errors import InputError
from tagback.records.assessments import counting, model
from tagback.records.assessments.multifan import read_multifan
from tagback.records.assessments.stream import Stream
from tagback.records.assessments.synthesis import read_synthesis
from tagback.records.counting import releases_and_returns as counts
from tagback.records.counting.single_recaptures import recaptures_table
from tagback.records.kinds import events_of, fates_of
from tagback.records.linking.linked_records import Ledger
from tagback.records.options.ages import Key
from tagback.records.options.areas import Areas, about_areas
from tagback.records.options.options import Options, last_date_of, scale_of, years_of
from tagback.records.options.tag_ranges import TagRanges
from tagback.records.options.time_at_liberty import Liberty
from tagback.records.reading.schemas import grouping_columns
from tagback.records.selection import classes_of, filters_of, recodings_of
from tagback.records.starter import study_file as starter
from tagback.records.tabulated import Background, Tabulation, filtered_rows
from tagback.records.warnings.unusable_releases import PARTIAL_DATES, SHARED_AMONG_AGES
from tagback.records.warnings.whole_study import about_losses, cautions, refuse_swapped
from tagback.study.recaptures import Recaptures
from tagback.study.set_aside import OF_DATA, WARNINGS, Caution, SetAside
from tagback.tables import Source
from tagback.tables.arguments import check_flags
from tagback.tables.mistaken import MULTIFAN, SYNTHESIS, assessment_kind_of
from tagback.tables.source import parse_source
from tagback.tables.write import inline

SOURCES = ("records", "recaptures", "age_length_key", "area_boxes", "tag_ranges", "fisheries")
READERS = {MULTIFAN: read_multifan, SYNTHESIS: read_synthesis}
FOR_ASSESSMENTS = ("fisheries", "start_year", "start_period")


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
    given = DEFAULTS | dict(arguments)
    origin = parse_source(given["records"], "records", folder, ["date_order"])
    if isinstance(origin.file, Path) and (kind := assessment_kind_of(origin.file)) in READERS:
        return _from_assessment(kind, _as_given(given, folder))
    for name in (name for name in FOR_ASSESSMENTS if given[name] is not None):
        instead = " With per-tag records, it belongs in [data]." * (name == "fisheries")
        raise InputError(
            f"{name}: applies only to the files of MULTIFAN-CL or Stock Synthesis, and {origin.name} does not begin "
            f"as those do.{instead}"
        )
    return _from_records(given, folder)


def _from_assessment(kind: str, given: Mapping[str, Any]) -> Tabulation:
    if "recaptures" in given:
        instead = " Give the .frq file or the table of fisheries with --fisheries." * (kind == MULTIFAN)
        raise InputError(f"{given['records'].name}: holds its own recaptures, so it takes no second file.{instead}")
    tags = READERS[kind](Stream(given["records"]), given)
    counted, (assumed, about_starter) = counting.count(tags), model.assumed(tags)
    lost = SetAside.among(counted.set_aside, float(counted.returns.returned.sum()))
    warnings, remarks = about_losses(lost)
    about_file = [*tags.notes, *counted.notes]
    return Tabulation(
        releases=counted.releases,
        returns=counted.returns,
        account=counted.account,
        set_aside=counted.set_aside,
        double_tags=None,
        double_tag_recaptures=None,
        notes=(*warnings, *map(_as_warning, tags.cautions), *about_file, *about_starter, *remarks),
        fisheries=counted.fisheries,
        _background=Background(
            given,
            tags.span,
            tags.hashes,
            lost,
            cautions=tags.cautions,
            notes=(counts.account_note(counted.account), " ".join(about_file)),
            defaults={"areas": counted.areas, **tags.defaults},
            assumed=assumed,
            rates=model.formulas(tags, len(counted.areas)),
            digits=15,  # raised counts have that many
        ),
    )


def _from_records(given: Mapping[str, Any], folder: Path | None) -> Tabulation:
    options = _options(given, folder)
    ledger = Ledger(given["records"], given["recaptures"], options, folder)
    releases, account = counts.releases_table(ledger), counts.account_table(ledger)
    refuse_swapped(account, ledger)
    returns, set_aside = counts.returns_table(ledger, releases), counts.set_aside_table(ledger)
    releases = releases.rename(columns={"release_area": "area"}) if options.areas else releases
    areas, boxes = (options.areas.names(releases, returns), options.areas.boxes) if options.areas else ([], None)
    unused = pd.concat([set_aside, filtered_rows(account)], ignore_index=True)
    table, liberty = recaptures_table(ledger), options.liberty
    one_by_one = Recaptures.beside(
        table, list(returns.columns), options.years.steps.columns, has_own_years=liberty.has_own_years
    )
    lost, warned = (
        one_by_one.placing(SetAside.among(unused, float(returns.returned.sum()))),
        list(cautions(ledger, returns)),
    )
    warnings, remarks = about_losses(lost)
    if "fate" in returns:
        remarks.insert(0, counts.fates_note(returns))
    double_tags, double_tag_recaptures, left_out = counts.double_tag_tables(ledger)
    key, years = options.scale if isinstance(options.scale, Key) else None, options.years
    about_records = [
        *ledger.notes,
        *((*key.table.notes, key.note) if key else ()),
        *[SHARED_AMONG_AGES] * bool(key and not options.pool_ages and (returns.returned % 1).any()),
        *(boxes.notes if boxes else ()),
        *(about_areas(areas, releases) if areas else ()),
        *[f"Each class of {name} is named by its midpoint." for name in options.classes],
        *[years.describe()] * (years.start > 1),
    ]
    span = {name: given[name] for name in ("periods", "last_year", "last_period", "plus_age")}
    span |= years.ending_on(options.last_date) if options.last_date else {}
    span = {name: value for name, value in span.items() if value is not None} | liberty.settings
    notes = [
        *warnings,
        *map(_as_warning, warned),
        *about_records,
        *[f"The tables are by period, so the study needs periods = {span.get('periods')} in [data]."]
        * ("periods" in span),
        *[f"The oldest age is a plus group, so the study needs plus_age = {options.plus_age} in [data]."]
        * ("plus_age" in span),
        *[f"The tables are by area, so the study needs areas = {inline(areas)} in [data]."] * bool(areas),
        *counts.undated_note(ledger, releases),
    ]
    for name in (name for name in OF_DATA if name in span):
        warned.append(_for_data(name, span))
        notes.append(warned[-1].message)
    if liberty.has_own_years:
        warned.append(own_clock := liberty.own_clock())
        notes.append(f"{own_clock.message} {own_clock.next_step}")
        about_records.append(own_clock.message)
    notes += [*left_out, *remarks]
    if not years.partial and (account.outcome == "partial date").any() and PARTIAL_DATES not in "".join(notes):
        notes.append(PARTIAL_DATES)
    aids = {
        name: it.table
        for name, it in [("age_length_key", key), ("area_boxes", boxes), ("tag_ranges", options.ranges)]
        if it
    }
    hashes = ledger.hashes | {name: {"name": table.name, "sha256": table.sha256} for name, table in aids.items()}
    for_a_fit = (counts.account_note(account), *[" ".join(about_records)] * bool(about_records))
    return Tabulation(
        releases=releases,
        returns=returns,
        account=account,
        set_aside=set_aside,
        double_tags=double_tags,
        double_tag_recaptures=double_tag_recaptures,
        notes=tuple(notes),
        _background=Background(
            _as_given(given, folder),
            span,
            hashes,
            lost,
            tuple(warned),
            for_a_fit,
            defaults={"areas": areas} if areas else {},
            rates=starter.rates_for(returns, len(areas)),
            recaptures=one_by_one,
            columns={
                event: {it.headers[position]: name for position, name in it.names.items()}
                for event, it in ledger.exports.items()
            },
        ),
    )


def _as_warning(caution: Caution) -> str:
    return f"Warning: {caution.message} {caution.next_step}"


def _for_data(name: str, span: Mapping[str, Any]) -> Caution:
    """A key of [data] that the tables cannot show. A study finds it among the warnings beside them."""
    value, year = span[name], span["last_year"] if name == "last_time" else 0
    line = f"last_year = {year} and {name} = {value}" if year else f"{name} = {value}"
    message = f"A study of these tables needs {line} in [data], unless {WARNINGS} lies beside its returns."
    return Caution(name, message, "", year + value)


def _options(given: Mapping[str, Any], folder: Path | None) -> Options:
    check_flags(partial_dates=given["partial_dates"], pool_ages=given["pool_ages"])
    years = years_of(given["year_starts"], given["season"], given["partial_dates"], given["periods"])
    classes = {grouping_columns(name, "classes")[0]: rule for name, rule in classes_of(given["classes"]).items()}
    by = [name for name in grouping_columns(given["by"]) if name not in classes]
    last_date, end = last_date_of(given["last_date"]), given
    if last_date:
        if given["last_year"] is not None or given["last_period"] is not None:
            raise InputError("last_date: says in which year and period the study ends. Leave those two out.")
        end = years.ending_on(last_date)
    return Options(
        by=by,
        years=years,
        date_order=given["date_order"],
        last_year=end["last_year"],
        last_period=end["last_period"],
        last_date=last_date,
        scale=scale_of(given["growth"], given["age_length_key"], folder),
        pool_ages=given["pool_ages"],
        fates=fates_of(given["fates"]),
        filters=filters_of(keep=given["keep"], drop=given["drop"]),
        recodings=recodings_of(given["recode"]),
        classes=classes,
        liberty=Liberty(given["min_days"], given["max_days"], years.steps),
        plus_age=given["plus_age"],
        areas=Areas.checked(given["area_column"], given["area_boxes"], [*by, *classes], folder),
        events=events_of(given["events"]),
        repeated_tags=given["repeated_tags"],
        ranges=None if given["tag_ranges"] is None else TagRanges.read(given["tag_ranges"], folder),
    )


def _as_given(given: Mapping[str, Any], folder: Path | None) -> dict[str, Any]:
    """For the starter study file, in one form whether they came from the command line or from Python."""
    kept: dict[str, Any] = {}
    for name, value in given.items():
        if name in SOURCES and value is not None:
            origin = parse_source(value, name, folder, ["date_order"])
            # A DataFrame is not held on to, since it cannot be named in a file.
            file = origin.file.absolute() if isinstance(origin.file, Path) else pd.DataFrame()
            kept[name] = replace(origin, file=file)
        elif name == "year_starts":
            month = years_of(value, None, False, None).start
            kept |= {name: month} if month > 1 else {}
        elif name == "last_date" and value is not None:
            kept[name] = last_date_of(value)
        elif value is not None and value is not False and not (isinstance(value, Sized) and not len(value)):
            kept[name] = grouping_columns(value) if name == "by" else value
    return kept
