PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# Any change to these is built and installed again; Python code is used where it lies.
BUILD_INPUTS := setup.py pyproject.toml requirements.txt CMakeLists.txt package.xml \
	$(wildcard action/* cmake/*.* cmake/tf2_msgs/*.* config/* launch/*.py msg/*)

# Nodes started from here stay on this machine, in a ROS domain drawn for the occasion.
ISOLATED := ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST \
	ROS_DOMAIN_ID=$${ROS_DOMAIN_ID:-$$(($$$$ % 100 + 1))}

PYTEST := PYTHONDONTWRITEBYTECODE= $(BIN)/pytest --numprocesses 3 --dist worksteal

.PHONY: demo robot inspection install test test-slow test-workspace browser lint reference animation screenshot benchmark clean

demo: install
	$(ISOLATED) $(BIN)/python -m accrl_ros.cli.demo

robot: $(VENV)/.installed-example
	$(ISOLATED) $(BIN)/accrl robot office --simulate --moves 200 --runs 3

inspection: $(VENV)/.installed-example
	$(ISOLATED) $(BIN)/accrl robot inspection --simulate

install: $(VENV)/.installed

# The browser, the checks and the compiling of both learners go side by side.
test:
	$(MAKE) --jobs 3 browser lint compiled-case1 compiled-office
	$(PYTEST) -m "not slow"

test-slow:
	$(MAKE) --jobs 2 compiled-case1 compiled-office
	$(PYTEST) -m slow

test-workspace:
	$(ISOLATED) test/workspace/run.sh

compiled-%: $(VENV)/.installed-test
	$(BIN)/accrl train $* --moves 10 --out build/$@ > /dev/null

# The tests of the report and the editor need Chromium. Without root they skip, and say so.
browser:
	-command -v chromedriver || test "$$(id -u)" != 0 || \
		{ apt-get update -qq && apt-get install -qq --no-install-recommends chromium chromium-driver; }

lint: $(VENV)/.installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

reference: install
	$(BIN)/python tools/reference.py

animation: $(VENV)/.installed-example
	$(ISOLATED) $(BIN)/python -m tools.animation docs/robot.gif

screenshot: $(VENV)/.installed-test
	$(BIN)/python -m tools.screenshot docs/editor.png

# `make benchmark TABLES='learning bounds'` measures only those.
benchmark: $(VENV)/.installed-test
	$(BIN)/python -m benchmark $(TABLES)

clean:
	rm -rf $(VENV) build dist *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)
	touch $(VENV)/COLCON_IGNORE

$(VENV)/.installed: $(BUILD_INPUTS) | $(BIN)/python
	$(BIN)/pip install --editable .
	touch $@

$(VENV)/.installed-example: $(BUILD_INPUTS) | $(BIN)/python
	$(BIN)/pip install --editable '.[example]'
	touch $@ $(VENV)/.installed

$(VENV)/.installed-test: $(BUILD_INPUTS) | $(BIN)/python
	$(BIN)/pip install --editable '.[test]'
	touch $@ $(VENV)/.installed-example $(VENV)/.installed
