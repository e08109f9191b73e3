import numpy as np
import pandas as pd
import pytest

from benders_pyomo.report.page import columns
from benders_pyomo.report.wording import MISSING, number, percent


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (2848268129.7145, "2,848,268,130"),
        (12.3456, "12.35"),
        (100.0, "100"),
        (-0.0, "0"),
        (-1.5e-7, "-1.5e-07"),
        (np.int64(1200), "1,200"),
        (np.inf, "inf"),
        (np.nan, MISSING),
    ],
)
def test_numbers_are_short_and_grouped(value, text):
    assert number(value) == text


def test_a_percentage_is_never_rounded_to_none_or_all():
    assert [percent(x) for x in (1e-5, 0.99999, 1.0)] == ["0.001%", "just under 100%", "100%"]


def test_a_column_shares_its_decimals_and_marks_gaps():
    table = pd.DataFrame({"a": [1.234, 100.0, None], "b": ["1", None, "x"], "c": [0.5, 1e-6, 0]})
    a, b, c = columns(table, percent=["c"])
    assert (a.cells, a.numeric) == (["1.2", "100.0", MISSING], True)
    assert (b.cells, b.numeric) == (["1", MISSING, "x"], False)
    assert c.cells == ["50.0%", "<0.1%", "0.0%"]
