PYTHON ?= python3
BIN := .venv/bin
PLANT := examples/plant
DEMO := build/plant.duckdb
ON_POSTGRES := compiler/test_builtins.py engine/test_reasoning.py ontology/test_swrl.py \
	rules/test_rules.py storage/test_literals.py storage/test_store_format.py \
	store/test_random_updates.py store/test_shared_nodes.py store/test_updates.py \
	services/admin/test_integrity.py services/classification/test_classification.py \
	services/entailment/test_entailment.py services/explanation services/query/test_queries.py \
	services/query/test_random_queries.py services/query/test_sparql.py services/streams \
	services/watches/test_watches.py
# The property tests run on SQLite once on each path.
ON_BOTH_PATHS := engine/test_random_ontologies.py store/test_random_updates.py \
	services/explanation/test_random_explanations.py services/streams services/substores \
	services/watches/test_random_watches.py
ON_SQLITE := compiler/test_builtins.py compiler/test_random_values.py ontology/test_swrl.py \
	rules/test_rules.py storage/test_literals.py store/test_both_paths.py store/test_updates.py \
	services/admin/test_integrity.py services/classification/test_classification.py \
	services/entailment/test_entailment.py services/focus/test_random_focus.py \
	services/query/test_queries.py services/query/test_random_queries.py \
	services/query/test_compiled.py services/query/test_sparql.py services/watches/test_watches.py

.PHONY: demo test test-all lint bench references programs

demo: .venv/installed
	@mkdir -p build && rm -f $(DEMO) $(DEMO).wal
	$(BIN)/rscale load $(DEMO) $(PLANT)
	$(BIN)/rscale query $(DEMO) 'SELECT ?tank WHERE { ?tank a :Alarm }'
	$(BIN)/rscale update $(DEMO) --patch $(PLANT)/open-valve3.rdfp --dry-run --changes
	$(BIN)/rscale explain $(DEMO) :tank3 a :Alarm
	$(BIN)/rscale report $(DEMO) --class :Alarm -o build/plant.html

test: .venv/developing
	$(BIN)/pytest -q -n auto -m 'not slow'

test-all: test programs
	$(BIN)/pytest -q -n auto -m 'slow and not spark'
	$(BIN)/pytest -q -n auto -m 'not slow' --postgres $(ON_POSTGRES:%=tests/%)
	$(BIN)/pytest -q -n auto -m 'not slow' --sqlite --path bulk \
		$(ON_BOTH_PATHS:%=tests/%) $(ON_SQLITE:%=tests/%)
	$(BIN)/pytest -q -n auto -m 'not slow' --sqlite --path small $(ON_BOTH_PATHS:%=tests/%)
	$(BIN)/pytest -q -m spark

lint: .venv/developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed
	$(BIN)/pip install -q -e '.[bench]'
	$(BIN)/python -m bench $(ARGS)

references: .venv/developing
	$(BIN)/python -m tests.references
	$(BIN)/python -m tests.surface

programs:
	@.ci/programs

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -e .
	@touch $@

.venv/developing: .venv/installed
	$(BIN)/pip install -q -e '.[dev]'
	@touch $@
