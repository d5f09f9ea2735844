"""The reporting rate from tags seeded into farm cages (CCSBT-ESC/0809/21)."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from tagback.arrays import Floats
from tagback.auxiliary.inputs import Cell, Inputs, fishery_label, present, split
from tagback.auxiliary.reporting.rates import Rates
from tagback.auxiliary.reporting.seeding.cages import Taggers, choose_taggers, read_cages, read_seasons, with_groups
from tagback.auxiliary.reporting.seeding.sensitivity import from_wild_tags, rescaled
from tagback.auxiliary.reporting.seeding.two_stage import Season
from tagback.auxiliary.result import SideResult
from tagback.auxiliary.shedding.double_tags import group_details, read_double_tags
from tagback.auxiliary.shedding.retention import Returned
from tagback.errors import refuse_unknown
from tagback.tables import Source, Table
from tagback.tables.arguments import check_flags

if TYPE_CHECKING:
    from matplotlib.figure import Figure

WIDEST_SPREAD = 0.25  # the largest variance that rates from 0 to 1 can have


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
    inputs, label = Inputs(), fishery_label(fishery)
    table = read_cages(inputs, cages)
    totals = read_seasons(inputs, seasons, table)
    table = choose_taggers(inputs, table, only_taggers, without_taggers)
    rates = Rates(inputs, label)
    for year in sorted(set(totals) - set(table.frame.year)):
        rates.leave_out({"year": year}, "no seeded cage is left in that season")
    if table.frame.empty:
        raise inputs.nothing_to_estimate()
    table, doubles = with_groups(inputs, table, read_double_tags(inputs, double_tags), search)
    groups = group_details(inputs, doubles, ["group"], seed)
    frame, factor, covariance = _shedding_factors(table, doubles, seed)
    each = {
        cell["year"]: Season.of(rows, factor, covariance, totals[cell["year"]]) for cell, rows in split(frame, ["year"])
    }

    method = f"{'weighted' if 'fish' in frame else 'simple'} mean, {variance} variance"
    method += ", rescaled" * (assume is not None)
    details = {
        "seasons": _add_seasons(rates, each, f"seeding, {method}", variance == "full", assume),
        "groups": groups,
        "members": doubles[present(("year", "tagger", "group"), doubles)].drop_duplicates(),
        "cages": pd.concat([_cage_rows(frame[frame.year == year], each[year]) for year in each], ignore_index=True),
    }
    if wild is not None:
        details["wild"] = from_wild_tags(inputs, wild, label)
    result = rates.result(f"Reporting rate from tag seeding ({method})", **details)
    return replace(result, _draw=partial(_plot, result.table, details["cages"], rescaled=assume is not None))


def _add_seasons(
    rates: Rates, seasons: Mapping[int, Season], method: str, shared: bool, assume: tuple[int, float] | None
) -> pd.DataFrame:
    """Add each season's rate, and give the counts and variances behind them."""
    spread, source = _spread_among_cages(seasons)
    parts = {year: season.components(shared, spread) for year, season in seasons.items()}
    means = {year: season.estimate(parts[year]) for year, season in seasons.items()}
    for year, mean in (means if assume is None else rescaled(rates.inputs, means, assume)).items():
        lone = len(seasons[year].size) == 1 and seasons[year].sampled < 1
        note = f"One cage shows no variance among cages, so {source} is assumed." * lone
        status = "fixed" if assume and year == assume[0] else "one_cage" if lone else "ok"
        rates.add({"year": year}, mean, method, status=status, note=note)
    return pd.DataFrame([_season_row(year, season, parts[year]) for year, season in seasons.items()])


def _shedding_factors(cages: Table, doubles: pd.DataFrame, seed: int) -> tuple[pd.DataFrame, Floats, Floats]:
    """The cages with the number of their W; the Ws, for one tag and for two in each group; and their covariance."""
    codes, groups = pd.factorize(cages.frame.group)
    factors = []
    for number, group in enumerate(groups):
        counts = Returned.of(doubles[doubles.group == group])
        if counts.both < 1:
            cause = (
                f"no fish of the group '{group}' came back with both tags, so its correction for shedding is infinite."
            )
            raise cages.error(
                int(np.argmax(codes == number)), f"{cause} Pool it with another, or leave the tagger out."
            )
        factors.append(counts.factors(seed))
    return (
        cages.frame.assign(batch=2 * codes + cages.frame.tags - 1),
        np.concatenate([it[:, 0] for it in factors]),
        np.asarray(block_diag(*(np.cov(it[:, 1:]) for it in factors)), float),
    )


def _spread_among_cages(seasons: Mapping[int, Season]) -> tuple[float, str]:
    df = sum(len(season.size) - 1 for season in seasons.values())
    squares = sum(float(season.rates.var()) * len(season.size) for season in seasons.values())
    return (squares / df, "that of the other seasons") if df else (WIDEST_SPREAD, "the largest possible")


def _season_row(year: int, season: Season, parts: Floats) -> Cell:
    return {
        "year": year,
        "cages": len(season.size),
        "sampled": season.sampled,
        "seeded": season.seeded.sum(),
        "returned": season.returned.sum(),
        "uncorrected": season.weights @ season.shares.sum(axis=1),
        "simple_mean": season.rates.mean(),
        **dict(zip(("var_among", "var_within", "var_shedding"), parts, strict=True)),
    }


def _cage_rows(rows: pd.DataFrame, season: Season) -> pd.DataFrame:
    cages = rows.drop_duplicates("cage")[present(("year", "cage", "fish"), rows)]
    if "tagger" in rows:
        cages["tagger"] = cages.cage.map(
            rows.groupby("cage").tagger.agg(lambda names: " + ".join(dict.fromkeys(names)))
        )
    se = np.sqrt(season.within + season.shedding)
    return cages.assign(seeded=season.fish, returned=season.returned.sum(axis=1), estimate=season.rates, se=se)


def _plot(seasons: pd.DataFrame, cages: pd.DataFrame, *, rescaled: bool) -> "Figure":
    from tagback.report.plots.seeding import seeding_plot  # Matplotlib takes a second to load

    return seeding_plot(seasons, cages, rescaled=rescaled)
