"""Findings from the tables alone: gaps, likely typing errors, and whatever was left out."""

from collections.abc import Iterator
from difflib import get_close_matches

from tagback.errors import listing
from tagback.study.calendar import INSTANT
from tagback.study.data import Data
from tagback.study.index import first_true
from tagback.verdict.finding import Finding

LONGEST_GAP = 4  # years without a release or a return, before one more return


def about_data(data: Data) -> Iterator[Finding]:
    for note in data.notes:
        yield Finding("data", "note", note)
    releases, returns = data.releases.frame, data.returns.frame
    has_returns = returns.returned > 0
    if not has_returns.any():
        yield Finding("data", "problem", "No tag has come back.", "Check the table of returns.")
        return
    without_returns = releases[(releases.released > 0) & ~releases["_release"].isin(returns["_release"][has_returns])]
    if len(without_returns):
        rows = listing(dict.fromkeys(without_returns.index))
        yield Finding("data", "note", f"No tag came back from some releases ({data.releases.name}, row {rows}).")
    yield from _pooling(data)
    yield from _returns_that_end_early(data)
    yield from _return_after_a_gap(data)
    yield from _catch_of_a_partial_year(data)
    if "fishery" in returns:
        yield from _doubtful_fisheries(data)


def _pooling(data: Data) -> Iterator[Finding]:
    """Releases of several rows that the returns do not tell apart."""
    rows = data.releases.frame.drop(columns=["released", "_dates"]).groupby("_release")
    if pooled := int((rows.size() > 1).sum()):
        differing = [str(name) for name, count in rows.nunique().max().items() if count > 1] or ["dates"]
        yield Finding(
            "pooling",
            "note",
            f"{data.returns.name} does not tell apart rows of the releases that differ in {listing(differing)}, so "
            f"{pooled} releases are pools. Each row is followed on its own, and their expected returns are added.",
        )


def _returns_that_end_early(data: Data) -> Iterator[Finding]:
    returns, span = data.returns.frame, data.span
    followed = span.last_steps(data.releases.frame, data.releases.frame["_release"].to_numpy()).max()
    last_step = followed if span.follow else span.last_step
    last_year = last_step // span.calendar.per_year
    last = returns.year.max()
    if last < last_year:
        yield Finding(
            "data",
            "warning",
            f"The study runs to {last_year}, but the returns end in {last}: later years count as no returns.",
            f"If returns were not collected after {last}, set last_year = {last} in [data].",
        )
        return
    if not span.counting.has_periods:
        return
    end = int(span.counting.last_step(returns).max())
    if end < last_step:
        yield Finding(
            "data",
            "note",
            f"The study runs to {span.calendar.name(last_step)}, but the returns end in "
            f"{span.calendar.name(end)}: later periods count as no returns.",
            f"If returns were not collected then, set last_year = {last} and last_period = "
            f"{end % span.calendar.per_year + 1} in [data].",
        )


def _return_after_a_gap(data: Data) -> Iterator[Finding]:
    """A last return so long after everything else that its year may be mistyped."""
    returns = data.returns.frame
    last = returns.year.max()
    before = max(returns.year[returns.year < last].to_numpy().max(initial=0), data.releases.frame.year.max())
    row = first_true((returns.year == last) & (returns.returned > 0))
    if row is not None and last - before > LONGEST_GAP:
        yield Finding(
            "data",
            "warning",
            f"{data.returns.where(row)}: a return in {last} follows {last - before - 1} years without any.",
            "Is that year right? The years between count as fished, with no returns.",
        )


def _catch_of_a_partial_year(data: Data) -> Iterator[Finding]:
    """A yearly catch for a last year of which the study covers only a part."""
    span = data.span
    if data.catch is None or span.end > span.last_year + 1 - INSTANT:
        return
    last = data.catch.frame[data.catch.frame.year == span.last_year]
    if len(last) and ("period" not in last or last.period.isna().any()):
        until = span.calendar.name(span.last_step) if span.calendar.has_periods else "that year"
        yield Finding(
            "data",
            "note",
            f"The returns end within {span.last_year}. Its catch is taken to be that up to the end of {until}.",
            "If it covers another time, leave it out.",
        )


def _doubtful_fisheries(data: Data) -> Iterator[Finding]:
    """Fisheries without returns, and rare ones whose names are nearly that of a common one."""
    returns = data.returns.frame
    row_counts = returns.fishery.value_counts()
    common = list(row_counts.index[row_counts > 5])
    names_are_checked = "fisheries" in data.areas.tables  # that table lists every fishery
    for fishery in data.fisheries:
        if not returns.returned[returns.fishery == fishery].any():
            yield Finding(
                "data",
                "warning",
                f"The fishery '{fishery}' has returned no tags.",
                "Check its spelling in each table. If it reports nothing, its F can come only from catch or shares.",
            )
        elif not names_are_checked and row_counts[fishery] <= 2:
            similar = get_close_matches(fishery, common, 1, cutoff=0.8)
            if similar:
                where = data.returns.where(returns.fishery.tolist().index(fishery))
                message = f"{where}: the fishery '{fishery}' is rare."
                yield Finding("data", "warning", message, f"Did you mean '{similar[0]}'?")
