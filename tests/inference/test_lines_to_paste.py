import pandas as pd

import tagback
from tagback.analysis.fit import build_models
from tagback.verdict.settings import with_formula


def test_a_line_to_paste_leaves_out_a_setting_that_is_none():
    releases = pd.DataFrame({"year": [1, 2], "released": 1000})
    returns = pd.DataFrame({"release_year": [1, 1, 2], "year": [1, 2, 2], "returned": [100, 60, 100]})
    settings = {"F": {"formula": "constant", "link": None}, "M": 0.2, "reporting": 0.5}
    (model,) = build_models(tagback.Study(releases=releases, returns=returns, model=settings)).values()
    assert with_formula(model, "F", "year") == 'F = { formula = "year" }'
