#!/usr/bin/env bash
# Tests what make cluster starts. Arguments go to the test runner.
set -euo pipefail
# shellcheck source=scripts/lib/machine.sh
. "$(dirname "$0")/lib/machine.sh"
. scripts/lib/extension.sh
. scripts/lib/sandbox.sh
. scripts/lib/shards.sh

need_postgres
need_router
build_for_tests cluster
make_sandbox "cluster-$$"
trap 'remove_sandbox "$SANDBOX"' EXIT
start_shards off
create_sharded_database sharded

# One at a time, since some stop a shard.
in_workspace test --test cluster -- --test-threads 1 "$@"
require_clean_logs
