"""The other sheets of a workbook, and small files that stand for huge tables."""

import gzip
import re
import tracemalloc
import zipfile
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import benders_pyomo as bp

COSTS = [["zone", "A", "B"], ["u", 1, 2], ["v", 3, 1]]
DEMAND = [["zone", "n"], ["v", 5], ["u", 7]]


@pytest.mark.parametrize("title", ["Demand", "Annual demand", "Nachfrage"])
def test_a_sheet_of_demand_is_used_unless_it_is_ignored(workbook, title):
    path = workbook(Costs=COSTS, **{title: DEMAND})
    used, ignored = bp.read(path, p=1), bp.read(path, p=1, ignore_sheet=title)
    assert (used.demand.tolist(), ignored.demand.tolist()) == ([7, 5], [1, 1])
    assert not used.warnings and not ignored.warnings


@pytest.mark.parametrize("title", ["Demand", "Kysyntä"])
def test_once_a_sheet_is_chosen_another_of_demand_is_pointed_out(workbook, title):
    path = workbook(Car=COSTS, Bus=COSTS, **{title: DEMAND})
    instance = bp.read(path, p=1, sheet="Car")
    (warning,) = instance.warnings
    assert instance.demand.tolist() == [1, 1] and f"{path}#{title}" in warning
    assert not bp.read(path, p=1, sheet="Car", demand=f"{path}#{title}").warnings


def test_a_sheet_of_customers_neither_replaces_a_demand_nor_guesses_one(workbook):
    guessed = bp.read(workbook(Costs=COSTS, Customers=DEMAND), p=1)
    assert guessed.demand.tolist() == [1, 1] and "may hold the demand" in guessed.warnings[0]
    own = [[*row, more] for row, more in zip(COSTS, ["demand", 2, 3], strict=True)]
    assert bp.read(workbook(Costs=own, Customers=DEMAND), p=1).demand.tolist() == [2, 3]


def test_points_beside_the_customers_may_be_the_sites(workbook):
    customers = [["id", "x", "y"], ["u", 0, 0], ["v", 5, 5]]
    path = workbook(Customers=customers, Proposals=[["id", "x", "y"], ["A", 1, 1], ["B", 2, 9]])
    with pytest.raises(bp.InputError, match=r"--sheet Customers --sites .*#Proposals"):
        bp.read(path, p=1)
    assert "#Proposals" in bp.read(path, p=1, sheet="Customers").warnings[0]


def test_a_sheet_that_does_not_fit_is_a_warning(workbook):
    instance = bp.read(workbook(Costs=COSTS, Demand=[*DEMAND, ["w", 1]]), p=1)
    assert instance.demand.tolist() == [1, 1] and "Only in this table: w" in instance.warnings[0]


def test_points_beside_a_small_table_of_settings_are_not_passed_over(workbook):
    customers = [["id", "x", "y"], *([f"c{at}", at, at * at] for at in range(9))]
    path = workbook(Customers=customers, Adjustments=COSTS)
    with pytest.raises(bp.InputError, match="--ignore-sheet Adjustments"):
        bp.read(path, p=1)
    assert bp.read(path, p=1, ignore_sheet="Adjustments").n_clients == 9


@pytest.mark.parametrize(
    "block", [[["Parameter", "Value"], ["rate", 1.5], ["p", 2]], [["Rate"], [1.5], []]]
)
def test_a_block_beyond_an_empty_column_is_left_out(workbook, block):
    rows = [[*row, None, *extra] for row, extra in zip(COSTS, block, strict=True)]
    assert bp.read(workbook(Sheet=rows), p=1).matrix().tolist() == [[1, 2], [3, 1]]


@pytest.mark.parametrize("above", [0, 2])
def test_so_is_a_block_with_rows_of_its_own(workbook, above):
    left = [[None] * 3] * above + COSTS + [[None] * 3] * (4 - above)
    rows = [[*row, None, f"setting {at}", at] for at, row in enumerate(left)]
    assert bp.read(workbook(Sheet=rows), p=1).matrix().tolist() == [[1, 2], [3, 1]]


