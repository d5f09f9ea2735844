"""Where the study ends, and whether the records reach that far."""

import datetime
from collections.abc import Iterator
from math import exp, lgamma

import numpy as np
import pandas as pd

from tagback.errors import InputError
from tagback.records.events import in_use, set_aside
from tagback.records.options import Options
from tagback.study.set_aside import LATE, Caution

LONGEST_GAP = 25  # years without any record; beyond it, a year is taken to be mistyped
ENOUGH = 20  # returns, to show when in the year fish come back
RARE = 0.002  # the chance that a complete year looks so incomplete


def end_study(releases: pd.DataFrame, records: pd.DataFrame, options: Options, name: str) -> None:
    """Set aside what comes after the last year. Without one, a mistyped year must not prolong the study."""
    last_year, event = options.last_year, "release" if records is releases else "recapture"
    if last_year is not None:
        for own in (releases, records):  # min_days may have moved some
            set_aside(own, own["_year"] > last_year, "after the last year")
            if options.last_period is not None:
                late = (own["_year"] == last_year) & (own["_period"] > options.last_period)
                set_aside(own, late, "after the last period")
        if not in_use(releases).any():
            raise InputError(f"last_year: every usable release comes after {last_year}.")
    years = np.union1d(releases["_year"][in_use(releases)], records["_year"][in_use(records)])
    if event == "recapture" and last_year is not None:
        if last_year - years[-1] > LONGEST_GAP:
            raise InputError(f"last_year: {last_year} is far from the last record, of {years[-1]}.")
        return
    for gap in np.flatnonzero(np.diff(years) > LONGEST_GAP):
        early = event == "release" and records["_year"][in_use(records)].median() > years[gap]
        odd, next_to_it = (years[gap], years[gap + 1]) if early else (years[gap + 1], years[gap])
        row = records["_row"][in_use(records) & (records["_year"] == odd)].iloc[0]
        raise InputError(
            f"{name}, row {row}: no record lies between this {event}'s year, {odd}, and {next_to_it}. "
            f"Correct the date{'' if early else ', or end the study with --last-year'}."
        )


def incomplete_end(
    releases: pd.DataFrame, recaptures: pd.DataFrame, options: Options, step: list[str]
) -> Iterator[Caution]:
    """Whether the records stop well before the time of year until which earlier years had returns."""
    steps = options.years.steps
    records = pd.concat([it[["_year", "_period", "_time", "_last", "_reason"]] for it in (releases, recaptures)])
    used = records[in_use(records)]
    year = int(used["_year"].max())
    period = int(used["_period"][used["_year"] == year].max()) if "_period" in step else 0
    if options.last_year is not None:
        period = options.last_period or 0
    if (options.last_year or year) > year or records["_reason"].isin(LATE).any():
        return
    returns = recaptures[in_use(recaptures) & recaptures["_time"].notna()]
    returns = returns[returns["_time"] < steps.edges[period or -1]]
    last, earlier = returns[returns["_year"] == year], returns[returns["_year"] < year]
    # Fish tagged in mid-year come back late in it, which a last year without releases cannot match.
    whole_years = earlier[earlier["_release_year"] < earlier["_year"]]
    earlier, least = (whole_years, 0.15) if len(whole_years) >= ENOUGH else (earlier, 0.5)
    own = records[(records["_year"] == year) & records["_time"].notna()]
    if not len(last) or not len(earlier):
        return
    end = own["_time"].max()
    before, n = int((earlier["_time"] <= end).sum()), len(last)
    share = 1 - before / len(earlier)
    chance = exp(lgamma(before + n + 1) - lgamma(before + 1) - lgamma(len(earlier) + n + 1) + lgamma(len(earlier) + 1))
    if share >= least and chance < RARE and np.quantile(earlier["_time"], 0.95) - end > 1 / 24:
        whole = int(steps.period_at(np.array([end]))[0]) - 1
        settings = {"last_year": year, "last_period": whole} if whole else {"last_year": year - 1}
        flags = " ".join(f"--{key.replace('_', '-')} {value}" for key, value in settings.items())
        yield Caution(
            "incomplete_end",
            f"The records stop on {datetime.date.fromordinal(int(own['_last'].max()))}, but in earlier years "
            f"{share:.0%} of the returns came later in the year. So {year} is probably incomplete, and will look like "
            "a year of light fishing or high mortality.",
            f"End the study before that, with {flags}; or, in a study file, with "
            f"{' and '.join(f'{key} = {value}' for key, value in settings.items())}.",
            year + end,
        )
