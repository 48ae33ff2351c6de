#!/usr/bin/env bash
# Runs every test. With arguments, only the tests through a server, which get those arguments.
set -euo pipefail
# shellcheck source=scripts/lib/machine.sh
. "$(dirname "$0")/lib/machine.sh"
. scripts/lib/extension.sh
. scripts/lib/sandbox.sh

need_postgres
need_python scripts/requirements.txt
need_packages graphviz libxml2-utils openssl
need_graphml_schema
build_for_tests server
make_sandbox "test-$$"
trap 'remove_sandbox "$SANDBOX"' EXIT
start_cluster shared "fsync = off" "max_connections = 200" "max_prepared_transactions = 10"
"$GRAPH_BINDIR/psql" -X -q -v ON_ERROR_STOP=1 -c 'CREATE DATABASE with_graph' \
    -c '\connect with_graph' -c 'CREATE EXTENSION graph'

export GRAPH_PYTHON=$PYTHON
status=0
if [ $# -eq 0 ]; then
    step "Testing the crates"
    in_workspace test --no-fail-fast || status=1
fi
step "Testing through PostgreSQL $PG_MAJOR"
in_workspace test --test server -- "$@" || status=1

require_clean_logs
exit "$status"
