import csv

import numpy as np
import pandas as pd
import pytest

import benders_pyomo as bp
from benders_pyomo.io.spreadsheet import write_csv


def cells(table, folder):
    write_csv(table, folder / "table.csv")
    with open(folder / "table.csv", encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize("label", ["=1+1", "+x", "-x", "@x", " =1+1", "\t=1", "\r=1", "+44"])
@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_text_that_would_start_a_formula_gets_an_apostrophe(label, dtype, tmp_path):
    table = pd.DataFrame({label: pd.Series([label, "a=b"], dtype=dtype)})
    assert cells(table, tmp_path) == [["'" + label], ["'" + label], ["a=b"]]
    assert table.iloc[0, 0] == table.columns[0] == label


def test_no_formula_starts_where_semicolons_separate_cells(tmp_path):
    assert cells(pd.DataFrame({"site": ["a;=1+1"]}), tmp_path)[1] == ["a;'=1+1"]


def test_numbers_stay_numbers_even_among_text(tmp_path):
    table = pd.DataFrame({"a": [-1.5, np.nan, 0.1], "b": [-3, "x", None], "c": [10**30, -1, 2]})
    rows = [["-1.5", "-3", str(10**30)], ["", "x", "-1"], ["0.1", "", "2"]]
    assert cells(table, tmp_path)[1:] == rows


def test_only_a_table_beyond_ascii_has_the_mark_that_excel_needs(tmp_path):
    for label, start in [("Zürich 東京", b"\xef\xbb\xbfsite"), ('a, "b"\nc', b"site")]:
        assert cells(pd.DataFrame({"site": [label]}), tmp_path)[1] == [label]
        assert (tmp_path / "table.csv").read_bytes().startswith(start)


def test_an_unwritable_place_is_one_clear_error(tmp_path):
    with pytest.raises(bp.InputError, match="cannot write"):
        write_csv(pd.DataFrame({"a": [1]}), tmp_path)
