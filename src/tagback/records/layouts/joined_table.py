"""In a table of releases and recaptures together: which rows are recaptures, and which columns describe them."""

from collections.abc import Mapping

import numpy as np

from tagback.arrays import Mask
from tagback.records.kinds import DEAD, KEPT, RELEASED, RETURNED, fate_of
from tagback.records.reading import schemas as columns
from tagback.records.reading.date_columns import NEARLY_ALL
from tagback.records.reading.input_table import Export, Words
from tagback.tables import Table
from tagback.tables.labels import cell_key

PLACES = ("recapture_area", "recapture_latitude", "recapture_longitude")


def is_about_recaptures(export: Export, position: int, recaptured: Mask) -> bool:
    """Taken as a filter on releases, such a column would keep only the fish that came back."""
    if name := export.names.get(position):
        return name.startswith("recapture") or name in [column.name for column in columns.REPORT]
    if recaptured.all() or not recaptured.any():
        return False
    words = Words.of(export.as_read(position)) if export.is_recoded(position) else export.words(position)
    usual = words.usual(~recaptured)
    return any(
        it[~recaptured].mean() * 10 < it[recaptured].mean()
        for it in (words.marked, ~usual & (usual[recaptured].mean() < 0.1))
    )


def give_up_status(export: Export) -> None:
    """A fate that nearly every fish has, whether or not it came back, is what became of it at tagging."""
    if not export.has("fate") or "fate" in export.chosen:
        return
    words, dated = export.words(export.position("fate")), _is_dated(export)
    usual = words.usual(~dated) & words.marked & words.where([fate_of(it) not in (KEPT, DEAD) for it in words.distinct])
    if 0 < dated.sum() < export.size / 2 and usual[dated].mean() >= NEARLY_ALL:
        export.give_up("fate", "is the same for the fish that never came back, so it is not read as the fate")


def _is_dated(export: Export) -> Mask:
    name = "recapture_date" if export.has("recapture_date") else "recapture_year"
    return export.words(export.position(name)).marked


def is_recaptured(table: Table, export: Export, fates: Mapping[str, str]) -> Mask:
    """Any sign of a recapture will do, so that one without a date is set aside and not overlooked."""

    def is_fate(word: str) -> bool:
        """Where most fish are at large, "released" may be all that has happened to them."""
        fate = fates.get(cell_key(word)) or fate_of(word)
        return fate not in ("", RETURNED) and (fate != RELEASED or _is_dated(export).mean() > 0.5)

    def marked(name: str) -> Mask:
        """As the file has it, since recoding may have filled the blanks of fish that never came back."""
        words = Words.of(export.as_read(export.position(name)))
        filled = ~words.blank if name == "fishery" else words.marked  # N may be North
        if name == "fate":  # the fish that never came back may have a word of their own, which is no fate
            no_fate = frame.fate.isin([it for it in frame.fate.dropna().unique() if not is_fate(it)])
            filled &= ~(words.usual(~np.any(signs, axis=0)) & no_fate.to_numpy())
        return np.asarray(filled & frame[name].notna())

    frame = table.frame
    own = [name for name in frame.columns if name.startswith("recapture_") and name not in PLACES]
    signs = [(frame[name] != "").to_numpy() for name in own]
    if "recaptured" in frame:
        flag = frame.recaptured.to_numpy(bool, na_value=False)
        for row in np.flatnonzero(frame.recaptured.notna() & ~flag & np.any(signs, axis=0)):
            raise table.error(row, "recaptured is false, but the row has a recapture's date or tag.")
        signs.append(flag)
    else:
        signs += [marked(name) for name in ("fishery", *PLACES, "fate", "tags_present") if name in frame]
    return np.asarray(np.any(signs, axis=0))
