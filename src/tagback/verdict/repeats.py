"""Fish that are reported more than once, against what the model assumes of tags being taken off."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from tagback.inference.alternative import changes_with
from tagback.inference.fitted import Fit
from tagback.inference.single_fish import second_reports
from tagback.model.model import Model
from tagback.study.recaptures import FISH, Recaptures
from tagback.verdict.finding import Finding
from tagback.verdict.remedy import lines, p_is, weighed

FALSE_ALARMS = 0.005
ROUGH = 0.1  # the share by which the expected number of second reports may be off, as it is itself fitted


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
    """What can be said without a fit of rates."""
    recaptures, removal = model.data.recaptures, model.parameters.get("tag_removal")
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
    removal, let_go = fit.model.parameters.get("tag_removal"), fish[recaptures.were_let_go(fish)]
    if removal is None or removal.free.any() or len(np.unique(removal.fixed)) > 1 or let_go.empty:
        return
    observed, if_left_on = second_reports(fit, recaptures, let_go)
    expected = (1 - removal.fixed[0]) * if_left_on
    too_many = special.gammainc(observed, (1 + ROUGH) * expected + recaptures.slips(let_go)) if observed else 1
    p_value = 2 * min(too_many, special.gammaincc(observed + 1, (1 - ROUGH) * expected))
    if p_value >= FALSE_ALARMS or not if_left_on:
        return
    setting = {"tag_removal": _share_removed(observed, if_left_on)}
    if setting["tag_removal"] == removal.fixed[0]:
        return
    message = (
        f"{observed:.0f} of the {let_go[FISH].sum():.0f} fish that anglers released were reported again, against "
        f"{expected:.0f} expected ({p_is(p_value)}), or {if_left_on:.0f} if all tags were left on. So anglers leave "
        f"{'more' if observed > expected else 'fewer'} tags on than the model takes them to."
    )
    step = f"Give the share of the tags that they take off: write {lines(setting)}."
    finding = weighed("repeat_reports", message, step, p_value, changes_with(fit, setting))
    if not observed and finding.severity != "note":
        step = f"If the records hold only each fish's first report, all is well. If not, write {lines(setting)}."
        finding = finding._replace(severity="warning", next_step=step)
    yield finding


def _share_removed(seen_again: float, if_left_on: float) -> object:
    """As a study file has it: none or all if the records allow that, and else an estimate."""
    if not seen_again:
        return 1
    estimate, se = 1 - seen_again / if_left_on, seen_again**0.5 / if_left_on
    if estimate <= 2 * se:
        return 0
    return {"estimate": round(estimate, 2), "se": round(max(se, 0.01), 2)}
