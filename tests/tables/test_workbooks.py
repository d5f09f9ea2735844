"""The four formats of workbook: errors, formulas, merged cells, dates, hidden sheets and limits."""

import datetime
import re
from zipfile import ZipFile

import openpyxl
import pytest
from support.workbooks import EMPTY_TEXT, ERROR, FAILED, UNSTORED, Sheet, cells_of, ods, xls, xlsb, xlsx, zipped

import tagback
from tagback import InputError
from tagback.study.schemas import SCHEMAS
from tagback.tables import read_matrix, read_table
from tagback.tables.workbook import archive, excel

RELEASES, RETURNS = SCHEMAS["releases"], SCHEMAS["returns"]
every_format = pytest.mark.parametrize("write", [xlsx, xlsb, xls, ods])
ROWS = [["year", "released"], [2017, 1200]]
EXPECTED = {"year": [2017], "released": [1200]}
FAULTS = [(write, cell, "#REF!") for write in (xlsx, xlsb, xls, ods) for cell in (ERROR, FAILED)]
FAULTS += [(write, UNSTORED, "formula without a stored value") for write in (xlsx, xls, ods)]  # .xlsb always has one


@pytest.fixture
def book(saved):
    """A function that saves the rows as one sheet, in the format of `write`, and gives the path."""

    def save(write, rows, merges=(), **options):
        return saved(write(Sheet("data", cells_of(rows), list(merges)), **options), "book." + write.__name__)

    return save


def records(*recaptures):
    """A header and a row for each fish, given the cell of its recapture date."""
    rows = [[f"t{i}", "2017-03-01", date] for i, date in enumerate(recaptures)]
    return [["tag", "release date", "recapture date"], *rows]


def recaptures_of(tabulation):
    """The number of recaptures with each outcome in the account."""
    account = tabulation.account[tabulation.account.record == "recapture"]
    return dict(zip(account.outcome, account.fish, strict=True))


@pytest.mark.parametrize(("write", "cell", "cause"), FAULTS)
def test_a_cell_without_a_value_is_not_a_blank(book, write, cell, cause):
    with pytest.raises(InputError, match=f"row 2: 2018 .*{cause}"):
        read_matrix(book(write, [["year", "released", 2017, 2018], [2017, 100, 9, cell]]) + "#blanks=zero")
    with pytest.raises(InputError, match=f"row 3: release_year .*{cause}"):
        read_table(book(write, [["release_year", "year", "returned"], [1, 1, 140], [cell] * 3]), RETURNS)
    with pytest.raises(InputError, match=f"row 2: site .*{cause}"):
        read_table(book(write, [["year", "released", "site"], [1, 5, cell]]), RELEASES)
    with pytest.raises(InputError, match=f"row 1: the header of column 4 .*{cause}"):
        read_matrix(book(write, [["year", "released", 2017, cell], [2017, 100, 9, 5]]))


@pytest.mark.parametrize(("write", "cell", "cause"), FAULTS)
def test_a_record_with_a_cell_without_a_value_is_set_aside_with_its_cause(book, write, cell, cause):
    tabulation = tagback.tabulate(book(write, records("2018-05-01", None, cell)))
    assert recaptures_of(tabulation) == {"read": 2, "used": 1, "unreadable date": 1}
    assert any(re.search(f"row 4: recapture_date .*{cause}", note) for note in tabulation.notes)


def test_errors_in_an_export_are_neither_labels_nor_tag_numbers(saved):
    with pytest.raises(InputError, match="row 3: site holds the spreadsheet's error '#BEZUG!'"):
        read_table(saved("year,released,site\n1,5,#12\n2,5,#BEZUG!\n"), RELEASES)
    with pytest.raises(InputError, match="row 2: tag holds the spreadsheet's error"):
        tagback.tabulate(saved("tag,date\n#REF!,2017-03-01\n", "a.csv"), saved("tag,date\n#REF!,2018-03-01\n"))


@every_format
def test_a_formula_that_gives_empty_text_is_blank_and_unused_columns_may_hold_anything(book, write):
    rows = records("2018-05-01", EMPTY_TEXT)
    rows[0].append("comments")
    rows[1].append(ERROR)
    assert recaptures_of(tagback.tabulate(book(write, rows))) == {"read": 1, "used": 1}


def test_zeros_stored_for_formulas_that_were_never_worked_out(workbook, saved):
    def with_results(*results):
        with ZipFile(workbook(a=[ROWS[0], [1, "=1-1"], [2, "=2+3"]])) as written:
            parts = {name: written.read(name) for name in written.namelist()}
        for result in results:
            sheet = "xl/worksheets/sheet1.xml"
            parts[sheet] = re.sub(rb"<v ?/>|<v></v>", b"<v>%d</v>" % result, parts[sheet], count=1)
        return saved(zipped(parts), "results.xlsx")

    assert read_table(with_results(0, 5), RELEASES).frame.released.tolist() == [0, 5]
    with pytest.raises(InputError, match="row 2: released is a formula without a stored value"):
        read_table(with_results(0, 0), RELEASES)


@pytest.mark.parametrize(
    "restyle",
    [
        lambda xml: re.sub(r"<(/?)", r"<\1x:", xml).replace("<x:worksheet", '<x:worksheet xmlns:x="main"'),
        lambda xml: re.sub(r' r="\w+"', "", xml),
        lambda xml: re.sub(r'( r="\w+")( t="\w+")', r"\2\1", xml),
        lambda xml: xml.replace('"', "'").replace("><", ">\n<"),
    ],
    ids=["prefixes", "no addresses", "type first", "single quotes and line ends"],
)
@pytest.mark.parametrize("cell", [ERROR, UNSTORED], ids=["error", "formula"])
def test_xml_as_other_programs_write_it(book, restyle, cell):
    path = book(xlsx, records("2018-05-01", cell, "2018-06-01", None), [(3, 4, 2, 2)], restyle=restyle)
    assert tagback.tabulate(path).set_aside.row.tolist() == [3, 5]


