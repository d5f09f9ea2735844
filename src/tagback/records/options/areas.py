"""The options `area_column` and `area_boxes`: the area of each release and recapture, from a label or a position."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from tagback.errors import InputError, listing
from tagback.records.options.area_boxes import LATITUDE_WORDS, LONGITUDE_WORDS, AreaBoxes, is_position
from tagback.records.reading.date_parsing import is_missing_code
from tagback.records.reading.input_table import InputTable
from tagback.records.reading.label_spellings import LabelSpellings
from tagback.records.reading.schemas import place_column
from tagback.study.areas import MOST_AREAS
from tagback.tables import Column, Source, Table
from tagback.tables.headings import header_key
from tagback.tables.text import Cells

# A study with areas reads columns with these headers as its own.
RESERVED_HEADERS = ("area", "region", "releasearea", "releaseregion", "toarea")


@dataclass(frozen=True)
class AreaLookup:
    """How a record's area is found: from its label in a `column`, or else from its position and the `boxes`."""

    column: str | None
    boxes: AreaBoxes | None

    @classmethod
    def parse(cls, column: object, boxes: Source | None, groups: list[str], folder: Path | None) -> Self | None:
        """The lookup, or None if neither option is given. `groups` are the user's grouping columns."""
        if column is None and boxes is None:
            return None
        if column is not None and boxes is not None:
            raise InputError("Give area_column or area_boxes, not both.")
        if column is not None and not (isinstance(column, str) and header_key(column)):
            raise InputError(f'area_column: must name a column, as in area_column = "site"; not {column!r}.')
        for name in groups:
            if header_key(name) in (*RESERVED_HEADERS, header_key(column or "")):
                raise InputError(
                    f"by: with areas, '{name}' cannot be a grouping column too. Leave it out, or rename it."
                )
        return cls(column, None if boxes is None else AreaBoxes.read(boxes, folder))

    def schema_columns(self, event: str, *, bare: bool) -> list[Column]:
        """The columns that say where this event was. If `bare`, their headers need not name the event."""
        if self.column:
            word = re.sub(r"^(release|recapture)[\W_]+", "", self.column, flags=re.IGNORECASE)
            return [place_column(event, "area", "label", [word], bare=bare)]
        return [
            place_column(event, "latitude", "number", LATITUDE_WORDS, bare=bare),
            place_column(event, "longitude", "number", LONGITUDE_WORDS, bare=bare),
        ]

    def locate(
        self, table: Table, input_table: InputTable, event: str, spellings: LabelSpellings
    ) -> tuple[Cells, Cells]:
        """The area of each record, or ""; and why it has none, or ""."""
        roles = [column.name for column in self.schema_columns(event, bare=False)]
        for role in roles:
            if role not in table.frame:
                raise input_table.missing_column(role, f"to find the area of each {event}")
        if self.boxes:
            latitude, longitude = (table.frame[role].to_numpy(float, na_value=np.nan) for role in roles)
            areas = self.boxes.locate(latitude, longitude)
            faults = np.where(is_position(latitude, longitude), "outside every area", "no usable position")
            return areas, np.where(areas == "", faults, "").astype(object)
        labels = table.frame[f"{event}_area"]
        unknown = [label for label in labels.dropna().unique() if _means_unknown(label)]
        areas = spellings.unify("area", labels.mask(labels.isin(unknown)), input_table)
        return areas, np.where(areas == "", "no area", "").astype(object)

    def names(self, releases: pd.DataFrame, returns: pd.DataFrame) -> list[str]:
        """The areas of a study with these tables, in order. Refuses more than a study may have."""
        if self.boxes:
            names = self.boxes.names
        else:
            names = sorted({*releases.area, *returns.get("area", ())}, key=_natural_order)
        if len(names) > MOST_AREAS:
            where = self.boxes.table.name if self.boxes else "area_column"
            advice = "Merge some." if self.boxes else "Merge some with --recode."
            raise InputError(
                f"{where}: gives {len(names)} areas ({listing(names)}), but a study may have {MOST_AREAS}. {advice}"
            )
        return names

    def notes(self, names: list[str], releases: pd.DataFrame) -> list[str]:
        """Notes on any boxes, and on the areas in which nobody tagged, since a misspelt label shows as one."""
        notes = self.boxes.notes if self.boxes else []
        with_releases = set(releases.area)
        if without_releases := [name for name in names if name not in with_releases]:
            notes.append(f"No fish were released in these areas: {listing(without_releases, MOST_AREAS)}.")
        return notes


def _means_unknown(label: str) -> bool:
    """Whether a label is a word such as "unknown". A short code such as 0, 99 or X may well name an area."""
    return is_missing_code(label) and ("?" in label or (label.isalpha() and len(label) > 2))


def _natural_order(name: str) -> list[str]:
    """A key for sorting that puts "zone 2" before "zone 10"."""
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", name.casefold())]
