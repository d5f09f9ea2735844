"""What a design takes for granted, in words: the programme, the truth, the model and the prices."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from tagback.design.file.costs import PAID_FOR
from tagback.design.file.plan import VARYING
from tagback.design.presenting.words import meaning
from tagback.errors import listing
from tagback.report.text import number
from tagback.study.quantities import PARAMETERS

MOST_ENTRIES = 8
ESTIMATED_BY_DEFAULT = ("F", "M", "S", "f", "movement", "abundance")
SETTINGS = {
    "releases": "fish tagged in each release",
    "release_years": "years of tagging",
    "years": "years of returns",
    "first_age": "age at first tagging",
    "last_age": "oldest age followed",
    "plus_age": "age of the plus group",
    "tags": "tags on each fish",
    "coverage": "observer coverage",
    "planted": "tags planted each year",
    "reporting_se": "SE of each outside estimate of reporting",
    "shares": "shares of the catch",
    "catch_cv": "CV of the catch",
    "catch_cv_curve": "CV of the catch at each coverage",
    "catch_parts": "part of the catch that is estimated",
    "lengths": "lengths at tagging",
    "periods": "periods in a year",
    "release_time": "proportion of the year passed at tagging",
    "last_time": "proportion of the last year that is counted",
    "follow": "time for which a release is followed",
    "recapture_area": "area of each recapture",
    "mixing": "time that new tags take to mix",
    "timing": "timing of fishing",
    "from": "values not listed come from",
    "from_model": "its model",
    "least": "fewest fish in a class",
    "most": "most fish in a class",
}
# What holds of the truth unless it names one of these.
UNLESS = {
    ("shedding", "retention"): "no tag is lost",
    ("tag_survival",): "no fish dies of being tagged",
    ("F_new",): "newly tagged fish mix at once",
    ("dispersion", "size"): "fish live and die independently",
}


def assumptions(design: Mapping[str, Any]) -> dict[str, pd.DataFrame]:
    """A table for each heading. What a scenario or a search changes is said to vary."""
    search = design.get("search", {})
    changes = [design.get("sweep", {}), *design.get("scenarios", {}).values()]
    varied = {name for change in changes for name in _names(change)}
    chosen = _names(search) | ({"releases"} if "allocate" in search else set())

    def rows(section: str) -> Iterator[tuple[str, str]]:
        for name, given in design.get(section, {}).items():
            words = _fitted(given) if section == "model" and name in PARAMETERS else _value(given)
            if name in chosen and section == "programme":
                words = "chosen by the search"
            if (f"model.{name}" if section == "model" else name) in varied:
                words += " (unless a scenario changes it)"
            yield _subject(name, section), words

    named = {*design["truth"], *varied}
    usual = [words for names, words in UNLESS.items() if not named & {*names, "from"}]
    by_default = [name for name in ESTIMATED_BY_DEFAULT if name in named and name not in design["model"]]
    limits = [(SETTINGS[name], _value(search[name])) for name in ("least", "most") if name in search]
    truth, model = list(rows("truth")), list(rows("model"))
    if usual:
        truth.append(("otherwise", "; ".join(usual)))
    if by_default:
        model.append((", ".join(by_default), "as a study has by default"))
    tables = {
        "The programme": [*rows("programme"), *limits],
        "What is taken to be true": truth,
        "The model that is fitted": model,
        "What varies": [
            *((key, _value(values)) for key, values in _dotted(design.get("sweep", {}))),
            *((f"scenario {name}", _changes(given)) for name, given in design.get("scenarios", {}).items()),
        ],
        "Prices": [(PAID_FOR[name][0], _value(given)) for name, given in design.get("costs", {}).items()],
    }
    return {title: pd.DataFrame(table, columns=["setting", "assumed"]) for title, table in tables.items() if table}


def _dotted(changes: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Each change under its full key, such as "model.F"."""
    for key, given in changes.items():
        if isinstance(given, Mapping) and given and (key == "model" or key in VARYING):
            yield from ((f"{key}.{part}", value) for part, value in given.items())
        else:
            yield key, given


def _changes(given: Mapping[str, Any]) -> str:
    words = [f"no {key}" if value is False else f"{key} is {_value(value)}" for key, value in _dotted(given)]
    return "; ".join(words) or "as above"


def _names(changes: Mapping[str, Any]) -> set[str]:
    return {key if key.startswith("model.") else key.split(".")[0] for key, _ in _dotted(changes)}


def _subject(name: str, section: str) -> str:
    parameter, _, part = name.rpartition("_")
    if parameter in PARAMETERS and part in ("sd", "effects"):
        return f"{'SD' if part == 'sd' else 'form'} of the random effects on {parameter}"
    if parameter in PARAMETERS and part == "curve":
        return f"curve that multiplies {parameter}"
    if name in PARAMETERS and section != "programme":
        return f"{meaning(name)} ({name})" if len(name) == 1 else meaning(name)
    return SETTINGS.get(name, name.replace("_", " "))


def _fitted(given: Any) -> str:
    """How the fitted model treats a parameter, in words."""
    if isinstance(given, str):
        plainly = {"truth": "known exactly", "constant": "estimated, as one value"}
        return plainly.get(given, f"estimated, by {given}")
    if not isinstance(given, Mapping):
        return f"fixed at {_value(given)}"
    parts = [_fitted(given["formula"])] if "formula" in given else []
    parts += [f"fixed at {_value(given['fixed'])}"] if "fixed" in given else []
    parts += [f"known from outside with an SE of {_value(given['se'])}"] if "se" in given else []
    parts += [f"bounds: {_value(given['bounds'])}"] if "bounds" in given else []
    parts += [f"on the {given['link']} scale"] if "link" in given else []
    return "; ".join(parts)


def _value(given: Any) -> str:
    """Any setting of a design file, in words."""
    if isinstance(given, bool):
        return "yes" if given else "no"
    if isinstance(given, float):
        return number(given, 6)
    if isinstance(given, list):
        if not any(isinstance(entry, Mapping | list) for entry in given):
            return listing(map(_value, given), 30)
        entries = [_value(entry) for entry in given[:MOST_ENTRIES]]
        if len(given) > MOST_ENTRIES:
            entries.append(f"and {len(given) - MOST_ENTRIES} more")
        return "; ".join(entries)
    if not isinstance(given, Mapping):
        return f"{given:,}" if isinstance(given, int) and given > 9999 else str(given)
    if amount := next((key for key in ("value", "released") if key in given), None):
        cells = _value({key: value for key, value in given.items() if key != amount})
        return f"{_value(given[amount])} for {cells}" if cells else _value(given[amount])
    parts = [
        f"{_value(value)} by {key.removeprefix('by_')}" if key.startswith("by_") else f"{key} {_value(value)}"
        for key, value in given.items()
        if value is not None
    ]
    separator = "; " if any(isinstance(value, Mapping) for value in given.values()) else ", "
    return separator.join(parts)
