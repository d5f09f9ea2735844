"""Reading the TOML of study and design files."""

import hashlib
from pathlib import Path

import pytest

import tagback
from tagback import InputError
from tagback.tables import read_toml

TEXT = 'format = 1\ntitle = "Tromsø"\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings_and_line_ends(saved, encoding):
    for text in (TEXT, TEXT.replace("\n", "\r\n"), TEXT.replace("\n", "\r"), TEXT.replace(" =", "\xa0=")):
        settings = read_toml(Path(saved(text.encode(encoding), "a.toml")), 1)
        assert settings == {"title": "Tromsø"}
        assert settings.sha256 == hashlib.sha256(text.encode(encoding)).hexdigest()


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (r'"data\returns.csv"', r"data\returns.csv"),
        (r'"C:\Users\ann\tags.XLSX#new"', r"C:\Users\ann\tags.XLSX#new"),
        (r'"\\server\fish\a.csv"', r"\\server\fish\a.csv"),
        (r'"data\\returns.csv"', r"data\returns.csv"),
        (r"'data\returns.csv'", r"data\returns.csv"),
        (r'"caf\u00e9.csv"', "café.csv"),
        (r'"two\nlines"  # not "a\path.csv"', "two\nlines"),
    ],
)
def test_backslashes_in_paths_mean_themselves(saved, written, meant):
    assert read_toml(Path(saved(f"format = 1\npath = {written}\n", "a.toml")), 1) == {"path": meant}


def test_a_study_written_on_windows(saved):
    saved("year,released\n1,100\n", "data/tagged.csv")
    saved("release_year,year,returned\n", "data/returns.csv")
    text = 'format = 1\r\n[data]\r\nreleases = "Data\\tagged.csv"\r\nreturns = { file = "data\\returns.csv" }\r\n'
    tagback.read_study(saved(text.encode("utf-8-sig"), "study.toml"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "must begin with"),
        ("format = 2", "newer tagback"),
        ("format = 1\nF = year\n", "line 2.*go in quotes"),
        ("format = 1\nM = 0,2\n", "decimal mark"),
        ("format = 1\nF = “year”\n", "straight quotation marks"),
        ("a = " + "[" * 5000, "not valid TOML"),
        ("#" * 1_000_001, "the limit is 1 MB"),
    ],
    ids=lambda text: text[:20],
)
def test_a_faulty_file_is_refused_with_advice(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_toml(Path(saved(text, "a.toml")), 1)
