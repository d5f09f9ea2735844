"""Findings on min_days: the first days at liberty, whose returns are not counted."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from tagback.arrays import Floats
from tagback.autodiff import Program, total
from tagback.inference.diagnostics.alternative import changes_with
from tagback.inference.diagnostics.single_fish import fitted_numbers
from tagback.inference.fit import Fit
from tagback.model.model import Model
from tagback.study.calendar import DAY
from tagback.study.recaptures import Recaptures
from tagback.study.set_aside import TOO_SOON
from tagback.verdict.finding import Finding
from tagback.verdict.remedy import SIGNIFICANCE_LEVEL, finding_from_refit, p_value_text, setting_lines

USUAL_LOSS_RATE = 0.5  # a year, through death and unreported capture
LOSS_THAT_MATTERS = 0.02  # as a share of the fish


def about_entry(model: Model) -> Iterator[Finding]:
    """What the model assumes of the losses before the fish enter the study, at min_days."""
    days = model.data.span.min_days
    if not days:
        return
    message = f"Fish that came back in under {days} days are left out of the releases and the returns."
    if model.layout.years_before_entry and "tag_survival" not in model.settings.given:
        message += " In those days the others move, grow, die and are caught unreported at the model's own rates."
        yield Finding("min_days", "note", message)
        return
    lost = -np.expm1(-USUAL_LOSS_RATE * days * DAY)
    yield Finding(
        "min_days",
        "warning" if lost > LOSS_THAT_MATTERS else "note",
        f"{message} Those that died or were caught unreported in that time count as alive, unless tag_survival "
        f"includes them. If it does not, F is too low: by about {lost:.1%} if such losses are {USUAL_LOSS_RATE} "
        "a year.",
        "See that tag_survival is the share of the fish that is alive after those days. A model of rates without it "
        "works that out.",
    )


def about_early_returns(fit: Fit, recaptures: Recaptures) -> Iterator[Finding]:
    """A test of the number of returns before min_days against the ordinary F.

    If more came back than it explains, then more were caught unreported too.
    """
    model, layout = fit.model, fit.model.layout
    if model.tag_returns.too_soon is None or "tag_survival" in model.settings.given or model.settings.mixing:
        return
    fish = layout.share_of_release * layout.cells.released[layout.release_of_group]
    chance = Program(model.tag_returns.too_soon).values(fit.x)
    observed = recaptures.count(TOO_SOON)
    expected = float(fish @ (chance / (1 - chance)))  # the odds, since the releases exclude the early returns
    # One that came back without its date or its tag number is not known to have been early.
    set_aside = model.data.set_aside
    recognised_share = set_aside.recognised_share_of(model.data.returns.frame).min() if set_aside else 1
    nearest_expected = np.clip(observed, recognised_share * expected, expected)
    poisson_deviance = 2 * special.kl_div(observed, nearest_expected)
    p_value = float(special.chdtrc(1, poisson_deviance))
    if p_value >= SIGNIFICANCE_LEVEL or not expected:
        return
    setting = {"tag_survival": round(_survival_to_entry(fit, fish, observed), 3)}
    message = (
        f"{observed:.0f} fish came back in under {model.data.span.min_days} days, against {expected:.0f} expected at "
        f"the ordinary rates ({p_value_text(p_value)}). So the model also has the wrong number caught unreported in "
        "that time."
    )
    step = f"Give it the share of the fish that is alive after those days: write {setting_lines(setting)}."
    yield finding_from_refit("min_days", message, step, p_value, changes_with(fit, setting))


def _survival_to_entry(fit: Fit, fish: Floats, early_returns: float) -> float:
    """The share of the fish that neither die nor are caught unreported before min_days. `fish` counts each group."""
    layout = fit.model.layout
    rows = np.flatnonzero(layout.before_entry)
    tags = fitted_numbers(fit, rows)
    rates = tags.rates
    years = (layout.tagged.until - layout.tagged.since)[rows]
    fish_years = fish[layout.tagged.group[rows]] * years
    # Fish that are let go unreported with their tags on are not lost. The 0 keeps the sum defined if there are none.
    let_go = total([0 * rates.additivity, *rates.unseen.values()])
    taken = (total(rates.F.values()) - let_go).constant_part @ fish_years
    reported = total(rates.F[gear] * share for (gear, _), share in tags.reported.items()).constant_part @ fish_years
    natural_mortality = np.mean([M.constant_part @ fish_years for M in rates.M.values()]) / fish.sum()
    unreported_share = early_returns * (taken / reported - 1) / fish.sum()
    return float(np.exp(-natural_mortality) * max(1 - unreported_share, 0.01))
