"""The parts of the Fit tab that follow from the user's tables."""

from collections.abc import Iterator, Mapping

from htmltools import Tag, TagChild
from shiny import ui

from tagback.analysis.provenance import describe_data
from tagback.analysis.recoveries import count_recoveries
from tagback.app.fit.reading import SelectedColumns, UploadedData
from tagback.app.fit.selection import AUTOMATIC, IGNORED, LAYOUTS, SETTINGS, TableChoice
from tagback.app.fit.uploads import TablePreview
from tagback.app.widgets import alert, folded, hint, labelled_menu, menu, table
from tagback.report.recoveries import overall
from tagback.report.text import counted, number, visible
from tagback.tables.text import as_text

# How much of a table is shown.
FIRST_ROWS = 4
MOST_COLUMNS = 80
MOST_SET_ASIDE = 200
LONGEST_CELL = 40  # characters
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


def tables(columns: SelectedColumns, uploaded: UploadedData | None) -> Iterator[TagChild]:
    """The first rows of each table, with menus for its part and for the roles of its columns."""
    selection = columns.selection
    names = {name: name for name in columns.uploads.tables}
    layouts = {key: layout.description for key, layout in LAYOUTS.items()}
    yield labelled_menu(("layout", "", ""), layouts, selection.layout, "The data are")
    yield hint("The menu under each heading shows how that column was understood. Correct any that is wrong.")
    for key, title in LAYOUTS[selection.layout].parts.items():
        part = selection.parts.get(key)
        choices = names if part else {"": "", **names}
        yield ui.h3(labelled_menu(("table", key, ""), choices, part.table if part else "", title))
        if part is None:
            continue
        if preview := part.preview(columns.uploads):
            roles = [column.name for column in columns.schema(key).columns]
            labels = {role: ROLES.get(role, role.replace("_", " ")) for role in roles}
            yield _first_rows(key, part, preview, columns.roles(key, uploaded), labels)
        yield _settings(key, part, dated=selection.has_records)


def account(uploaded: UploadedData) -> Iterator[TagChild]:
    """What became of the records, with the warnings and notes on reading them."""
    tabulation = uploaded.tabulation
    notes = tabulation.notes if tabulation else uploaded.data.notes
    yield from (alert(note, tone="warning") for note in notes if note.startswith("Warning"))
    yield ui.p(overall(count_recoveries(uploaded.data)))
    yield table(tabulation.account if tabulation else describe_data(uploaded.data))
    if tabulation and len(tabulation.set_aside):
        summary = f"{counted(len(tabulation.set_aside), 'record')} set aside"
        if len(tabulation.set_aside) > MOST_SET_ASIDE:
            summary += f" (the first {MOST_SET_ASIDE})"
        yield folded(summary, table(tabulation.set_aside.head(MOST_SET_ASIDE)))
    if others := [ui.tags.li(visible(note)) for note in notes if not note.startswith("Warning")]:
        yield folded("Notes on reading the files", ui.tags.ul(*others, class_="muted"))


def unreadable(message: str) -> Tag:
    """The command's own message, which may tell of settings after a file's name."""
    if "#" in message or "--" in message:
        return alert(message, "Here, such settings are the menus of step 2.")
    return alert(message)


def fates(uploaded: UploadedData | None) -> Tag | None:
    if uploaded is None:
        return None
    returns = uploaded.data.returns.frame
    if "released" in uploaded.data.fates:
        released = number(float(returns.returned[returns.fate == "released"].sum()))
        return ui.p(f"Yes: {released} of the fish that were reported. Their tags are taken to have been removed.")
    return ui.p(
        "The data show none, so every fish counts as harvested. If a column tells, mark it as the fate in step 2."
    )


def fate_codes(columns: SelectedColumns) -> Iterator[TagChild]:
    if codes := columns.fate_codes():
        yield ui.h3("What do these codes mean?")
        for code in codes:
            yield labelled_menu(("fate", "", code), FATES, columns.selection.fates.get(code, ""), code)


def _first_rows(
    key: str, part: TableChoice, preview: TablePreview, roles: Mapping[str, str], labels: Mapping[str, str]
) -> Tag:
    headers = preview.headers[:MOST_COLUMNS]
    chosen = [roles[header] if roles.get(header) in (*labels, IGNORED) else "" for header in headers]
    styles = [_style(role) for role in chosen]

    def heading(header: str, role: str, style: str | None) -> Tag:
        # A column that tagback recognises would only be recognised again, unless it is left out.
        other = {} if role and header not in part.roles else {"": "other"}
        choices = {**other, **labels, IGNORED: "leave out"}
        return ui.tags.th(_cut(header), menu(("role", key, header), choices, role, f"{key}: {header}"), class_=style)

    rows = [
        ui.tags.tr(*(ui.tags.td(_cut(as_text(cell)), class_=style) for cell, style in zip(row, styles, strict=False)))
        for row in preview.rows[:FIRST_ROWS]
    ]
    head = ui.tags.thead(ui.tags.tr(*map(heading, headers, chosen, styles)))
    size = f"The first {len(rows)} of {counted(len(preview.rows), 'row')}"
    if len(preview.headers) > len(headers):
        size += f", and {len(headers)} of its {len(preview.headers)} columns"
    first_rows = ui.tags.table(head, ui.tags.tbody(*rows), class_="rows")
    return ui.div(ui.div(first_rows, class_="scroll"), hint(f"{size}."))


def _style(role: str) -> str | None:
    """The CSS class of a column with this role."""
    if not role:
        return None
    return "ignored" if role == IGNORED else "used"


def _settings(key: str, part: TableChoice, *, dated: bool) -> Tag:
    names = ["decimal", "encoding"]
    if dated:
        names.append("date_order")
    if key == "matrix":
        names += ["blanks", "align"]
    menus = [
        labelled_menu(("setting", key, name), AUTOMATIC | choices, part.settings.get(name, ""), label)
        for name, (label, choices) in SETTINGS.items()
        if name in names
    ]
    return folded("Dates, decimals and encoding" if dated else "How to read it", *menus, opened=bool(part.settings))


def _cut(text: str) -> str:
    return visible(text if len(text) <= LONGEST_CELL else f"{text[:LONGEST_CELL]}...")
