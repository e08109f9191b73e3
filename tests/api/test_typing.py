"""A type checker accepts right uses of the public API, and finds wrong ones."""

import re
import subprocess
import sys
from pathlib import Path

from tests.api import script
from tests.support import ROOT

MISTAKES = [
    "bp.solve(instance, time_limt=5)",
    "bp.solve(instance, time_limit='soon')",
    "bp.solve('costs.csv')",
    "bp.read('costs.csv', fixed_costs=3)",
    "bp.read('costs.csv').n_site",
    "bp.decompose(None, dual_rules='pareto')",
    "bp.sweep(instance, [1], metod='direct')",
    "bp.Instance.from_matrix([[1]], demands=[1])",
    "bp.solve(instance).objectve",
    "bp.slove(instance)",
]


def test_strict_mypy_passes_a_users_script_and_fails_each_mistake(tmp_path):
    wrong = ["import benders_pyomo as bp", "instance = bp.generate('uniform', 3)", *MISTAKES]
    (tmp_path / "wrong.py").write_text("\n".join(wrong))
    (tmp_path / "right.py").write_text(Path(script.__file__).read_text())
    (tmp_path / "mypy.ini").write_text(f"[mypy]\nmypy_path = {ROOT}\nfollow_imports = silent\n")
    command = [sys.executable, "-m", "mypy", "--strict", "right.py", "wrong.py"]
    output = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    errors = set(re.findall(r"(?m)^(.+?:\d+): error", output))
    assert errors == {f"wrong.py:{line}" for line in range(3, len(wrong) + 1)}, output


def test_that_script_runs(tmp_path):
    assert script.main(ROOT, tmp_path) == []
