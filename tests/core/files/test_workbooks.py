"""Workbooks: written by openpyxl, and then edited as other programs, or a hostile one, would write them."""

import datetime
import re
import struct
import tracemalloc
import zipfile

import openpyxl
import pytest
from openpyxl.styles import Font

import geobeta as gb

SU = [42.1, 38.4, 40.9, 44.6, 39.2, 41.3]
SHEET = "xl/worksheets/sheet1.xml"


@pytest.fixture
def book():
    book = openpyxl.Workbook()
    for row in [("sample", "su"), *((f"S{i}", su) for i, su in enumerate(SU, 1))]:
        book.active.append(row)
    return book


@pytest.fixture
def saved(book, tmp_path):
    def save(edits=(), method=zipfile.ZIP_DEFLATED):
        """Each edit is a part, a pattern in it, and what takes its place."""
        book.save(tmp_path / "t.xlsx")
        with zipfile.ZipFile(tmp_path / "t.xlsx") as archive:
            parts = {name: archive.read(name).decode() for name in archive.namelist()}
        for part, old, new in edits:
            parts[part], count = re.subn(old, new, parts.get(part, ""))
            assert count
        with zipfile.ZipFile(tmp_path / "t.xlsx", "w", method) as archive:
            for name, text in parts.items():
                archive.writestr(name, text)
        return tmp_path / "t.xlsx"

    return save


def read(path, name="su", **options):
    columns, warnings = gb.read_columns(path, [name], throw=False, **options)
    return columns[name].tolist(), " | ".join(warnings)


def test_hidden_rows_are_left_out(book, saved):
    book.active.append(["S7", 12.0])
    book.active.row_dimensions[8].hidden = True
    values, warnings = read(saved())
    assert values == SU and "hidden or filtered, and so left out: row 8" in warnings


def test_hidden_columns_and_sheets_are_named(book, saved):
    book.active.column_dimensions["B"].hidden = True
    assert read(saved()) == (SU, "t.xlsx: a hidden column is read: su; show it, or name the columns that are meant")
    book.active.column_dimensions["B"].hidden = False
    old = book.copy_worksheet(book.active)
    old.title, old.sheet_state, old["B2"] = "old", "hidden", 50
    values, warnings = read(saved())
    assert values == SU and "hidden sheet old" in warnings
    assert read(saved(), sheet="old") == ([50, *SU[1:]], "")


@pytest.mark.parametrize("formula", ["=AVERAGE(B2:B7)", "=ROUND(_xlfn.STDEV.S($B$2:$B$7),1)", "=SUBTOTAL(101,T[su])"])
@pytest.mark.parametrize("stored", ["", "40.3"])
def test_a_formula_over_its_own_column_is_a_summary(book, saved, formula, stored):
    book.active.append(["S7", formula])
    values, warnings = read(saved([(SHEET, r"</f><v ?/>|</f><v></v>", f"</f><v>{stored}</v>")]))
    assert values == SU and "summary" in warnings and "row 8" in warnings


@pytest.mark.parametrize("stored", ["", "0", "7"])
def test_formulas_are_read_only_with_their_values(book, saved, stored):
    """A 0 in every formula is what XlsxWriter stores."""
    book.active["C1"] = "mean"
    for row in range(2, 8):
        book.active[f"C{row}"] = f"=AVERAGE(A{row}:B{row})"
    path = saved([(SHEET, r"</f><v ?/>|</f><v></v>", f"</f><v>{stored}</v>")])
    assert read(path) == (SU, "")
    if stored == "7":
        assert read(path, "mean") == ([7] * 6, "")
        return
    for reader in (lambda: read(path, "mean"), lambda: gb.fit(path, "su")):
        with pytest.raises(gb.InputError, match=r"row 2, column mean: .* without a stored value; open .* save"):
            reader()


@pytest.mark.parametrize(("cell", "words"), [("#REF!", "error"), (datetime.date(2024, 4, 3), "date"), (True, "True")])
def test_cells_that_are_no_numbers(book, saved, cell, words):
    book.active["B4"] = cell
    with pytest.raises(gb.InputError, match=f"row 4, column su: .*{words}"):
        read(saved())


