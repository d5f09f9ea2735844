"""The layout of a check, for a terminal and a notebook."""

import pandas as pd

from tagback.report.checks import merged, tally
from tagback.report.document import BlankLine, CaptionedTable, Document, FindingList, Paragraph
from tagback.results.check import CheckTables

STATUS_HEADINGS = {"ok": "estimable", "not_identifiable": "not identifiable", "fixed": "fixed"}


def check_document(check: CheckTables) -> Document:
    findings = merged(check.findings)
    faults = tally(findings)
    headline = f"The study can be read, with {faults}." if faults else "The study can be read, and nothing is amiss."
    parts = [
        Paragraph(headline, "strong"),
        BlankLine(),
        FindingList(findings, name_models=len(check.models) > 1),
        CaptionedTable(check.data, "Data"),
    ]
    for model in check.models.itertuples():
        caption = (
            f"{model.model} ({model.type}): the data can determine {model.parameters} of its {model.asked} parameters"
        )
        parts.append(CaptionedTable(_count_statuses(check.values[check.values.model == model.model]), caption))
    return Document(parts, check.title)


def _count_statuses(values: pd.DataFrame) -> pd.DataFrame:
    """How many values of each parameter the data could estimate. A count of 0 is left blank."""
    rows = []
    for name, own in values[~values.derived].groupby("parameter", sort=False):
        rows.append([name, *(int((own.status == status).sum()) or None for status in STATUS_HEADINGS)])
    return pd.DataFrame(rows, columns=["parameter", *STATUS_HEADINGS.values()], dtype=object)
