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
    varied = {name for it in changes for name in _names(it)}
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
    unsaid = [it for it in ("F", "M", "S", "f", "movement", "abundance") if it in named and it not in design["model"]]
    tables = {
        "The programme": [
            *rows("programme"),
            *((SETTINGS[it], _value(search[it])) for it in ("least", "most") if it in search),
        ],
        "What is taken to be true": [*rows("truth"), *[("otherwise", "; ".join(usual))] * bool(usual)],
        "The model that is fitted": [
            *rows("model"),
            *[(", ".join(unsaid), "as a study has by default")] * bool(unsaid),
        ],
        "What varies": [
            *((key, _value(it)) for key, it in _dotted(design.get("sweep", {}))),
            *((f"scenario {name}", _changes(it)) for name, it in design.get("scenarios", {}).items()),
        ],
        "Prices": [(PAID_FOR[name][0], _value(given)) for name, given in design.get("costs", {}).items()],
    }
    return {title: pd.DataFrame(it, columns=["setting", "assumed"]) for title, it in tables.items() if it}


def _dotted(changes: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, given in changes.items():
        if isinstance(given, Mapping) and given and (key == "model" or key in VARYING):
            yield from ((f"{key}.{part}", it) for part, it in given.items())
        else:
            yield key, given


def _changes(given: Mapping[str, Any]) -> str:
    words = [f"no {key}" if it is False else f"{key} is {_value(it)}" for key, it in _dotted(given)]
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
    if isinstance(given, str):
        plainly = {"truth": "known exactly", "constant": "estimated, as one value"}
        return plainly.get(given, f"estimated, by {given}")
    if not isinstance(given, Mapping):
        return f"fixed at {_value(given)}"
    parts = [_fitted(given["formula"])] if "formula" in given else []
    parts += [f"fixed at {_value(given['fixed'])}"] if "fixed" in given else []
    parts += [f"known from outside with an SE of {_value(given['se'])}"] if "se" in given else []
    parts += [f"bounds: {_value(given['bounds'])}"] if "bounds" in given else []
    return "; ".join(parts + [f"on the {given['link']} scale"] * ("link" in given) if "link" in given else parts)


def _value(given: Any) -> str:
    if isinstance(given, bool):
        return "yes" if given else "no"
    if isinstance(given, float):
        return number(given, 6)
    if isinstance(given, list):
        rows = any(isinstance(it, Mapping | list) for it in given)
        more = f"; and {len(given) - MOST_ENTRIES} more" * (len(given) > MOST_ENTRIES)
        return "; ".join(map(_value, given[:MOST_ENTRIES])) + more if rows else listing(map(_value, given), 30)
    if not isinstance(given, Mapping):
        return f"{given:,}" if isinstance(given, int) and given > 9999 else str(given)
    if amount := next((key for key in ("value", "released") if key in given), None):
        cells = _value({key: it for key, it in given.items() if key != amount})
        return _value(given[amount]) + (cells and f" for {cells}")
    parts = [
        f"{_value(it)} by {key[3:]}" if key.startswith("by_") else f"{key} {_value(it)}"
        for key, it in given.items()
        if it is not None
    ]
    return ("; " if any(isinstance(it, Mapping) for it in given.values()) else ", ").join(parts)
