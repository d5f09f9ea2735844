"""Any valid study survives any dialect, and no damage raises anything but our own error."""

import contextlib
import csv
import io
from itertools import chain
from pathlib import Path

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import tagback
from tagback.study.schemas import SCHEMAS
from tagback.tables import read_matrix, read_table, read_toml

reusing_files = settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=60)
LABELS = ["purse seine", "longline", "Tromsø", "rod, reel", 'the "bay"', "a;b"]


@st.composite
def studies(draw):
    """Rows of releases (year, site, released) and of returns (release year, site, year, returned)."""
    first = draw(st.sampled_from([1, 1960, 1998]))
    years = draw(st.integers(1, 4))
    sites = draw(st.lists(st.sampled_from(LABELS), min_size=1, max_size=2, unique=True))
    count = st.one_of(st.integers(0, 3000), st.integers(0, 300_000).map(lambda hundredths: hundredths / 100))
    releases = [[first + i, site, draw(st.integers(12_000, 3_000_000))] for i in range(years) for site in sites]
    returns = [[year, site, later, draw(count)] for year, site, _ in releases for later in range(year, first + years)]
    return releases, returns


@st.composite
def dialects(draw):
    """A function from a header and rows to a file's bytes, and the decimal mark that it writes."""
    decimal, thousands = draw(
        st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0"), (".", "'")])
    )
    separator = draw(st.sampled_from(",;\t|"))
    line_end = draw(st.sampled_from(["\n", "\r\n", "\r"]))
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252", "xlsx"]))
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    case = draw(st.sampled_from([str.upper, str]))
    title, gaps, total, footnote, row_names, backwards, padded = (draw(st.booleans()) for _ in range(7))

    def spell(cell, header):
        if isinstance(cell, str) or encoding == "xlsx":
            return f" {cell} " if padded and isinstance(cell, str) else cell
        return str(cell) if "year" in header else f"{cell:,}".translate({ord(","): thousands, ord("."): decimal})

    def lay_out(header, rows):
        lines = [[case(name) for name in header]]
        lines += [list(map(spell, row, header)) for row in rows]
        if total:
            lines.append(["Total", *[""] * (len(header) - 2), 99])
        if backwards:
            lines = [line[::-1] for line in lines]
        if row_names:
            lines = [[number or "", *line] for number, line in enumerate(lines)]
        if gaps:
            lines = list(chain.from_iterable([line, []] for line in lines))
        if title:
            lines = [["Tagging in 1999, by site"], [], *lines]
        if footnote:
            lines.append(["* Corrected for tag loss"])
        return lines

    def write(header, rows):
        lines = lay_out(header, rows)
        if encoding == "xlsx":
            return as_workbook(lines)
        text = io.StringIO()
        csv.writer(text, delimiter=separator, lineterminator=line_end, quoting=quoting).writerows(lines)
        return text.getvalue().encode(encoding)

    return write, decimal


def as_workbook(lines):
    book = openpyxl.Workbook()
    for line in lines:
        book.active.append([None if cell == "" else cell for cell in line])
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def read_or_settle(read, path, decimal):
    """What `read` gives, with the decimal mark named if it asks. Only a truly ambiguous file may ask."""
    try:
        return read(path)
    except tagback.InputError as error:
        assert "could be" in str(error)
        return read({"file": path, "decimal": decimal})


@reusing_files
@given(studies(), dialects())
def test_long_tables_survive(saved, study, dialect):
    write, decimal = dialect
    headers = {"releases": ["year", "site", "released"], "returns": ["release_year", "site", "year", "returned"]}
    for (name, header), rows in zip(headers.items(), study, strict=True):
        path = saved(write(header, rows))
        table = read_or_settle(lambda source, name=name: read_table(source, SCHEMAS[name]), path, decimal)
        assert table.frame[header].to_numpy().tolist() == rows


@reusing_files
@given(studies(), dialects(), st.sampled_from(["", "-", "NA", -1, 0]), st.sampled_from(["", "X"]))
def test_matrices_survive(saved, study, dialect, placeholder, prefix):
    releases, returns = study
    write, decimal = dialect
    cells = {(release_year, site, year): fish for release_year, site, year, fish in returns}
    years = sorted({year for _, _, year in cells})
    rows = []
    for release_year, site, released in releases:
        counts = [cells.get((release_year, site, year), placeholder) for year in years]
        rows.append([release_year, site, released, *counts])
    path = saved(write(["year", "site", "released", *(f"{prefix}{year}" for year in years)], rows))
    releases_read, returns_read = read_or_settle(read_matrix, path, decimal)
    assert releases_read.frame[["year", "released"]].to_numpy().tolist() == [row[::2] for row in releases]
    assert returns_read.frame[["release_year", "year", "returned"]].to_numpy().tolist() == [
        [release_year, year, fish] for release_year, _, year, fish in returns
    ]


SAMPLES = [
    (
        lambda path: read_table(path, SCHEMAS["catch"]),
        b'year;age;catch;cv;observed;site\n2001/02;1;1.500;0,2;yes;"a"\n',
    ),
    (read_matrix, b"Trout\nyear,released,1,2,3\n1,100,9,5,0\n2,80,,8,3\nTotal,180\n"),
    (read_matrix, b"/* a */ recovery matrix group=1;\n9 5 0;\n8 3;\n100 80;\n"),
    (read_matrix, b"1000 7 0;\n1100 2 0;\n0011 0 1;\n"),
    (read_matrix, b"ch\tfreq\tsex\n1000\t7\tf\n1001\t2\tm\n"),
    (lambda path: read_toml(Path(path), 1), b'format = 1\n[data]\nmatrix = "a\\b.csv" # c\n'),
    (
        tagback.tabulate,
        b"tag,tag2,age,tag date,recap date,recap tag,fate\n1,2,3,13/1/2001,5-Jan-02,2,kept\n3,,1,37000\n",
    ),
]
DEBRIS = [
    *(bytes([byte]) for byte in b'",;\t\n\r -./019%\0\xff\xe9'),
    b"",
    b"1e999",
    b"9" * 30,
    b"/*",
    "²٣".encode(),
    b"NA",
]
# Where to cut, how many bytes, and what to put in their place.
EDITS = st.tuples(st.integers(0, 120), st.sampled_from([0, 1, 1, 2, 7, 200]), st.sampled_from(DEBRIS))


@pytest.mark.parametrize(("read", "content"), SAMPLES, ids=range(len(SAMPLES)))
@reusing_files
@given(st.lists(EDITS, min_size=1, max_size=3))
def test_damaged_text_raises_only_our_error(saved, read, content, edits):
    for start, length, debris in edits:
        start %= len(content) + 1
        content = content[:start] + debris + content[start + length :]
    with contextlib.suppress(tagback.InputError):
        read(saved(content))


def test_a_damaged_workbook_raises_only_our_error(saved, workbook):
    content = Path(workbook(a=[["year", "released", 1], [1, 100, 9]])).read_bytes()
    for start in range(0, len(content), 97):
        for damaged in (content[:start], content[:start] + b"\xff\0" + content[start + 2 :]):
            with contextlib.suppress(tagback.InputError):
                read_matrix(saved(damaged, "a.xlsx"))
