"""The double-tagged fish that came back with one tag, against the tag loss that the model assumes."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tagback.inference.alternative import changes_with
from tagback.inference.double_tags import tag_loss
from tagback.inference.fitted import Fit
from tagback.study.quantities import PARAMETERS
from tagback.study.recaptures import FISH
from tagback.verdict.finding import Finding
from tagback.verdict.remedy import lines, p_is, weighed

FALSE_ALARMS = 0.005
LOSSES = ("retention", "shedding")


def about_tag_loss(fit: Fit, fish: pd.DataFrame) -> Iterator[Finding]:
    """Only where the model has one known value of each. An estimated one has its own data."""
    model, doubled = fit.model, fish[fish.tags_present.notna()]
    retention, shedding = (np.unique(model.parameters[name].fixed) for name in LOSSES)
    if doubled.empty or len(retention) > 1 or len(shedding) > 1 or np.isnan(retention + shedding).any():
        return
    entered = doubled.release_year.to_numpy(float) + doubled["_time"].to_numpy()
    years = doubled.caught_at.to_numpy() - entered + model.layout.years_before_entry
    has_both, count = doubled.tags_present.to_numpy() == 2, doubled[FISH].to_numpy(float)
    loss = tag_loss(years, has_both, count, retention[0], shedding[0])
    if loss.p_value >= FALSE_ALARMS:
        return
    settings: dict[str, object] = {name: PARAMETERS[name].default for name in LOSSES if name in model.settings.given}
    for name, (estimate, se) in loss.estimates.items():
        if estimate != PARAMETERS[name].default:
            settings[name] = {"estimate": round(estimate, 3), "se": round(se, 3)}
    message = (
        f"{count[~has_both].sum():.0f} of the {count.sum():.0f} double-tagged fish that came back had lost a tag, "
        f"against {loss.expected:.0f} expected from the model's tag loss ({p_is(loss.p_value)})."
    )
    step = (
        f"Give the model the loss that they show: write {lines(settings)}. `tagback shedding` looks at it more closely."
    )
    yield weighed("tag_loss", message, step, loss.p_value, changes_with(fit, settings))
