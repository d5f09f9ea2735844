"""The reporting rate from tags seeded into farm cages (CCSBT-ESC/0809/21)."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from tagback.arrays import Floats
from tagback.auxiliary.inputs import Cell, SideInputs, by_cell, fishery_label, shared_columns
from tagback.auxiliary.reporting.rates import RateTable
from tagback.auxiliary.reporting.seeding.cages import Taggers, choose_taggers, read_cages, read_seasons, with_groups
from tagback.auxiliary.reporting.seeding.sensitivity import from_wild_tags, rescaled
from tagback.auxiliary.reporting.seeding.two_stage import SeededCages, VarianceComponents
from tagback.auxiliary.result import SideResult
from tagback.auxiliary.shedding.double_tags import group_details, read_double_tags
from tagback.auxiliary.shedding.retention import Returned
from tagback.errors import refuse_unknown
from tagback.tables import Source, Table
from tagback.tables.arguments import check_flags

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LARGEST_VARIANCE = 0.25  # that rates from 0 to 1 can have


def reporting_from_seeding(
    cages: Source,
    *,
    double_tags: Source,
    seasons: Source,
    variance: str = "full",
    search: bool = False,
    only_taggers: Taggers = (),
    without_taggers: Taggers = (),
    assume: tuple[int, float] | None = None,
    wild: Source | None = None,
    fishery: str | None = None,
    seed: int = 1,
) -> SideResult:
    """Each season's mean reporting rate over its cages, corrected for shedding.

    `cages` has year, cage, seeded and returned, and perhaps tagger, tags (1 or 2), group and fish, which weights the
    cages. `double_tags` has only_a, only_b and both, and perhaps year, tagger and group; without a group, or with
    `search`, they are pooled by the least AIC. `seasons` has year, cages and perhaps fish: the season's totals.

    `variance` is "full", or "paper" to treat the error in shedding as independent among cages. `only_taggers` and
    `without_taggers` choose the cages. `assume=(year, rate)` rescales all seasons to that rate in that one. `wild`
    adds estimates from re-released wild tags: year, released, returned and perhaps period. `fishery` labels the rows,
    and `seed` is the bootstrap's.
    """
    check_flags(search=search)
    refuse_unknown([variance], ("full", "paper"), "variance", "method")
    inputs = SideInputs()
    label = fishery_label(fishery)
    table = read_cages(inputs, cages)
    totals = read_seasons(inputs, seasons, table)
    table = choose_taggers(inputs, table, only_taggers, without_taggers)
    rates = RateTable(inputs, label)
    for year in sorted(set(totals) - set(table.frame.year)):
        rates.leave_out({"year": year}, "no seeded cage is left in that season")
    if table.frame.empty:
        raise inputs.nothing_to_estimate()
    table, doubles = with_groups(inputs, table, read_double_tags(inputs, double_tags), search)
    groups = group_details(inputs, doubles, ["group"], seed)
    frame, corrections, covariance = _shedding_corrections(table, doubles, seed)
    by_year = {}
    for cell, rows in by_cell(frame, ["year"]):
        by_year[cell["year"]] = SeededCages.of(rows, corrections, covariance, totals[cell["year"]])

    method = f"{'weighted' if 'fish' in frame else 'simple'} mean, {variance} variance"
    if assume is not None:
        method += ", rescaled"
    season_table = _add_seasons(rates, by_year, f"seeding, {method}", assume, shared_error=variance == "full")
    cage_rows = [_cage_rows(frame[frame.year == year], season) for year, season in by_year.items()]
    details = {
        "seasons": season_table,
        "groups": groups,
        "members": doubles[shared_columns(("year", "tagger", "group"), doubles)].drop_duplicates(),
        "cages": pd.concat(cage_rows, ignore_index=True),
    }
    if wild is not None:
        details["wild"] = from_wild_tags(inputs, wild, label)
    result = rates.result(f"Reporting rate from tag seeding ({method})", **details)
    return replace(result, _draw=partial(_plot, result.table, details["cages"], rescaled=assume is not None))


def _add_seasons(
    rates: RateTable,
    seasons: Mapping[int, SeededCages],
    method: str,
    assume: tuple[int, float] | None,
    *,
    shared_error: bool,
) -> pd.DataFrame:
    """Add each season's rate, and return a table of the counts and variances behind them."""
    pooled_variance, source = _pooled_variance_among_cages(seasons)
    variances = {year: season.variance(pooled_variance, shared_error=shared_error) for year, season in seasons.items()}
    means = {year: season.estimate(variances[year]) for year, season in seasons.items()}
    if assume is not None:
        means = rescaled(rates.inputs, means, assume)
    for year, mean in means.items():
        status = "ok"
        note = ""
        if seasons[year].cages == 1 and seasons[year].sampling_fraction < 1:
            status = "one_cage"
            note = f"One cage shows no variance among cages, so {source} is assumed."
        if assume and year == assume[0]:
            status = "fixed"
        rates.add({"year": year}, mean, method, status=status, note=note)
    return pd.DataFrame([_season_row(year, season, variances[year]) for year, season in seasons.items()])


