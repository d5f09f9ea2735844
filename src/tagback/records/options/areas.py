"""The area of each release and recapture, from a label or from its position."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from tagback.errors import InputError, listing
from tagback.records.options.area_boxes import LATITUDE, LONGITUDE, Boxes, is_position
from tagback.records.reading.date_parsing import is_code
from tagback.records.reading.input_table import Export
from tagback.records.reading.labels import Labels
from tagback.records.reading.schemas import place_column
from tagback.study.areas import MOST_AREAS
from tagback.tables import Column, Source, Table
from tagback.tables.headings import header_key
from tagback.tables.text import Cells

TAKEN = ("area", "region", "releasearea", "releaseregion", "toarea")  # a study with areas reads these as its own


@dataclass(frozen=True)
class Areas:
    """One of `column` and `boxes` is given."""

    column: str | None
    boxes: Boxes | None

    @classmethod
    def checked(cls, column: object, boxes: Source | None, groups: list[str], folder: Path | None) -> Self | None:
        if column is None and boxes is None:
            return None
        if column is not None and boxes is not None:
            raise InputError("Give area_column or area_boxes, not both.")
        if column is not None and not (isinstance(column, str) and header_key(column)):
            raise InputError(f'area_column: must name a column, as in area_column = "site"; not {column!r}.')
        for name in groups:
            if header_key(name) in (*TAKEN, header_key(column or "")):
                raise InputError(
                    f"by: with areas, '{name}' cannot be a grouping column too. Leave it out, or rename it."
                )
        return cls(column, None if boxes is None else Boxes.read(boxes, folder))

    def columns(self, event: str, *, bare: bool) -> list[Column]:
        """Those that say where this event was. The `bare` word will do where a table describes only this event."""
        if self.column:
            word = re.sub(r"^(release|recapture)[\W_]+", "", self.column, flags=re.IGNORECASE)
            return [place_column(event, "area", "label", [word], bare=bare)]
        return [place_column(event, words[0], "number", words, bare=bare) for words in (LATITUDE, LONGITUDE)]

    def locate(self, table: Table, export: Export, event: str, labels: Labels) -> tuple[Cells, Cells]:
        """The area of each record, and why it has none; each "" otherwise."""
        names = [column.name for column in self.columns(event, bare=False)]
        for name in (name for name in names if name not in table.frame):
            raise export.missing(name, f"to find the area of each {event}")
        if self.boxes:
            latitude, longitude = (table.frame[name].to_numpy(float, na_value=np.nan) for name in names)
            areas = self.boxes.locate(latitude, longitude)
            why = np.where(is_position(latitude, longitude), "outside every area", "no usable position")
            return areas, np.where(areas == "", why, "").astype(object)
        cells = table.frame[names[0]]
        areas = labels.unified(
            "area", cells.mask(cells.isin(list(filter(_is_unknown, cells.dropna().unique())))), export
        )
        return areas, np.where(areas == "", "no area", "").astype(object)

    def names(self, releases: pd.DataFrame, returns: pd.DataFrame) -> list[str]:
        def in_order(name: str) -> list[str]:
            return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", name.casefold())]

        names = self.boxes.names if self.boxes else sorted({*releases.area, *returns.get("area", ())}, key=in_order)
        if len(names) > MOST_AREAS:
            where, how = (self.boxes.table.name, "") if self.boxes else ("area_column", " with --recode")
            raise InputError(
                f"{where}: gives {len(names)} areas ({listing(names)}), but a study may have {MOST_AREAS}. "
                f"Merge some{how}."
            )
        return names


def _is_unknown(label: str) -> bool:
    """A short code such as 0, 99 or X may well name an area, but a word such as "unknown" does not."""
    return is_code(label) and ("?" in label or (label.isalpha() and len(label) > 2))


def about_areas(names: list[str], releases: pd.DataFrame) -> list[str]:
    """A misspelt label shows as an area in which nobody tagged."""
    empty = [name for name in names if name not in set(releases.area)]
    return [f"No fish were released in these areas: {listing(empty, MOST_AREAS)}."] * bool(empty)
