import pandas as pd

import tagback


def test_a_huge_count_of_double_tagged_fish_is_not_spelt_out_row_by_row():
    releases = pd.DataFrame({"date": ["2017-01-01"], "released": 2e9, "tags": 2})
    recaptures = pd.DataFrame(
        {"date": ["2018-01-01"], "release_date": "2017-01-01", "tags": 2, "tags_present": 1, "returned": 1e9}
    )
    tabulation = tagback.tabulate(releases, recaptures)
    assert tabulation.returns.returned.tolist() == [1e9]
    assert tabulation.double_tag_recaptures is None
    assert any("the limit of 5,000,000 fish" in note for note in tabulation.notes)
