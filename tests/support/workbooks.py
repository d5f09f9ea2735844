"""The same small workbook in each format, written from the formats' specifications.

A sheet is a dict of its cells by (row, column), counted from 0. A cell is a number, a text or one of the kinds below.
"""

import io
from dataclasses import dataclass, field
from itertools import groupby
from struct import pack
from zipfile import ZipFile

ERROR = object()  # a #REF! that was typed or pasted
FAILED = object()  # a formula that gave #REF!
UNSTORED = object()  # a formula that was never worked out
EMPTY_TEXT = object()  # a formula that gave ""
REF = 23  # the code of #REF!


@dataclass
class Sheet:
    title: str
    cells: dict
    merges: list = field(default_factory=list)  # top, bottom, left, right
    hidden: bool = False

    def rows(self):
        for row, places in groupby(sorted(self.cells), key=lambda place: place[0]):
            yield row, [(column, self.cells[row, column]) for _, column in places]


def cells_of(rows):
    return {(i, j): cell for i, row in enumerate(rows) for j, cell in enumerate(row) if cell is not None}


def zipped(parts):
    content = io.BytesIO()
    with ZipFile(content, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return content.getvalue()


def _links(sheets, suffix):
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"

    def part(targets):
        links = "".join(f'<Relationship Id="r{i}" Type="{kind}/{a}" Target="{b}"/>' for i, (a, b) in enumerate(targets))
        return f"<Relationships>{links}</Relationships>"

    own = [("worksheet", f"worksheets/{i}.{suffix}") for i in range(len(sheets))]
    main = ("officeDocument", f"xl/workbook.{suffix}")
    return {"_rels/.rels": part([main]), f"xl/_rels/workbook.{suffix}.rels": part(own)}


def _address(row, column):
    return (_address(-1, column // 26 - 1) if column > 25 else "") + chr(65 + column % 26) + str(row + 1) * (row >= 0)


def xlsx(*sheets, mac=False, restyle=lambda xml: xml):
    def cell(value):
        kinds = {
            ERROR: ' t="e"><v>#REF!</v>',
            FAILED: ' t="e"><f>#REF!</f><v>#REF!</v>',
            UNSTORED: "><f>1+1</f>",
            EMPTY_TEXT: ' t="str"><f>""</f><v></v>',
        }
        plain = f' t="inlineStr"><is><t>{value}</t></is>' if isinstance(value, str) else f"><v>{value}</v>"
        return kinds.get(value, plain)

    parts, names = _links(sheets, "xml"), ""
    for i, sheet in enumerate(sheets):
        names += f'<sheet name="{sheet.title}" state="{"hidden" if sheet.hidden else "visible"}" r:id="r{i}"/>'
        rows = ""
        for row, cells in sheet.rows():
            filled = "".join(f'<c r="{_address(row, column)}"{cell(value)}</c>' for column, value in cells)
            rows += f'<row r="{row + 1}">{filled}</row>'
        merges = "".join(f'<mergeCell ref="{_address(a, c)}:{_address(b, d)}"/>' for a, b, c, d in sheet.merges)
        xml = f'<worksheet><dimension ref="A1"/><sheetData>{rows}</sheetData><mergeCells>{merges}</mergeCells>'
        parts[f"xl/worksheets/{i}.xml"] = restyle(xml + "</worksheet>")
    parts["xl/workbook.xml"] = (
        '<workbook xmlns:r="http://schemas.openxmlformats.org/officeDocument/2006/relationships">'
        f'<workbookPr date1904="{int(mac)}"/><sheets>{names}</sheets></workbook>'
    )
    return zipped(parts)


def xlsb(*sheets, mac=False):
    def number(value):
        return bytes([value]) if value < 128 else bytes([value % 128 + 128]) + number(value // 128)

    def record(kind, content=b""):
        return number(kind) + number(len(content)) + content

    def text(value):
        return pack("<I", len(value)) + value.encode("utf-16-le")

    def cell(column, value):
        kinds = {ERROR: (3, bytes([REF])), FAILED: (11, bytes([REF]) + bytes(10)), EMPTY_TEXT: (8, bytes(14))}
        kind, content = kinds.get(value) or ((6, text(value)) if isinstance(value, str) else (5, pack("<d", value)))
        return record(kind, pack("<II", column, 0) + content)

    parts, book = _links(sheets, "bin"), record(131) + record(153, pack("<III", mac, 0, 0)) + record(143)
    for i, sheet in enumerate(sheets):
        book += record(156, pack("<II", sheet.hidden, i + 1) + text(f"r{i}") + text(sheet.title))
        part = record(129) + record(148, bytes(16)) + record(145)
        for row, cells in sheet.rows():
            part += record(0, pack("<I", row) + bytes(13)) + b"".join(cell(*it) for it in cells)
        merges = b"".join(record(176, pack("<4I", *merge)) for merge in sheet.merges)
        parts[f"xl/worksheets/{i}.bin"] = (
            part + record(146) + record(177, bytes(4)) + merges + record(178) + record(130)
        )
    return zipped(parts | {"xl/workbook.bin": book + record(144) + record(157, bytes(26)) + record(132)})


def xls(*sheets, mac=False):
    def record(kind, content=b""):
        return pack("<HH", kind, len(content)) + content

    def begin(kind):
        return record(0x809, pack("<HH", 0x600, kind) + bytes(12))

    def formula(*result):
        return 0x06, bytes(result) + b"\0\0\0\xff\xff" + bytes(6) + pack("<HBH", 3, 0x1E, 1)

    def cell(row, column, value):
        kinds = {ERROR: (0x205, bytes([REF, 1])), FAILED: formula(2, 0, REF)}
        kinds |= dict.fromkeys((UNSTORED, EMPTY_TEXT), formula(3, 0, 0))
        if isinstance(value, str):
            kinds[value] = 0x204, pack("<HB", len(value), 0) + value.encode()
        kind, content = kinds.get(value) or (0x203, pack("<d", value))
        return record(kind, pack("<3H", row, column, 0) + content)

    def head(starts):
        names = b"".join(
            record(0x85, pack("<I4B", start, sheet.hidden, 0, len(sheet.title), 0) + sheet.title.encode())
            for start, sheet in zip(starts, sheets, strict=True)
        )
        calculated = not any(UNSTORED in sheet.cells.values() for sheet in sheets)
        return begin(5) + record(0x22, pack("<H", mac)) + names + record(0x1C1, bytes(8)) * calculated + record(0x0A)

    bodies = [
        begin(0x10)
        + b"".join(cell(*place, sheet.cells[place]) for place in sorted(sheet.cells))
        + record(0xE5, pack("<H", len(sheet.merges)) + b"".join(pack("<4H", *merge) for merge in sheet.merges))
        + record(0x0A)
        for sheet in sheets
    ]
    first = len(head([0] * len(sheets)))
    return _compound_file(head([first + sum(map(len, bodies[:i])) for i in range(len(sheets))]) + b"".join(bodies))


def _compound_file(stream):
    """A header, a sector that chains the others, a sector for the directory, and eight for the stream."""
    assert len(stream) <= 4096
    header = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(16) + pack("<5H", 0x3E, 3, 0xFFFE, 9, 6) + bytes(6)
    header += pack("<10i", 0, 1, 1, 0, 4096, -2, 0, -2, 0, 0)
    chains = pack("<10i", -3, -2, *range(3, 10), -2)

    def entry(name, kind, child, start, size):
        title = name.encode("utf-16-le").ljust(64, b"\0") + pack("<H", 2 * len(name) + 2)
        return title + pack("<2B3i", kind, 1, -1, -1, child) + bytes(36) + pack("<iQ", start, size)

    directory = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)
    sectors = header.ljust(512, b"\xff") + chains.ljust(512, b"\xff") + directory.ljust(512, b"\0")
    return sectors + stream.ljust(4096, b"\0")


def ods(*sheets, mac=False):
    def cell(sheet, row, column, value):
        error = ' office:value-type="string" office:string-value="" calcext:value-type="error"><text:p>#REF!</text:p>'
        kinds = {
            ERROR: error,
            FAILED: ' table:formula="of:=#REF!" office:value-type="float" office:value="0"><text:p>#REF!</text:p>',
            UNSTORED: ' table:formula="of:=1+1">',
            EMPTY_TEXT: ' table:formula="of:=T(1)"><text:p/>',
        }
        plain = f' office:value-type="float" office:value="{value}">'
        if isinstance(value, str):
            comment = "<office:annotation><text:p>checked</text:p></office:annotation>"
            plain = f' office:value-type="string">{comment}<text:p>{value.replace(" ", "<text:s/>")}</text:p>'
        spans = "".join(
            f' table:number-rows-spanned="{b - a + 1}" table:number-columns-spanned="{d - c + 1}"'
            for a, b, c, d in sheet.merges
            if (a, c) == (row, column)
        )
        return f"<table:table-cell{spans}{kinds.get(value, plain)}</table:table-cell>"

    tables = ""
    for sheet in sheets:
        tables += f'<table:table table:name="{sheet.title}" table:style-name="{"off" if sheet.hidden else "on"}">'
        last_row = -1
        for row, cells in sheet.rows():
            if gap := row - last_row - 1:
                tables += f'<table:table-row table:number-rows-repeated="{gap}"><table:table-cell/></table:table-row>'
            tables, last_row, last_column = tables + "<table:table-row>", row, -1
            for column, value in cells:
                if gap := column - last_column - 1:
                    tables += f'<table:covered-table-cell table:number-columns-repeated="{gap}"/>'
                tables, last_column = tables + cell(sheet, row, column, value), column
            tables += '<table:table-cell table:number-columns-repeated="16000"/></table:table-row>'
        tables += '<table:table-row table:number-rows-repeated="1000000"/></table:table>'
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "style", "table", "text")
    )
    day_zero = '<table:null-date table:date-value="1904-01-01"/>' * mac
    settings = f"<table:calculation-settings>{day_zero}</table:calculation-settings>"
    content = (
        f'<office:document-content {spaces} xmlns:calcext="urn:org:documentfoundation:names:experimental:calc:xmlns:'
        'calcext:1.0"><office:automatic-styles><style:style style:name="off"><style:table-properties '
        'table:display="false"/></style:style></office:automatic-styles><office:body><office:spreadsheet>'
        f"{settings}{tables}</office:spreadsheet></office:body></office:document-content>"
    )
    return zipped({"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": content})
