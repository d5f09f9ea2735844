"""The tabulation of per-tag records: their tables, their notes and warnings, and what a study needs to know."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from tagback.records.counting.account import account_note, account_table, set_aside_table
from tagback.records.counting.double_tags import double_tag_tables
from tagback.records.counting.releases_and_returns import note_on_fates, notes_on_undated, releases_table, returns_table
from tagback.records.counting.single_recaptures import recaptures_table
from tagback.records.linking.linked_records import LinkedRecords
from tagback.records.options.options import TabulationOptions
from tagback.records.reading.input_table import InputTable
from tagback.records.starter.study_file import formula_lines
from tagback.records.tabulated import Background, Tabulation, filtered_rows
from tagback.records.warnings.unusable_releases import PARTIAL_DATES
from tagback.records.warnings.whole_study import all_warnings, refuse_swapped, warning_text, with_note_on_set_aside
from tagback.study.recaptures import Recaptures
from tagback.study.set_aside import OF_DATA, WARNINGS, Caution, SetAside
from tagback.tables.toml_text import toml_line

SHARED_AMONG_AGES = (
    "Each recapture is shared among ages as its release was, which blurs differences between ages. To keep returns "
    "whole and let the model do the sharing, use --pool-ages (pool_ages = true)."
)


def tabulate_records(linked: LinkedRecords, arguments: Mapping[str, Any], settings: Mapping[str, Any]) -> Tabulation:
    """Count the records. `arguments` are all those of `tabulate`, and `settings` those of `Background`."""
    options = linked.options
    has_own_years = options.time_at_liberty.has_own_years
    releases = releases_table(linked)
    account = account_table(linked)
    refuse_swapped(account, linked)
    returns = returns_table(linked, releases)
    set_aside = set_aside_table(linked)
    areas = []
    if options.areas:
        releases = releases.rename(columns={"release_area": "area"})
        areas = options.areas.names(releases, returns)
    recaptures = Recaptures.beside(
        recaptures_table(linked), list(returns.columns), options.calendar.columns, has_own_years=has_own_years
    )
    unused = pd.concat([set_aside, filtered_rows(account)], ignore_index=True)
    lost = recaptures.placing(SetAside.among(unused, float(returns.returned.sum())))
    double_tags = double_tag_tables(linked)
    span = _span(options, arguments)

    cautions = list(all_warnings(linked, returns))
    notes_on_records = list(_notes_on_records(linked, releases, returns, areas))
    notes = [
        *map(warning_text, cautions),
        *notes_on_records,
        *_notes_on_data_keys(span, areas),
        *notes_on_undated(linked, releases),
    ]
    for key in OF_DATA:
        if key in span:
            caution = _carrier_of_data_key(key, span)
            cautions.append(caution)
            notes.append(caution.message)
    if has_own_years:
        caution = options.time_at_liberty.own_years_warning()
        cautions.append(caution)
        notes.append(f"{caution.message} {caution.next_step}")
        notes_on_records.append(caution.message)
    notes += double_tags.notes
    if "fate" in returns:
        notes.append(note_on_fates(returns))
    all_notes = with_note_on_set_aside(notes, lost)
    has_partial_dates = (account.outcome == "partial date").any()
    if has_partial_dates and not options.years.partial_dates and PARTIAL_DATES not in "".join(all_notes):
        all_notes += (PARTIAL_DATES,)
    notes_for_fit = [account_note(account)]
    if notes_on_records:
        notes_for_fit.append(" ".join(notes_on_records))

    return Tabulation(
        releases=releases,
        returns=returns,
        account=account,
        set_aside=set_aside,
        double_tags=double_tags.counts,
        double_tag_recaptures=double_tags.recaptures,
        notes=all_notes,
        _background=Background(
            settings=settings,
            span=span,
            hashes=_hashes(linked),
            lost=lost,
            cautions=tuple(cautions),
            notes=tuple(notes_for_fit),
            defaults={"areas": areas} if areas else {},
            model_lines=tuple(formula_lines(returns, len(areas))),
            recaptures=recaptures,
            roles={"release": _roles(linked.release_input), "recapture": _roles(linked.recapture_input)},
        ),
    )


def _span(options: TabulationOptions, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of [data] that say what has been counted."""
    span = {key: arguments[key] for key in ("periods", "last_year", "last_period", "plus_age")}
    if options.last_date:
        span |= options.years.ending_on(options.last_date)
    return {key: value for key, value in span.items() if value is not None} | options.time_at_liberty.data_settings


def _notes_on_records(
    linked: LinkedRecords, releases: pd.DataFrame, returns: pd.DataFrame, areas: list[str]
) -> Iterator[str]:
    """Notes on how the records were read, which still matter in a fit."""
    options = linked.options
    yield from linked.notes
    if options.age_length_key:
        yield from options.age_length_key.notes
        if not options.pool_ages and (returns.returned % 1).any():
            yield SHARED_AMONG_AGES
    if options.areas:
        yield from options.areas.notes(areas, releases)
    for name in options.classes:
        yield f"Each class of {name} is named by its midpoint."
    if options.years.first_month > 1:
        yield options.years.describe()


def _notes_on_data_keys(span: Mapping[str, Any], areas: list[str]) -> Iterator[str]:
    if "periods" in span:
        yield f"The tables are by period, so the study needs periods = {span['periods']} in [data]."
    if "plus_age" in span:
        yield f"The oldest age is a plus group, so the study needs plus_age = {span['plus_age']} in [data]."
    if areas:
        yield f"The tables are by area, so the study needs {toml_line('areas', areas)} in [data]."


def _carrier_of_data_key(key: str, span: Mapping[str, Any]) -> Caution:
    """A warning whose limit carries a key of [data] that the tables cannot show. A study reads it from beside them."""
    value = span[key]
    line = f"{key} = {value}"
    if key == "last_time":
        line = f"last_year = {span['last_year']} and {line}"
        value += span["last_year"]
    message = f"A study of these tables needs {line} in [data], unless {WARNINGS} lies beside its returns."
    return Caution(key, message, "", value)


def _hashes(linked: LinkedRecords) -> dict[str, dict[str, str]]:
    """The name and checksum of every table that was read, by its argument."""
    options = linked.options
    lookups = {
        "age_length_key": options.age_length_key,
        "area_boxes": options.areas.boxes if options.areas else None,
        "tag_ranges": options.tag_ranges,
    }
    hashes = dict(linked.hashes)
    for argument, lookup in lookups.items():
        if lookup:
            hashes[argument] = {"name": lookup.table.name, "sha256": lookup.table.sha256}
    return hashes


def _roles(input_table: InputTable) -> dict[str, str]:
    return {input_table.headers[position]: role for position, role in input_table.roles.items()}