def test_as_other_programs_write_it(saved):
    inline = '<c t="inlineStr"><is><r><t>s</t></r><r><t>u</t></r></is></c>'
    edits = [(SHEET, r'<c r="B1".*?</c>', inline), (SHEET, r' r="\w+"', ""), (SHEET, r"<(/?)(?=\w)", r"<\1x:")]
    assert read(saved([*edits, (SHEET, "xmlns=", "xmlns:x=")])) == (SU, "")


def test_as_excel_writes_it(saved):
    """Its texts are shared, and a formula that was filled across is written once."""
    link = '<Relationship Id="s" Type="relationships/sharedStrings" Target="texts.xml"/>'
    texts = "<sst><si><t>x</t></si><si><r><t>s</t></r><r><t>u</t></r><rPh><t>エス</t></rPh></si></sst>"
    filled = '<c r="C2"><f t="shared" si="0">SUM(A2:B2)</f><v>1</v></c>', '<c r="B8"><f t="shared" si="0"/><v/></c>'
    edits = [
        ("xl/_rels/workbook.xml.rels", "<Relationship [^>]*sharedStrings[^>]*>|(?=</Relationships>)", link),
        ("xl/texts.xml", "^", texts),
        (SHEET, '<c r="B1".*?</c>', '<c r="B1" t="s"><v>1</v></c>'),
        (SHEET, '<c r="A[1-7]".*?</c>', ""),
    ]
    assert read(saved(edits)) == (SU, "")
    edits += [(SHEET, '(?=</row><row r="3")', filled[0]), (SHEET, "(?=</sheetData>)", f"<row>{filled[1]}</row>")]
    with pytest.raises(gb.InputError, match=r"row 8, column su: '=SUM"):
        read(saved(edits))


def test_far_cells_cost_nothing(book, saved):
    book.active["A1048576"].font = book.active["XFD1"].font = Font(bold=True)
    far = "".join(
        f'<row r="{i}"><c r="XFD{i}" s="1"/></row><row r="{i + 1}"><c r="XFD{i + 1}"><v>1</v></c></row>'
        for i in range(8, 4000, 2)
    )
    path = saved([(SHEET, '(?=<row r="1048576")', far)])
    tracemalloc.start()
    found, (_, peak) = read(path), tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert found == (SU, "") and peak < 20e6  # Rows as wide as the sheet would take 500 MB.


LAUGHS = '<!DOCTYPE a [<!ENTITY a "ha"><!ENTITY b "&a;&a;&a;">]>'
BOMBS = {
    "bytes": (SHEET, "(?=</sheetData>)", lambda _: " " * 40_000_000, "unpacks to more than the limit"),
    "cells": (SHEET, "(?=</sheetData>)", lambda _: "<row><c/></row>" * 300_000, "unpacks to more than the limit"),
    "far apart": (SHEET, "(?=</sheetData>)", '<row><c r="SF1"><v>1</v></c></row>' * 5000, "nearly all empty"),
    "styles": ("xl/styles.xml", "(?=</cellXfs>)", lambda _: "<xf/>" * 600_000, "unpacks to more than the limit"),
    "entities": (SHEET, "(?=<worksheet)", LAUGHS, "no readable"),
    "depth": (SHEET, "(?=</sheetData>)", lambda _: "<a>" * 100_000 + "</a>" * 100_000, "no readable"),
    "one long tag": (SHEET, "(?=</sheetData>)", lambda _: f'<a b="{"c" * 2_000_000}"/>', "no readable"),
}


@pytest.mark.parametrize("case", BOMBS)
def test_bombs_are_refused(saved, case):
    *edit, words = BOMBS[case]
    with pytest.raises(gb.InputError, match=words):
        read(saved([edit]))


def test_a_false_size_gains_nothing(saved):
    path = saved([(SHEET, "(?=</sheetData>)", lambda _: " " * 1_000_000)])
    data = bytearray(path.read_bytes())
    struct.pack_into("<I", data, data.rindex(SHEET.encode()) - 22, 2000)  # the size in the zip's directory
    path.write_bytes(data)
    with pytest.raises(gb.InputError, match="no readable"):
        read(path)
    with pytest.raises(gb.InputError, match="no readable"):  # bzip2 would be unpacked whole, whatever the size
        read(saved(method=zipfile.ZIP_BZIP2))
