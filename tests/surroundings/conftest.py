import sys

import pytest

from benders_pyomo.cli.app import main


@pytest.fixture(autouse=True)
def in_a_scratch_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def benders(monkeypatch, capfd):
    """Run the command in this process, for its status, output and errors."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["benders", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capfd.readouterr()

    return run
