"""What a model takes for granted, in sentences that a biologist can agree or disagree with."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from tagback.report.blocks import Block
from tagback.report.key import SUBJECTS
from tagback.report.text import number
from tagback.study.quantities import QUANTITIES
from tagback.verdict.finding import in_a_series

# A value that says something plain. Any other default, such as no observers, is nothing to doubt and is not listed.
PLAINLY = {
    ("reporting", 1): "every tag that is recovered is reported",
    ("tag_survival", 1): "no fish dies of being tagged",
    ("retention", 1): "no tag is lost just after tagging",
    ("shedding", 0): "no tag is lost as time goes on",
    ("hooking_mortality", 0): "every fish that is caught and released survives",
    ("tag_removal", 1): "anglers take the tag off every fish that they release",
    ("tag_removal", 0): "anglers leave the tag on every fish that they release",
    ("dispersion", 1): "fish live and die independently, and not in schools",
}
NO_LOSS = ["No tag is lost just after tagging.", "No tag is lost as time goes on."]
MOST_VALUES = 4  # of one parameter, beyond which they are left to its table


def assumptions(settings: Mapping[str, Any], blocks: list[Block]) -> list[str]:
    """From one model's entry in a result's settings, and its estimates."""
    forms, given, by_name = settings["parameters"], settings["given"], {it.name: it for it in blocks if it.form}
    names = sorted(forms, key=lambda name: name != "reporting")
    sentences = [it for name in names for it in _fixed(name, forms[name], by_name.get(name))]
    if set(NO_LOSS) <= set(sentences):
        sentences = ["No tag is ever lost." if it == NO_LOSS[0] else it for it in sentences if it != NO_LOSS[1]]
    outside = [name for name in names if isinstance(given.get(name), Mapping) and "se" in given[name]]
    for name in outside:
        value, se = (number(float(given[name][it])) for it in ("estimate", "se"))
        sentences.append(f"Another study gives {_named(name)} as {value}, with a standard error of {se}.")
    known = [name for name in SUBJECTS if name in by_name and by_name[name].values.estimate.notna().any()]
    if constant := [_named(name) for name in known if forms[name] == "constant" and name not in outside]:
        verb = "is" if len(constant) == 1 else "are each"
        sentences.append(_sentence(f"{in_a_series(constant)} {verb} the same for all fish and at all times"))
    if "growth" in settings:
        sentences.append("Every fish grows exactly as the growth curve says.")
    if settings["type"] == "rates" and given.get("timing", "continuous") == "continuous":
        sentences.append(f"Fishing is even through each {'period' if 'periods' in settings else 'year'}.")
    if not given.get("mixing") and "new" not in forms.get("f", ""):
        sentences.append("Newly tagged fish mix at once, and are caught at the same rate as the rest.")
    return sentences


def is_left_to_its_table(block: Block) -> bool:
    return int((block.values.status == "fixed").sum()) > MOST_VALUES


def _fixed(name: str, form: str, block: Block | None) -> Iterator[str]:
    if curve := re.fullmatch(r"fixed at ([^,]+), (times .*)", form):
        yield _sentence(f"{_named(name)} is exactly {curve[1]} {curve[2]}")
    elif form.startswith("fixed at "):
        yield from _value(name, float(form.removeprefix("fixed at ")), "")
    elif block and is_left_to_its_table(block):
        yield _sentence(f"{_named(name)} has the values that the table of estimates marks as fixed")
    elif block:
        fixed = block.values.status == "fixed"
        for _, rows in block.values[fixed].groupby("estimate", sort=False):
            yield from _value(name, rows.estimate.iloc[0], _places(block.labels.loc[rows.index]))


def _value(name: str, value: float, places: str) -> Iterator[str]:
    if (name, value) == ("reporting", 1) and re.fullmatch(r"(reward\w* [\d.]+(, | or |$))+", places):
        yield f"Every tag with a reward of {re.sub(r'reward[^ ]* ', '', places)} is reported."
    elif (name, value) in PLAINLY:
        yield _sentence(f"for {places}, " * bool(places) + PLAINLY[name, int(value)])
    elif name not in QUANTITIES or value != QUANTITIES[name].default:
        yield _sentence(f"{_named(name)} is exactly {number(value)}{places and f' for {places}'}")


def _places(labels: pd.DataFrame) -> str:
    """Such as 'reward 100', or 'fishery longline or fishery trawl'."""
    told = [labels.loc[[row], labels.loc[row] != "other"] for row in labels.index]
    words = [", ".join(f"{column} {label}" for column, label in it.iloc[0].items()) for it in told]
    return in_a_series([it or f"any other {' or '.join(labels.columns)}" for it in words], "or")


def _named(name: str) -> str:
    meaning = QUANTITIES[name].meaning if name in QUANTITIES else name
    return SUBJECTS.get(name, f"the {meaning}")


def _sentence(words: str) -> str:
    return f"{words[0].upper()}{words[1:]}."
