"""Advice works when it is followed: each test types what a message says, and must then get the right counts."""

import re
import shlex
import tomllib

import pandas as pd
import pytest
from support.records import caught, tagged

import tagback

FLAG = re.compile(r'--(?:event|recode|fate|keep) "[^"]*"|--repeated-tags \w+|--max-days \d+|--periods \d+')
FILE = re.compile(r'as in "([^"#]+)(#[^"]*)"')
IN_A_FILE = re.compile(r"\(in \[records\], (.*?)\)\.")
SAMPLE = caught(100).astype({"tag": str}).assign(tag=lambda it: it.tag.where(it.index < 40, ""))
LOG = pd.concat([tagged(), tagged(50).assign(date="2023-01-20")])


def said(outcome):
    return " ".join(outcome.err.split())


def advice(outcome):
    """The error, or else the first warning."""
    text = said(outcome)
    assert outcome.status or text.startswith("Warning:"), text
    return re.split(r" (?:Warning|Note): ", text)[0]


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(releases, recaptures):
        releases.to_csv("tagged.csv", index=False)
        recaptures.to_csv("caught.csv", index=False)
        return ["tagged.csv", "caught.csv"]

    return write


def totals():
    return [
        pd.read_csv(f"out/{name}.csv")[count].sum()
        for name, count in [("releases", "released"), ("returns", "returned")]
    ]


@pytest.mark.parametrize(
    ("releases", "recaptures", "options", "blank", "expected"),
    [
        (tagged(), caught(fate=["harvested", "dead"]), [], "", [100, 20]),
        (tagged(), caught(**{"Capture method:": ["rod", "Dead"]}), [], "", [100, 20]),
        (tagged(), caught(event=["harvest", "fyke #2"]), [], "crew", [100, 20]),
        (tagged(), caught(fate=["kept", "R/T"]), [], "released", [100, 40]),
        (tagged(), SAMPLE, [], "", [100, 40]),
        (tagged(length=[400] * 70 + [""] * 30), caught(), [], "", [70, 40]),
        (tagged(), caught(gear=["electrofishing"]), [], "", [100, 40]),
        (tagged(), caught(fate=["released", ""]), [], "", [100, 40]),
        (tagged(sex=["Female", "F", "Male", "Male"]), caught(), ["--keep", "sex=Female"], "", [50, 20]),
        (tagged(), caught(fate=["released", "Unknown"]), [], "", [100, 40]),
        (tagged(), caught(event=["harvest", "angler recapture"]), [], "", [100, 40]),
        (tagged(gear=["fyke net"]), caught(gear=["Fyke net", "angling"]), [], "", [100, 20]),
        (LOG, caught(), [], "", [100, 40]),
        (tagged(condition=["good"] * 90 + ["dead"] * 10), caught(), [], "", [90, 40]),
        (
            tagged(species=["Lake Trout"] * 9 + ["Lake-trout"]),
            caught(),
            ["--keep", "species=Lake Trout"],
            "",
            [100, 40],
        ),
        (tagged(lake=["Ontario"] * 19 + ["Ontaro"]), caught(), ["--by", "lake"], "", [100, 40]),
        (tagged(), caught(), ["--max-days", "365"], "", [100, 40]),
    ],
)
def test_a_flag_that_is_offered_settles_the_matter(run, files, releases, recaptures, options, blank, expected):
    names = files(releases, recaptures)
    message = advice(run("tabulate", *names, *options))
    typed = shlex.split(re.sub("KIND|FATE", blank, FLAG.search(message)[0]))
    outcome = run("tabulate", *names, *options, *typed, "--out", "out")
    assert outcome.status == 0 and "Warning" not in outcome.err and totals() == expected
    if (found := IN_A_FILE.search(message)) and not options:
        tabulation = tagback.tabulate(*names, **tomllib.loads(found[1].replace("KIND", blank)))
        assert [tabulation.releases.released.sum(), tabulation.returns.returned.sum()] == expected


@pytest.mark.parametrize("which", [0, -1])
@pytest.mark.parametrize(
    "header", ["Kept, or not", "Kept at #", "# of kept", 'The "catch" kept', "kept=yes #2", "kept $x"]
)
def test_any_header_can_be_named_or_left_out(run, files, header, which):
    names = files(tagged(), caught(**{header: ["yes", "no"]}))
    file, settings = FILE.findall(advice(run("tabulate", *names)))[which]
    codes = ["--fate", "yes=kept", "--fate", "no=released"] * (which == 0)
    outcome = run("tabulate", names[0], file + settings, *codes, "--out", "out")
    assert outcome.status == 0 and "Warning" not in outcome.err
    assert ("fate" in pd.read_csv("out/returns.csv")) == (which == 0)


def test_unknown_tags_that_another_column_holds(run, files):
    names = files(
        tagged().assign(**{"Right tag": range(501, 601)}), caught().assign(tag=[*range(1, 31), *range(531, 541)])
    )
    file, settings = FILE.search(said(run("tabulate", *names))).groups()
    assert "Warning" not in run("tabulate", file + settings, names[1], "--out", "out").err and totals() == [100, 40]


def test_numbers_of_tags_are_not_taken_for_counted_releases(run, files):
    releases = tagged(**{"Num tagged": [1, 2]}).rename(columns={"tag": "Dart Tag #"})
    names = files(releases, caught())
    file, settings = FILE.search(advice(run("tabulate", *names))).groups()
    assert file == "tagged.csv" and run("tabulate", file + settings, names[1], "--out", "out").status == 0
    assert totals() == [100, 40] and pd.read_csv("out/releases.csv").tags.tolist() == [1, 2]
