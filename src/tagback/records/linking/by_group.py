"""Finding the release of each recapture where the releases are only counted: by what the recapture says of it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tagback.errors import InputError
from tagback.records.reading.input_table import InputTable
from tagback.records.record_frame import DATE_COLUMNS, NO_RELEASE, RELEASE_DATE_COLUMNS, either_tag, in_use, set_aside
from tagback.tables import label_key
from tagback.tables.headings import header_key


def link_by_group(
    recaptures: pd.DataFrame, stated: pd.DataFrame, releases: pd.DataFrame, step_columns: list[str], groups: list[str]
) -> None:
    """Link each recapture to the release of the year, period and groups that it has `stated`."""
    keys = [*step_columns, *groups]
    cohorts = releases[in_use(releases) & (releases["_fish"] > 0)][keys].drop_duplicates().reset_index(drop=True)
    cohort = _label_index(cohorts).get_indexer(_label_index(stated[keys]))
    set_aside(recaptures, ~in_use(stated), "release with " + stated["_reason"].to_numpy())
    set_aside(recaptures, cohort == NO_RELEASE, "unknown release")
    recaptures[RELEASE_DATE_COLUMNS] = stated[DATE_COLUMNS]
    for name in groups:
        recaptures[name] = cohorts[name].iloc[cohort].reset_index(drop=True)
    recaptures["_linked"] = in_use(stated) & (cohort != NO_RELEASE)

    # Reports with one tag and date of release are of one fish. Each report without a tag is of another.
    tag = either_tag(recaptures)
    same_fish = pd.DataFrame({"tag": tag, "date": stated["_first_day"]}).groupby(["tag", "date"]).ngroup()
    recaptures["_fish_id"] = np.where(tag == "", -1 - np.arange(len(tag)), same_fish)
    other_tag_unread = recaptures["_tag_unread"] & (tag != "")
    recaptures["_has_tag_a"] = (recaptures["_tag"] != "") | other_tag_unread
    recaptures["_has_tag_b"] = (recaptures["_tag2"] != "") | other_tag_unread


def column_about_release(column: str, releases: InputTable, recaptures: InputTable, by: Sequence[str]) -> str:
    """The name of the column in which a recapture states this column of its release.

    A bare header will do for a label. A bare number, such as a length, would be that at recapture.
    """
    bare = header_key(column).removeprefix("release")
    position = releases.find(column)
    if recaptures.find(f"release_{bare}") is not None:
        return f"release_{bare}"
    is_label = position is not None and np.isnan(releases.numbers(position)).all()
    if recaptures.find(bare) is not None and (is_label or bare in map(header_key, by)):
        return bare
    raise InputError(
        f"{recaptures.name}: needs a column headed 'release_{bare}'. The releases are counted, so each recapture must "
        f"say which {column} its release had."
    )


def _label_index(frame: pd.DataFrame) -> pd.MultiIndex:
    """An index of the rows in which all spellings of a label are the same."""
    keys = {name: column.map({label: label_key(label) for label in column.unique()}) for name, column in frame.items()}
    return pd.MultiIndex.from_frame(pd.DataFrame(keys))
