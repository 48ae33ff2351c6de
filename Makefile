# PG_CONFIG chooses the PostgreSQL to build for; without it, version 15 or else the newest found.
export PG_CONFIG

.PHONY: help demo psql cluster stop test test-full test-examples test-cluster test-package torture \
	test-pg16 test-pg17 test-pg18 test-upgrade lint install package bench chart reference

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## / { printf "  make %-14s %s\n", $$1, $$2 }' Makefile

demo: ## Install what is missing, start a private cluster and play a short tour
	@scripts/demo.sh start

psql: ## Open the demo's database
	@scripts/demo.sh psql

cluster: ## Start two shards, a standby, a router and a pooler on loopback
	@scripts/demo.sh cluster

stop: ## Stop and delete what demo and cluster have started
	@scripts/demo.sh stop

test: lint ## Run the lints and every test; ONLY=word runs the server tests with that in their name
	@scripts/test.sh $(ONLY)

test-full: ## The same, with the largest cases at their full size
	@GRAPH_FULL_TESTS=1 $(MAKE) --no-print-directory test

test-examples: ## Run the programs of examples/ against a server
	@scripts/test-examples.sh

test-package: ## Install the .deb, the tarball and a clone into copies of PostgreSQL, and try each
	@scripts/test-package.sh

test-cluster: ## Test the router, the pooler, the standby and graphctl move
	@scripts/test-cluster.sh $(ONLY)

torture: ## Write through crashes, cancels and races for 10 minutes, and check that nothing is lost
	@scripts/test.sh --ignored --nocapture torture::

test-pg16: ## Run the server tests on PostgreSQL 16, and pg_upgrade to it
test-pg17: ## The same for 17
test-pg18: ## The same for 18
test-pg16 test-pg17 test-pg18:
	@scripts/test-version.sh $(@:test-pg%=%) $(ONLY)

test-upgrade: ## Check the update and the restore from each release, or from the git ref in FROM
	@scripts/test-upgrade.sh "$(FROM)"

lint: ## Run rustfmt, clippy, shellcheck, ruff and mypy
	@scripts/lint.sh

install: ## Install a release build into the PostgreSQL of PG_CONFIG, and graphctl into PREFIX/bin
	@scripts/install.sh

package: ## Build a .deb and a tarball for the PostgreSQL of PG_CONFIG, in target/packages
	@scripts/package.sh

bench: ## Measure a release build beside hand-written SQL; ARGS="--help" lists the options
	@scripts/bench.sh $(ARGS)

chart: ## Draw the tables of docs/performance.md as docs/performance.svg
	@python3 -m bench.chart docs/performance.md docs/performance.svg

reference: ## Write docs/reference.md anew from the catalog
	@GRAPH_WRITE_REFERENCE=1 scripts/test.sh reference::
