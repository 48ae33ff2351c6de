#!/usr/bin/env bash
# Runs the benchmarks against a release build in a new cluster. Arguments go to bench/.
set -euo pipefail
# shellcheck source=scripts/lib/machine.sh
. "$(dirname "$0")/lib/machine.sh"
. scripts/lib/extension.sh
. scripts/lib/sandbox.sh

need_postgres
need_packages "postgresql-$PG_MAJOR-pgrouting" || step "Going on without pgRouting"
need_packages "postgresql-$PG_MAJOR-plproxy" || step "Going on without PL/Proxy"
need_python bench/requirements.txt
build_extension release
build_client release
cargo build --locked --release --package graph-formats --example convert
export GRAPH_CONVERT=$TARGET/release/examples/convert
make_sandbox "bench-$$"
trap 'remove_sandbox "$SANDBOX"' EXIT
start_cluster bench "shared_buffers = 2GB" "max_wal_size = 16GB" "checkpoint_timeout = 1h" "jit = off"
"$PYTHON" -m bench "$@"
