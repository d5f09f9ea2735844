"""The words in which a design's columns and codes are shown. The files keep the codes."""

import pandas as pd

from tagback.study.quantities import QUANTITIES

HEADINGS = {
    "parameter": "quantity",
    "truth": "true value",
    "mean": "mean estimate",
    "sd": "SD",
    "cv": "CV",
    "rmse": "RMSE",
    "mean_se": "mean SE",
    "cv_mcse": "CV give or take",
    "interval_coverage": "interval coverage",
    "instant_cv": "instant CV",
    "instant_doubt": "why the CV may be off",
    "target_cv": "target CV",
    "at_bound": "at a bound",
    "not_identifiable": "not identifiable",
    "negative_catch": "negative catch",
    "failed": "failed fits",
    "released": "fish tagged",
    "expected_returns": "expected returns",
    "rewards": "expected rewards",
    "rewards_sd": "SD of rewards",
    "cv_ratio": "worst CV / its target",
    "instant_cv_ratio": "worst CV / its target",
    "releases.times": "multiple of the releases",
    "planted.times": "multiple of the planted tags",
}
PERCENTAGES = ("interval_coverage", "at_bound", "not_identifiable", "negative_catch", "failed", "loss")
ANSWERS = {
    "for_budget": "best for the budget",
    "cheapest": "cheapest",
    "closest": "closest",
    "even_split": "even split",
}
DOUBTS = {
    "near_bound": "near a bound",
    "weak": "weakly identifiable",
    "tied": "tied to a doubtful value",
    "at_bound": "at a bound",
    "not_identifiable": "not identifiable",
    "needs_simulation": "needs simulation",
}
ITEMS = {
    "releases": "cost of tagging",
    "returns": "expected rewards",
    "trips": "cost of trips",
    "planted": "cost of planted tags",
    "coverage": "cost of observers",
}


def heading(column: str) -> str:
    return HEADINGS.get(column, column)


def meaning(name: str) -> str:
    return QUANTITIES[name].meaning if name in QUANTITIES else name


def percent(share: float) -> str:
    return f"{round(100 * share, 1) + 0.0:g}%" if pd.notna(share) else ""


def in_words(table: pd.DataFrame) -> pd.DataFrame:
    """The table with headings and cells for people, and without its empty columns."""
    table = table.dropna(axis=1, how="all")
    cells = {name: table[name].map(percent) for name in PERCENTAGES if name in table}
    cells |= {name: table[name].map("{:,}".format) for name in ["released"] if name in table}
    cells |= {name: table[name].map("{:.3f}".format, na_action="ignore") for name in ("cv", "cv_mcse") if name in table}
    cells |= {name: table[name].map(DOUBTS) for name in ["instant_doubt"] if name in table}
    return table.assign(**cells).rename(columns=lambda name: name if heading(name) in table else heading(name))
