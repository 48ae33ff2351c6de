#!/usr/bin/env bash
# test-version.sh MAJOR [ARGUMENT...]: runs the server tests on that version of PostgreSQL, with
# pg_upgrade from the one that make test uses. PG16_CONFIG, PG17_CONFIG or PG18_CONFIG may name its
# pg_config; otherwise it is Debian's if installed, or else conda-forge's.
set -euo pipefail
# shellcheck source=scripts/lib/machine.sh
. "$(dirname "$0")/lib/machine.sh"
. scripts/lib/extension.sh
. scripts/lib/sandbox.sh

major=$1 variable=PG$1_CONFIG
config=${!variable:-}
shift

need_postgres
if [ "$PG_MAJOR" -lt "$major" ]; then
    build_for_tests server
    make_sandbox "before-$major-$$"
    trap 'remove_sandbox "$SANDBOX"' EXIT
    export GRAPH_OLDER_POSTGRES=$GRAPH_BINDIR
fi

if [ -z "$config" ] && [ -x "/usr/lib/postgresql/$major/bin/postgres" ]; then
    config=/usr/lib/postgresql/$major/bin/pg_config
elif [ -z "$config" ]; then
    # Outside the checkout, since the server reads its time zones from where it was installed.
    prefix=$(sandbox_path "conda-postgres-$major")
    config=$prefix/bin/pg_config
    if [ ! -x "$config" ]; then
        installer=$(command -v micromamba || command -v mamba || command -v conda) ||
            fail "PostgreSQL $major is missing. Pass $variable=/path/to/pg_config, or install micromamba."
        step "Installing PostgreSQL $major into $prefix"
        "$installer" create -q -y -p "$prefix" --override-channels -c conda-forge "postgresql=$major" >&2
    fi
    # Its headers were configured for an old glibc, and include a file that is now part of locale.h.
    shim=$prefix/include/server/xlocale.h
    [ "$(uname)" != Linux ] || [ -f "$shim" ] || echo '#include <locale.h>' >"$shim"
fi
[[ $("$config" --version) == "PostgreSQL $major"* ]] || fail "$config is not for version $major"

# The empty filter takes every server test and leaves out those of the crates, which need no server.
PG_CONFIG=$config scripts/test.sh "${@:-}"