@every_format
def test_merged_data_are_not_blank(book, write):
    tabulation = tagback.tabulate(book(write, records("2018-04-01", None, None), [(1, 2, 2, 2)]))
    assert recaptures_of(tabulation) == {"read": 2, "used": 1, "unreadable date": 1}
    with pytest.raises(InputError, match="row 2: 2018 is merged with another cell"):
        read_matrix(book(write, [["year", "released", 2017, 2018], [2017, 100, 14]], [(1, 1, 2, 3)]) + "#blanks=zero")


@every_format
def test_merged_titles_headers_placeholders_and_totals_do_no_harm(book, write):
    rows = [
        ["Lake trout"],
        ["Year", "Released", "Year of recovery"],
        [None, None, 1, 2, 3],
        [1, 100, 9, 5, 2],
        [3, 80, "x", None, 7],
        ["Total", None, 9, 5, 9],
    ]
    merges = [(0, 0, 0, 4), (1, 2, 0, 0), (1, 2, 1, 1), (1, 1, 2, 4), (4, 4, 2, 3), (5, 5, 0, 1), (20, 21, 0, 9)]
    assert read_matrix(book(write, rows, merges))[1].frame.returned.tolist() == [9, 5, 2, 7]


@every_format
@pytest.mark.parametrize(("mac", "years"), [(False, [2013, 2014]), (True, [2017, 2018])])
def test_a_date_without_its_format_counts_from_the_workbooks_own_day(book, write, mac, years):
    rows = [["tag", "release_date", "recapture_date"], [41333, 41333, 41729.5], [2, "41333", 99999]]
    tabulation = tagback.tabulate(book(write, rows, mac=mac))
    assert tabulation.returns[["release_year", "year", "returned"]].to_numpy().tolist() == [[*years, 1]]
    assert tabulation.releases.released.tolist() == [2]
    assert recaptures_of(tabulation)["coded date"] == 1


def test_formatted_dates_of_1904_are_not_moved_twice(tmp_path):
    book = openpyxl.Workbook()
    book.epoch = datetime.datetime(1904, 1, 1)
    book.active.append(["tag", "release_date", "recapture_date"])
    book.active.append(["a", datetime.date(2017, 12, 31), 41639])  # the next day
    book.save(tmp_path / "mac.xlsx")
    returns = tagback.tabulate(tmp_path / "mac.xlsx").returns
    assert returns[["release_year", "year"]].to_numpy().tolist() == [[2017, 2018]]


@every_format
def test_a_hidden_sheet_is_never_read_in_silence(saved, write):
    old = Sheet("releases", cells_of(ROWS), hidden=True)
    new = Sheet("new", cells_of([ROWS[0], [2017, 5]]))
    path = saved(write(old, new), "book." + write.__name__)
    table = read_table(path, RELEASES)
    assert table.frame.to_dict("list") == EXPECTED
    assert re.search("'releases' is read, though it is hidden.*#new", table.notes[0])
    assert read_table(path + "#new", RELEASES).notes == ()
    with pytest.raises(InputError, match=r"releases \(hidden\), new.*#new"):
        read_matrix(path)


@pytest.mark.parametrize("write", [xlsx, xlsb, ods])  # an .xls sheet cannot exceed the limits
@pytest.mark.parametrize(("stray", "limit"), [((95_000, 1020), "1,000 columns"), ((1_000_000, 900), "000 cells")])
def test_a_stray_cell_blocks_only_its_own_sheet(saved, write, stray, limit):
    sheets = Sheet("data", cells_of(ROWS)), Sheet("scratch", cells_of(ROWS) | {stray: "x"})
    path = saved(write(*sheets), "book." + write.__name__)
    assert read_table(path + "#data", RELEASES).frame.to_dict("list") == EXPECTED
    with pytest.raises(InputError, match=f"#scratch: has more than .*{limit}, which is the limit"):
        read_table(path + "#scratch", RELEASES)
    with pytest.raises(InputError, match="has the sheets data, scratch"):
        read_table(path, RELEASES)


def test_only_what_is_read_counts_towards_the_unpacked_size(saved, monkeypatch):
    monkeypatch.setattr(archive, "MOST_UNPACKED_BYTES", 2000)
    path = saved(xlsx(Sheet("data", cells_of(ROWS)), Sheet("long", cells_of(ROWS * 50))), "book.xlsx")
    assert read_table(path + "#data", RELEASES).frame.to_dict("list") == EXPECTED
    with pytest.raises(InputError, match=r"unpacks to more than .* which is the limit"):
        read_table(path + "#long", RELEASES)


@pytest.mark.parametrize("write", [xlsx, xlsb, xls])
def test_memory_is_asked_for_before_the_reader_can_end_the_process(book, monkeypatch, write):
    monkeypatch.setattr(excel, "BYTES_PER_CELL", 2**58)
    with pytest.raises(MemoryError):
        read_table(book(write, ROWS), RELEASES)


@every_format
def test_a_workbook_that_is_cut_short_is_refused(saved, write):
    with pytest.raises(InputError, match="cannot be read as a workbook"):
        read_table(saved(write(Sheet("data", cells_of(ROWS)))[:700], "book.xls"), RELEASES)
