"""What is said about a result, whether on a terminal, in a notebook or in the report."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tagback.errors import listing
from tagback.report.assumptions import assumptions
from tagback.report.blocks import Block, in_words, method_name, split
from tagback.report.checks import SEVERITIES, by_severity, tally
from tagback.report.key import Key, answer, key_estimates
from tagback.report.text import decimals, probability, shown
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
OF_RECORDS = {"season", "slow_mixing", "early_end", "repeat_reports", "tag_loss"}
FITTED = ["expected", "residual"]
HEADINGS = {"aic": "AIC", "aicc": "AICc", "qaic": "QAIC", "c_hat": "c-hat", "p_value": "p", "pearson": "Pearson"}


@dataclass(frozen=True)
class Digest:
    """Of one of the result's models."""

    result: FitTables
    model: str

    @cached_property
    def statistics(self) -> pd.Series[Any]:
        return self.own(self.result.models).iloc[0]

    @cached_property
    def findings(self) -> pd.DataFrame:
        """Its own and the study's, the gravest first."""
        findings = self.result.findings
        return by_severity(findings[findings.model.isna() | (findings.model == self.model)])

    @cached_property
    def blocks(self) -> list[Block]:
        return split(self.own(self.result.estimates), self.parameters, self._method)

    @cached_property
    def estimated(self) -> list[Block]:
        """The quantities that have an estimate. Exploitation leads where it is all that is known of mortality."""
        blocks = [it for it in self.blocks if not (it.fixed or it.is_only_drawn) and it.values.estimate.notna().any()]
        alone = not any(it.name in ("F", "M", "S") for it in blocks)
        return sorted(blocks, key=lambda it: not (alone and it.name == "exploitation"))

    @property
    def unestimated(self) -> str:
        names = [it.name for it in self.blocks if it.values.estimate.isna().all() and not it.is_only_drawn]
        return f"These data give no estimate of {listing(names, 20)}: not identifiable." if names else ""

    @cached_property
    def key(self) -> list[Key]:
        return key_estimates(self.blocks)

    @property
    def answer(self) -> str:
        """A sentence is easily quoted without its verdict, so there is none for estimates that must not be used."""
        return "" if self.tone == "problem" else answer(self.key, self.level)

    @cached_property
    def _method(self) -> str:
        """That of the intervals which do not name their own."""
        methods = self.own(self.result.estimates).get("interval", pd.Series()).dropna()
        usual = "widened_wald" if 2 * (methods == "widened_wald").sum() > len(methods) else "wald"
        return str(self.result.settings["options"]["intervals"]).replace("auto", usual)

    @cached_property
    def parameters(self) -> dict[str, ParameterDescription]:
        return parameter_descriptions(self.result.settings["models"][self.model])

    @property
    def periods(self) -> int:
        """In a year; 0 if the study has none, so that a column of that name is the user's own."""
        given = self.result.settings["models"][self.model].get("periods", 0)
        return len(given) if isinstance(given, list) else int(given)

    @cached_property
    def fisheries(self) -> list[str]:
        """Of all the result's models, in the order of their colours."""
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
        """Of the parameters that have a standard error, indexed by their parameter and their full name."""
        stored = self.result._covariances[self.model]
        names = {
            row: (it.name, f"{it.name} ({place})" if place else it.name)
            for it in self.blocks
            if it.form
            for row, place in in_words(it.labels).items()
        }
        rows, variance = self.result.estimates.index[stored.rows], np.diag(stored.matrix)
        kept = rows.isin(names) & np.isfinite(variance) & (variance > 0)
        se = np.sqrt(variance[kept])
        index = pd.MultiIndex.from_tuples([names[row] for row in rows[kept]], names=["parameter", "value"])
        return pd.DataFrame(stored.matrix[np.ix_(kept, kept)] / se / se[:, None], index, index)

    @property
    def rivals(self) -> list[Digest]:
        return [Digest(self.result, name) for name in _ranked(self.result).model if name != self.model]

    @property
    def tone(self) -> str:
        if not self.statistics.converged:
            return "problem"
        return next((it for it in SEVERITIES[:2] if it in set(self.findings.severity)), "good")

    @property
    def headline(self) -> str:
        if not self.statistics.converged:
            return "THE FIT DID NOT CONVERGE. Do not use these estimates."
        untested = ", but the fit to the data could not be tested" * bool(pd.isna(self.statistics.p_value))
        untested = untested or ", but the data are too few to rule some out" * ("power" in set(self.findings.check))
        return {
            "problem": f"Do not use these estimates as they are: {tally(self.findings)}.",
            "warning": f"Use these estimates with care: {tally(self.findings)}.",
            "good": f"The checks found no fault{untested}.",
        }[self.tone]

    @property
    def checks(self) -> str:
        """A check that could not be made is never said to have passed."""
        found, statistics = set(self.findings.check), self.statistics
        unmade = set() if statistics.converged else set(CHECKS)
        if pd.isna(statistics.p_value):
            unmade |= {"goodness of fit"}
        if pd.isna(statistics.c_hat):
            unmade |= {"residual patterns", "overdispersion"}
        outcomes: dict[str, list[str]] = {"Passed": [], "Flagged": [], "Could not be checked": []}
        by_design = self.findings.query("check == 'not_identifiable'").severity.tolist() == ["note"]
        for check, faults in CHECKS.items():
            if check == "identifiability" and by_design and faults & found == {"not_identifiable"}:
                continue
            outcomes["Flagged" if faults & found else "Could not be checked" if check in unmade else "Passed"] += [
                check
            ]
        if self.result.settings["models"][self.model].get("dates_tested"):
            faults = set(self.findings.check[self.findings.severity != "note"])
            outcomes["Flagged" if faults & OF_RECORDS else "Passed"].append("the single recaptures")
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
        failed = self.result.models.model[~self.result.models.converged]
        if failed.empty or not self.statistics.converged:
            return ""
        return f"DID NOT CONVERGE: {listing(failed, 20)}. Unranked, so the best model may have been missed."

    @property
    def others(self) -> str:
        tallies = [f"{it.name} ({tally(it.own(it.findings)) or 'no fault'})" for it in self.rivals]
        return f"Other models: {listing(tallies, 12)}." if tallies else ""

    @property
    def assumptions(self) -> list[str]:
        return assumptions(self.result.settings["models"][self.model], self.blocks)

    @property
    def name(self) -> str:
        return f'"{self.model}"'

    @property
    def formulas(self) -> pd.DataFrame:
        rows = [(name, it.sentence) for name, it in self.parameters.items() if it.fixed != "wholly"]
        return pd.DataFrame(rows, columns=["parameter", "formula"])

    @property
    def level(self) -> str:
        return f"{100 * self.result.settings['options']['level']:g}%"

    @property
    def intervals(self) -> str:
        options, c_hat = self.result.settings["options"], self.statistics.qaic_c_hat
        widened = f", widened for c-hat = {decimals(c_hat, 2)}" if options["inflate"] and c_hat > 1 else ""
        others = any(it.values.get("interval", pd.Series()).dropna().ne(self._method).any() for it in self.blocks)
        return f"{self.level} {method_name(self._method)} intervals{' except where noted' * others}{widened}"

    def own(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[table.model == self.model]


def criterion(result: FitTables) -> str:
    return "QAIC" if result.settings["options"]["inflate"] else "AIC"


def ranking(result: FitTables, *, full: bool = False) -> pd.DataFrame:
    """The models, best first, as text."""
    models = _ranked(result)
    criteria = ["aic", "aicc", "qaic"] if full else [criterion(result).lower()]
    columns = ["model", "parameters", "nll", *criteria, *["delta", "weight"] * (len(models) > 1), "c_hat", "p_value"]
    columns += ["bootstrap_p_value", *["converged"] * (not result.converged)]
    columns += ["data_id"] * (models.data_id.nunique() > 1)
    return titled(models[columns].rename(columns={"p_value": "fit_p_value"}))


def titled(table: pd.DataFrame) -> pd.DataFrame:
    """Statistics as text, under headings for people."""
    if "df" in table:
        table = table.round({"df": 1})
    return shown(table).rename(columns=lambda it: HEADINGS.get(it, it.replace("p_value", "p").replace("_", " ")))


def _ranked(result: FitTables) -> pd.DataFrame:
    models = result.models
    order = models.assign(other=models.model != result.best, group=pd.factorize(models.data_id)[0])
    return models.loc[order.sort_values(["other", "group", "delta"], kind="stable").index]
