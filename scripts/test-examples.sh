#!/usr/bin/env bash
# Runs the programs of examples/ against a real server, as a role with only the documented grants.
set -euo pipefail
# shellcheck source=scripts/lib/machine.sh
. "$(dirname "$0")/lib/machine.sh"
. scripts/lib/extension.sh
. scripts/lib/sandbox.sh

need_postgres
need_python scripts/requirements.txt
need_command node nodejs
need_command npm npm
npm ci --prefix examples/node --loglevel error --no-audit --no-fund
build_for_tests server
make_sandbox "examples-$$"
trap 'remove_sandbox "$SANDBOX"' EXIT
start_cluster examples "fsync = off"
sql() { "$GRAPH_BINDIR/psql" -X -q -A -t -v ON_ERROR_STOP=1 -c "$1"; }
sql 'CREATE EXTENSION graph; CREATE ROLE app LOGIN;
     GRANT USAGE ON SCHEMA graph TO app; GRANT CREATE ON SCHEMA public TO app'
export PGUSER=app

passed=0
# check NAME FURTHER_LINE COMMAND...: runs it on a new graph, and on one whose feed has been pruned.
check() {
    local alias
    sql "SELECT graph.create_graph('$1 pruned'), graph.configure('$1 pruned', '{\"retention\": \"0\"}')" >/dev/null
    sql "SELECT graph.cypher('CREATE (:old)', alias => '$1 pruned')"
    sql "SELECT graph.cypher('MATCH (n) DELETE n', alias => '$1 pruned')"
    for alias in "$1" "$1 pruned"; do
        step "Running the example for $alias"
        timeout 120 "${@:3}" "$alias" >"$SANDBOX/printed"
        sql "SELECT element_id, rev, props FROM graph.vertices WHERE alias = '$alias'" >>"$SANDBOX/printed"
        printf '%s\n' 'copy: build e ship' 'conflict at rev 1' 'ship waits 9 hours' ${2:+"$2"} \
            'copy: build' 'build|3|{"hours": 9}' | diff - "$SANDBOX/printed"
        passed=$((passed + 1))
    done
}

check psycopg '' "$PYTHON" examples/with_psycopg.py
check SQLAlchemy 'a note on build with 9 hours' "$PYTHON" examples/with_sqlalchemy.py
check node-postgres '' node examples/node/main.mjs
check Rust '' "${GRAPHCTL%/*}/graph-example" "host=$PGHOST user=app dbname=postgres"
require_clean_logs
echo "examples: $passed passed, 0 failed"
