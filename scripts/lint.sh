#!/usr/bin/env bash
# Checks the format and the lints of all Rust, shell and Python.
set -euo pipefail
# shellcheck source=scripts/lib/machine.sh
. "$(dirname "$0")/lib/machine.sh"
. scripts/lib/extension.sh

need_postgres
need_command shellcheck shellcheck
need_python scripts/requirements.txt
for component in fmt clippy; do
    cargo "$component" --version >/dev/null 2>&1 || rustup component add "${component/#fmt/rustfmt}"
done

step "rustfmt and clippy"
cargo fmt --all --check
in_workspace clippy --all-targets --test server --test cluster -- -D warnings

step "shellcheck"
shellcheck --external-sources .ci/run scripts/*.sh scripts/lib/*.sh packaging/*

step "ruff and mypy"
"$PYTHON" -m ruff format --check .
"$PYTHON" -m ruff check .
"$PYTHON" -m mypy
