"""What a model takes for granted, in sentences that a biologist can agree or disagree with."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from tagback.report.blocks import Block
from tagback.report.key import SUBJECTS
from tagback.report.text import as_sentence, number
from tagback.results.parameters import ParameterDescription, parameter_descriptions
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
    """The sentences, from one model's entry in a result's settings, and its estimates."""
    parameters = parameter_descriptions(settings)
    given = settings["given"]
    by_name = {block.name: block for block in blocks if block.form}
    names = sorted(parameters, key=lambda name: name != "reporting")
    sentences = [sentence for name in names for sentence in _fixed(name, parameters[name], by_name.get(name))]
    if set(NO_LOSS) <= set(sentences):
        sentences[sentences.index(NO_LOSS[0])] = "No tag is ever lost."
        sentences.remove(NO_LOSS[1])
    if settings["type"] == "brownie":  # this form has no parameter for tag loss
        sentences.append(
            "No tag is ever lost. If some are, survival is too low: it is then the chance that a fish both lives and "
            "keeps its tag."
        )
    outside = [name for name in names if parameters[name].external_se is not None]
    for name in outside:
        value = number(parameters[name].external_estimate or 0)
        se = number(parameters[name].external_se or 0)
        sentences.append(f"Another study gives {_named(name)} as {value}, with a standard error of {se}.")
    known = [name for name in SUBJECTS if name in by_name and by_name[name].values.estimate.notna().any()]
    if constant := [_named(name) for name in known if parameters[name].is_plain_constant and name not in outside]:
        verb = "is" if len(constant) == 1 else "are each"
        sentences.append(as_sentence(f"{in_a_series(constant)} {verb} the same for all fish and at all times"))
    if "growth" in settings:
        sentences.append("Every fish grows exactly as the growth curve says.")
    if settings["type"] == "rates" and given.get("timing", "continuous") == "continuous":
        sentences.append(f"Fishing is even through each {'period' if 'periods' in settings else 'year'}.")
    if not given.get("mixing") and not ("f" in parameters and "new" in parameters["f"].columns):
        sentences.append("Newly tagged fish mix at once, and are caught at the same rate as the rest.")
    return sentences


def is_left_to_its_table(block: Block) -> bool:
    """Whether it has too many fixed values for a sentence on each."""
    return int((block.values.status == "fixed").sum()) > MOST_VALUES


def _fixed(name: str, parameter: ParameterDescription, block: Block | None) -> Iterator[str]:
    if parameter.fixed_value is not None and parameter.curves:
        curves = ", ".join(f"times {curve.text}" for curve in parameter.curves)
        yield as_sentence(f"{_named(name)} is exactly {parameter.fixed_value:g} {curves}")
    elif parameter.fixed_value is not None:
        yield from _value(name, parameter.fixed_value, "")
    elif block and is_left_to_its_table(block):
        yield as_sentence(f"{_named(name)} has the values that the table of estimates marks as fixed")
    elif block:
        fixed = block.values.status == "fixed"
        for _, rows in block.values[fixed].groupby("estimate", sort=False):
            value = rows.estimate.iloc[0]
            cells = [dict(block.labels.loc[row][block.index.loc[row].notna()]) for row in rows.index]
            if (name, value) == ("reporting", 1) and _are_rewards(block.index.loc[rows.index]):
                rewards = in_a_series([", ".join(cell.values()) for cell in cells], "or")
                yield f"Every tag with a reward of {rewards} is reported."
            else:
                yield from _value(name, value, _places(cells, list(block.index.columns)))


def _are_rewards(index: pd.DataFrame) -> bool:
    """Whether each row is picked out by the amount of its reward, and by nothing else."""
    used = index.dropna(axis=1, how="all")
    if not used.notna().any(axis=1).all() or not all(column.startswith("reward") for column in used.columns):
        return False
    return all(pd.to_numeric(labels.dropna(), errors="coerce").notna().all() for _, labels in used.items())


def _value(name: str, value: float, places: str) -> Iterator[str]:
    if (name, value) in PLAINLY:
        words = PLAINLY[name, int(value)]
        yield as_sentence(f"for {places}, {words}" if places else words)
    elif name not in QUANTITIES or value != QUANTITIES[name].default:
        words = f"{_named(name)} is exactly {number(value)}"
        yield as_sentence(f"{words} for {places}" if places else words)


def _places(cells: list[dict[str, str]], columns: list[str]) -> str:
    """Such as 'reward 100', or 'fishery longline or fishery trawl'."""
    words = [", ".join(f"{column} {label}" for column, label in cell.items()) for cell in cells]
    return in_a_series([place or f"any other {' or '.join(columns)}" for place in words], "or")


def _named(name: str) -> str:
    meaning = QUANTITIES[name].meaning if name in QUANTITIES else name
    return SUBJECTS.get(name, f"the {meaning}")
