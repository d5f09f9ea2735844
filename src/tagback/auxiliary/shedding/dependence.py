"""The test of dependent shedding that CCSBT-ESC/0809/21 proposes."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from tagback.auxiliary.inputs import Inputs, refuse_excess
from tagback.auxiliary.result import SideResult
from tagback.auxiliary.shedding.retention import COUNTS
from tagback.errors import listing
from tagback.tables import Column, Schema, Source

MEASURES = ["single_seeded", "single_returned", "double_seeded", *COUNTS]
SIDE_BY_SIDE = Schema("cages", tuple(Column(name, "count") for name in MEASURES), "keep")
FEW = 5  # returns expected, below which the normal distribution is a rough guide


def dependent_shedding_test(cages: Source) -> SideResult:
    """Do more single-tagged fish come back than the double-tagged fish beside them lead one to expect?

    `cages` has a row for each cage: single_seeded, single_returned, double_seeded, only_a, only_b and both. Fish are
    compared within cages, so the cages may differ in reporting. The p-value is one-sided.
    """
    inputs = Inputs()
    table = inputs.read(cages, SIDE_BY_SIDE)
    refuse_excess(table, "single_returned", "single_seeded")
    summed = "only_a + only_b + both"
    refuse_excess(
        table.with_frame(table.frame.assign(**{summed: table.frame[COUNTS].sum(axis=1)})), summed, "double_seeded"
    )
    paired = (table.frame.single_seeded >= 1) & (table.frame.double_seeded >= 1)
    if not paired.all():
        inputs.note(f"{table.name}: row {listing(table.frame.index[~paired])} lacks one kind of fish, and is not used.")
    singles, returned, doubles, a, b, both = table.frame.loc[paired, MEASURES].to_numpy().T

    # Score each fish by the share of its tags that came back. Under independence both kinds have the mean μ = λQ.
    fish, halves = singles + doubles, (a + b) / 2
    total, expected = returned + both + halves, singles * (both + halves) / doubles
    spread = (total * (fish - total) - halves / 2) / (fish * (fish - 1))  # unbiased for μ(1 − μ)
    weight = singles * doubles / fish
    variance = np.sum(weight**2 * (spread / singles + (spread - halves / (2 * doubles)) / doubles))
    if not variance > 1e-12:
        inputs.note("The test needs cages with both kinds of fish, in which some tags came back and some did not.")
        raise inputs.nothing_to_estimate()
    z = np.sum(weight * (returned - expected) / singles) / np.sqrt(variance)

    if expected.sum() < FEW:
        inputs.note(f"Fewer than {FEW} single-tagged fish are expected back, so the p-value is rough.")
    inputs.note(
        "A large p-value does not show independence. Whatever strips a fish of all its tags, be they one or two, "
        "looks like non-reporting here. Re-released wild tags can reveal that."
    )
    row = {"cages": len(fish), "returned": returned.sum(), "expected": expected.sum(), "z": z, "p_value": ndtr(-z)}
    title = "Test of dependent shedding: single-tagged fish returned, and expected"
    return inputs.result("dependence", title, pd.DataFrame([row]))
