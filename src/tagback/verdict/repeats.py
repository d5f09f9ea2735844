"""Findings on fish that are reported more than once, which show whether anglers leave the tags on."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from tagback.inference.diagnostics.alternative import changes_with
from tagback.inference.diagnostics.single_fish import second_reports
from tagback.inference.fit import Fit
from tagback.model.model import Model
from tagback.study.recaptures import FISH, Recaptures
from tagback.verdict.finding import Finding
from tagback.verdict.remedy import SIGNIFICANCE_LEVEL, finding_from_refit, p_value_text, setting_lines

EXPECTATION_ERROR = 0.1  # the share by which the expected number of second reports may be off, as it is itself fitted


def about_dead_fish_seen_again(recaptures: Recaptures) -> Iterator[Finding]:
    has_fates = "fate" in recaptures.of_kind
    kept = recaptures.used[recaptures.were_kept(recaptures.used)]
    if again := recaptures.seen_again(kept):
        yield Finding(
            "repeat_reports",
            "warning",
            f"{again:.0f} of the {kept[FISH].sum():.0f} fish that count as harvested were reported again later. So "
            "some were released alive with their tags on, and F and exploitation are too high.",
            "Correct their fates." if has_fates else "Give the recaptures a column fate, with kept or released.",
        )


def about_tags_left_on(model: Model) -> Iterator[Finding]:
    """Released fish that were reported again, although the model takes every tag to be removed. It needs no fit."""
    recaptures = model.data.recaptures
    removal = model.parameters.get("tag_removal")
    if recaptures is None or (removal and not removal.values.equals(1).all()):
        return
    let_go = recaptures.used[recaptures.were_let_go(recaptures.used)]
    if again := recaptures.seen_again(let_go):
        message = f"{again:.0f} of the {let_go[FISH].sum():.0f} fish that anglers released were reported again."
        if removal:
            message += " The model takes every tag to be removed, which makes M too low."
            step = "If all tags are left on, write tag_removal = 0. A fit says what share the records support."
        else:
            message += " Brownie's form counts a first report as the end of the fish, so S is below their survival."
            step = 'Use type = "rates", with a reporting rate and tag_removal.'
        yield Finding("repeat_reports", "warning", message, step)


def about_tag_removal(fit: Fit, recaptures: Recaptures, fish: pd.DataFrame) -> Iterator[Finding]:
    """A two-sided Poisson test of the number of second reports, where the model fixes one value of tag_removal."""
    removal = fit.model.parameters.get("tag_removal")
    let_go = fish[recaptures.were_let_go(fish)]
    if removal is None or removal.free.any() or len(np.unique(removal.fixed)) > 1 or let_go.empty:
        return
    observed, if_left_on = second_reports(fit, recaptures, let_go)
    expected = (1 - removal.fixed[0]) * if_left_on
    highest_mean = (1 + EXPECTATION_ERROR) * expected + recaptures.slips(let_go)
    lowest_mean = (1 - EXPECTATION_ERROR) * expected
    upper_tail = special.gammainc(observed, highest_mean) if observed else 1  # Poisson P(X ≥ observed)
    lower_tail = special.gammaincc(observed + 1, lowest_mean)  # Poisson P(X ≤ observed)
    p_value = 2 * min(upper_tail, lower_tail)
    if p_value >= SIGNIFICANCE_LEVEL or not if_left_on:
        return
    setting = {"tag_removal": _tag_removal_setting(observed, if_left_on)}
    if setting["tag_removal"] == removal.fixed[0]:
        return
    message = (
        f"{observed:.0f} of the {let_go[FISH].sum():.0f} fish that anglers released were reported again, against "
        f"{expected:.0f} expected ({p_value_text(p_value)}), or {if_left_on:.0f} if all tags were left on. So "
        f"anglers leave {'more' if observed > expected else 'fewer'} tags on than the model takes them to."
    )
    step = f"Give the share of the tags that they take off: write {setting_lines(setting)}."
    finding = finding_from_refit("repeat_reports", message, step, p_value, changes_with(fit, setting))
    if not observed and finding.severity != "note":
        step = (
            f"If the records hold only each fish's first report, all is well. If not, write {setting_lines(setting)}."
        )
        finding = finding._replace(severity="warning", next_step=step)
    yield finding


def _tag_removal_setting(seen_again: float, if_left_on: float) -> object:
    """The tag_removal to write in the study: 0 or 1 if the records allow that, and else an estimate with its SE."""
    if not seen_again:
        return 1
    estimate = 1 - seen_again / if_left_on
    se = seen_again**0.5 / if_left_on
    if estimate <= 2 * se:
        return 0
    return {"estimate": round(estimate, 2), "se": round(max(se, 0.01), 2)}
