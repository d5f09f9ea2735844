"""The days before min_days, in which fish are at liberty and their returns are not counted."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from tagback.calculus import Program, total
from tagback.inference.alternative import changes_with
from tagback.inference.fitted import Fit
from tagback.inference.single_fish import fitted_numbers
from tagback.model.model import Model
from tagback.study.calendar import DAY
from tagback.study.recaptures import Recaptures
from tagback.study.set_aside import TOO_SOON
from tagback.verdict.finding import Finding
from tagback.verdict.remedy import lines, p_is, weighed

USUAL_LOSSES = 0.5  # a year
MATTERS = 0.02
FALSE_ALARMS = 0.005


def about_entry(model: Model) -> Iterator[Finding]:
    if not (days := model.data.span.min_days):
        return
    message = f"Fish that came back in under {days} days are left out of the releases and the returns."
    if model.layout.years_before_entry and "tag_survival" not in model.settings.given:
        message += " In those days the others move, grow, die and are caught unreported at the model's own rates."
        yield Finding("min_days", "note", message)
        return
    lost = -np.expm1(-USUAL_LOSSES * days * DAY)
    yield Finding(
        "min_days",
        "warning" if lost > MATTERS else "note",
        f"{message} Those that died or were caught unreported in that time count as alive, unless tag_survival "
        f"includes them. If it does not, F is too low: by about {lost:.1%} if such losses are {USUAL_LOSSES} a year.",
        "See that tag_survival is the share of the fish that is alive after those days. A model of rates without it "
        "works that out.",
    )


def about_early_returns(fit: Fit, recaptures: Recaptures) -> Iterator[Finding]:
    """If more came back too soon than the ordinary F explains, more were caught unreported too."""
    model, layout = fit.model, fit.model.layout
    if model.returns.too_soon is None or "tag_survival" in model.settings.given or model.settings.mixing:
        return
    fish = layout.share_of_release * layout.cells.released[layout.release_of_group]
    chance = Program(model.returns.too_soon).values(fit.x)
    observed, expected = recaptures.count(TOO_SOON), float(fish @ (chance / (1 - chance)))
    # One that came back without its date or its tag number is not known to have been early.
    set_aside = model.data.set_aside
    known = set_aside.recognised_share_of(model.data.returns.frame).min() if set_aside else 1
    p_value = float(special.chdtrc(1, 2 * special.kl_div(observed, np.clip(observed, known * expected, expected))))
    if p_value >= FALSE_ALARMS or not expected:
        return
    rows = np.flatnonzero(layout.before_entry)
    tags, years = fitted_numbers(fit, rows), (layout.tagged.until - layout.tagged.since)[rows]
    rates, weight = tags.rates, fish[layout.tagged.group[rows]] * years
    taken = (total(rates.F.values()) - total([0 * rates.additivity, *rates.unseen.values()])).constant_part @ weight
    reported = total(rates.F[gear] * share for (gear, _), share in tags.reported.items()).constant_part @ weight
    natural = np.mean([M.constant_part @ weight for M in rates.M.values()]) / fish.sum()
    unreported = observed * (taken / reported - 1) / fish.sum()
    setting = {"tag_survival": round(float(np.exp(-natural) * max(1 - unreported, 0.01)), 3)}
    message = (
        f"{observed:.0f} fish came back in under {model.data.span.min_days} days, against {expected:.0f} expected at "
        f"the ordinary rates ({p_is(p_value)}). So the model also has the wrong number caught unreported in that time."
    )
    step = f"Give it the share of the fish that is alive after those days: write {lines(setting)}."
    yield weighed("min_days", message, step, p_value, changes_with(fit, setting))
