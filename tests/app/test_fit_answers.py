"""From files and answers to a study file, without a browser."""

import io
import math
import tomllib
import zipfile

import pandas as pd
import pytest

import tagback
from tagback.app.fit.job import with_data
from tagback.app.fit.reading import SelectedColumns, UploadedData, labels_of
from tagback.app.fit.selection import IGNORED, Selection, guess
from tagback.app.fit.study import CountingAnswers, ModelAnswers, study_files
from tagback.app.fit.uploads import MOST_FILES, Uploads, received, safe_name
from tagback.examples import FOLDERS

JOINED = "tag,release_date,recapture_date,reward,outcome\n" + "".join(
    f"T{i},2020-04-0{1 + i % 9},{'2020-08-15' * (i < 30)},{'$100' * (i % 2)},{'HHR'[i % 3] * (i < 30)}\n"
    for i in range(100)
)


@pytest.fixture
def uploads():
    yield (own := Uploads())
    own.clear()


def example(uploads, name):
    for path in sorted(FOLDERS[name].glob("*.csv")):
        uploads.add(path.name, path.read_bytes())
    return guess(uploads)


def study(uploads, selection, counting, folder, **answers):
    """The study as it would be downloaded."""
    columns = SelectedColumns(uploads, selection)
    data = UploadedData.read(counting.sections(columns), uploads).data
    (folder / "data").mkdir(exist_ok=True)
    for name, content in with_data(study_files(counting, ModelAnswers(**answers), columns, data), columns).items():
        (folder / name).write_bytes(content)
    return tomllib.loads((folder / "study.toml").read_text(encoding="utf-8"))


def estimate(folder, parameter):
    result = tagback.fit(folder, intervals="wald")
    return result.estimates.query("parameter == @parameter and status == 'ok' and model == @result.best").estimate


@pytest.mark.parametrize(
    ("name", "layout", "tables"),
    [
        ("kootenay-simulated", "two", ["releases.csv", "returns.csv"]),
        ("tag-records", "two", ["tagged.csv", "recaptured.csv"]),
        ("two-fishery", "counts", ["releases.csv", "returns.csv"]),
        ("lake-trout", "matrix", ["matrix.csv"]),
    ],
)
def test_the_kind_of_data_is_guessed(uploads, name, layout, tables):
    selection = example(uploads, name)
    assert (selection.layout, [it.table for it in selection.parts.values()]) == (layout, tables)


def test_files_may_come_one_by_one_and_the_recaptures_first(uploads):
    selection = Selection()
    for name, missing in (("returns.csv", ["Tagged fish"]), ("releases.csv", [])):
        uploads.add(name, (FOLDERS["kootenay-simulated"] / name).read_bytes())
        selection = selection.after_upload(uploads)
        assert selection.missing == missing
    assert selection.parts["records"].table == "releases.csv"


def test_a_one_year_study_gives_the_ratio_of_its_counts(uploads, tmp_path):
    counting = CountingAnswers(time="365", reporting="reward", reward_column="reward")
    study(uploads, example(uploads, "one-year"), counting, tmp_path, high_rewards=["100"], tagging_deaths=10)
    tagged, back = (
        pd.read_csv(FOLDERS["one-year"] / it, parse_dates=["date"]) for it in ("tagged.csv", "returned.csv")
    )
    both = tagged.merge(back, on="tag")
    rates = both[(both.date_y - both.date_x).dt.days < 365].reward.value_counts() / tagged.reward.value_counts()
    assert estimate(tmp_path, "exploitation").item() == pytest.approx(rates[100] / 0.9, rel=1e-5)
    assert estimate(tmp_path, "reporting").item() == pytest.approx(rates[5] / rates[100], rel=1e-5)


def test_a_joined_table_with_codes_and_blank_rewards(uploads, tmp_path):
    uploads.add("fish.csv", JOINED.encode())
    selection = guess(uploads).changed(uploads, "role", "records", "outcome", "fate")
    assert selection.layout == "one"
    assert SelectedColumns(uploads, selection).fate_codes() == ["H", "R"]
    for code, fate in (("H", "kept"), ("R", "released")):
        selection = selection.changed(uploads, "fate", "", code, fate)
    counting = CountingAnswers(time="365", reporting="reward", reward_column="reward")
    with pytest.raises(tagback.InputError, match="Give natural mortality"):
        study(uploads, selection, counting, tmp_path, high_rewards=["$100"])
    study(uploads, selection, counting, tmp_path, high_rewards=["$100"], known_M=0)
    # Of the 50 high-reward tags 15 came back, 10 of them from harvested fish.
    assert estimate(tmp_path, "exploitation").item() == pytest.approx(1 - (1 - 15 / 50) ** (10 / 15), rel=1e-4)
    result = tagback.fit(tmp_path, intervals="wald")
    assert result.data.fish.tolist() == [100, 30]
    assert result.fitted.query("fate == 'released'").observed.sum() == 10
    assert result.estimates.query("parameter == 'reporting' and status == 'fixed'").reward.tolist() == ["$100"]


@pytest.mark.parametrize("spelling", ["100.0", "1.00E+02"])
def test_rewards_are_offered_as_the_study_reads_them(uploads, tmp_path, spelling):
    uploads.add("out.csv", f"year,reward,released\n2024,5,400\n2024,{spelling},100\nTotal,,500\n".encode())
    uploads.add("back.csv", b"release_year,reward,year,returned\n2024,5,2024,60\n2024,100,2024,30\n")
    selection, counting = guess(uploads), CountingAnswers(reporting="reward", reward_column="reward")
    assert labels_of(
        UploadedData.read(counting.sections(SelectedColumns(uploads, selection)), uploads).data, "reward"
    ) == ["5", "100"]
    study(uploads, selection, counting, tmp_path, high_rewards=["100"])
    assert estimate(tmp_path, "exploitation").item() == pytest.approx(0.3, rel=1e-5)


