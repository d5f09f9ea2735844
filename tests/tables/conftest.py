"""Fixtures that write the files which the tests of tables read."""

import openpyxl
import pytest


@pytest.fixture
def saved(tmp_path):
    """A function that writes text or bytes to a file, and gives its path as text, to which settings may be added."""

    def save(content, name="table.csv"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return str(path)

    return save


@pytest.fixture
def workbook(tmp_path):
    """A function that writes an .xlsx file and gives its path. Each sheet's first cell is at `corner`."""

    def save(corner=(1, 1), **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for i, row in enumerate(rows):
                for j, cell in enumerate(row):
                    sheet.cell(corner[0] + i, corner[1] + j, cell)
        book.save(tmp_path / "book.xlsx")
        return str(tmp_path / "book.xlsx")

    return save
