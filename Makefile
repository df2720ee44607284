PYTHON ?= python3
VENV ?= .venv
SOURCES := pyproject.toml setup.py native/build.py $(wildcard native/c/*)

.PHONY: run practice demo install service deb image check-box scorecard test lint clean

run: $(VENV)/.installed
	$(VENV)/bin/lifesign run --radar mock $(ARGS)

practice: $(VENV)/.installed-web
	$(VENV)/bin/lifesign practice $(ARGS)

demo: $(VENV)/.installed-site
	$(VENV)/bin/python scripts/demo_site.py $(ARGS)

install: $(VENV)/.installed

service: $(VENV)/.installed
	sudo $(VENV)/bin/lifesign install $(if $(RADAR),--radar $(RADAR)) $(ARGS)

deb:
	scripts/build-deb $(ARCH)

image:
	image/build

check-box:
	scripts/build-deb amd64 arm64
	PACKAGES=dist image/build amd64
	PACKAGES=dist image/build arm64
	image/check/build-header
	$(PYTHON) -B image/check/run.py $(ARGS)

scorecard: $(VENV)/.installed
	$(VENV)/bin/lifesign scorecard --rules $(ARGS)

test: $(VENV)/.installed-test
	$(VENV)/bin/python -m pytest -q -n auto $(ARGS)

lint: $(VENV)/.installed-dev
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports --no-cache

clean:
	rm -rf $(VENV) build dist *.egg-info native/*.so

$(VENV)/bin/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' \
	  || { echo "lifesign needs Python 3.11 or later: set PYTHON=..."; exit 1; }
	@$(PYTHON) -c 'import ensurepip, os, sysconfig; os.stat(sysconfig.get_path("include") + "/Python.h")' 2>/dev/null \
	  || { echo "Python's venv module or headers are missing: sudo apt install python3-venv python3-dev"; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: $(SOURCES) | $(VENV)/bin/pip
	$(VENV)/bin/pip install -q -e .
	touch $@

$(VENV)/.installed-%: $(SOURCES) | $(VENV)/bin/pip
	$(VENV)/bin/pip install -q -e '.[$*]'
	touch $@ $(VENV)/.installed
