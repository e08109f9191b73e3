"""The command in a process of its own, and files for it."""

import os
import subprocess
import sys
from pathlib import Path

from tests.support import ROOT

EUCLIDEAN = ROOT / "instances" / "euclidean.txt"  # its optimum is 189
COMMAND = [sys.executable, "-P", "-m", "benders_pyomo"]  # like `benders`, without . on the path


def environment(**variables):
    return os.environ | {"PYTHONPATH": str(ROOT)} | variables


def run(*arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **variables):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, stdout=stdout, stderr=stderr, env=environment(**variables))


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text, encoding="utf-8")
