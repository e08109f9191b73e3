"""Print the lowest version that pyproject.toml allows of each package that users install."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))[
    "project"
]
extras = project["optional-dependencies"]
in_all = extras["all"][0].partition("[")[2].rstrip("]").split(",")
for requirement in [*project["dependencies"], *(one for extra in in_all for one in extras[extra])]:
    if not (floor := re.match(r"([\w.-]+)\s*>=\s*([\w.]+)", requirement)):
        sys.exit(f"pyproject.toml: {requirement!r} has no floor")
    print(f"{floor[1]}=={floor[2]}")
