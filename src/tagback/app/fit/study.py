"""From the answers to a study file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import log
from typing import Any

from tagback.app.fit.reading import Columns, labels_of
from tagback.app.numbers import given, proportion
from tagback.errors import InputError
from tagback.study.data import Data
from tagback.study.terms import quoted
from tagback.tables.toml_text import toml_document

PLANTED = "planted.csv"
PERIODS = {"quarter": 4, "month": 12}


@dataclass(frozen=True)
class Counting:
    """The answers that decide which fish are counted, and how. Each field is an input of the form."""

    time: str = "year"
    year_starts: str = "1"
    last_year: float | None = None
    group: str | None = None
    filter_column: str | None = None
    filter_values: Sequence[str] | None = None
    reporting: str | None = None
    reward_column: str | None = None

    def sections(self, columns: Columns) -> dict[str, dict[str, Any]]:
        if missing := columns.selection.missing:
            raise InputError(f"Add a file for: {', '.join(missing).lower()}. Or say that the data are of another kind.")
        span = {"periods": PERIODS.get(self.time), "last_year": self.last_year}
        if not columns.selection.has_records:
            if self.time == "365":
                raise InputError("To follow each fish for 365 days, tagback needs a row for each fish, with its dates.")
            return {"data": columns.sources() | _filled(span)}
        groups = columns.groups()
        reward = self.reward_column if self.reporting == "reward" and self.reward_column in groups else None
        blank = "" in groups.get(reward or "", [])
        keep = [it or "0" if blank and self.filter_column == reward else it for it in self.filter_values or ()]
        if self.filter_column and not keep:
            raise InputError(f"Tick the values of {self.filter_column} that you want to keep.")
        options = {
            "by": [it for it in dict.fromkeys([self.group, reward]) if it],
            "recode": {reward: {"": 0}} if blank else None,
            "keep": {self.filter_column: keep} if self.filter_column else None,
            "year_starts": None if self.year_starts == "1" else int(self.year_starts),
            "max_days": 365 if self.time == "365" else None,
        }
        return {"records": columns.sources() | _filled(options | span)}


@dataclass(frozen=True)
class Modelling:
    """The other answers. Rates are in per cent, as the form asks for them."""

    title: str = ""
    high_rewards: Sequence[str] | None = None
    rate: float | None = None
    rate_se: float | None = None
    planted: float | None = None
    planted_returned: float | None = None
    hooking: float | None = 0
    change: str = "compare"
    group_M: bool = False
    known_M: float | None = None
    mixing: bool = False
    tagging_deaths: float | None = 0
    lost_at_once: float | None = 0
    lost_yearly: float | None = 0
    allow_for_set_aside: bool = False


def study_files(counting: Counting, answers: Modelling, columns: Columns, data: Data) -> dict[str, str]:
    """The study file, and any table that the answers make."""
    sections, files = counting.sections(columns), {}
    if counting.reporting is None:
        raise InputError("Say how the reporting rate is known.")
    if counting.time in PERIODS and not data.span.counting.has_periods:
        raise InputError(f"The returns do not say in which {counting.time} they came, so count them by year.")
    if counting.reporting == "planted":
        counts = given(answers.planted, "Tags planted"), given(answers.planted_returned, "Planted tags returned")
        files[PLANTED] = "planted,returned\n{},{}\n".format(*counts)
        sections["data"] = sections.get("data", {}) | {"planted": PLANTED}
    if counting.reporting != "unknown":  # without a model, tagback ranks Brownie's, which need no reporting rate
        shared, candidates = _rates(counting, answers, data)
        sections["model"] = {"reporting": _reporting(counting, answers, data), **shared, **_losses(answers, data)}
        sections |= {f"models.{name}": it for name, it in candidates.items()}
    return files | {"study.toml": toml_document(sections, answers.title)}


def _reporting(counting: Counting, answers: Modelling, data: Data) -> object:
    if counting.reporting == "known":
        rate = proportion(answers.rate, "Reporting rate")
        return {"estimate": rate, "se": proportion(answers.rate_se, "Its standard error")} if answers.rate_se else rate
    if counting.reporting == "reward":
        offered = labels_of(data, counting.reward_column)
        if not counting.reward_column or not answers.high_rewards or not set(answers.high_rewards) <= set(offered):
            raise InputError("Choose the column of rewards, and tick the rewards at which every tag is reported.")
        high = [int(it) if it.isdecimal() and str(int(it)) == it else it for it in answers.high_rewards]
        rule = {counting.reward_column: high[0] if len(high) == 1 else high, "value": 1}
        others = set(offered) - set(answers.high_rewards)
        return {"formula": quoted(counting.reward_column), "fixed": [rule]} if others else 1
    return 1 if counting.reporting == "all" else "constant"


def _rates(counting: Counting, answers: Modelling, data: Data) -> tuple[dict[str, Any], dict[str, dict[str, str]]]:
    """The formulas that all candidate models share, and each one's own."""
    group = [quoted(counting.group)] if counting.group else []
    crossed = [*group, *["fishery"] * (len(data.fisheries) > 1)]
    seasons = ["period"] * data.span.counting.has_periods

    def fishing(*time: str) -> dict[str, str]:
        formula = " + ".join(filter(None, [" * ".join([*time, *crossed]), *seasons])) or "constant"
        return dict.fromkeys(["F", *["F_catch_release"] * ("released" in data.fates)], formula)

    shared: dict[str, Any] = {"M": _natural_mortality(answers, data, group)}
    if answers.mixing:
        shared |= {"mixing": {"periods": 1} if seasons else 1, "F_new": " * ".join(crossed) or "constant"}
    candidates = {"steady_F": fishing(), "yearly_F": fishing("year")}
    if answers.change == "compare" and data.span.last_year > data.releases.frame.year.min() and not _one_year(data):
        return shared, candidates
    return shared | candidates["steady_F" if answers.change == "steady" else "yearly_F"], {}


def _natural_mortality(answers: Modelling, data: Data, group: list[str]) -> str | float:
    if answers.known_M is not None:
        if group and answers.group_M:
            raise InputError("Natural mortality cannot both be known and differ between the groups. Clear one answer.")
        return answers.known_M
    span = data.span
    is_short = not span.counting.has_periods and (span.follow == 1 or span.last_year == data.releases.frame.year.min())
    if is_short and ("released" in data.fates or answers.lost_yearly):
        raise InputError(
            "Give natural mortality, in step 4. One year of returns cannot show it, and it is needed to allow for tags "
            "that are lost or taken off released fish. A rough value will do for the exploitation rate."
        )
    return group[0] if group and answers.group_M else "constant"


def _one_year(data: Data) -> bool:
    return data.span.follow == 1 and data.releases.frame.year.nunique() == 1


def _losses(answers: Modelling, data: Data) -> dict[str, Any]:
    """Only those that differ from the model's defaults."""
    kept = 1 - proportion(answers.lost_yearly, "Tags lost in each later year", below_all=True)
    hooking = proportion(answers.hooking, "Released fish that die") if "released" in data.fates else 0
    return _filled(
        {
            "hooking_mortality": hooking or None,
            "tag_survival": _rest(proportion(answers.tagging_deaths, "Fish that die of tagging")),
            "retention": _rest(proportion(answers.lost_at_once, "Tags lost at once")),
            "shedding": round(-log(kept), 6) or None,
            "allow_for_set_aside": (answers.allow_for_set_aside and bool(data.set_aside)) or None,
        }
    )


def _rest(lost: float) -> float | None:
    return round(1 - lost, 12) if lost else None


def _filled(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if value not in (None, "", [])}
