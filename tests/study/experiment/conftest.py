from contextlib import nullcontext

import pytest

from benders_pyomo.study.experiment import runner
from benders_pyomo.study.experiment.pool import Local


@pytest.fixture(scope="session")
def warm_executor():
    executor = Local(1)
    yield executor
    executor.pool.close_idle()


@pytest.fixture
def warm(warm_executor, monkeypatch, tmp_path):
    """Work in a scratch folder, with real workers that tests share to save their start-up."""
    monkeypatch.setattr(runner, "local", lambda _: nullcontext(warm_executor))
    monkeypatch.chdir(tmp_path)
