"""GLPK and CBC, where they are installed."""

import shutil

import pytest

needs_glpk = pytest.mark.skipif(not shutil.which("glpsol"), reason="glpsol is not installed")
needs_cbc = pytest.mark.skipif(not shutil.which("cbc"), reason="cbc is not installed")
GLPK, CBC = pytest.param("glpk", marks=needs_glpk), pytest.param("cbc", marks=needs_cbc)
