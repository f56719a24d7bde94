import openpyxl
import pytest
from hypothesis import given, strategies as st

import geobeta as gb

ROWS = [(5, 20000.0, 1.25), (7.5, 15000.0, 1.5), (10, 30000.0, 2.125), (2.5, 25000.0, 0.75), (4, 12000.0, 1.0)]
CLEAN = "c,E,fs\n" + "".join(f"{c:g},{E:g},{fs:g}\n" for c, E, fs in ROWS)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
PERSIAN = str.maketrans("0123456789.", "۰۱۲۳۴۵۶۷۸۹/")
FORMS = {
    "mark and CRLF": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "decimal commas": EUROPEAN,
    "grouped thousands": EUROPEAN.replace("000;", ".000;"),
    "quoted thousands": "c,E,fs\n" + "".join(f'{c},"{E:,.0f}",{fs}\n' for c, E, fs in ROWS),
    "title and units": "Results for fs, run 2\n\n"
    + CLEAN.replace("c,E,fs", "c (kPa),E [kN/m²],FS").replace("1.5\n", "1.5\n,,\n\n"),
    "code page in a unit": CLEAN.replace("c,E,fs\n", "c,E (kN/m²),fs\nkPa,,-\n").encode("cp1252"),
    "Persian": CLEAN.translate(PERSIAN),
    "Arabic": CLEAN.translate(str.maketrans("0123456789.", "٠١٢٣٤٥٦٧٨٩٫")),
    "numbered and labelled": "".join(
        f"{i or 'No.'},{line},{'ok' if i else 'note'}\n" for i, line in enumerate(CLEAN.split())
    ),
    "stated separator": "sep=;\n" + EUROPEAN + "Source: FLAC\n",
}


def coefficients(path, **options):
    found = gb.fit(path, "fs", throw=False, **options)
    assert (found.inputs, found.rows) == (("c", "E"), 5)
    return found.expression


@pytest.mark.parametrize("form", FORMS)
def test_saved_forms_read_alike(study, form):
    assert coefficients(study(FORMS[form], "t.csv")) == coefficients(study(CLEAN, "clean.csv"))


def test_workbooks(study, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About"])
    sheet = book.create_sheet("runs")
    for row in [["Title"], [], [None, "c", "E", "fs"], *([None, c, str(E), fs] for c, E, fs in ROWS)]:
        sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    assert coefficients(tmp_path / "t.xlsx") == coefficients(study(CLEAN, "clean.csv"))
    book.copy_worksheet(sheet)
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(gb.InputError, match="--sheet"):
        coefficients(tmp_path / "t.xlsx")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CLEAN.replace("1.5\n", "\n"), "row 3, column fs: is empty"),
        (CLEAN.replace("1.5\n", "#N/A\n"), "row 3, column fs: '#N/A'"),
        (CLEAN.replace("7.5", "7,5"), "row 3: has 4 cells"),
        (CLEAN.replace("1.5\n", "nan\n"), "row 3, column fs"),
        ("c;fs\n1;1,250\n2;1,500\n3;2,125\n", "row 2, column fs: '1,250' could be"),
        (CLEAN.replace("c,E", "c,c"), "column 2"),
        (CLEAN.replace("fs", "fos"), "Did you mean 'fos'"),
        (CLEAN.replace("c,", "é,").encode("cp1252"), "--encoding"),
        ("", "no row of column names"),
    ],
)
def test_what_cannot_be_read_is_named(cli, study, text, words):
    status, _, err = cli("fit", study(text, "t.csv"), "--response", "fs")
    assert status == 2 and "t.csv" in err and words in err, err


@given(st.text('fsc,;\t\n"0123.۲/-e #(', max_size=60))
def test_any_table_fits_or_is_refused(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text("c,fs\n1,2\n2,3\n" * (len(text) % 2) + text, "utf-8")
    try:
        assert gb.fit(path, "fs", throw=False).cod <= 1
    except gb.InputError as error:
        assert error.file == str(path)


def test_a_fit_never_overwrites_its_table(cli, study):
    path = study(CLEAN, "t.csv")
    assert cli("fit", path, "--response", "fs", "--save", path)[0] == 2 and path.read_text() == CLEAN