def test_a_filter_offers_one_box_for_all_spellings_of_a_value(uploads):
    uploads.add(
        "a.csv", b"tag,date,species\n1,2020-01-01,Pike\n2,2020-01-01,PIKE\n3,2020-01-01,Perch\n4,2020-01-01,NA\n"
    )
    assert SelectedColumns(uploads, guess(uploads)).groups() == {"species": ["", "Perch", "Pike"]}


def test_every_answer_reaches_the_study_file(uploads, tmp_path):
    counting = CountingAnswers("quarter", "4", 2020, "tagger", "tagger", ["north crew", "south crew"], "known")
    answers = {"rate": 80, "rate_se": 5, "change": "yearly", "group_M": True, "mixing": True, "title": 'A "b"'}
    answers |= {"tagging_deaths": 7, "lost_at_once": 2, "lost_yearly": 10, "allow_for_set_aside": True}
    written = study(uploads, example(uploads, "tag-records"), counting, tmp_path, **answers)
    assert written == {
        "format": 1,
        "title": 'A "b"',
        "records": {
            "records": "data/tagged.csv",
            "recaptures": "data/recaptured.csv",
            "by": ["tagger"],
            "keep": {"tagger": ["north crew", "south crew"]},
            "year_starts": 4,
            "periods": 4,
            "last_year": 2020,
        },
        "model": {
            "reporting": {"estimate": 0.8, "se": 0.05},
            "F": "year * tagger + period",
            "M": "tagger",
            "mixing": {"periods": 1},
            "F_new": "tagger",
            "tag_survival": 0.93,
            "retention": 0.98,
            "shedding": pytest.approx(-math.log(0.9), abs=1e-6),
            "allow_for_set_aside": True,
        },
    }
    assert tagback.read_study(tmp_path).model_names == ["model"]


def test_planted_tags_and_an_unknown_rate(uploads, tmp_path):
    selection = example(uploads, "lake-trout")
    study(
        uploads,
        selection,
        CountingAnswers(reporting="planted"),
        tmp_path,
        planted=200,
        planted_returned=50,
        change="steady",
    )
    assert estimate(tmp_path, "reporting").item() == pytest.approx(0.25, rel=1e-5)
    study(uploads, selection, CountingAnswers(reporting="unknown"), tmp_path)
    assert tagback.read_study(tmp_path).model_names == ["model0", "model1", "model2", "model3"]


@pytest.mark.parametrize(
    ("counting", "answers", "message"),
    [
        (CountingAnswers(), {}, "Say how the reporting rate is known"),
        (CountingAnswers(reporting="known"), {}, "Reporting rate: give a number"),
        (CountingAnswers(reporting="known"), {"rate": 120}, "from 0 to 100, not 120"),
        (CountingAnswers(reporting="all"), {"lost_yearly": 100}, "from 0 to below 100"),
        (CountingAnswers(reporting="reward"), {}, "Choose the column of rewards"),
        (CountingAnswers(reporting="all", time="quarter"), {}, "do not say in which quarter"),
        (CountingAnswers(reporting="all", time="365"), {}, "needs a row for each fish"),
    ],
)
def test_an_answer_that_cannot_be_used_is_refused(uploads, tmp_path, counting, answers, message):
    with pytest.raises(tagback.InputError, match=message):
        study(uploads, example(uploads, "lake-trout"), counting, tmp_path, **answers)


def test_corrections_outlive_a_corrected_file(uploads):
    selection = example(uploads, "kootenay-simulated").changed(uploads, "role", "recaptures", "released", IGNORED)
    selection = selection.changed(uploads, "role", "recaptures", "section", "fishery")
    uploads.add("RETURNS.csv", b"fish,date,released\nF006,2009-04-05,TRUE\n")
    assert selection.after_upload(uploads).parts["recaptures"].roles == {"released": IGNORED}
    assert len(uploads.preview("returns.csv").rows) == 1


def test_only_uploaded_files_can_be_named(uploads, tmp_path):
    (other := tmp_path / "other.csv").write_text("year,released\n")
    selection = example(uploads, "kootenay-simulated")
    assert selection.changed(uploads, "table", "records", "", str(other)) == selection
    assert selection.changed(uploads, "setting", "records", "file", str(other)) == selection
    with pytest.raises(tagback.InputError, match="only files that are uploaded"):
        received(str(other))
    with pytest.raises(tagback.InputError, match="is a study or design file, not a table"):
        uploads.add("study.toml", f'[data]\nmatrix = "{other.as_posix()}"'.encode())


@pytest.mark.parametrize(
    ("name", "safe"),
    [
        ("../../a.csv", "a.csv"),
        ("C:\\x\\a.csv", "a.csv"),
        ("..", "table"),
        ("a#b.csv", "a_b.csv"),
        ("nul.csv", "_nul.csv"),
    ],
)
def test_a_files_name_stays_in_its_folder(name, safe):
    assert safe_name(name) == safe


def test_a_damaged_workbook_or_one_file_too_many_leaves_the_others(uploads):
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as file:
        file.writestr("a.txt", "")
    with pytest.raises(tagback.InputError, match=r"a\.xlsx"):
        uploads.add("a.xlsx", archive.getvalue())
    for number in range(MOST_FILES):
        uploads.add(f"{number}.csv", b"a,b\n")
    with pytest.raises(tagback.InputError, match="at most"):
        uploads.add("more.csv", b"a,b\n")
    assert len(uploads.tables) == MOST_FILES
