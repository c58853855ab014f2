import numpy as np
import pandas as pd
import pytest

import relia
from relia.inputs.tables.frames import LONG_TABLE
from tests.support import close, refusal

STUDY = {"kind": "life_data", "data": "lives.csv", "distributions": "exponential", "measures": ["mttf"]}


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("time,status\n10,F\n-5,F", "'-5' under 'time' is negative"),
        ("time,status\n10,F\n,F", "is empty"),
        ("time,status\n10,F\nn/a,F", "is empty"),
        ("time,status\n10,F\nsoon,F", "is not a number"),
        ("time,status\n10,F\n5,removed", "'removed' under 'status' is neither"),
        ("time,status\n10,F\n5,", "neither failed nor suspended"),
        ("time,event\n10,F\n5,0", "may mean failed or suspended"),
        ("time,censored\n10,1\n5,f", "may mean failed or false"),
        ("time,status,failed\n10,F,1\n5,F,0", "disagree"),
        ("time,status\n10,F\n0,F", "at the age 0"),
        ("time,count\n10,1\n5,1.5", "no number of units"),
        ("time,after\n10,\n5,6", "later than the row's time"),
        ("time,status,after\n10,F,\n5,S,2", "a suspended unit has"),
        ("time,entry\n10,0\n5,6", "later than the row's time"),
        ("time,status,mode\n10,F,seal\n5,F,", "under 'mode' is empty"),
        ("time\n10\n5 /h", "wrong unit"),
    ],
)
def test_an_untidy_row_gets_a_message_with_its_line(write, table, words):
    write(table, "lives.csv")
    error = refusal(write(STUDY))
    assert words in error.cause and error.line == 3 and error.file.endswith("lives.csv")


@pytest.mark.parametrize(
    ("table", "more"),
    [
        ("Serial No,Hours,State\na,24,Failed\nb,72,In service", {}),
        ("Age (d);Failed\n1,0;1\n3,0;0", {}),
        ("days,censored,Qty\n1,no,1\n1,yes,3\n5,yes,0", {}),
        ("time,status,entry\n124,f,100\n72,s,", {}),
        ("Betrieb (d),Ausfall\n1,1\n3,0", {"columns": {"time": "Betrieb (d)", "failed": "Ausfall"}}),
        ("t,status\n24,1\n72,0", {"columns": {"time": "t", "failed": "status"}}),
    ],
)
def test_tables_as_people_keep_them(run, write, table, more):
    write(table, "lives.csv")
    found = run(STUDY | more)
    assert found.value("mttf") == close(96) and "lives.csv" not in found.warnings


def test_the_heading_hours_is_a_unit(run, write):
    write("hours\n8760\n17520", "lives.csv")
    assert run(STUDY | {"time_unit": "y"}).value("mttf") == close(1.5)


def test_words_that_may_be_a_status_get_a_warning(run, write):
    write("time,Zustand\n1,kaputt\n3,gut", "lives.csv")
    assert "every row counts as a failure" in run(STUDY).warnings


@pytest.mark.parametrize("rows", [LONG_TABLE, LONG_TABLE + 1])
def test_long_and_short_tables_are_read_alike(run, write, tmp_path, rows):
    frame = pd.DataFrame({"age (d)": np.arange(1, rows + 1) / 8, "status": ["F", "S"] * 1000 + ["S"] * (rows - 2000)})
    right = 24 * frame["age (d)"].sum() / 1000
    assert relia.run_study(STUDY | {"data": frame}).summary.value[0] == close(right)
    for options in ({}, {"sep": ";", "decimal": ","}, {"sep": "\t"}):
        frame.to_csv(tmp_path / "lives.csv", index=False, **options)
        assert run(STUDY).value("mttf") == close(right)
    frame.loc[1500, "age (d)"] = np.nan
    with pytest.raises(relia.InputError, match=r":1502: the cell under 'age \(d\)' is empty"):
        relia.run_study(STUDY | {"data": frame})
    write("time;status\n" + "1.500;F\n" * rows, "lives.csv")
    assert "decimal mark or a thousands separator" in refusal(write(STUDY)).cause
