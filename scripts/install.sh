#!/usr/bin/env bash
# Installs a release build into the PostgreSQL of PG_CONFIG, and graphctl into PREFIX/bin
# (/usr/local/bin), both below DESTDIR if that is set.
set -euo pipefail
# shellcheck source=scripts/lib/machine.sh
. "$(dirname "$0")/lib/machine.sh"
. scripts/lib/extension.sh

need_postgres
build_extension release
build_client release
wrapper=()
if [ -z "${DESTDIR:-}" ] &&
    ! { [ -w "$("$PG_CONFIG" --pkglibdir)" ] && [ -w "$("$PG_CONFIG" --sharedir)/extension" ]; }; then
    wrapper=(as_root)
fi
install_extension "${DESTDIR:-}" "${wrapper[@]}"
programs=${DESTDIR:-}${PREFIX:-/usr/local}/bin
wrapper=()
mkdir -p "$programs" 2>/dev/null && [ -w "$programs" ] || wrapper=(as_root)
"${wrapper[@]}" mkdir -p "$programs"
"${wrapper[@]}" install -m 755 "$GRAPHCTL" "$programs/graphctl"
step "Installed $programs/graphctl"
step "Installed for PostgreSQL $PG_MAJOR. In a database, as a superuser: CREATE EXTENSION graph;"
