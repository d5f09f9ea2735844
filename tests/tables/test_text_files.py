"""Guessing the separator and the code page of a text file."""

import pytest

from tagback import InputError
from tagback.study.schemas import SCHEMAS
from tagback.tables import Column, Schema, read_table

RELEASES = SCHEMAS["releases"]
DATED = Schema("records", (Column("date", "cell", required=False), Column("age", "cell", required=False)), "keep")


@pytest.mark.parametrize("separator", ",;\t|")
@pytest.mark.parametrize(
    "rows",
    [
        [["B AGE CODE", "BANDING DATE", "SPECIES"], ["1", "6/20/2001", "Lake Trout"]],
        [["B AGE CODE", "SPECIES"], ["1", "Northern Lake Trout"]],  # three words in every row
        [["B AGE CODE", "SPECIES", "PLACE"], ["1", "Lake Trout"], ["1", "Lake Trout"]],
        [["B AGE CODE", "PLACE"], *[["1", "Lake Trout"]] * 100, ["2", '"at the pier, north end "']],
    ],
)
def test_a_wanted_word_within_a_header_does_not_make_spaces_the_separator(saved, separator, rows):
    frame = read_table(saved("".join(separator.join(row) + "\n" for row in rows)), DATED).frame
    assert frame.columns.tolist() == [header.lower() for header in rows[0]]
    assert len(frame) == len(rows) - 1


def test_wanted_words_in_a_title_do_not_make_spaces_the_separator(saved):
    path = saved("Fish released in each year\nJahr,Zahl,Art\n1991,5,Lake Trout\n1992,7,Lake Trout\n")
    with pytest.raises(InputError, match="the headers are 'Jahr', 'Zahl', 'Art'"):
        read_table(path, RELEASES)


def test_a_wanted_word_within_a_header_does_not_make_commas_the_separator(saved):
    frame = read_table(saved("Nr;Place, date, boat;Mass\n1;Oslo;2,5\n2;Bergen;3,5\n"), DATED).frame
    assert frame.mass.tolist() == [2.5, 3.5]


def test_spaces_still_part_numbers_with_decimal_commas(saved):
    frame = read_table(saved("Trout, tagged\nyear released\n1991 10,5\n1992 7,25\n"), RELEASES).frame
    assert frame.released.tolist() == [10.5, 7.25]


@pytest.mark.parametrize(
    ("code_page", "labels"),
    [
        ("cp932", ["延縄", "まき網"]),
        ("cp932", ["ﾏｸﾞﾛ"]),
        ("gbk", ["延绳钓", "围网"]),
        ("cp950", ["延繩釣", "圍網"]),
        ("cp949", ["연승", "선망"]),
        ("cp1252", ["Eyjafjörður", "suðvestur þýða"]),
        ("cp1250", ["Łódź", "żółć"]),
        ("cp1251", ["ярус", "невод"]),
        ("cp1253", ["Αιγαίο", "Ιόνιο"]),
        ("cp874", ["อวนลาก", "เบ็ดราว"]),
        ("mac_roman", ["Léman", "Genève"]),
    ],
)
def test_the_right_code_page_is_offered_first_with_a_label_as_it_would_read(saved, code_page, labels):
    path = saved(("year,released,area\n" + "".join(f"1,5,{label}\n" for label in labels)).encode(code_page))
    with pytest.raises(InputError, match=f"reads '({'|'.join(labels)})' in {code_page} .*#encoding={code_page} "):
        read_table(path, RELEASES)
    assert read_table(f"{path}#encoding={code_page}", RELEASES).frame.area.tolist() == labels


def test_code_pages_that_fit_alike_are_all_shown(saved):
    with pytest.raises(InputError, match=r"in cp949 \(Korean\), '长江' in gbk"):
        read_table(saved("year,released,area\n1,5,长江\n".encode("gbk")), RELEASES)


def test_a_stray_byte_among_utf_8_is_named_as_a_cause(saved):
    with pytest.raises(InputError, match=r"line 3: .*stray letter"):
        read_table(saved("year,released,area\n1,5,Léman\n".encode() + b"2,5,L\xe9man\n"), RELEASES)


def test_a_file_that_passes_for_western_is_told_of_a_better_code_page(saved):
    table = read_table(saved("year,released,area\n1,5,Wisła\n".encode("cp1250")), RELEASES)
    assert "'Wisła' in cp1250" in table.notes[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("\n" * 60 + "year,released\n1,5\n", "row 61: .* the first 60 rows. That is the limit"),
        ("a remark\n" * 70 + "year,released\n1,5\n", "row 71: .* the first 60 rows. That is the limit"),
        ("year,released,site\n1,5," + "x" * 140_000, "row 2: .*131,072 characters, which is the limit"),
        ("year,released\n1,1e16\n", "row 2: .*The limit is 1,000,000,000,000,000"),
    ],
    ids=["blank rows", "remarks", "a long cell", "a count"],
)
def test_a_refusal_names_its_limit(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_table(saved(content), RELEASES)