def test_demand_in_a_block_of_its_own_is_pointed_out(workbook):
    rows = [[*row, None, *more] for row, more in zip(COSTS, DEMAND, strict=True)]
    rows[0][-1] = "demand"
    instance = bp.read(workbook(Sheet=rows), p=1)
    assert instance.demand.tolist() == [1, 1] and "'demand' lies in" in instance.warnings[0]


def test_costs_and_demand_may_continue_beyond_an_empty_column(workbook):
    rows = [
        [*row, None, *more]
        for row, more in zip(COSTS, [["C", "demand"], [4, 2], [5, 1]], strict=True)
    ]
    assert bp.read(workbook(Sheet=rows), p=1).matrix().tolist() == [[2, 4, 8], [3, 1, 5]]


@pytest.mark.parametrize(
    "rows",
    [
        '<row r="4000000000"><c r="A4000000000"><v>1</v></c></row>',
        "".join(f'<row r="{r}"><c r="XFD{r}" s="0"/></row>' for r in range(4, 20000)),
    ],
    ids=["a far row", "a far column"],
)
def test_a_sparse_sheet_is_refused_at_the_limit(workbook, tmp_path, rows):
    with (
        zipfile.ZipFile(workbook(Sheet=COSTS)) as small,
        zipfile.ZipFile(tmp_path / "far.xlsx", "w") as far,
    ):
        for part in small.namelist():
            far.writestr(
                part, small.read(part).replace(b"</sheetData>", f"{rows}</sheetData>".encode())
            )
    with pytest.raises(bp.InputError, match="limit"):
        bp.read(tmp_path / "far.xlsx", p=1)


def test_coded_parquet_is_refused_by_the_size_that_it_stands_for(tmp_path):
    labels = pa.DictionaryArray.from_arrays([0] * 4000, ["a" * 10**6])
    options = {"store_schema": False, "dictionary_pagesize_limit": 10**7, "compression": "zstd"}
    pq.write_table(pa.table({"client": labels, "A": [1] * 4000}), tmp_path / "t", **options)
    with pytest.raises(bp.InputError, match="limit of 500 MB"):
        bp.read(tmp_path / "t", p=1)


def test_parquet_that_unpacks_enormously_is_refused(tmp_path):
    table = pa.table({"zone": ["a" * 30_000_000], "A": [1]})
    pq.write_table(table, tmp_path / "t", compression="zstd", write_statistics=False)
    with pytest.raises(bp.InputError, match="200 times"):
        bp.read(tmp_path / "t", p=1)


def test_parquets_decimals_are_numbers(tmp_path):
    table = pa.table({"zone": ["u"], "A": [1], "demand": [Decimal("1.250")]})
    pq.write_table(table, tmp_path / "t")
    assert bp.read(tmp_path / "t", p=1).demand.tolist() == [1.25]


def test_parquet_with_prefixed_or_nested_text_is_read(tmp_path):
    table = pa.table({"zone": ["u", "uv"], "A": [1, 2], "tags": [["x"], []]})
    pq.write_table(
        table, tmp_path / "t", use_dictionary=False, column_encoding={"zone": "DELTA_BYTE_ARRAY"}
    )
    assert bp.read(tmp_path / "t", p=1).clients == ("u", "uv")


@pytest.mark.parametrize("name", ["big.lp.gz", "big.mps.gz"])
def test_a_gzipped_model_is_refused_at_the_limit(write, name):
    with pytest.raises(bp.InputError, match="unpacks to over"):
        bp.read(write(gzip.compress(b" " * 10**7) * 60, name))


MATRIX = [["zone", "A", "B", "C"], ["u", 1, 2, 4], ["v", 3, 1, 5], ["w", 2, 6, 3]]
BODY = [row[1:] for row in MATRIX[1:]]
END, CALCULATION = "</sheetData>", r"<calcPr[^>]*>"


def edited(path, *changes):
    """The workbook, with patterns replaced in its XML."""
    with zipfile.ZipFile(path) as old:
        parts = {name: old.read(name).decode() for name in old.namelist()}
    with zipfile.ZipFile(path, "w") as new:
        for name, text in parts.items():
            for pattern, replacement in changes:
                text = re.sub(pattern, replacement, text)
            new.writestr(name, text)
    return path


