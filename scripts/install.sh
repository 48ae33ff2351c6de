#!/usr/bin/env bash
# Installs a release build into the PostgreSQL of PG_CONFIG, below DESTDIR if that is set.
set -euo pipefail
# shellcheck source=scripts/lib/machine.sh
. "$(dirname "$0")/lib/machine.sh"
. scripts/lib/extension.sh

need_postgres
build_extension release
wrapper=()
if [ -z "${DESTDIR:-}" ] &&
    ! { [ -w "$("$PG_CONFIG" --pkglibdir)" ] && [ -w "$("$PG_CONFIG" --sharedir)/extension" ]; }; then
    wrapper=(as_root)
fi
install_extension "${DESTDIR:-}" "${wrapper[@]}"
step "Installed for PostgreSQL $PG_MAJOR. In a database, as a superuser: CREATE EXTENSION graph;"
