"""The examples in the README and the docs run, and their links lead somewhere."""

import json
import re
import shlex
import shutil
import sys

import pytest

import benders_pyomo as bp
from benders_pyomo.cli.app import main
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NOTEBOOKS = sorted((ROOT / "docs").glob("*.ipynb"))  # `make docs` runs them
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)


def run_commands(block, monkeypatch):
    for line in block.replace("\\\n", " ").splitlines():
        if line.startswith(("benders ", ".venv/bin/benders ")):
            monkeypatch.setattr(sys, "argv", shlex.split(line, comments=True))
            with pytest.raises(SystemExit) as ending:
                main()
            assert ending.value.code == 0, line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    """A block that starts with `# file: NAME` is saved; Python and `benders` lines are run."""
    for folder in ("instances", "models", "experiments"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "example"}
    for language, block in BLOCK.findall(page.read_text(encoding="utf-8")):
        if named := re.match(r"# file: (\S+)", block):
            (tmp_path / named[1]).write_text(block, encoding="utf-8")
        elif language == "python":
            exec(compile(block, page.name, "exec"), namespace)
        elif language == "sh":
            run_commands(block, monkeypatch)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!https?:)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    names = [page.name for page in PAGES[1:] + NOTEBOOKS]
    assert [name for name in names if f"docs/{name}" not in readme] == []


def test_the_readmes_commands_need_only_the_demo():
    """`make demo` puts nothing on the PATH, and must install what `--report` needs."""
    blocks = BLOCK.findall(PAGES[0].read_text(encoding="utf-8"))
    lines = [line for language, block in blocks if language == "sh" for line in block.splitlines()]
    assert lines and all(line.startswith(".venv/bin/benders ") for line in lines)
    assert "demo: $(VENV)/.plot\n" in (ROOT / "Makefile").read_text(encoding="utf-8")


def test_the_api_reference_has_every_public_name():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    listed = re.findall(r"^\.\. auto(?:function|class|exception):: (\w+)(?:\(\))?$", page, re.M)
    assert sorted(listed) == bp.__all__


def test_the_citation_names_this_version():
    assert f"\nversion: {bp.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=lambda notebook: notebook.name)
def test_a_notebook_is_saved_after_one_clean_run(notebook):
    """GitHub shows the saved outputs. A warning among them would also show its author's paths."""
    cells = json.loads(notebook.read_text(encoding="utf-8"))["cells"]
    code = [cell for cell in cells if cell["cell_type"] == "code"]
    assert [cell["execution_count"] for cell in code] == list(range(1, len(code) + 1))
    outputs = [output for cell in code for output in cell["outputs"]]
    assert outputs
    assert not any(one["output_type"] == "error" or one.get("name") == "stderr" for one in outputs)
