#!/usr/bin/env bash
# Runs the server tests on PostgreSQL 18, with pg_upgrade from the version that make test uses.
# PG18_CONFIG may name its pg_config; otherwise it is Debian's if installed, or else conda-forge's.
set -euo pipefail
# shellcheck source=scripts/lib/machine.sh
. "$(dirname "$0")/lib/machine.sh"
. scripts/lib/extension.sh
. scripts/lib/sandbox.sh

need_postgres
if [ "$PG_MAJOR" -lt 18 ]; then
    build_for_tests server
    make_sandbox "before-18-$$"
    trap 'remove_sandbox "$SANDBOX"' EXIT
    export GRAPH_OLDER_POSTGRES=$GRAPH_BINDIR
fi

if [ -z "${PG18_CONFIG:-}" ] && [ -x /usr/lib/postgresql/18/bin/postgres ]; then
    PG18_CONFIG=/usr/lib/postgresql/18/bin/pg_config
elif [ -z "${PG18_CONFIG:-}" ]; then
    # Outside the checkout, since the server reads its time zones from where it was installed.
    prefix=$(sandbox_path conda-postgres-18)
    PG18_CONFIG=$prefix/bin/pg_config
    if [ ! -x "$PG18_CONFIG" ]; then
        installer=$(command -v micromamba || command -v mamba || command -v conda) ||
            fail "PostgreSQL 18 is missing. Pass PG18_CONFIG=/path/to/pg_config, or install micromamba."
        step "Installing PostgreSQL 18 into $prefix"
        "$installer" create -q -y -p "$prefix" --override-channels -c conda-forge postgresql=18 >&2
    fi
    # Its headers were configured for an old glibc, and include a file that is now part of locale.h.
    shim=$prefix/include/server/xlocale.h
    [ "$(uname)" != Linux ] || [ -f "$shim" ] || echo '#include <locale.h>' >"$shim"
fi
[[ $("$PG18_CONFIG" --version) == "PostgreSQL 18"* ]] || fail "$PG18_CONFIG is not for version 18"

# A folder of its own, or each change of version would build pgrx anew. The empty filter takes
# every server test and leaves out those of the crates, which need no PostgreSQL.
PG_CONFIG=$PG18_CONFIG CARGO_TARGET_DIR=$TARGET/pg18 scripts/test.sh "${@:-}"
