"""The public names and signatures stay, and each is documented."""

import inspect
import re
from dataclasses import fields
from pathlib import Path

import pytest

import benders_pyomo as bp
from benders_pyomo.core.keywords import ReplaceKeywords
from benders_pyomo.core.options import SolveKeywords
from benders_pyomo.io.settings import ReadKeywords, Settings
from tests.api.surface import lines, parameters, public_objects


def test_names_and_signatures_are_as_pinned():
    """A line of surface.txt may gain a parameter with a default, but nothing may leave it.

    After adding to the API, run: python -m tests.api.surface > tests/api/surface.txt
    """
    assert list(lines()) == Path(__file__).with_name("surface.txt").read_text().splitlines()


@pytest.mark.parametrize(
    ("typed", "stored"),
    [(SolveKeywords, bp.Options), (ReadKeywords, Settings), (ReplaceKeywords, bp.Instance)],
)
def test_a_type_checker_knows_every_keyword(typed, stored):
    assert set(typed.__annotations__) == {field.name for field in fields(stored)}


def test_each_public_argument_is_documented():
    options, missing = {field.name for field in fields(bp.Options)}, []
    for name, value in public_objects().items():
        text = inspect.getdoc(value) or ""
        if "`solve`" in text:  # which describes its keywords for all
            described = options
        else:
            described = {"face", "lp", "point"} if name.startswith(("duals.", "rules.")) else set()
        if value is bp.Question:
            described = {field.name for field in fields(bp.Instance)}
        described = described | set(re.findall(r"(?m)^ +\**(\w+): ", text))
        missing += [
            f"{name}: {one.name}" for one in parameters(value) or () if one.name not in described
        ]
        missing += [] if text else [name]
    assert missing == []
    assert all(f"    {option}: " in bp.solve.__doc__ for option in options)
