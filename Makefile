PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
FLOOR := $(VENV)/floor

.PHONY: demo test browser-test floor-test lint bench man sample-data clean

demo: $(VENV)/.plot
	mkdir -p demo
	rm -f demo/log.jsonl
	$(BIN)/deghost info sample_data/line.sgy
	$(BIN)/deghost adaptive sample_data/line.sgy demo/deghosted.sgy --log-json demo/log.jsonl
	$(BIN)/deghost qc sample_data/line.sgy demo/deghosted.sgy --picture demo/deghosted.png \
	    --reference sample_data/answer.sgy
	$(BIN)/deghost qc sample_data/line.sgy demo/deghosted.sgy --html demo/report.html \
	    --log demo/log.jsonl
	@echo "One shot before and after: demo/deghosted.png"
	@echo "The line's report, to open in a browser: demo/report.html"

test: $(VENV)/.test
	$(BIN)/python -m pytest -q --numprocesses auto --maxprocesses 4 --dist worksteal

# This needs Debian's chromium and chromium-driver.
browser-test: $(VENV)/.browser
	$(BIN)/python -m pytest -q tests/browser

# The worked flow, on the lowest versions that pyproject.toml allows. They need Python 3.10 or 3.11.
floor-test: $(FLOOR)/.installed
	cd "$$(mktemp -d -p $(abspath $(FLOOR)))" && \
	    sed -n '/^```sh/,/^```$$/{/^```/!p}' $(CURDIR)/docs/flow.md | grep -v -e --picture | \
	    PATH="$(abspath $(FLOOR))/bin:$$PATH" bash -e -o pipefail && rm -r "$$PWD"

$(FLOOR)/.installed: pyproject.toml
	$(PYTHON) -m venv --clear $(FLOOR)
	$(FLOOR)/bin/python -m pip install --quiet --editable . \
	    $$(grep '^dependencies' pyproject.toml | grep -o '[a-z]*>=[0-9.]*' | sed 's/>=/==/')
	touch $@

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/mypy deghost_cli

bench: $(VENV)/.bench
	$(BIN)/python -m tests.benchmarks

man: $(VENV)/.plot
	$(BIN)/python -m deghost_cli.cli.manual man

sample-data: $(VENV)/.plot
	$(BIN)/deghost synth sample_data/line.sgy --write-vz sample_data/vz.sgy \
	    --answer sample_data/answer.sgy --shot-count 4 --noise 0.005 \
	    --thin-beds --wave-height 1.5 --drift 0.4 --swell 0.3 --faulty-channels 4

clean:
	rm -rf $(VENV) demo build dist *.egg-info

EXTRAS_plot := plot
EXTRAS_test := plot,cluster,test
EXTRAS_browser := browser
EXTRAS_bench := plot,bench

$(VENV)/.plot $(VENV)/.test $(VENV)/.browser $(VENV)/.bench: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$(EXTRAS_$*)]"
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)