def merging(*ranges):
    merges = "".join(f'<mergeCell ref="{cells}"/>' for cells in ranges)
    return END, f"{END}<mergeCells>{merges}</mergeCells>"


def hiding(first, last):
    return "<sheetData>", f'<cols><col min="{first}" max="{last}" hidden="1"/></cols><sheetData>'


def result(formula, value, tag="<f>"):
    return f"<f>{formula}</f><v ?/?>(</v>)?", f"{tag}{formula}</f><v>{value}</v>"


@pytest.mark.parametrize("mark", ['hidden="1"', 'hidden="true"', 'ht="0"'])
def test_a_hidden_row_is_read_with_a_warning_if_it_is_in_the_table(workbook, mark):
    path = edited(workbook(S=[["Title"], *MATRIX]), ('<row r="1"', f'<row r="1" {mark}'))
    assert not bp.read(path, p=1).warnings
    instance = bp.read(edited(path, ('<row r="4"', f'<row r="4" {mark}')), p=1)
    assert instance.matrix().tolist() == BODY and "others: 4." in instance.warnings[0]


def test_hidden_columns_are_pointed_out_if_they_are_used(workbook):
    path = edited(workbook(S=MATRIX), hiding(3, 2_000_000_000))
    assert "--ignore-column B --ignore-column C" in bp.read(path, p=1).warnings[0]
    assert not bp.read(path, p=1, ignore_column=["B", "C"]).warnings
    rows = [[*row, "remark"] for row in MATRIX]
    assert not bp.read(edited(workbook(S=rows), hiding(5, 5)), p=1).warnings


@pytest.mark.parametrize(
    ("rows", "ranges"),
    [
        ([["Minutes"], [], *MATRIX, ["Source: a survey"]], ["A1:D2", "A7:XFD1048576"]),
        ([["zone", "Sites"], [None, "A", "B", "C"], *MATRIX[1:]], ["A1:A2", "B1:D1"]),
        ([MATRIX[0], [None, "km", "km", "km"], *MATRIX[1:]], ["A1:A2"]),
        ([MATRIX[0], [], MATRIX[1], [], *MATRIX[2:]], ["A1:A2", "B1:B2", "A3:A4", "C3:C4"]),
        ([[None, "Minutes"], [None, "A", "B", "C"], ["zone"], *MATRIX[1:]], ["B1:D1"]),
    ],
    ids=["titles", "two levels", "units", "tall rows", "pandas"],
)
def test_merged_cells_around_a_table_add_nothing_to_it(workbook, rows, ranges):
    instance = bp.read(edited(workbook(S=rows), merging(*ranges)), p=1)
    assert (instance.matrix().tolist(), instance.sites) == (BODY, ("A", "B", "C"))
    assert not instance.warnings and "clients from 'zone'" in instance.notes[0]


def test_a_heading_merged_down_names_its_column(workbook):
    top = [["zone", "Sites", None, None, "demand"], [None, "A", "B", "C"]]
    path = workbook(S=top + [[*row, 7] for row in MATRIX[1:]])
    instance = bp.read(edited(path, merging("A1:A2", "B1:D1", "E1:E2")), p=1)
    assert instance.demand.tolist() == [7, 7, 7] and instance.n_sites == 3


@pytest.mark.parametrize("beneath", [None, 9])
def test_a_merged_cost_holds_for_each_of_its_cells(workbook, beneath):
    rows = [MATRIX[0], ["u", 1, 2, None], ["v", 3, None, beneath], MATRIX[3]]
    instance = bp.read(edited(workbook(S=rows), merging("C2:D3")), p=1, unreachable="blank")
    assert instance.matrix().tolist() == [[1, 2, 2], [3, 2, 2], [2, 6, 3]]
    assert ["D3" in warning for warning in instance.warnings] == [True] * bool(beneath)


FORMULAS = [MATRIX[0], ["u", 1, 2, "=B2"], ["v", 3, 1, "=B3"], MATRIX[3]]


