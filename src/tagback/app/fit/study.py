"""From the answers to a study file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import log
from typing import Any

from tagback.app.fit.reading import SelectedColumns, labels_of
from tagback.app.numbers import given, proportion
from tagback.errors import InputError
from tagback.study.data import Data
from tagback.study.terms import quoted
from tagback.tables.toml_text import toml_document

PLANTED = "planted.csv"
PERIODS = {"quarter": 4, "month": 12}


@dataclass(frozen=True)
class CountingAnswers:
    """The answers that decide which fish are counted, and how. Each field is an input of the form."""

    time: str = "year"
    year_starts: str = "1"
    last_year: float | None = None
    group: str | None = None
    filter_column: str | None = None
    filter_values: Sequence[str] | None = None
    reporting: str | None = None
    reward_column: str | None = None

    def sections(self, columns: SelectedColumns) -> dict[str, dict[str, Any]]:
        """The section [records] or [data] of the study file."""
        if missing := columns.selection.missing:
            raise InputError(f"Add a file for: {', '.join(missing).lower()}. Or say that the data are of another kind.")
        span = {"periods": PERIODS.get(self.time), "last_year": self.last_year}
        if not columns.selection.has_records:
            if self.time == "365":
                raise InputError("To follow each fish for 365 days, tagback needs a row for each fish, with its dates.")
            return {"data": columns.sources() | _without_blanks(span)}
        groups = columns.groups()
        reward = self.reward_column if self.reporting == "reward" and self.reward_column in groups else None
        has_blank_rewards = "" in groups.get(reward or "", [])  # which are recoded as 0
        keep = list(self.filter_values or ())
        if has_blank_rewards and self.filter_column == reward:
            keep = [value or "0" for value in keep]
        if self.filter_column and not keep:
            raise InputError(f"Tick the values of {self.filter_column} that you want to keep.")
        options = {
            "by": [column for column in dict.fromkeys([self.group, reward]) if column],
            "recode": {reward: {"": 0}} if has_blank_rewards else None,
            "keep": {self.filter_column: keep} if self.filter_column else None,
            "year_starts": None if self.year_starts == "1" else int(self.year_starts),
            "max_days": 365 if self.time == "365" else None,
        }
        return {"records": columns.sources() | _without_blanks(options | span)}


@dataclass(frozen=True)
class ModelAnswers:
    """The answers that decide the model. Rates are in per cent, as the form asks for them."""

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


def study_files(
    counting: CountingAnswers, answers: ModelAnswers, columns: SelectedColumns, data: Data
) -> dict[str, str]:
    """The study file, and any table that the answers make."""
    sections = counting.sections(columns)
    files = {}
    if counting.reporting is None:
        raise InputError("Say how the reporting rate is known.")
    if counting.time in PERIODS and not data.span.counting.has_periods:
        raise InputError(f"The returns do not say in which {counting.time} they came, so count them by year.")
    if counting.reporting == "planted":
        planted = given(answers.planted, "Tags planted")
        returned = given(answers.planted_returned, "Planted tags returned")
        files[PLANTED] = f"planted,returned\n{planted},{returned}\n"
        sections["data"] = sections.get("data", {}) | {"planted": PLANTED}
    if counting.reporting != "unknown":  # without a model, tagback ranks Brownie's, which need no reporting rate
        shared, candidates = _rates(counting, answers, data)
        sections["model"] = {"reporting": _reporting(counting, answers, data), **shared, **_losses(answers, data)}
        sections |= {f"models.{name}": formulas for name, formulas in candidates.items()}
    return files | {"study.toml": toml_document(sections, answers.title)}


def _reporting(counting: CountingAnswers, answers: ModelAnswers, data: Data) -> object:
    if counting.reporting == "known":
        rate = proportion(answers.rate, "Reporting rate")
        return {"estimate": rate, "se": proportion(answers.rate_se, "Its standard error")} if answers.rate_se else rate
    if counting.reporting == "reward":
        offered = labels_of(data, counting.reward_column)
        if not counting.reward_column or not answers.high_rewards or not set(answers.high_rewards) <= set(offered):
            raise InputError("Choose the column of rewards, and tick the rewards at which every tag is reported.")
        high = [_as_setting(reward) for reward in answers.high_rewards]
        rule = {counting.reward_column: high[0] if len(high) == 1 else high, "value": 1}
        others = set(offered) - set(answers.high_rewards)
        return {"formula": quoted(counting.reward_column), "fixed": [rule]} if others else 1
    return 1 if counting.reporting == "all" else "constant"


def _as_setting(label: str) -> int | str:
    """The label as a number, if that is written in just the same way."""
    return int(label) if label.isdecimal() and str(int(label)) == label else label


def _rates(
    counting: CountingAnswers, answers: ModelAnswers, data: Data
) -> tuple[dict[str, Any], dict[str, dict[str, str]]]:
    """The formulas that all candidate models share, and each one's own."""
    group = [quoted(counting.group)] if counting.group else []
    crossed = [*group, "fishery"] if len(data.fisheries) > 1 else group
    has_periods = data.span.counting.has_periods

    def fishing(*time: str) -> dict[str, str]:
        terms = [" * ".join([*time, *crossed])] if time or crossed else []
        if has_periods:
            terms.append("period")
        rates = ["F", "F_catch_release"] if "released" in data.fates else ["F"]
        return dict.fromkeys(rates, " + ".join(terms) or "constant")

    shared: dict[str, Any] = {"M": _natural_mortality(answers, data, group)}
    if answers.mixing:
        shared |= {"mixing": {"periods": 1} if has_periods else 1, "F_new": " * ".join(crossed) or "constant"}
    candidates = {"steady_F": fishing(), "yearly_F": fishing("year")}
    if (
        answers.change == "compare"
        and data.span.last_year > data.releases.frame.year.min()
        and not _is_one_year_study(data)
    ):
        return shared, candidates
    return shared | candidates["steady_F" if answers.change == "steady" else "yearly_F"], {}


def _natural_mortality(answers: ModelAnswers, data: Data, group: list[str]) -> str | float:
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


def _is_one_year_study(data: Data) -> bool:
    return data.span.follow == 1 and data.releases.frame.year.nunique() == 1


def _losses(answers: ModelAnswers, data: Data) -> dict[str, Any]:
    """The settings for losses of fish and of tags, where they differ from the model's defaults."""
    kept = 1 - proportion(answers.lost_yearly, "Tags lost in each later year", below_all=True)
    hooking = proportion(answers.hooking, "Released fish that die") if "released" in data.fates else 0
    return _without_blanks(
        {
            "hooking_mortality": hooking or None,
            "tag_survival": _share_left(proportion(answers.tagging_deaths, "Fish that die of tagging")),
            "retention": _share_left(proportion(answers.lost_at_once, "Tags lost at once")),
            "shedding": round(-log(kept), 6) or None,
            "allow_for_set_aside": (answers.allow_for_set_aside and bool(data.set_aside)) or None,
        }
    )


def _share_left(lost: float) -> float | None:
    return round(1 - lost, 12) if lost else None


def _without_blanks(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if value not in (None, "", [])}
