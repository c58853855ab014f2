"""Cells, headers and encodings that could be misread."""

import io
import re
import zipfile

import pytest
from openpyxl import Workbook

from tests.support import close, refusal

STUDY = {"model": "data-link", "scenarios": "table.csv", "measures": ["states"], "times": [1]}


def workbook(rows, merged=(), formats=None, edit=lambda part, text: text):
    book, file, edited = Workbook(), io.BytesIO(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for area in merged:
        book.active.merge_cells(area)
    for cell, number_format in (formats or {}).items():
        book.active[cell].number_format = number_format
    book.save(file)
    with zipfile.ZipFile(file) as old, zipfile.ZipFile(edited, "w") as new:
        for part in old.namelist():
            new.writestr(part, edit(part, old.read(part).decode()))
    return edited.getvalue()


@pytest.fixture
def read(run, write):
    def read(content):
        write(content, "table.csv")
        return run(STUDY)

    return read


@pytest.fixture
def refused(write):
    def refused(content):
        write(content, "table.csv")
        return str(refusal(write(STUDY)))

    return refused


def test_merged_cells_hold_for_all_that_they_cover(read):
    rows = [
        ["Scenario"],
        ["scenario", "Lk", "Lr", "Tk"],
        [None, "1/h", "1/h", "min"],
        ["a", 0.25, None, 30],
        ["b"],
        ["From the data sheet"],
    ]
    tables = read(workbook(rows, ["A1:D1", "A2:A3", "B4:C5", "D4:D5", "A6:D6"]))
    assert tables.summary[["scenario", "Lk", "Lr", "Tk"]].to_numpy().tolist() == [
        [name, 0.25, 0.25, 0.5] for name in "ab"
    ]


@pytest.mark.parametrize(
    ("name", "value", "number_format", "right"),
    [
        ("Pk", 0.5, '0.0"%"', 0.005),
        ("Pk", 0.5, r"0.0\ \%", 0.005),
        ("Pk", 0.5, "0.0%", 0.5),
        ("Pk", 0.5, '0.0;-0.0" %"', 0.5),
        ("Tk", 30, '0" min"', 0.5),
        ("Tk", 30, r"General\ \m\i\n", 0.5),
        ("Tk", 3000, '0," h"', 3),
        ("Lk", 500, '#,##0" FIT"', 5e-7),
        ("Lk", 2e-6, '0.0E+00" /h"', 2e-6),
        ("R", 2, '0" pcs"', 2),
        ("Tk", 1250, '_("$"* #,##0.00_);_("$"* \\(#,##0.00\\);_("$"* "-"??_);_(@_)', 1250),
    ],
)
def test_a_number_format_means_what_it_shows(read, name, value, number_format, right):
    assert read(workbook([[name], [value]], formats={"A2": number_format})).summary[name][0] == close(right, 1e-14)


def test_unknown_words_in_a_format_are_refused(refused):
    assert "unknown unit 'Tage'" in refused(workbook([["Tk"], [3]], formats={"A2": '0" Tage"'}))


def test_a_zero_from_a_formula_counts_only_if_it_was_calculated(read, refused):
    def stored(calculated):
        def edit(part, text):
            text = re.sub(r"<v ?/>|<v></v>", "<v>0</v>", text)
            return text.replace(' fullCalcOnLoad="1"', "") if calculated else text

        return workbook([["Lk"], ["=1-1"]], edit=edit)

    assert "never calculated" in refused(stored(False)) and read(stored(True)).summary.Lk[0] == 0


@pytest.mark.parametrize(
    "text", ["Tk;R\n10.000;3\n", "Tk;Pk\n10.000;0.5\n", "Tk\tR\n10.000\t3\n", "Tk\n10.000\n", "Tk;R\n1.234;3\n"]
)
def test_ten_thousand_is_never_ten(refused, text):
    assert "thousands separator" in refused(text)


@pytest.mark.parametrize(
    ("text", "right"), [("Tk;Pk\n10.000;0,5\n", 1e4), ("Tk;R\n10.000;1\n0.500;1\n", 10), ("Tk,R\n10.000,3\n", 10)]
)
def test_unless_the_file_shows_its_decimal_mark(read, text, right):
    assert read(text).summary.Tk[0] == right


@pytest.mark.parametrize(
    "note", ["* estimated;", "Source: OREDA;", "Values are from the 2019 survey;", "1) vendor data", ";\nOREDA;"]
)
def test_a_footnote_is_no_scenario(read, note):
    tables = read(f"scenario;Pk\nworn;0,5\nas built;\n{note}\n")
    assert tables.summary.scenario.tolist() == ["worn", "as built"] and "footnote" in tables.warnings


@pytest.mark.parametrize(
    "header", ["[1e-6/h]", "[10^-6/h]", "[10⁻⁶/h]", "[×10⁻⁶/h]", "(per 10^6 h)", "(1/10^6 h)", "(failures per 10^6 h)"]
)
def test_headers_with_a_factor(read, header):
    assert read(f"Lk {header}\n5\n").summary.Lk[0] == close(5e-6, 1e-15)
    assert read(f"scenario,Lk\n,{header}\na,5\n").summary.Lk[0] == close(5e-6, 1e-15)


def test_other_ordinary_forms(read, run):
    assert read("Lk (h-1),Lr,Tk\n5e-6,10/10^6 h,10^5 h\n").summary[["Lk", "Lr", "Tk"]].iloc[0].tolist() == close(
        [5e-6, 1e-5, 1e5]
    )
    model = {"components": {"a": {"mtbf": "10^5 h"}, "b": {"rate": "10/10^6 h"}}}
    assert run({"model": model, "measures": ["mttf"]}).value("mttf") == close(5e4)


@pytest.mark.parametrize("text", ["5×10-6 /h", "5 x 10-6", "5*10-6", "5·10−6", "10-6 /h", "10-6", "5×106", "5e-6 h-1"])
def test_a_lost_superscript_is_refused(write, refused, text):
    assert "superscript" in str(refusal(write({"model": {"components": {"u": {"rate": text}}}})))
    assert "superscript" in refused(f"Lk\n{text}\n")


@pytest.mark.parametrize("header", ["[×10-6/h]", "[10-6/h]", "(x10-6 /h)"])
def test_in_a_header_too(refused, header):
    assert "table.csv:1: " in (message := refused(f"Lk {header}\n5\n")) and "superscript" in message


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1252", name)
        for name in (
            "10 µs",
            "Vanne d’arrêt",
            "São Paulo",
            "5×2 °C",
            "Größe",
            "båt",
            "plain",
        )
    ]
    + [
        ("cp1251", "насос"),
        ("cp1253", "Κύρια αντλία"),
        ("cp932", "主ポンプ"),
        ("gbk", "主泵故障"),
        ("cp949", "예비 전원"),
    ]
    + [(encoding, "Größe λ") for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")],
)
def test_encodings(read, encoding, name):
    tables = read(f"scenario;Pk\r\n{name};0,5\r\n".encode(encoding))
    assert tables.summary.scenario[0] == name
    assert ("not Unicode" in tables.warnings) == (not encoding.startswith("utf") and not name.isascii())
