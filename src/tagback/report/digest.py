"""What is said about a result, whether on a terminal, in a notebook or in the report."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tagback.errors import listing
from tagback.report.assumptions import assumptions
from tagback.report.blocks import Block, in_words, method_name, split
from tagback.report.checks import FAULTS, by_severity, tally
from tagback.report.key import KeyEstimate, answer, key_estimates
from tagback.report.text import decimals, probability, shown, visible
from tagback.results.fit import FitTables
from tagback.results.parameters import ParameterDescription, parameter_descriptions

# Each check, and the findings that fail it.
CHECKS = {
    "convergence": {"not_converged"},
    "identifiability": {"not_identifiable", "uninformed_reporting"},
    "bounds": {"at_bound", "out_of_range"},
    "precision": {"imprecise"},
    "correlations": {"correlation"},
    "residual patterns": {"non_mixing", "odd_release", "odd_year", "odd_period", "odd_survival"},
    "goodness of fit": {"lack_of_fit", "total_returns"},
    "overdispersion": {"overdispersion"},
}
OF_RECORDS = {"season", "slow_mixing", "early_end", "repeat_reports", "tag_loss"}  # tests of single tags
FITTED = ["expected", "residual"]
HEADINGS = {"aic": "AIC", "aicc": "AICc", "qaic": "QAIC", "c_hat": "c-hat", "p_value": "p", "pearson": "Pearson"}


@dataclass(frozen=True)
class FitDigest:
    """The tables and sentences that describe one of a result's models."""

    result: FitTables
    model: str

    @property
    def settings(self) -> Mapping[str, Any]:
        """The model's entry in the result's settings."""
        settings: Mapping[str, Any] = self.result.settings["models"][self.model]
        return settings

    @cached_property
    def statistics(self) -> pd.Series[Any]:
        """The model's row of the table of models."""
        return self.own(self.result.models).iloc[0]

    @cached_property
    def findings(self) -> pd.DataFrame:
        """The model's findings and the study's, the gravest first."""
        findings = self.result.findings
        return by_severity(findings[findings.model.isna() | (findings.model == self.model)])

    @property
    def faults(self) -> pd.DataFrame:
        """The findings that are problems or warnings."""
        return self.findings[self.findings.severity != "note"]

    @cached_property
    def blocks(self) -> list[Block]:
        return split(self.own(self.result.estimates), self.parameters, self._method)

    @cached_property
    def estimated(self) -> list[Block]:
        """The quantities that have an estimate. Exploitation leads where it is all that is known of mortality."""
        tabulated = [block for block in self.blocks if not (block.fixed or block.is_only_drawn)]
        blocks = [block for block in tabulated if block.values.estimate.notna().any()]
        if any(block.name in ("F", "M", "S") for block in blocks):
            return blocks
        return sorted(blocks, key=lambda block: block.name != "exploitation")

    @property
    def unestimated(self) -> str:
        names = [block.name for block in self.blocks if block.values.estimate.isna().all() and not block.is_only_drawn]
        return f"These data give no estimate of {listing(names, 20)}: not identifiable." if names else ""

    @cached_property
    def key(self) -> list[KeyEstimate]:
        return key_estimates(self.blocks)

    @property
    def answer(self) -> str:
        """The key estimates in a sentence. That is easily quoted alone, so there is none if they must not be used."""
        return "" if self.tone == "problem" else answer(self.key, self.level)

    @cached_property
    def _method(self) -> str:
        """The method of those intervals that do not name their own."""
        methods = self.own(self.result.estimates).get("interval", pd.Series()).dropna()
        usual = "widened_wald" if 2 * (methods == "widened_wald").sum() > len(methods) else "wald"
        return str(self.result.settings["options"]["intervals"]).replace("auto", usual)

    @cached_property
    def parameters(self) -> dict[str, ParameterDescription]:
        return parameter_descriptions(self.settings)

    @property
    def periods(self) -> int:
        """The periods in a year; 0 if the study has none, so that a column of that name is the user's own."""
        given = self.settings.get("periods", 0)
        return len(given) if isinstance(given, list) else int(given)

    @property
    def areas(self) -> list[str]:
        return list(self.settings.get("areas", []))

    @cached_property
    def fisheries(self) -> list[str]:
        """The fisheries of all the result's models, in the order of their colours."""
        return sorted(self.result.fitted.fishery.dropna().unique()) if "fishery" in self.result.fitted else []

    @cached_property
    def cells(self) -> dict[str, pd.DataFrame]:
        """Each kind of data's rows of `fitted`. Fish that never came back only mirror those that did."""
        fitted = self.own(self.result.fitted).drop(columns="model")
        return {
            str(name): pd.concat([rows.loc[:, :"observed"].iloc[:, 1:].dropna(axis=1, how="all"), rows[FITTED]], axis=1)
            for name, rows in fitted[fitted.data != "never_returned"].groupby("data", sort=False)
        }

    @cached_property
    def correlation(self) -> pd.DataFrame:
        """The correlations of the values that have a standard error, indexed by parameter and by full name."""
        stored = self.result._covariances[self.model]
        names = {
            row: (block.name, f"{block.name} ({place})" if place else block.name)
            for block in self.blocks
            if block.form
            for row, place in in_words(block.labels).items()
        }
        rows = self.result.estimates.index[stored.rows]
        variance = np.diag(stored.matrix)
        kept = rows.isin(names) & np.isfinite(variance) & (variance > 0)
        se = np.sqrt(variance[kept])
        index = pd.MultiIndex.from_tuples([names[row] for row in rows[kept]], names=["parameter", "value"])
        return pd.DataFrame(stored.matrix[np.ix_(kept, kept)] / se / se[:, None], index, index)

    @property
    def rivals(self) -> list[FitDigest]:
        return [FitDigest(self.result, name) for name in _ranked(self.result).model if name != self.model]

    @property
    def tone(self) -> str:
        """The severity of the gravest fault, or "good"."""
        if not self.statistics.converged:
            return "problem"
        return next((severity for severity in FAULTS if severity in set(self.findings.severity)), "good")

    @property
    def headline(self) -> str:
        if not self.statistics.converged:
            return "THE FIT DID NOT CONVERGE. Do not use these estimates."
        if self.tone == "problem":
            return f"Do not use these estimates as they are: {tally(self.findings)}."
        if self.tone == "warning":
            return f"Use these estimates with care: {tally(self.findings)}."
        if pd.isna(self.statistics.p_value):
            return "The checks found no fault, but the fit to the data could not be tested."
        if "power" in set(self.findings.check):
            return "The checks found no fault, but the data are too few to rule some out."
        return "The checks found no fault."

    @property
    def checks(self) -> str:
        """Which checks passed, which were flagged, and which could not be made."""
        found = set(self.findings.check)
        statistics = self.statistics
        unmade = set() if statistics.converged else set(CHECKS)
        if pd.isna(statistics.p_value):
            unmade |= {"goodness of fit"}
        if pd.isna(statistics.c_hat):
            unmade |= {"residual patterns", "overdispersion"}
        outcomes: dict[str, list[str]] = {"Passed": [], "Flagged": [], "Could not be checked": []}
        # Values that no such study could estimate get only a note, and the check is then not mentioned.
        by_design = self.findings.query("check == 'not_identifiable'").severity.tolist() == ["note"]
        for check, faults in CHECKS.items():
            if check == "identifiability" and by_design and faults & found == {"not_identifiable"}:
                continue
            if faults & found:
                outcomes["Flagged"].append(check)
            elif check in unmade:
                outcomes["Could not be checked"].append(check)
            else:
                outcomes["Passed"].append(check)
        if self.settings.get("dates_tested"):
            outcome = "Flagged" if set(self.faults.check) & OF_RECORDS else "Passed"
            outcomes[outcome].append("the single recaptures")
        return " ".join(f"{outcome}: {', '.join(checks)}." for outcome, checks in outcomes.items() if checks)

    @property
    def standing(self) -> str:
        """Its place among the candidate models."""
        if len(self.result.models) == 1:
            return ""
        if not self.statistics.converged:
            return f"None of the {len(self.result.models)} models converged. This is about {self.name}."
        peers = self.result.models[self.result.models.data_id == self.statistics.data_id].converged.sum()
        if peers == 1:
            return f"This is about the model {self.name}; no other model can be ranked against it."
        return (
            f"This is about the model {self.name}, the best of {peers} by {criterion(self.result)} "
            f"(weight {probability(self.statistics.weight)})."
        )

    @property
    def failures(self) -> str:
        """The warning that some of its rivals did not converge."""
        failed = self.result.models.model[~self.result.models.converged]
        if failed.empty or not self.statistics.converged:
            return ""
        return f"DID NOT CONVERGE: {listing(failed, 20)}. Unranked, so the best model may have been missed."

    @property
    def others(self) -> str:
        """The rivals, each with a count of its faults."""
        tallies = [f"{rival.name} ({tally(rival.own(rival.findings)) or 'no fault'})" for rival in self.rivals]
        return f"Other models: {listing(tallies, 12)}." if tallies else ""

    @property
    def assumptions(self) -> list[str]:
        return assumptions(self.settings, self.blocks)

    @property
    def name(self) -> str:
        return f'"{self.model}"'

    @property
    def formulas(self) -> pd.DataFrame:
        rows = [
            (name, parameter.sentence) for name, parameter in self.parameters.items() if parameter.fixed != "wholly"
        ]
        return pd.DataFrame(rows, columns=["parameter", "formula"])

    @property
    def level(self) -> str:
        return f"{100 * self.result.settings['options']['level']:g}%"

    @property
    def intervals(self) -> str:
        """Such as "95% Wald intervals except where noted"."""
        words = f"{self.level} {method_name(self._method)} intervals"
        if any(block.values.get("interval", pd.Series()).dropna().ne(self._method).any() for block in self.blocks):
            words += " except where noted"
        c_hat = self.statistics.qaic_c_hat
        if self.result.settings["options"]["inflate"] and c_hat > 1:
            words += f", widened for c-hat = {decimals(c_hat, 2)}"
        return words

    def own(self, table: pd.DataFrame) -> pd.DataFrame:
        """This model's rows of a table."""
        return table[table.model == self.model]


