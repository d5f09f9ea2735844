"""Random identifiable studies that mix the model's features."""

import numpy as np
import pandas as pd

from support.studies import by, table

YEARS, AGES = [2001, 2002, 2003, 2004], [1, 2]


def random_study(seed):
    """The true settings, the settings to fit, and tables without counts."""
    generator = np.random.default_rng(seed)

    def sometimes():
        return generator.random() < 0.5

    def values(column, labels, low, high):
        return by(column, {label: generator.uniform(low, high) for label in labels})

    releases = pd.DataFrame([(year, age) for year in YEARS for age in AGES], columns=["year", "age"])
    releases["released"] = generator.integers(500, 3000, len(releases))
    if seed % 4 == 0:
        truth = {"type": "brownie", "S": values("year", YEARS[:3], 0.4, 0.8), "f": values("year", YEARS, 0.03, 0.15)}
        tables = {"releases": releases, "returns": table("release_year release_age year returned", (2001, 1, 2004, 0))}
        return truth, {"type": "brownie"}, tables
    fate, known = "released" if sometimes() else "kept", {"coverage": by("fishery", {"line": 0.25})}
    truth = {"F": values("fishery", ["net", "line"], 0.05, 0.4), "M": generator.uniform(0.1, 0.4)}
    truth["reporting"] = values("fishery", ["net", "line"], 0.3, 0.9)
    fitted = {
        "F": str(generator.choice(["fishery", "fishery + year", "fishery * linear(year)"])),
        "reporting": "fishery",
    }
    tables = {
        "releases": releases.assign(tags=generator.integers(1, 3, len(releases))),
        "returns": table(
            "release_year release_age year fishery fate observed returned",
            *((2001, 1, 2004, fishery, fate, False, 0) for fishery in ("net", "line")),
        ),
        "planted": table("fishery planted returned", ("net", 200, 0)),
    }
    if fate == "released":
        truth["F_catch_release"], fitted["F_catch_release"], known["hooking_mortality"] = 0.1, "constant", 0.2
    if sometimes():
        known["mixing"], truth["F_new"], fitted["F_new"] = 1, generator.uniform(0.03, 0.2), "constant"
    if sometimes():
        known |= {"retention": 0.9, "shedding": 0.1}
    if sometimes():
        known["timing"] = [{"length": 0.3, "effort": {"net": 1}}, {"length": 0.7, "effort": {"line": 1}}]
    if sometimes():
        known["additivity"] = 0.5
    return known | truth, known | fitted, tables


def with_everything(seed):
    """The same, with catch, an outside estimate and dispersion."""
    truth, fitted, tables = random_study(seed)
    truth["dispersion"], fitted["dispersion"] = 2.5, "constant"
    if "F" in truth:
        tables["catch"] = table("year age cv catch", *((year, age, 0.2, 1) for year in YEARS for age in AGES))
        tables["reporting"] = table("fishery estimate se", ("line", 0.5, 0.1))
        truth["abundance"] = 1e5
        truth["catch_error"] = fitted["catch_error"] = ["normal", "lognormal"][seed % 2]
    return truth, fitted, tables
