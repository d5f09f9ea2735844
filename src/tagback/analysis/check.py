"""What a study holds and what its models could estimate, without a fit."""

import os

import numpy as np
import pandas as pd

from tagback.analysis.fit import build_models
from tagback.analysis.provenance import describe_data
from tagback.analysis.study import Study, as_study
from tagback.inference.fitting.identifiability import identifiability_of
from tagback.report.result import Check
from tagback.solve.threads import on_one_thread
from tagback.study.index import stack_by_model
from tagback.verdict.before_fit import about_model
from tagback.verdict.finding import findings_table
from tagback.verdict.repeats import about_tags_left_on


@on_one_thread
def check(study: Study | str | os.PathLike[str]) -> Check:
    """Read the data, summarise it, and say what each model can and cannot estimate."""
    study = as_study(study)
    findings = [("", finding) for finding in study._findings()]
    values, models = {}, []
    for name, model in build_models(study).items():
        reported, identifiability = model.reported, identifiability_of(model)
        status = np.select([reported.is_constant, identifiability.unidentifiable], ["fixed", "not_identifiable"], "ok")
        values[name] = reported.rows.assign(status=status, derived=reported.is_derived)
        counts = {"asked": model.fixed_effect_count, "parameters": identifiability.rank}
        models.append({"model": name, "type": model.settings.type, **counts})
        findings += [(name, finding) for finding in (*about_model(model, identifiability), *about_tags_left_on(model))]
    return Check(
        title=study.title,
        data=describe_data(study._data),
        models=pd.DataFrame(models),
        values=stack_by_model(values, "parameter", "status", study._data.span.calendar.has_periods),
        findings=findings_table(findings),
    )