def alerts(result: FitTables, *, brief: bool) -> list[str]:
    """The lines for standard error. Below the summary, whose top may have scrolled away, the verdict is enough."""
    best = FitDigest(result, result.best)
    lines = []
    if not brief:
        lines += [f"{str(fault.severity).capitalize()}: {fault.message!s}" for fault in best.faults.itertuples()]
    if best.tone != "good":
        lines.append(f"Verdict: {best.headline}")
    if best.failures:
        lines.append(best.failures)
    return [visible(line) for line in lines]


def criterion(result: FitTables) -> str:
    return "QAIC" if result.settings["options"]["inflate"] else "AIC"


def ranking(result: FitTables, *, full: bool = False) -> pd.DataFrame:
    """The models, best first, as text."""
    models = _ranked(result)
    criteria = ["aic", "aicc", "qaic"] if full else [criterion(result).lower()]
    columns = ["model", "parameters", "nll", *criteria]
    if len(models) > 1:
        columns += ["delta", "weight"]
    columns += ["c_hat", "p_value", "bootstrap_p_value"]
    if not result.converged:
        columns.append("converged")
    if models.data_id.nunique() > 1:
        columns.append("data_id")
    return titled(models[columns].rename(columns={"p_value": "fit_p_value"}))


def titled(table: pd.DataFrame) -> pd.DataFrame:
    """Statistics as text, under headings for people."""
    if "df" in table:
        table = table.round({"df": 1})
    return shown(table).rename(columns=lambda name: HEADINGS.get(name, name.replace("p_value", "p").replace("_", " ")))


def _ranked(result: FitTables) -> pd.DataFrame:
    models = result.models
    order = models.assign(other=models.model != result.best, group=pd.factorize(models.data_id)[0])
    return models.loc[order.sort_values(["other", "group", "delta"], kind="stable").index]
