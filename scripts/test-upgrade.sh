#!/usr/bin/env bash
# Stores data with the extension of a git ref, updates to the working tree, and checks the data and
# the catalog.
set -euo pipefail
# shellcheck source=scripts/lib/machine.sh
. "$(dirname "$0")/lib/machine.sh"
. scripts/lib/extension.sh
. scripts/lib/sandbox.sh

[ -n "${1:-}" ] || fail "name the release to start from: make test-upgrade FROM=<git ref>"
commit=$(git rev-parse --verify --quiet "$1^{commit}") || fail "$1 is not a commit"
need_postgres

# The ref is built by its own scripts, since the layout of its files may differ.
earlier=$TARGET/upgrade
rm -rf "$earlier/source"
mkdir -p "$earlier/source"
git archive "$commit" | tar -C "$earlier/source" -xmf -
copy_postgres "before-update-$$"
trap 'remove_sandbox "$SANDBOX"' EXIT
# shellcheck disable=SC2016
CARGO_TARGET_DIR=$earlier bash -euo pipefail -c '
    . "$1/scripts/lib/machine.sh"
    . scripts/lib/extension.sh
    need_postgres
    build_extension dev
    install_extension "$2"' bash "$earlier/source" "$SANDBOX/root"
chmod -R a+rX "$SANDBOX"

GRAPH_OLDER_EXTENSION=$GRAPH_BINDIR scripts/test.sh --ignored upgrades::
