"""The test of dependent shedding that CCSBT-ESC/0809/21 proposes."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from tagback.auxiliary.inputs import SideInputs, refuse_excess
from tagback.auxiliary.result import SideResult
from tagback.auxiliary.shedding.retention import COUNTS
from tagback.errors import listing
from tagback.tables import Column, Schema, Source

MEASURES = ["single_seeded", "single_returned", "double_seeded", *COUNTS]
SIDE_BY_SIDE = Schema("cages", tuple(Column(name, "count") for name in MEASURES), "keep")
FEWEST_EXPECTED = 5  # single-tagged fish returned, below which the normal distribution is a rough guide


def dependent_shedding_test(cages: Source) -> SideResult:
    """Do more single-tagged fish come back than the double-tagged fish beside them lead one to expect?

    `cages` has a row for each cage: single_seeded, single_returned, double_seeded, only_a, only_b and both. Fish are
    compared within cages, so the cages may differ in reporting. The p-value is one-sided.
    """
    inputs = SideInputs()
    table = inputs.read(cages, SIDE_BY_SIDE)
    refuse_excess(table, "single_returned", "single_seeded")
    total = "only_a + only_b + both"  # a column's name that reads well in the message
    with_total = table.frame.assign(**{total: table.frame[COUNTS].sum(axis=1)})
    refuse_excess(table.with_frame(with_total), total, "double_seeded")
    paired = (table.frame.single_seeded >= 1) & (table.frame.double_seeded >= 1)
    if not paired.all():
        inputs.note(f"{table.name}: row {listing(table.frame.index[~paired])} lacks one kind of fish, and is not used.")
    singles, returned, doubles, only_a, only_b, both = table.frame.loc[paired, MEASURES].to_numpy().T

    # Score each fish by the share of its tags that came back: 0, ½ or 1. If tags are shed independently, both kinds of
    # fish have the mean score μ = reporting × retention. The statistic is a weighted sum of each cage's difference.
    fish = singles + doubles
    half_scores = (only_a + only_b) / 2
    total_score = returned + both + half_scores
    expected = singles * (both + half_scores) / doubles
    # The variance of one fish's score. For a single-tagged fish that is μ(1 − μ), of which this estimate is unbiased.
    single_variance = (total_score * (fish - total_score) - half_scores / 2) / (fish * (fish - 1))
    double_variance = single_variance - half_scores / (2 * doubles)
    weight = singles * doubles / fish  # as in the Mantel–Haenszel test
    variance = np.sum(weight**2 * (single_variance / singles + double_variance / doubles))
    if not variance > 1e-12:
        inputs.note("The test needs cages with both kinds of fish, in which some tags came back and some did not.")
        raise inputs.nothing_to_estimate()
    z = np.sum(weight * (returned - expected) / singles) / np.sqrt(variance)

    if expected.sum() < FEWEST_EXPECTED:
        inputs.note(f"Fewer than {FEWEST_EXPECTED} single-tagged fish are expected back, so the p-value is rough.")
    inputs.note(
        "A large p-value does not show independence. Whatever strips a fish of all its tags, be they one or two, "
        "looks like non-reporting here. Re-released wild tags can reveal that."
    )
    row = {"cages": len(fish), "returned": returned.sum(), "expected": expected.sum(), "z": z, "p_value": ndtr(-z)}
    title = "Test of dependent shedding: single-tagged fish returned, and expected"
    return inputs.result("dependence", title, pd.DataFrame([row]))
