"""What a programme would cost, and how precise it would be."""

from collections.abc import Iterator

import pandas as pd
from htmltools import Tag, TagChild
from shiny import ui

from tagback import DesignResult
from tagback.app.plan.form import QUANTITIES
from tagback.app.widgets import alert, hint, table

FULL_BAR = 0.5  # a CV
BEST = "for_budget"  # the names of two scenarios of a search
EVEN = "even_split"


def forecast(result: DesignResult) -> Iterator[TagChild]:
    yield from _programme(result.scenarios.iloc[0], result.precision)
    yield from _faults(result)


def allocation(result: DesignResult) -> Iterator[TagChild]:
    scenarios = result.scenarios.set_index("scenario")
    if BEST in scenarios.index:
        best = result.allocation[result.allocation.scenario == BEST]
        fish = best.pivot_table("released", "year", "reward", sort=False).add_suffix(" tags")
        yield table(fish.rename(columns={"high tags": "high-reward tags"}).reset_index(), "Fish to tag")
        scenario = scenarios[scenarios.index == BEST].iloc[0]
        yield from _programme(scenario, result.precision[result.precision.scenario == BEST])
        ratios = scenarios.cv_ratio.to_dict()
        if pd.notna(ratios.get(EVEN)):
            yield ui.p(f"An even split of the same money has a worst CV {ratios[EVEN] / ratios[BEST] - 1:.0%} higher.")
        yield hint("Observers stay as you set them. The buttons below use this allocation until you change anything.")
    yield from _faults(result)


def progress(done: int, total: int) -> Tag:
    return ui.p(ui.tags.progress(value=done, max=total), f" {done:,} of {total:,} simulated studies")


def _programme(scenario: pd.Series, precision: pd.DataFrame) -> Iterator[Tag]:
    rewards = f"Of that, {scenario.rewards:,.0f} is expected in rewards, give or take {scenario.rewards_sd:,.0f}."
    yield ui.p(
        ui.strong(f"{scenario.released:,.0f} fish would be tagged for {scenario.cost:,.0f}. ", class_="cost"),
        f"{rewards} About {scenario.expected_returns:,.0f} tags would come back.",
    )
    rows = [_row(name, precision.cv[precision.parameter == name]) for name in QUANTITIES]
    yield ui.tags.table(ui.tags.caption("CV of the estimates"), *rows, class_="cvs")


def _row(name: str, cvs: pd.Series) -> Tag | None:
    """One quantity's range of CVs, with a bar for that of the worst year."""
    if cvs.empty:
        return None
    words = " to ".join(dict.fromkeys(f"{cv:.1%}" for cv in (cvs.min(), cvs.max()))) if cvs.count() else ""
    if cvs.isna().any():
        words += ", but none in some years" if words else "cannot be estimated"
    bar = ui.div(class_="bar", style=f"width: {min(cvs.max() / FULL_BAR, 1):.1%}") if cvs.count() else None
    return ui.tags.tr(ui.tags.th(QUANTITIES[name]), ui.tags.td(words, data_cv=name), ui.tags.td(bar))


def _faults(result: DesignResult) -> Iterator[Tag]:
    """The verdict's warnings and problems, except that nothing is simulated yet: the page has a button for that."""
    for finding in result.findings.query("severity != 'note' and check != 'unconfirmed'").itertuples():
        step = "Confirm it by simulation." if "--instant" in str(finding.next_step) else str(finding.next_step)
        yield alert(str(finding.message), step, tone="danger" if finding.severity == "problem" else "warning")
