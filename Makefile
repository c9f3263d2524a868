# FLAVOUR is auto, sourced, kilted, jazzy, plain or oldest: see tools/environment.py.
FLAVOUR ?= auto
ENTER = . .envs/$(if $(filter auto,$(FLAVOUR)),,$(FLAVOUR)/)activate &&

.PHONY: demo setup test lint pytest clean

demo: setup
	@$(ENTER) exec sh tools/demo.sh

setup:
	@python3 tools/environment.py $(FLAVOUR)

test: lint pytest

lint: setup
	$(ENTER) ruff check . && ruff format --check . && mypy

pytest: setup
	$(ENTER) python -m pytest $(PYTEST_ARGS)

clean:
	rm -rf .envs demo.png
