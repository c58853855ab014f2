"""Tables as spreadsheets save them."""

import datetime
import io

import pytest
from openpyxl import Workbook

from tests.support import close, refusal

CLEAN = "scenario,Lk,Pk,Tk\nGröße,0.00018,0.995,0.5\nb,0.002,0.5,1250\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
STUDY = {"model": "data-link", "scenarios": "table.csv", "measures": ["states"], "times": [1]}


def workbook(*rows, formats=None):
    book, file = Workbook(), io.BytesIO()
    book.active.append(["Read the other sheet"])
    sheet = book.create_sheet("Data")
    for row in rows:
        sheet.append(row)
    for cell, number_format in (formats or {}).items():
        sheet[cell].number_format = number_format
    book.save(file)
    return file.getvalue()


FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "Windows-1252": SEMICOLONS.replace("\n", "\r\n").encode("cp1252"),
    "semicolons and decimal commas": SEMICOLONS,
    "sep line": "sep=;\n" + SEMICOLONS,
    "title and empty rows": "Scenario;;;\nDrawn up in May, by the team;;;\n;;;\n"
    + SEMICOLONS.replace("\nb", "\n;;;\n\nb")
    + ";;;\n",
    "case and spaces in headers": CLEAN.replace("scenario,Lk,Pk,Tk", " Scenario , LK,p k,tk "),
    "units in headers": "scenario,Lk [FIT],Pk (%),Tk in min\nGröße,180000,99.5,30\nb,2e6,50,75000\n",
    "a row of units": "scenario,Lk,Pk,Tk\n,1/h,%,min\nGröße,0.00018,99.5,30\nb,2e-3,50,75000\n",
    "units in cells": "scenario;Lk;Pk;Tk\nGröße;1,8E-04 /h;99,5 %;30 min\nb;2×10⁻³;50%;1 250 h\n",
    "quoted decimal commas": 'scenario,Lk,Pk,Tk\nGröße,"0,00018","0,995","0,5"\nb,"0,002","0,5","1.250,0"\n',
    "dashes for units": CLEAN.replace("Tk\n", "Tk\n-,-,-,-\n"),
    "wide digits": CLEAN.replace("1250", "１２５０"),
    "thousands": CLEAN.replace("1250", '"1,250"'),
    "thousands with points": SEMICOLONS.replace("1250", "1.250"),
    "a column of notes": CLEAN.replace("Tk\n", "Tk,Notes\n").replace("0.5\n", '0.5,"two\nlines"\n', 1),
    "xlsx": workbook(
        ["Plan"],
        [],
        [None, "scenario", "Lk", "Pk (%)", "Tk"],
        [None, "Größe", 1.8e-4, 0.995, datetime.time(0, 30)],
        [None, "b", "0,002", 50, 1250],
        formats={"D4": "0.0%"},
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_that_are_read(run, write, form):
    write(FORMS[form] if isinstance(FORMS[form], bytes) else FORMS[form].encode(), "table.csv")
    summary = run(STUDY).summary
    assert summary.scenario.tolist() == ["Größe", "b"]
    assert summary[["Lk", "Pk", "Tk"]].to_numpy().ravel().tolist() == close(
        [1.8e-4, 0.995, 0.5, 2e-3, 0.5, 1250], 1e-14
    )


def test_one_column_with_decimal_commas_and_cyrillic_names(run, write):
    write("Pk\n0,5\n0,995\n", "table.csv")
    assert run(STUDY).summary.Pk.tolist() == [0.5, 0.995]
    write("scenario;Pk\nОсновной;0,5\nРезерв;\n".encode("cp1251"), "table.csv")
    tables = run(STUDY)
    assert (
        tables.summary[["scenario", "Pk"]].to_numpy().tolist() == [["Основной", 0.5], ["Резерв", 0.99]]
        and "cp1251" in tables.warnings
    )


@pytest.mark.parametrize(
    ("content", "line", "words"),
    [
        ("Tk;R\n1,250;3\n", 2, "decimal mark or a thousands separator"),
        ("Pk,R\n0,5,3\n", 2, "more cells"),
        ("Pk,R\n0.5,3\n0.5\n", 3, "fewer cells"),
        ("Pk,Lkk\n0.5,1\n", 1, "Did you mean 'Lk'?"),
        ("Pk,pk\n0.5,1\n", 1, "two columns"),
        ("Lk [h]\n5\n", 2, "wrong unit"),
        ("Lk [furlongs]\n5\n", 2, "unknown unit"),
        ("Tk\n1:30\n", 2, "not a number"),
        ("Tk\n2024-01-05\n", 2, "not a number"),
        ("Tk\n#DIV/0!\n", 2, "not a number"),
        ("scenario,R\na,1\na,2\n", 3, "repeated"),
        ('scenario,R\n"a,1\nb,2\n', 2, "quote"),
        ("scenario,R\na,1\nb,2\nTotal,3\n", 4, "looks like a summary"),
        ("1,2\n3,4\n", 1, "no header"),
        ("Pk\n", 1, "no rows"),
        (workbook(["R", "Pk"], [1, "=1/2"]), 2, "never calculated"),
        (b"PK\x03\x04broken", 0, "not a readable workbook"),
    ],
    ids=lambda value: str(value)[:14] if not isinstance(value, bytes) else "xlsx",
)
def test_forms_that_are_named(write, content, line, words):
    write(content, "table.csv")
    error = refusal(write(STUDY))
    assert (error.file.endswith("table.csv"), error.line, words in str(error)) == (True, line, True), str(error)
