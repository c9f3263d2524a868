# FLAVOUR is auto, sourced, kilted, jazzy, plain or oldest: see tools/environment.py.
FLAVOUR ?= auto
ENTER = . .envs/$(if $(filter auto,$(FLAVOUR)),,$(FLAVOUR)/)activate &&

.PHONY: demo setup test lint pytest bench clean

demo: setup
	@$(ENTER) exec sh tools/demo.sh

setup:
	@python3 tools/environment.py $(FLAVOUR)

test: lint pytest

lint: setup
	$(ENTER) ruff check . && ruff format --check . && mypy

pytest: setup
	$(ENTER) python -m pytest $(PYTEST_ARGS)

# PARTS="cost codac" runs only those, and FIGURE=docs/widths.png saves the plot of the widths.
bench: setup
	@$(ENTER) python -m pip install --quiet --disable-pip-version-check -r requirements/bench.txt
	@$(ENTER) exec python -m benchmarks $(PARTS) $(if $(FIGURE),--figure "$(FIGURE)")

clean:
	rm -rf .envs demo.png
