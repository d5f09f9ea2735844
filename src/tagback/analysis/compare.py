"""Ranking the models of several results."""

import pandas as pd

from tagback.errors import InputError
from tagback.inference.comparison.criteria import rank_models
from tagback.report.result import Result


def compare(*results: Result) -> pd.DataFrame:
    """One table of all their models, best first. Fits to different data are refused."""
    if not results or not all(isinstance(result, Result) for result in results):
        raise InputError("compare: takes results of fit or load_result, as in compare(one, other).")
    models = pd.concat([result.models.assign(result=i + 1) for i, result in enumerate(results)], ignore_index=True)
    kinds = models.drop_duplicates("data_id")
    if len(kinds) > 1:
        one, other = (f"'{row.model}' of result {row.result}" for row in kinds.head(2).itertuples())
        raise InputError(f"{one} and {other} were fitted to different data, so their likelihoods cannot be compared.")
    inflated = {bool(result.settings["options"]["inflate"]) for result in results}
    if len(inflated) > 1:
        raise InputError("Some of these results are inflated by ĉ and some are not. Fit them alike.")
    ranked = rank_models(models, by_qaic=inflated.pop()).sort_values("delta", ignore_index=True, kind="stable")
    return ranked[list(dict.fromkeys(["result", *ranked.columns]))]
