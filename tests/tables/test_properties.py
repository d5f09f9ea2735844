"""Any valid study survives any dialect, and no damage raises anything but our own error."""

import contextlib
import csv
import io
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
    first, years = draw(st.sampled_from([1, 1960, 1998])), draw(st.integers(1, 4))
    sites = draw(st.lists(st.sampled_from(LABELS), min_size=1, max_size=2, unique=True))
    count = st.one_of(st.integers(0, 3000), st.integers(0, 300_000).map(lambda it: it / 100))
    releases = [[first + i, site, draw(st.integers(12_000, 3_000_000))] for i in range(years) for site in sites]
    returns = [[year, site, later, draw(count)] for year, site, _ in releases for later in range(year, first + years)]
    return releases, returns


@st.composite
def dialects(draw):
    """A function from a header and rows to a file's bytes and the settings that it needs."""
    decimal, thousands = draw(
        st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0"), (".", "'")])
    )
    separator, end = draw(st.sampled_from(",;\t|")), draw(st.sampled_from(["\n", "\r\n", "\r"]))
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252", "xlsx"]))
    quoting, case = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])), draw(st.sampled_from([str.upper, str]))
    title, gaps, total, footnote, row_names, backwards, padded = (draw(st.booleans()) for _ in range(7))

    def spell(cell, header):
        if isinstance(cell, str) or encoding == "xlsx":
            return f" {cell} " if padded and isinstance(cell, str) else cell
        return str(cell) if "year" in header else f"{cell:,}".translate({44: thousands, 46: decimal})

    def write(header, rows):
        lines = [[case(name) for name in header], *([*map(spell, row, header)] for row in rows)]
        lines += [["Total", *[""] * (len(header) - 2), 99]] * total
        lines = [line[::-1] for line in lines] if backwards else lines
        lines = [[number or "", *line] for number, line in enumerate(lines)] if row_names else lines
        lines = [it for line in lines for it in [line, *[[]] * gaps]]
        lines = [["Tagging in 1999, by site"], []] * title + lines + [["* Corrected for tag loss"]] * footnote
        if encoding == "xlsx":
            book, stream = openpyxl.Workbook(), io.BytesIO()
            for line in lines:
                book.active.append([None if cell == "" else cell for cell in line])
            book.save(stream)
            return stream.getvalue()
        text = io.StringIO()
        csv.writer(text, delimiter=separator, lineterminator=end, quoting=quoting).writerows(lines)
        return text.getvalue().encode(encoding)

    return write, decimal


def read_or_settle(read, path, decimal):
    """Only a file that is truly ambiguous may ask for a setting."""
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
def test_matrices_survive(saved, study, dialect, unused, prefix):
    (releases, returns), (write, decimal) = study, dialect
    years, cells = sorted({row[2] for row in returns}), {tuple(row[:3]): row[3] for row in returns}
    rows = [[*row, *(cells.get((*row[:2], year), unused) for year in years)] for row in releases]
    path = saved(write(["year", "site", "released", *(f"{prefix}{year}" for year in years)], rows))
    found = read_or_settle(read_matrix, path, decimal)
    assert found[0].frame[["year", "released"]].to_numpy().tolist() == [row[::2] for row in releases]
    assert found[1].frame[["release_year", "year", "returned"]].to_numpy().tolist() == [
        [a, c, d] for a, _, c, d in returns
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
    *(bytes([it]) for it in b'",;\t\n\r -./019%\0\xff\xe9'),
    b"",
    b"1e999",
    b"9" * 30,
    b"/*",
    "²٣".encode(),
    b"NA",
]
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
