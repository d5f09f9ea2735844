"""The findings of a design: what a reader must know before using its figures."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from tagback.design.evaluation.outcome import Outcome
from tagback.design.evaluation.preview import MOST_CORRELATED
from tagback.design.file.fitted_truth import FittedTruth
from tagback.design.file.plan import Plan
from tagback.design.results.tables import index_columns, label_columns, leading
from tagback.errors import listing
from tagback.report.text import number
from tagback.study.quantities import PARAMETERS
from tagback.verdict.before_fit import about_catch_error
from tagback.verdict.finding import Finding, name_values

# Shares of a scenario's fits, above which there is a warning or a problem.
FAILED_WARNING = 0.01
FAILED_PROBLEM = 0.2
OFTEN_NOT_IDENTIFIABLE = 0.01
OFTEN_AT_BOUND = 0.1

MONTE_CARLO_ERRORS = 3  # a statistic must pass its limit by so many, so that chance alone seldom gives a warning
LOWEST_COVERAGE = 0.9  # of 95% intervals
LARGEST_BIAS = 0.5  # in SDs
LARGEST_SD_ERROR = 0.1  # the Monte Carlo error of an SD, as a share of it
ENOUGH_REPLICATES = 500  # with so many, a larger error than that comes from extreme estimates
HIGH_REPORTING = 0.5  # a true rate above this, when its estimate is at a bound, is taken to be at 1 and not at 0
SCENARIOS_NAMED = 3
PARAMETERS_NAMED = 20

INSTANT_DOUBTS = {
    "near_bound": "lie near a bound, which would hold their estimates in",
    "weak": "are only weakly identifiable",
    "tied": "depend on a value that is weak or near a bound",
}
SIMPLIFY = "Simplify the model, or add data that inform them."


def about_scenarios(outcomes: Sequence[Outcome], precision: pd.DataFrame, scenarios: pd.DataFrame) -> Iterator[Finding]:
    """The findings of any design, whether a sweep or a search."""
    review = _PrecisionReview(outcomes, precision)
    yield from review.about_exploitation_alone()
    if outcomes[0].tally:
        yield from _about_failed_fits(scenarios)
        yield from review.about_simulated_estimates()
        yield from _about_negative_catch(scenarios)
    else:
        yield from review.about_instant_sds()
    yield from _about_wrong_model(outcomes)
    yield from review.about_bias()
    yield from _about_settings(outcomes)


def about_answers(
    scenarios: pd.DataFrame, precision: pd.DataFrame, budget: float | None, least_cost: float
) -> Iterator[Finding]:
    """The findings of a search: targets or a budget that cannot be met, and answers that were not simulated."""
    cv_ratios = scenarios.set_index("scenario").cv_ratio
    if "closest" in cv_ratios:
        targeted = precision[(precision.scenario == "closest") & precision.target_cv.notna()]
        is_met = targeted.cv <= targeted.target_cv
        missed = targeted if is_met.all() else targeted[~is_met]  # if all are met, too many fits gave no estimate
        yield Finding(
            "unreachable",
            "problem",
            "The targets cannot be reached within the ranges searched. The closest programme falls short for "
            f"{name_values(missed[index_columns(precision)])}.",
            "Widen the ranges, relax those targets, or simplify the model.",
        )
    if budget is not None and "for_budget" not in cv_ratios:
        message = f"The budget of {number(budget)} buys no programme "
        if least_cost <= budget:
            message += "that can estimate every target."
        else:
            message += f"in the ranges; the smallest costs {number(least_cost)}."
        yield Finding("budget", "problem", message, "Lower the ranges, or raise the budget.")
    elif budget is not None and cv_ratios["for_budget"] > 1:
        yield Finding("budget", "warning", f"The best programme for the budget of {number(budget)} misses the targets.")
    if scenarios.replicates.isna().any():
        message = "The answers are not confirmed by simulation."
        yield Finding("unconfirmed", "warning", message, "Run without --instant.")


class _PrecisionReview:
    """The findings about single values, from the main rows of the table of precision."""

    def __init__(self, outcomes: Sequence[Outcome], precision: pd.DataFrame) -> None:
        self.outcomes = outcomes
        self.label_columns = label_columns(precision)
        self.index_columns = index_columns(precision)
        main_exploitation = leading(precision)
        self.rows = precision[~precision.derived | main_exploitation]
        row_counts = [len(outcome.preview.index) for outcome in outcomes]
        self.scenario_of_row = np.repeat(np.arange(len(outcomes)), row_counts)[self.rows.index]
        # A study of exploitation alone is not meant to give these rates, so their lack is only noted.
        is_missing_rate = self.rows.parameter.isin(["F", "F_catch_release", "M"]) & self.rows["mean"].isna()
        self.out_of_scope = is_missing_rate & bool(main_exploitation.any())

    def about_exploitation_alone(self) -> Iterator[Finding]:
        if self.out_of_scope.any():
            yield Finding(
                "not_identifiable",
                "note",
                "This programme estimates the exploitation rate, the proportion of the fish that is harvested. It "
                f"cannot estimate {self._names(self.out_of_scope)}.",
                "For those, tag and collect returns in two years or more.",
            )

    def about_simulated_estimates(self) -> Iterator[Finding]:
        rows = self.rows
        not_identifiable = (rows.not_identifiable > OFTEN_NOT_IDENTIFIABLE) & ~self.out_of_scope
        if not_identifiable.any():
            share, names = self._worst_share(not_identifiable, rows.not_identifiable)
            message = f"Not identifiable in up to {share} of fits, which give no estimate, for {names}."
            yield Finding("not_identifiable", "warning", message, SIMPLIFY)

        at_bound = rows.at_bound > OFTEN_AT_BOUND
        if at_bound.any():
            share, names = self._worst_share(at_bound, rows.at_bound)
            message = f"At a bound in up to {share} of fits for {names}."
            yield Finding("at_bound", "warning", f"{message} The bound, and not only the data, limits their SD.")

        low_coverage = rows.interval_coverage + MONTE_CARLO_ERRORS * rows.interval_coverage_mcse < LOWEST_COVERAGE
        if low_coverage.any():
            share, names = self._worst_share(low_coverage, rows.interval_coverage, lowest=True)
            message = f"95% Wald intervals hold the truth in as few as {share} of fits for {names}."
            previews = [outcome.preview for outcome in self._outcomes_with(low_coverage)]
            if any(preview.model_is_right and not preview.varies for preview in previews):
                message += " Beside a bound or on few returns, `tagback fit` gives profile intervals, which do better."
            yield self._warning_with_cause("interval_coverage", message, low_coverage)

        uncertain_sd = (rows.sd_mcse > LARGEST_SD_ERROR * rows.sd) & (rows.used >= ENOUGH_REPLICATES)
        if uncertain_sd.any():
            message = (
                f"A few extreme estimates decide the SD, which is uncertain by over 10%: {self._names(uncertain_sd)}."
            )
            yield Finding("extreme_estimates", "warning", message, "Run more replicates, or give the model bounds.")

    def about_instant_sds(self) -> Iterator[Finding]:
        doubts = self.rows.instant_doubt
        simulate = "Run without --instant for these."
        not_identifiable = (doubts == "not_identifiable") & ~self.out_of_scope
        if not_identifiable.any():
            message = f"Not identifiable, so they have no SD: {self._names(not_identifiable)}."
            yield Finding("not_identifiable", "warning", message, SIMPLIFY)
        without_sd = doubts.isin(["at_bound", "needs_simulation"])
        if without_sd.any():
            message = f"There is no instant SD for dispersion, or for a value at a bound: {self._names(without_sd)}."
            yield Finding("no_instant_sd", "warning", message, simulate)
        for doubt, reason in INSTANT_DOUBTS.items():
            unreliable = doubts == doubt
            if unreliable.any():
                message = f"The instant SD is unreliable for values that {reason}: {self._names(unreliable)}."
                yield Finding(doubt, "warning", message, simulate)

    def about_bias(self) -> Iterator[Finding]:
        rows = self.rows
        least_bias = rows.bias.abs() - MONTE_CARLO_ERRORS * rows.mean_mcse.fillna(0)
        biased = (least_bias > LARGEST_BIAS * rows.sd) & (rows.sd > 0)
        if biased.any():
            message = f"The bias is more than half the SD for {self._names(biased)}."
            yield self._warning_with_cause("bias", message, biased)
        without_truth = rows.truth.isna()
        if without_truth.any():
            message = f"The truth has no counterpart of {self._names(without_truth)}, so no bias is given."
            yield Finding("no_truth", "note", message)

    def _warning_with_cause(self, check: str, message: str, flagged: pd.Series) -> Finding:
        """A warning about the flagged rows. If some come out low for a known cause, it adds that and its remedy."""
        rows = self.rows
        too_low = flagged & (rows.bias < 0)
        low_dispersion = self._outcomes_with(too_low & (rows.parameter == "dispersion"))
        if any(outcome.plan.model.get("dispersion_method") == "ml" for outcome in low_dispersion):
            cause = (
                'Dispersion comes out too low because of dispersion_method = "ml", which makes intervals too narrow.'
            )
            return Finding(check, "warning", f"{message} {cause}", "Leave that setting out to correct it.")
        is_high_reporting = (rows.parameter == "reporting") & (rows.truth > HIGH_REPORTING)
        often_at_one = is_high_reporting & (rows.at_bound > OFTEN_AT_BOUND)
        rates_often_at_one = np.bincount(self.scenario_of_row, often_at_one)  # in each scenario
        with_low_abundance = self.scenario_of_row[too_low & (rows.parameter == "abundance")]
        if (rates_often_at_one[with_low_abundance] > 1).any():
            cause = "Abundance comes out low where separate reporting rates are so uncertain that they often reach 1."
            return Finding(check, "warning", f"{message} {cause}", 'Pool them, as with reporting = "constant".')
        return Finding(check, "warning", message)

    def _outcomes_with(self, flagged: pd.Series) -> list[Outcome]:
        """The outcomes of the scenarios that have a flagged row."""
        return [self.outcomes[scenario] for scenario in np.unique(self.scenario_of_row[flagged])]

    def _worst_share(self, flagged: pd.Series, shares: pd.Series, *, lowest: bool = False) -> tuple[str, str]:
        """Two pieces of text: the highest (or lowest) share among the flagged rows, and the names of their values.

        The value that has that share is named first. The others follow, with the worst share among them.
        """
        ranked = shares[flagged].sort_values(ascending=lowest, kind="stable")
        value_of_row = self.rows.groupby(self.index_columns, dropna=False).ngroup()
        of_worst_value = flagged & (value_of_row == value_of_row[ranked.index[0]])
        names = self._names(of_worst_value)
        other_shares = ranked[~of_worst_value[ranked.index]]
        if len(other_shares):
            extent = "as few as" if lowest else "up to"
            names += f"; and in {extent} {_percent(other_shares.iloc[0])} for {self._names(flagged & ~of_worst_value)}"
        return _percent(ranked.iloc[0]), names

    def _names(self, flagged: pd.Series) -> str:
        """The flagged values in words, such as 'F (year 3, 4), M, in 2 of 6 scenarios'."""
        rows = self.rows[flagged]
        names = name_values(rows[self.index_columns].drop_duplicates())
        scenarios = len(rows[self.label_columns].drop_duplicates()) if self.label_columns else 1
        if scenarios < len(self.outcomes):
            names += f", in {scenarios} of {len(self.outcomes)} scenarios"
        return names


def _about_failed_fits(scenarios: pd.DataFrame) -> Iterator[Finding]:
    if not scenarios.failed.any():
        return
    count = round((scenarios.failed * scenarios.replicates).sum())
    largest_share = scenarios.failed.max()
    message = (
        f"Of {scenarios.replicates.sum():,} fits, {count:,} did not converge (at most {_percent(largest_share)} of a "
        "scenario). They count as 'failed', and in no other statistic."
    )
    if largest_share > FAILED_PROBLEM:
        yield Finding("failed", "problem", message)
    elif largest_share > FAILED_WARNING:
        yield Finding("failed", "warning", message)
    else:
        yield Finding("failed", "note", message)


def _about_negative_catch(scenarios: pd.DataFrame) -> Iterator[Finding]:
    if scenarios.negative_catch.any():
        message = (
            f"Up to {_percent(scenarios.negative_catch.max())} of a scenario's replicates drew a negative catch. They "
            "were fitted as drawn, which normal errors allow; leaving them out would bias the catch upwards."
        )
        yield Finding("negative_catch", "note", message, 'For positive catches, set catch_error = "gamma".')


def _about_wrong_model(outcomes: Sequence[Outcome]) -> Iterator[Finding]:
    names = [outcome.plan.name for outcome in outcomes if not outcome.preview.model_is_right]
    if not names:
        return
    message = "The fitted model cannot match the truth"
    if names[0]:  # the only scenario of a design has no name
        message += f" with {'; '.join(names[:SCENARIOS_NAMED])}"
        if len(names) > SCENARIOS_NAMED:
            message += " and others"
    next_step = "Look at the bias and the RMSE too; the instant mode gives them only roughly."
    yield Finding("wrong_model", "warning", f"{message}.", next_step)


def _about_settings(outcomes: Sequence[Outcome]) -> Iterator[Finding]:
    previews = [outcome.preview for outcome in outcomes]
    yield from about_catch_error(max(preview.normal_catch_cv for preview in previews))
    if any(preview.dispersion_added for preview in previews):
        message = "Dispersion is estimated where its true value exceeds 1."
        yield Finding("dispersion", "note", message, "To see the cost of ignoring it, put dispersion = 1 in [model].")
    yield from _about_fitted_truth(outcomes[0].plan)
    yield from _about_varying_truth(outcomes)
    if not all(preview.aim.paired.all() for preview in previews):
        message = f"Correlations are kept for at most {MOST_CORRELATED} values: the parameters if they fit, else none."
        yield Finding("correlations", "note", message)


def _about_fitted_truth(plan: Plan) -> Iterator[Finding]:
    names = [name for name, setting in plan.settings.items() if isinstance(setting, FittedTruth)]
    if not names:
        return
    message = (
        f"The true {listing(names, PARAMETERS_NAMED)} come from a fitted study, and are taken as exact. Years, ages "
        "and cohorts beyond that study have its last estimates."
    )
    for name, setting in plan.settings.items():
        if name.endswith("_curve") and name.removesuffix("_curve") in PARAMETERS:
            message += f" The {name} is {setting}."
    yield Finding("fitted_truth", "note", message, "Check the column 'truth'.")


def _about_varying_truth(outcomes: Sequence[Outcome]) -> Iterator[Finding]:
    names = list(dict.fromkeys(name for outcome in outcomes for name in outcome.preview.varies))
    if not names:
        return
    verb = "vary" if len(names) > 1 else "varies"
    message = f"The true {listing(names)} {verb} at random among the replicates."
    if outcomes[0].tally:
        message += (
            " Each estimate is judged against the truth of its own replicate. A value that the model takes as known is "
            "the one written in the design."
        )
        yield Finding("varying_truth", "note", message)
    else:
        message += " The instant mode leaves that out, so it may promise too much."
        yield Finding("varying_truth", "warning", message, "Run without --instant.")


def _percent(share: float) -> str:
    """A share as a percentage of two digits, or of three where two could round it to 100."""
    digits = 3 if share > 0.99 else 2
    return f"{100 * share:.{digits}g}%"
