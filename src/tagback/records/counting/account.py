"""The account of all records, and the list of those that are set aside."""

import pandas as pd

from tagback.errors import listing
from tagback.records.linking.linked_records import LinkedRecords
from tagback.records.record_frame import either_tag, in_use, is_filtered

MOST_REASONS_LISTED = 30  # in one note


def account_table(linked: LinkedRecords) -> pd.DataFrame:
    """For releases and for recaptures: how many were read, how many used, and how many left out for each reason."""
    rows = []
    for event, records in (("release", linked.releases), ("recapture", linked.recaptures)):
        others = linked.other_events[event]
        if len(others):
            records = pd.concat([records[["_fish", "_reason"]], others[["_fish", "_reason"]]], ignore_index=True)
        fish, used = records["_fish"], in_use(records)
        rows.append((event, "read", len(fish), fish.sum()))
        rows.append((event, "used", used.sum(), fish[used].sum()))
        for reason, left_out in fish[~used].groupby(records["_reason"]):
            rows.append((event, str(reason), len(left_out), left_out.sum()))
    return pd.DataFrame(rows, columns=["record", "outcome", "records", "fish"])


def account_note(account: pd.DataFrame) -> str:
    """The account in words."""
    sentences = []
    for event, rows in account.groupby("record", sort=False):
        (_, read), (_, used), *left_out = zip(rows.outcome, rows.fish, strict=True)
        sentences.append(f"Of {read:.10g} {event}s in the records, {used:.10g} are used.")
        if left_out:
            reasons = listing((f"{reason} ({fish:.10g})" for reason, fish in left_out), MOST_REASONS_LISTED)
            sentences.append(f"The others: {reasons}.")
    return " ".join(sentences)


def set_aside_table(linked: LinkedRecords) -> pd.DataFrame:
    """A row for each record that is set aside, with its table, row and reason."""
    releases = _set_aside_rows(linked.releases, "release", linked.release_input.name)
    recaptures = _set_aside_rows(linked.recaptures, "recapture", linked.recapture_input.name)
    return pd.concat([releases, recaptures], ignore_index=True)


def _set_aside_rows(records: pd.DataFrame, event: str, table_name: str) -> pd.DataFrame:
    faulty = records[~in_use(records) & ~is_filtered(records)]
    return pd.DataFrame(
        {
            "table": table_name,
            "row": faulty["_row"],
            "record": event,
            "reason": faulty["_reason"],
            "tag": either_tag(faulty),
            "fish": faulty["_fish"],
        }
    )
