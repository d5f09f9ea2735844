"""The parts of the Fit tab that follow from the user's tables."""

from collections.abc import Iterator, Mapping

from htmltools import Tag, TagChild
from shiny import ui

from tagback.analysis.provenance import describe_data
from tagback.analysis.recoveries import count_recoveries
from tagback.app.fit.reading import Columns, Reading
from tagback.app.fit.selection import AUTOMATIC, IGNORED, LAYOUTS, SETTINGS, Part
from tagback.app.fit.uploads import Glance
from tagback.app.widgets import alert, folded, hint, labelled_menu, menu, table
from tagback.report.recoveries import overall
from tagback.report.text import counted, number, visible
from tagback.tables.text import as_text

FIRST_ROWS, MOST_COLUMNS, MOST_SET_ASIDE, LONGEST_CELL = 4, 80, 200, 40
ROLES = {
    "tag": "tag number",
    "tag2": "second tag number",
    "recapture_tag": "tag number returned",
    "recapture_tag2": "second tag returned",
    "released": "number tagged",
    "returned": "number returned",
    "tags": "tags on each fish",
    "tags_present": "tags left on the fish",
    "recaptured": "recaptured or not",
    "observed": "seen by an observer",
    "fate": "fate (harvested or released)",
    "period": "quarter or month",
    "release_period": "quarter or month of release",
}
FATES = {"": "", "kept": "harvested", "released": "released", "unknown": "not known"}


def tables(columns: Columns, reading: Reading | None) -> Iterator[TagChild]:
    selection, names = columns.selection, {name: name for name in columns.uploads.tables}
    layouts = {key: it.description for key, it in LAYOUTS.items()}
    yield labelled_menu(("layout", "", ""), layouts, selection.layout, "The data are")
    yield hint("The menu under each heading shows how that column was understood. Correct any that is wrong.")
    for key, title in LAYOUTS[selection.layout].parts.items():
        part = selection.parts.get(key)
        choices = names if part else {"": "", **names}
        yield ui.h3(labelled_menu(("table", key, ""), choices, part.table if part else "", title))
        if part and (glance := part.glance(columns.uploads)):
            known = {it.name: ROLES.get(it.name, it.name.replace("_", " ")) for it in columns.schema(key).columns}
            yield _first_rows(key, part, glance, columns.roles(key, reading), known)
        if part:
            yield _settings(key, part, dated=selection.has_records)


def account(reading: Reading) -> Iterator[TagChild]:
    counts = reading.tabulation
    notes = counts.notes if counts else reading.data.notes
    yield from (alert(it, tone="warning") for it in notes if it.startswith("Warning"))
    yield ui.p(overall(count_recoveries(reading.data)))
    yield table(counts.account if counts else describe_data(reading.data))
    if counts and len(lost := counts.set_aside):
        cut = f" (the first {MOST_SET_ASIDE})" * (len(lost) > MOST_SET_ASIDE)
        yield folded(f"{counted(len(lost), 'record')} set aside{cut}", table(lost.head(MOST_SET_ASIDE)))
    if others := [ui.tags.li(visible(it)) for it in notes if not it.startswith("Warning")]:
        yield folded("Notes on reading the files", ui.tags.ul(*others, class_="muted"))


def unreadable(message: str) -> Tag:
    """The command's own message, which may tell of settings after a file's name."""
    remark = "Here, such settings are the menus of step 2." * ("#" in message or "--" in message)
    return alert(message, remark)


def fates(reading: Reading | None) -> Tag | None:
    if reading is None:
        return None
    returns = reading.data.returns.frame
    if "released" in reading.data.fates:
        released = number(float(returns.returned[returns.fate == "released"].sum()))
        return ui.p(f"Yes: {released} of the fish that were reported. Their tags are taken to have been removed.")
    return ui.p(
        "The data show none, so every fish counts as harvested. If a column tells, mark it as the fate in step 2."
    )


def fate_codes(columns: Columns) -> Iterator[TagChild]:
    if codes := columns.fate_codes():
        yield ui.h3("What do these codes mean?")
        for code in codes:
            yield labelled_menu(("fate", "", code), FATES, columns.selection.fates.get(code, ""), code)


def _first_rows(key: str, part: Part, glance: Glance, roles: Mapping[str, str], known: Mapping[str, str]) -> Tag:
    headers = glance.headers[:MOST_COLUMNS]
    chosen = [role if (role := roles.get(header, "")) in (*known, IGNORED) else "" for header in headers]
    looks = ["ignored" if role == IGNORED else "used" if role else None for role in chosen]

    def heading(header: str, role: str, look: str | None) -> Tag:
        # A column that tagback recognises would only be recognised again, unless it is left out.
        other = {} if role and header not in part.roles else {"": "other"}
        choices = {**other, **known, IGNORED: "leave out"}
        return ui.tags.th(_cut(header), menu(("role", key, header), choices, role, f"{key}: {header}"), class_=look)

    rows = [
        ui.tags.tr(*(ui.tags.td(_cut(as_text(cell)), class_=look) for cell, look in zip(row, looks, strict=False)))
        for row in glance.rows[:FIRST_ROWS]
    ]
    head = ui.tags.thead(ui.tags.tr(*map(heading, headers, chosen, looks)))
    cut = f", and {len(headers)} of its {len(glance.headers)} columns" * (len(glance.headers) > len(headers))
    size = hint(f"The first {len(rows)} of {counted(len(glance.rows), 'row')}{cut}.")
    return ui.div(ui.div(ui.tags.table(head, ui.tags.tbody(*rows), class_="rows"), class_="scroll"), size)


def _settings(key: str, part: Part, *, dated: bool) -> Tag:
    names = [*["date_order"] * dated, "decimal", "encoding", *["blanks", "align"] * (key == "matrix")]
    menus = [
        labelled_menu(("setting", key, name), AUTOMATIC | choices, part.settings.get(name, ""), label)
        for name, (label, choices) in SETTINGS.items()
        if name in names
    ]
    return folded("Dates, decimals and encoding" if dated else "How to read it", *menus, opened=bool(part.settings))


def _cut(text: str) -> str:
    return visible(text if len(text) <= LONGEST_CELL else f"{text[:LONGEST_CELL]}...")
