import pytest

import benders_pyomo as bp
from tests.io.reading.conftest import benders, write  # noqa: F401


@pytest.fixture
def line():
    """Five places on a line, at 0, 1, 5, 9 and 10, of which a and b are open today."""
    points = [[x, 0] for x in (0, 1, 5, 9, 10)]
    names = {"clients": list("abcde"), "sites": list("abcde")}
    costs = [[abs(x - other) for other, _ in points] for x, _ in points]
    instance = bp.Instance.from_matrix(costs, demand=[1, 2, 1, 3, 1], p=2, **names)
    return bp.Question.of(instance, today=["a", "b"], groups=["west"] * 2 + ["east"] * 3)
