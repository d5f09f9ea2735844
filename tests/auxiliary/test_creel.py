import pandas as pd
import pytest
from pytest import approx

import tagback
from tagback import InputError

POLLOCK = pd.DataFrame({"reported": [72], "solicited": 15, "recovered": 381, "recovered_se": 912**0.5})


@pytest.mark.parametrize(("variance", "se"), [("full", approx(0.0264, abs=5e-5)), ("paper", approx(0.021, abs=5e-4))])
def test_the_papers_example(variance, se):
    row = tagback.reporting_from_creel(POLLOCK, variance=variance).table.iloc[0]
    assert (row.estimate, row.se) == (approx(0.197, abs=5e-4), se)


@pytest.mark.parametrize(
    ("change", "estimate", "status"),
    [
        ({"reported": 0}, 0, "at_bound"),
        ({"reported": 366}, 1, "at_bound"),
        ({"reported": 732, "recovered_se": 0}, 2, "above_one"),
        ({"reported": 183, "recovered_se": 900}, 0.5, "imprecise"),
    ],
)
def test_edges(change, estimate, status):
    row = tagback.reporting_from_creel(POLLOCK.assign(**change)).table.iloc[0]
    assert (row.estimate, row.status) == (estimate, status)
    assert row.se > 0 and 0 <= row.lower <= row.upper <= 1 and row.note


@pytest.mark.parametrize(
    ("survey", "options", "message"),
    [
        (POLLOCK.assign(recovered=10), {}, r"solicited \(15\) is more than recovered"),
        (POLLOCK.assign(recovered=15), {}, "every recovered tag was solicited"),
        (pd.concat([POLLOCK, POLLOCK]), {}, "an earlier row"),
        (POLLOCK, {"variance": "papr"}, "Did you mean 'paper'"),
        (POLLOCK.assign(fishery="lake"), {"fishery": "lake"}, "its own fisheries"),
    ],
)
def test_refusals(survey, options, message):
    with pytest.raises(InputError, match=message):
        tagback.reporting_from_creel(survey, **options)
