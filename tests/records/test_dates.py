import datetime

import pandas as pd
import pytest

from tagback import InputError, tabulate

NO_RECAPTURES = pd.DataFrame(columns=["tag", "date"])


def released(*dates, **options):
    records = pd.DataFrame({"tag": range(1, len(dates) + 1), "date": pd.Series(dates, dtype=object)})
    return tabulate(records, NO_RECAPTURES, **options)


def years(tabulation):
    return dict(tabulation.releases[["year", "released"]].to_numpy().tolist())


@pytest.mark.parametrize(
    "spelling",
    [
        *("2005-03-24", "2005/3/24", "20050324", 20050324, "24/03/2005", "3/24/2005", "24.03.05", "3-24-05"),
        *("24-Mar-05", "24MAR2005", "24MAR2005:00:00:00", "March 24th, 2005", "Thursday, 24 March 2005"),
        *("2005-03-24T23:10:00Z", "3/24/2005 11:10 PM", 38435, 38435.75, "38435"),
        *(datetime.date(2005, 3, 24), pd.Timestamp("2005-03-24 10:00")),
    ],
    ids=str,
)
def test_spellings_of_one_day(spelling):
    releases = pd.DataFrame({"tag": ["a"], "tag2": ["b"], "date": ["2005-03-01"]})
    tabulation = tabulate(releases, releases.assign(date=[spelling]))
    assert tabulation.double_tag_recaptures.days_at_liberty.tolist() == [23]


@pytest.mark.parametrize(
    ("date", "reason"),
    [
        *((it, "no date") for it in ("", "NA", None)),
        *((it, "coded date") for it in ("UNK", "?", 0, 9999, "99/99/99", "0000-00-00", "1900-01-01", "99999999")),
        *((it, "partial date") for it in ("2005-99-99", "99/99/2005", "2005-03-00", 2005, "Mar 2005", "UNK-Mar-2005")),
        *((it, "unreadable date") for it in ("spring", "2005-02-30", "20019-03-01", "13/13/2005", "Mar-05", 99999.5)),
    ],
)
def test_faulty_dates_are_set_aside(date, reason):
    assert released("2005-01-01", date).set_aside[["row", "reason"]].to_numpy().tolist() == [[2, reason]]


def test_the_order_is_found_or_asked_for():
    assert years(released("01/08/2005", "13/01/2005", year_starts=7)) == {2005: 1, 2006: 1}
    assert years(released("01/08/2005", "01/13/2005", year_starts=7)) == {2005: 2}
    with pytest.raises(InputError, match=r"'01/08/2005' \(row 2\) could have its day or month first.*--date-order"):
        released("01/01/2005", "01/08/2005")
    assert years(released("01/08/2005", date_order="dmy", year_starts=7)) == {2006: 1}
    assert years(released("01/08/05", date_order="ymd")) == {2001: 1}


def test_orders_that_clash():
    dates = ("13/01/2005", "14/01/2005", "01/13/2005")
    with pytest.raises(InputError, match="has the day first, but"):
        released(*dates)
    assert released(*dates, date_order="dmy").set_aside.row.tolist() == [3]
    with pytest.raises(InputError, match="is not month/day/year"):
        released(*dates, date_order="mdy")
    with pytest.raises(InputError, match="swapped"):
        released(datetime.date(2005, 1, 8), "13/08/2005")
    with pytest.raises(InputError, match="no effect"):
        released("2005-01-08", date_order="dmy")


def test_each_table_has_its_own_order():
    releases = pd.DataFrame({"tag": [1, 2], "date": ["13/01/2005", "01/02/2005"]})
    recaptures = pd.DataFrame({"tag": [2], "date": ["08/01/2005"]})
    with pytest.raises(InputError, match="recaptures: the date"):
        tabulate(releases, recaptures)
    assert tabulate(releases, {"file": recaptures, "date_order": "mdy"}, year_starts=7).returns.year.tolist() == [2006]


def test_a_fishing_year():
    dates = ("2002-06-30", "2002-07-01", "2003-06-30")
    assert years(released(*dates)) == {2002: 2, 2003: 1}
    assert years(released(*dates, year_starts="July")) == {2002: 1, 2003: 2}
    tabulation = released(*dates, year_starts=7, season="first")
    assert years(tabulation) == {2001: 1, 2002: 2}
    assert "July 2002 to June 2003 is 2002." in tabulation.notes[-1]


def test_partial_dates_are_used_on_request_where_the_fishing_year_is_certain():
    dates = ("2002-08-99", "2002-99-99")
    assert years(released(*dates, partial_dates=True)) == {2002: 2}
    tabulation = released(*dates, partial_dates=True, year_starts=7)
    assert years(tabulation) == {2003: 1} and tabulation.set_aside.row.tolist() == [2]


def test_separate_columns():
    records = pd.DataFrame({"tag": [1, 2, 3, 4], "Year": 2002, "Month": [6, "Aug", 99, 13], "Day": 1})
    tabulation = tabulate(records, NO_RECAPTURES, year_starts=7)
    assert years(tabulation) == {2002: 1, 2003: 1}
    assert tabulation.set_aside.reason.tolist() == ["partial date", "unreadable date"]
    assert years(tabulate(records.drop(columns="Day"), NO_RECAPTURES)) == {2002: 2}
    assert years(tabulate(records[["tag", "Year"]], NO_RECAPTURES)) == {2002: 4}
    with pytest.raises(InputError, match="no column 'release_month'"):
        tabulate(records.drop(columns="Month"), NO_RECAPTURES)


def test_years_alone_are_not_mixed_up_with_fishing_years():
    seasons = pd.DataFrame({"tag": [1], "year": ["2002/03"]})
    assert years(tabulate(seasons, NO_RECAPTURES, year_starts=7)) == {2003: 1}
    with pytest.raises(InputError, match="is a season"):
        tabulate(seasons, NO_RECAPTURES)
    with pytest.raises(InputError, match="has no month"):
        tabulate(seasons.assign(year=2002), NO_RECAPTURES, year_starts=7)


@pytest.mark.parametrize("slip", ["2091-01-01", "1919-01-01"])
def test_a_year_far_from_the_others_is_refused(slip):
    with pytest.raises(InputError, match=f"row 3: .*{slip[:4]}"):
        released("2018-01-01", "2019-01-01", slip)
