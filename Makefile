# Each target sets up what it needs in .venv. It takes Python 3.11 or later, and nothing else.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test docs lint clean

demo: $(VENV)/.plot
	$(BIN)/benders solve instances/cities.csv -p 8
	$(BIN)/benders compare instances/cities.csv -p 8 --time-limit 60 \
		--methods branch-and-cut,two-phase,classical,direct,radius

test: $(VENV)/.test
	$(BIN)/pytest -n auto --dist worksteal

# Warnings are errors. A fresh build reads the docstrings again, and runs the notebook.
docs: $(VENV)/.docs
	rm -rf build/docs build/doctrees
	$(BIN)/sphinx-build --quiet --fail-on-warning --doctree-dir build/doctrees docs build/docs
	@echo "The manual is in build/docs/index.html"

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

clean:
	rm -rf $(VENV) build

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

PARTS = $(VENV)/.plot $(VENV)/.test $(VENV)/.docs

# The extra `dev` holds the other three.
$(PARTS) $(VENV)/.dev: $(VENV)/.%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@ $(if $(filter dev,$*),$(PARTS))
