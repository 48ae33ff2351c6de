#!/usr/bin/env bash
# demo.sh start|psql|cluster|stop: private servers to try the extension in.
set -euo pipefail
# shellcheck source=scripts/lib/machine.sh
. "$(dirname "$0")/lib/machine.sh"
. scripts/lib/extension.sh
. scripts/lib/sandbox.sh
. scripts/lib/shards.sh

case $1 in
start)
    need_postgres
    build_extension release
    step "Starting a private cluster"
    make_sandbox demo
    start_cluster demo
    "$GRAPH_BINDIR/createdb" demo
    # The tour starts a second psql, which must be this one too.
    PATH=$GRAPH_BINDIR:$PATH PGDATABASE=demo psql -X -q -f scripts/tour.sql
    step "The cluster is still running. 'make psql' opens it; 'make stop' deletes it."
    ;;
psql)
    sandbox=$(sandbox_path demo)
    use_cluster "$sandbox/clusters/demo"
    [ -S "$PGHOST/.s.PGSQL.$PGPORT" ] || fail "the demo is not running. Run 'make demo' first."
    exec "$sandbox/bin/psql" demo
    ;;
cluster)
    need_postgres
    need_router
    build_extension release
    build_client release
    make_sandbox cluster
    start_shards on
    create_sharded_database app
    describe_shards app
    ;;
stop)
    remove_sandbox "$(sandbox_path demo)"
    remove_sandbox "$(sandbox_path cluster)"
    step "The private servers are stopped and deleted."
    ;;
esac