@pytest.mark.parametrize(
    "changes",
    [
        [result("B2", 0), result("B3", "0.0")],
        [
            result("B2", 0),
            result("B3", 0),
            (CALCULATION, '<calcPr calcMode="manual" calcOnSave="0"/>'),
        ],
        [(r'(r="D[23]")(><f>B.</f>)<v ?/?>(</v>)?', r'\1 t="str"\2')],
    ],
    ids=["zeros", "manual", "text without a value"],
)
def test_a_stand_in_for_a_result_is_no_value(workbook, changes):
    with pytest.raises(bp.InputError, match=r"row 2, column 'C'.*no saved value"):
        bp.read(edited(workbook(S=FORMULAS), *changes), p=1, unreachable="blank")


def test_nor_are_the_zeros_that_pad_an_array_formula(workbook):
    rows = [MATRIX[0], ["u", 1, 2, "=B2"], ["v", 3, 1, 0], MATRIX[3]]
    path = edited(workbook(S=rows), result("B2", 1, '<f t="array" ref="D2:D3">'))
    assert "formulas in D3 may" in bp.read(path, p=1).warnings[0]


@pytest.mark.parametrize(
    ("values", "calculation", "doubted"),
    [
        ((0, 0), '<calcPr calcId="191029"/>', None),
        ((1, 3), '<calcPr fullCalcOnLoad="1"/>', None),
        ((1, 0), '<calcPr fullCalcOnLoad="1"/>', "D3"),
        ((1, 3), '<calcPr calcMode="manual" calcOnSave="0"/>', "D2, D3"),
        ((0, 0), "", "D2, D3"),
    ],
)
def test_saved_results_are_read_and_doubted_if_uncalculated(workbook, values, calculation, doubted):
    changes = [*map(result, ("B2", "B3"), values), (CALCULATION, calculation)]
    instance = bp.read(edited(workbook(S=FORMULAS), *changes), p=1)
    assert tuple(instance.matrix()[:2, 2]) == values
    assert [f"in {doubted} may" in text for text in instance.warnings] == [True] * bool(doubted)


@pytest.mark.parametrize(
    "change",
    [
        (
            r"schemas\.openxmlformats\.org/(spreadsheetml|officeDocument)/2006",
            r"purl.oclc.org/ooxml/\1",
        ),
        (r'(<row r="2".*?</row>)(<row r="3".*?</row>)', r"\2\1"),
        (r'(<c r="C2".*?</c>)(<c r="D2".*?</c>)', r"\2\1"),
        ('<dimension ref="[^"]*"', '<dimension ref="A1:XFD1048576"'),
    ],
    ids=["strict", "rows out of order", "cells out of order", "huge dimension"],
)
def test_other_ways_to_write_a_sheet_give_the_same_table(workbook, change):
    assert bp.read(edited(workbook(S=MATRIX), change), p=1).matrix().tolist() == BODY


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (result("B2", 0, '<f t="array" ref="D2:XFD1048576">'), "limit"),
        (["^<worksheet ", "<!DOCTYPE w [<!ENTITY a 'b'>]><worksheet "], "document type"),
        (('<sheet (.*?)name="S"(.*?)/>', r'\g<0><sheet \1name="T"\2/>'), "the same part"),
    ],
)
def test_a_workbook_that_multiplies_its_content_is_refused(workbook, change, cause):
    with pytest.raises(bp.InputError, match=cause):
        bp.read(edited(workbook(S=FORMULAS), change), p=1)


@pytest.mark.parametrize("method", [zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2])
def test_a_zip_member_is_not_unpacked_past_its_stated_size(tmp_path, method):
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", method) as archive:
        archive.writestr("[Content_Types].xml", bytes(20_000_000))
        archive.infolist()[0].file_size = 10_000
    tracemalloc.start()
    with pytest.raises(bp.InputError, match=r"Bad CRC|larger than it says"):
        bp.read(tmp_path / "a.xlsx", p=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10_000_000


def test_fixed_costs_in_the_clients_sheet_are_pointed_out(workbook):
    path = workbook(
        Distance=[["to", "A", "B"], ["A", 0, 4], ["B", 4, 0]],
        Customers=[["id", "Demand", "Fixed cost"], ["A", 1, 30], ["B", 2, 50]],
    )
    assert f"--sites '{path}#Customers'" in bp.read(path, p=1).warnings[0]
    both = bp.read(path, demand=f"{path}#Customers", sites=f"{path}#Customers")
    assert (both.fixed_costs.tolist(), both.warnings) == ([30, 50], ())
