import datetime
import tomllib

import numpy as np

from tagback.tables.toml_text import toml_document, toml_file, toml_line, toml_section


def test_a_line_keeps_nested_tables_inline():
    value = {"site name": {"": np.int64(1)}, "max": datetime.date(2020, 6, 30)}
    assert toml_line("keep", value, "why") == 'keep = { "site name" = { "" = 1 }, max = 2020-06-30 }  # why'


def test_comments_stand_above_their_section():
    assert toml_file([toml_section("model", ["M = 0.2"], ["Why."])]) == "format = 1\n\n# Why.\n[model]\nM = 0.2\n"


def test_a_document_reads_back_and_a_long_list_has_a_line_for_each_item():
    sections = {"programme": {"releases": [{"year": year, "released": 500} for year in range(8)], "years": 8}}
    text = toml_document(sections, 'A "b"')
    assert tomllib.loads(text) == {"format": 1, "title": 'A "b"', **sections}
    assert "\n    { year = 0, released = 500 },\n" in text
