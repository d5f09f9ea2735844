"""A test of the tag loss that a model assumes, from the double-tagged fish that came back with one tag."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tagback.inference.diagnostics.alternative import changes_with
from tagback.inference.diagnostics.double_tags import tag_loss
from tagback.inference.fit import Fit
from tagback.study.quantities import PARAMETERS
from tagback.study.recaptures import FISH
from tagback.verdict.finding import Finding
from tagback.verdict.remedy import SIGNIFICANCE_LEVEL, finding_from_refit, p_value_text, setting_lines

TAG_LOSS_PARAMETERS = ("retention", "shedding")


def about_tag_loss(fit: Fit, fish: pd.DataFrame) -> Iterator[Finding]:
    """The test, made only where retention and shedding each have one fixed value. An estimate has its own data."""
    model = fit.model
    double_tagged = fish[fish.tags_present.notna()]
    retention, shedding = (np.unique(model.parameters[name].fixed) for name in TAG_LOSS_PARAMETERS)
    if double_tagged.empty or len(retention) > 1 or len(shedding) > 1 or np.isnan(retention + shedding).any():
        return
    entered = double_tagged.release_year.to_numpy(float) + double_tagged["_time"].to_numpy()
    years_at_liberty = double_tagged.caught_at.to_numpy() - entered + model.layout.years_before_entry
    has_both = double_tagged.tags_present.to_numpy() == 2
    count = double_tagged[FISH].to_numpy(float)
    loss = tag_loss(years_at_liberty, has_both, count, retention[0], shedding[0])
    if loss.p_value >= SIGNIFICANCE_LEVEL:
        return
    settings: dict[str, object] = {
        name: PARAMETERS[name].default for name in TAG_LOSS_PARAMETERS if name in model.settings.given
    }
    for name, (estimate, se) in loss.estimates.items():
        if estimate != PARAMETERS[name].default:
            settings[name] = {"estimate": round(estimate, 3), "se": round(se, 3)}
    message = (
        f"{count[~has_both].sum():.0f} of the {count.sum():.0f} double-tagged fish that came back had lost a tag, "
        f"against {loss.expected:.0f} expected from the model's tag loss ({p_value_text(loss.p_value)})."
    )
    step = (
        f"Give the model the loss that they show: write {setting_lines(settings)}. "
        "`tagback shedding` looks at it more closely."
    )
    yield finding_from_refit("tag_loss", message, step, loss.p_value, changes_with(fit, settings))