def _shedding_corrections(cages: Table, doubles: pd.DataFrame, seed: int) -> tuple[pd.DataFrame, Floats, Floats]:
    """The cages' rows, the corrections for shedding W, and the bootstrap covariance of those.

    Each shedding group has two Ws, for fish with one tag and with two. The column `correction` numbers each row's.
    """
    group_of_row, groups = pd.factorize(cages.frame.group)
    estimates, covariances = [], []
    for number, group in enumerate(groups):
        counts = Returned.of(doubles[doubles.group == group])
        if counts.both < 1:
            raise cages.error(
                np.argmax(group_of_row == number),
                f"no fish of the group '{group}' came back with both tags, so its correction for shedding is infinite. "
                "Pool it with another, or leave the tagger out.",
            )
        corrections = counts.corrections(seed)
        estimates.append(corrections[:, 0])
        covariances.append(np.cov(corrections[:, 1:]))
    rows = cages.frame.assign(correction=2 * group_of_row + cages.frame.tags - 1)
    return rows, np.concatenate(estimates), np.asarray(block_diag(*covariances), float)


def _pooled_variance_among_cages(seasons: Mapping[int, SeededCages]) -> tuple[float, str]:
    """The variance to assume for a season with one cage, and words for where it comes from."""
    df = sum(season.cages - 1 for season in seasons.values())
    if not df:
        return LARGEST_VARIANCE, "the largest possible"
    sum_of_squares = sum(float(season.rates.var()) * season.cages for season in seasons.values())
    return sum_of_squares / df, "that of the other seasons"


def _season_row(year: int, season: SeededCages, variance: VarianceComponents) -> Cell:
    return {
        "year": year,
        "cages": season.cages,
        "sampled": season.sampling_fraction,
        "seeded": season.seeded.sum(),
        "returned": season.returned.sum(),
        "uncorrected": season.weights @ season.shares.sum(axis=1),
        "simple_mean": season.rates.mean(),
        "var_among": variance.among_cages,
        "var_within": variance.within_cages,
        "var_shedding": variance.shedding,
    }


def _cage_rows(rows: pd.DataFrame, season: SeededCages) -> pd.DataFrame:
    cages = rows.drop_duplicates("cage")[shared_columns(("year", "cage", "fish"), rows)]
    if "tagger" in rows:
        taggers = rows.groupby("cage").tagger.agg(lambda names: " + ".join(dict.fromkeys(names)))
        cages["tagger"] = cages.cage.map(taggers)
    se = np.sqrt(season.sampling_variances + season.shedding_variances)
    return cages.assign(seeded=season.fish, returned=season.returned.sum(axis=1), estimate=season.rates, se=se)


def _plot(seasons: pd.DataFrame, cages: pd.DataFrame, *, rescaled: bool) -> "Figure":
    from tagback.report.plots.seeding import seeding_plot  # Matplotlib takes a second to load

    return seeding_plot(seasons, cages, rescaled=rescaled)
