"""One trial: what a user would be told, beside what is true."""

import re
import tomllib
from dataclasses import dataclass, replace

import numpy as np

import tagback
from support.trials import analyst, paperwork
from support.trials import fish as lives
from support.trials.layouts import LAYOUTS, rewards_by_range, two_tables
from support.trials.programme import OLDEST, draw

MAIN = ("F", "M", "exploitation", "movement", "F_length_50", "reporting", "abundance")
# The checks that read the records, and the total of the returns.
NEW_CHECKS = (
    *("season", "slow_mixing", "early_end", "repeat_reports", "tag_loss"),
    *("min_days", "set_aside", "records", "total_returns", "growth", "plus_group"),
)
LINE = re.compile(
    r"(?<![\w.])(\w+) = (\"[^\"]*\"|\[\{.*?\}\]|\[\".*?\"\]|\{[^{}]*(?:\{.*\}[^{}]*)?\}|true|[\d-]+(?:\.\d+)?)"
)
OF_RECORDS = ("last_date", "last_year", "min_days", "periods", "by")


@dataclass
class Trial:
    programme: object
    study: dict
    numbers: np.ndarray | None  # of the untagged fish
    result: tagback.Result

    @classmethod
    def of(cls, programme, believed, choices, fish, rng, layout=two_tables):
        study, numbers = analyst.study_of(believed, choices), None
        study["records"] |= layout(*paperwork.records(programme, fish, rng), rng.spawn(1)[0])
        if programme.has_catch:
            last_month = programme.year_and_month(np.array([believed.end - 1]))[1][0]
            step = 12 // (choices.periods or 1)  # the catch runs to the end of the study's last step
            numbers, catch = lives.stock(programme, (last_month // step + 1) * step, rng)
            study["data"]["catch"] = paperwork.catch_at_age(programme, catch, rng)
        return cls(programme, study, numbers, _fitted(study))

    @property
    def faults(self):
        return self.result.findings[self.result.findings.severity != "note"]

    @property
    def verdict(self):
        return next((it for it in ("problem", "warning") if it in set(self.faults.severity)), "clean")

    @property
    def estimates(self):
        """The main ones, each with its `truth`, where the programme has one that means the same."""
        rows = self.result.estimates.query("parameter in @MAIN and status in ['ok', 'at_bound']")
        rows = rows.assign(truth=[self._truth(row.dropna()) for _, row in rows.astype(object).iterrows()])
        rows = rows.dropna(subset="truth").astype({"truth": float})
        missed = (rows.truth < rows.lower) | (rows.truth > rows.upper)
        return rows.assign(error=rows.estimate / rows.truth - 1, missed=missed)

    @property
    def headline(self):
        """M, and the best known F and exploitation: what a reader would quote."""
        rows = self.estimates.query("parameter in ['F', 'M', 'exploitation']")
        return rows.loc[(rows.se / rows.truth).fillna(np.inf).sort_values().index].drop_duplicates("parameter")

    @staticmethod
    def is_wrong(estimates):
        return bool((estimates.missed & (estimates.error.abs() > 0.15)).any())

    def misleads(self, estimates):
        return self.verdict == "clean" and self.is_wrong(estimates)

    def too_far_off(self):
        """By more than 2%, beyond three standard errors."""
        rows = self.estimates
        se = rows.se.fillna((rows.upper - rows.lower) / 1.96)  # a value at a bound has only its interval
        return rows[(rows.estimate - rows.truth).abs() > 0.02 * rows.truth + 3 * se]

    def with_advice_followed(self, rounds=3):
        """The lines that the checks of the records give are pasted, or failing those the ones on a pattern."""
        trial = self
        for _ in range(rounds):
            study = {name: dict(section) for name, section in trial.study.items()}
            of_a_year = {name: text for name, text in trial._lines(["odd_year"]).items() if name.startswith("F")}
            if not (lines := trial._lines(NEW_CHECKS) or of_a_year or trial._lines(["non_mixing"])):
                break
            for name, text in lines.items():
                study["records" if name in OF_RECORDS else "model"] |= tomllib.loads(f"{name} = {text}")
            if "last_date" in lines:
                study["records"].pop("last_year", None)
            trial = replace(trial, study=study, result=_fitted(study))
        return trial

    def _lines(self, checks):
        steps = self.faults.next_step[self.faults.check.isin(checks)]
        return {name: text for step in steps for name, text in LINE.findall(step.partition(" If the study")[0])}

    def _truth(self, row):
        it, model = self.programme, self.study["model"]
        if row.parameter in ("M", "movement", "reporting"):
            return vars(it)[row.parameter]
        if row.parameter == "F_length_50":
            return it.selectivity[0]
        area = list(it.by_area).index(row.get("area", ""))
        if row.parameter == "abundance":
            year, age = (0, OLDEST) if "cohort" not in row else (max(row.cohort + 1 - it.label(0), 0), None)
            return self.numbers[year, age or it.label(year) - row.cohort, area]
        by_length = it.selectivity or it.size_limit
        if (it.by_year and "year" not in row) or (by_length and "length" not in model["F"]):
            return None  # the model has one value where the truth has several
        year, age = row.get("year", it.label(0)) - it.label(0), row.get("age", 2)
        length = row.get("length", np.inf)
        if row.parameter == "F":
            return it.F[row.get("fishery", "anglers")] * it.vulnerability(year, area, age, length)
        if "fishery" in row or by_length:
            return None
        return lives.through_a_year(it, year, age, length, np.ones(len(it.by_area)), moving=False)[1][:, area].sum()


def _fitted(study):
    return tagback.fit(tagback.Study(records=study["records"], **study["data"], model=study["model"]))


def inside_the_model(seed, fish, layout=None):
    """The layouts take turns, unless one is given."""
    rng = np.random.default_rng([seed, 1])
    programme = draw(rng)
    return Trial.of(programme, programme, analyst.choose(programme, rng), fish, rng, layout or _layout(seed))


def with_a_departure(seed, fish):
    """The departures take turns. Gives the name of this one too."""
    rng, departure = np.random.default_rng([seed, 2]), analyst.DEPARTURES[seed % len(analyst.DEPARTURES)]
    programme, believed = departure(draw(rng), rng)
    choices = replace(analyst.choose(programme, rng), drops_last_year=False)
    # One who overlooks the rewards would not give their ranges.
    layout = two_tables if departure is analyst.rewards and _layout(seed) is rewards_by_range else _layout(seed)
    return departure.__name__, Trial.of(programme, believed, choices, fish, rng, layout)


def _layout(seed):
    return LAYOUTS[seed % len(LAYOUTS)]


def features(programme, study):
    """Such as 'seasons growth min_days'."""
    usual = vars(type(programme)())
    names = [name for name in OPTIONAL if vars(programme)[name] != usual[name]]
    names += ["fisheries"] * (len(programme.F) > 1)
    return " ".join(
        names + [name for name in ("periods", "min_days", "max_days", "last_year") if name in study["records"]]
    )


OPTIONAL = (
    *("seasons", "by_year", "movement", "young", "size_limit", "selectivity", "catch_release", "tag_removal"),
    *("high_rewards", "double_tags", "tag_survival", "mixing", "has_catch", "other_species", "stops_early", "damage"),
)
