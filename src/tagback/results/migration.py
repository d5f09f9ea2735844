"""What a result stored by an earlier release lacks, rebuilt as it is loaded."""

import re
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from tagback.errors import InputError
from tagback.results.parameters import DESCRIPTIONS_KEY, ParameterDescription

# The two forms of sentence that those releases stored. These stay as they are, however sentences come to be worded.
WHOLLY_FIXED = re.compile(r"fixed( at (?P<value>[^,]+))?(, times .*)?", re.DOTALL)
ESTIMATED = re.compile(
    r"(?P<formula>.*?)(, (?P<link>\w+) link)?(?P<partly_fixed>, partly fixed)?(?P<bounded>, bounded)?"
    r"(; yearly rate, continuous|; probability at the \w+ of each step)?",
    re.DOTALL,
)


def add_missing_parameter_descriptions(settings: Mapping[str, Any]) -> None:
    """Describe the parameters of each model that was stored with only a sentence for each, and its given settings."""
    for model in settings["models"].values():
        if DESCRIPTIONS_KEY in model:
            continue
        try:
            model[DESCRIPTIONS_KEY] = {
                name: asdict(_rebuild_description(name, sentence, model["given"]))
                for name, sentence in model["parameters"].items()
            }
        except InputError as error:  # every formula was read once already, so this is damage and not a user's slip
            raise ValueError("a stored formula cannot be read") from error


def _rebuild_description(name: str, sentence: str, given: Mapping[str, Any]) -> ParameterDescription:
    setting = given.get(name)
    if not isinstance(setting, Mapping):
        setting = {"formula": setting} if isinstance(setting, str) else {}
    timing = given.get("movement_timing", "continuous") if name == "movement" else None

    fixed = WHOLLY_FIXED.fullmatch(sentence)
    if fixed and sentence != setting.get("formula"):  # a user's column may be called "fixed"
        return ParameterDescription.from_formula(
            setting.get("formula", "constant"),  # no default formula has a curve
            fixed="wholly",
            fixed_value=float(fixed["value"]) if fixed["value"] else None,
            movement_timing=timing,
        )

    parts = ESTIMATED.fullmatch(sentence)
    assert parts  # all but the formula is optional
    return ParameterDescription.from_formula(
        parts["formula"],
        link=parts["link"],
        fixed="partly" if parts["partly_fixed"] else "no",
        bounded=bool(parts["bounded"]),
        external_estimate=float(setting["estimate"]) if "se" in setting else None,
        external_se=float(setting["se"]) if "se" in setting else None,
        movement_timing=timing,
    )
