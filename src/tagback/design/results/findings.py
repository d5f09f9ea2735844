"""What a reader must know before using a design's figures."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from tagback.design.evaluation.outcome import Outcome
from tagback.design.evaluation.preview import MOST_CORRELATED
from tagback.design.file.borrowed import Borrowed
from tagback.design.results.tables import leading
from tagback.errors import listing
from tagback.report.text import number
from tagback.study.quantities import PARAMETERS
from tagback.verdict.before import about_catch_error
from tagback.verdict.finding import Finding, name_values

OFTEN = 0.1
DOUBTS = {
    "near_bound": "lie near a bound, which would hold their estimates in",
    "weak": "are only weakly identifiable",
    "tied": "depend on a value that is weak or near a bound",
}


class Reviewer:
    """Reads the tables of precision and of scenarios."""

    def __init__(self, outcomes: Sequence[Outcome], precision: pd.DataFrame, scenarios: pd.DataFrame) -> None:
        self.outcomes, self.scenarios = outcomes, scenarios
        self.rows = precision[~precision.derived | leading(precision)]
        self._scenario = np.repeat(np.arange(len(outcomes)), [len(it.preview.index) for it in outcomes])[
            self.rows.index
        ]
        self.exploitation_alone = bool(leading(precision).any())
        columns = list(precision.columns)
        self.labels = columns[: columns.index("parameter")]
        self.index = columns[columns.index("parameter") : columns.index("truth")]

    def findings(self) -> Iterator[Finding]:
        if self._beyond_its_aim.any():
            yield Finding(
                "not_identifiable",
                "note",
                "This programme estimates the exploitation rate, the proportion of the fish that is harvested. It "
                f"cannot estimate {self._name(self._beyond_its_aim)}.",
                "For those, tag and collect returns in two years or more.",
            )
        yield from self._about_fits() if self.outcomes[0].tally else self._about_instant()
        yield from self._about_bias()
        yield from self._about_settings()

    @property
    def _beyond_its_aim(self) -> pd.Series:
        """The rates that a study of exploitation alone is not meant to give."""
        rates = self.rows.parameter.isin(["F", "F_catch_release", "M"])
        return rates & self.rows["mean"].isna() & self.exploitation_alone

    def _about_fits(self) -> Iterator[Finding]:
        rows, failed, negative = self.rows, self.scenarios.failed, self.scenarios.negative_catch
        if failed.any():
            count = round((failed * self.scenarios.replicates).sum())
            yield Finding(
                "failed",
                "problem" if failed.max() > 0.2 else "warning" if failed.max() > 0.01 else "note",
                f"Of {self.scenarios.replicates.sum():,} fits, {count:,} did not converge (at most "
                f"{_percent(failed.max())} of a scenario). They count as 'failed', and in no other statistic.",
            )
        if (lost := (rows.not_identifiable > 0.01) & ~self._beyond_its_aim).any():
            share, names = self._worst(lost, rows.not_identifiable)
            message = f"Not identifiable in up to {share} of fits, which give no estimate, for {names}."
            yield Finding("not_identifiable", "warning", message, "Simplify the model, or add data that inform them.")
        if (held := rows.at_bound > OFTEN).any():
            share, names = self._worst(held, rows.at_bound)
            message = f"At a bound in up to {share} of fits for {names}."
            yield Finding("at_bound", "warning", f"{message} The bound, and not only the data, limits their SD.")
        if (short := rows.interval_coverage + 3 * rows.interval_coverage_mcse < 0.9).any():
            share, names = self._worst(short, rows.interval_coverage, lowest=True)
            message = f"95% Wald intervals hold the truth in as few as {share} of fits for {names}."
            right = np.array([it.preview.model_is_right and not it.preview.varies for it in self.outcomes])
            if right[self._scenario[short]].any():
                message += " Beside a bound or on few returns, `tagback fit` gives profile intervals, which do better."
            yield self._with_cause("interval_coverage", message, short)
        if (rough := (rows.sd_mcse > 0.1 * rows.sd) & (rows.used >= 500)).any():
            message = f"A few extreme estimates decide the SD, which is uncertain by over 10%: {self._name(rough)}."
            yield Finding("extreme_estimates", "warning", message, "Run more replicates, or give the model bounds.")
        if negative.any():
            message = (
                f"Up to {_percent(negative.max())} of a scenario's replicates drew a negative catch. They were fitted "
                "as drawn, which normal errors allow; leaving them out would bias the catch upwards."
            )
            yield Finding("negative_catch", "note", message, 'For positive catches, set catch_error = "gamma".')

    def _about_instant(self) -> Iterator[Finding]:
        doubt, again = self.rows.instant_doubt, "Run without --instant for these."
        if (lost := (doubt == "not_identifiable") & ~self._beyond_its_aim).any():
            message = f"Not identifiable, so they have no SD: {self._name(lost)}."
            yield Finding("not_identifiable", "warning", message, "Simplify the model, or add data that inform them.")
        if (blank := doubt.isin(["at_bound", "needs_simulation"])).any():
            message = f"There is no instant SD for dispersion, or for a value at a bound: {self._name(blank)}."
            yield Finding("no_instant_sd", "warning", message, again)
        for name, reason in DOUBTS.items():
            if (doubt == name).any():
                message = f"The instant SD is unreliable for values that {reason}: {self._name(doubt == name)}."
                yield Finding(name, "warning", message, again)

    def _about_bias(self) -> Iterator[Finding]:
        rows = self.rows
        if wrong := [it.plan.name for it in self.outcomes if not it.preview.model_is_right]:
            where = f" with {'; '.join(wrong[:3])}{' and others' * (len(wrong) > 3)}" if wrong[0] else ""
            yield Finding(
                "wrong_model",
                "warning",
                f"The fitted model cannot match the truth{where}.",
                "Look at the bias and the RMSE too; the instant mode gives them only roughly.",
            )
        if (biased := (rows.bias.abs() - 3 * rows.mean_mcse.fillna(0) > 0.5 * rows.sd) & (rows.sd > 0)).any():
            yield self._with_cause("bias", f"The bias is more than half the SD for {self._name(biased)}.", biased)
        if (blank := rows.truth.isna()).any():
            yield Finding(
                "no_truth", "note", f"The truth has no counterpart of {self._name(blank)}, so no bias is given."
            )

    def _about_settings(self) -> Iterator[Finding]:
        yield from about_catch_error(max(it.preview.normal_catch_cv for it in self.outcomes))
        if any(it.preview.dispersion_added for it in self.outcomes):
            message = "Dispersion is estimated where its true value exceeds 1."
            yield Finding(
                "dispersion", "note", message, "To see the cost of ignoring it, put dispersion = 1 in [model]."
            )
        if names := [name for name, it in self.outcomes[0].plan.settings.items() if isinstance(it, Borrowed)]:
            message = (
                f"The true {listing(names, 20)} come from a fitted study, and are taken as exact. Years, ages and "
                "cohorts beyond that study have its last estimates."
            )
            settings = self.outcomes[0].plan.settings
            message += "".join(
                f" The {key} is {it}."
                for key, it in settings.items()
                if key.endswith("_curve") and key[:-6] in PARAMETERS
            )
            yield Finding("fitted_truth", "note", message, "Check the column 'truth'.")
        if names := list(dict.fromkeys(name for it in self.outcomes for name in it.preview.varies)):
            message = f"The true {listing(names)} {'vary' if names[1:] else 'varies'} at random among the replicates."
            if self.outcomes[0].tally:
                message += (
                    " Each estimate is judged against the truth of its own replicate. A value that the model takes "
                    "as known is the one written in the design."
                )
                yield Finding("varying_truth", "note", message)
            else:
                message += " The instant mode leaves that out, so it may promise too much."
                yield Finding("varying_truth", "warning", message, "Run without --instant.")
        if not all(it.preview.aim.paired.all() for it in self.outcomes):
            message = (
                f"Correlations are kept for at most {MOST_CORRELATED} values: the parameters if they fit, else none."
            )
            yield Finding("correlations", "note", message)

    def _with_cause(self, check: str, message: str, flagged: pd.Series) -> Finding:
        rows = self.rows
        scenario = self._scenario
        low = flagged & (rows.bias < 0)
        by_ml = np.array([it.plan.model.get("dispersion_method") == "ml" for it in self.outcomes])
        if by_ml[scenario[low & (rows.parameter == "dispersion")]].any():
            cause = (
                'Dispersion comes out too low because of dispersion_method = "ml", which makes intervals too narrow.'
            )
            return Finding(check, "warning", f"{message} {cause}", "Leave that setting out to correct it.")
        capped = np.bincount(scenario, (rows.parameter == "reporting") & (rows.at_bound > OFTEN) & (rows.truth > 0.5))
        if (capped[scenario[low & (rows.parameter == "abundance")]] > 1).any():
            cause = "Abundance comes out low where separate reporting rates are so uncertain that they often reach 1."
            return Finding(check, "warning", f"{message} {cause}", 'Pool them, as with reporting = "constant".')
        return Finding(check, "warning", message)

    def _worst(self, flagged: pd.Series, shares: pd.Series, *, lowest: bool = False) -> tuple[str, str]:
        """The worst share; and the value that has it, followed by the other values with their own worst."""
        ranked = shares[flagged].sort_values(ascending=lowest, kind="stable")
        values = self.rows.groupby(self.index, dropna=False).ngroup()
        worst = flagged & (values == values[ranked.index[0]])
        names, others = self._name(worst), ranked[~worst[ranked.index]]
        if len(others):
            names += f"; and in {'as few as' if lowest else 'up to'} {_percent(others.iloc[0])} for "
            names += self._name(flagged & ~worst)
        return _percent(ranked.iloc[0]), names

    def _name(self, flagged: pd.Series) -> str:
        rows = self.rows[flagged]
        count = len(rows[self.labels].drop_duplicates()) if self.labels else 1
        where = f", in {count} of {len(self.outcomes)} scenarios" if count < len(self.outcomes) else ""
        return name_values(rows[self.index].drop_duplicates(), 4) + where


def about_answers(
    scenarios: pd.DataFrame, precision: pd.DataFrame, budget: float | None, least: float
) -> Iterator[Finding]:
    ratios, simulated = scenarios.set_index("scenario").cv_ratio, scenarios.replicates.notna().all()
    if "closest" in ratios:
        rows = precision[(precision.scenario == "closest") & precision.target_cv.notna()]
        missed = rows[~(rows.cv <= rows.target_cv)] if (~(rows.cv <= rows.target_cv)).any() else rows
        names = name_values(missed.loc[:, "parameter":"truth"].drop(columns="truth"))
        message = (
            f"The targets cannot be reached within the ranges searched. The closest programme falls short for {names}."
        )
        yield Finding(
            "unreachable", "problem", message, "Widen the ranges, relax those targets, or simplify the model."
        )
    if budget is not None and "for_budget" not in ratios:
        message = f"The budget of {number(budget)} buys no programme in the ranges; the smallest costs {number(least)}."
        if least <= budget:
            message = f"The budget of {number(budget)} buys no programme that can estimate every target."
        yield Finding("budget", "problem", message, "Lower the ranges, or raise the budget.")
    elif budget is not None and ratios["for_budget"] > 1:
        yield Finding("budget", "warning", f"The best programme for the budget of {number(budget)} misses the targets.")
    if not simulated:
        yield Finding(
            "unconfirmed", "warning", "The answers are not confirmed by simulation.", "Run without --instant."
        )


def _percent(share: float) -> str:
    return f"{100 * share:.{3 if share > 0.99 else 2}g}%"
