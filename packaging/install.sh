#!/bin/sh
# Installs this folder's extension into the PostgreSQL of PG_CONFIG, and graphctl into PREFIX/bin
# (/usr/local/bin), both below DESTDIR if that is set.
set -eu
here=$(dirname "$0")
config=${PG_CONFIG:-pg_config}

found=$("$config" --version)
case $found in
'PostgreSQL @PG_MAJOR@'*) ;;
*)
    echo "error: this package is for PostgreSQL @PG_MAJOR@, but $config is for $found. Set PG_CONFIG." >&2
    exit 1
    ;;
esac

# put MODE FOLDER FILE...: install replaces a file, so running servers keep their copy.
put() {
    mode=$1 folder=${DESTDIR:-}$2
    shift 2
    mkdir -p "$folder"
    install -m "$mode" "$@" "$folder"
}

umask 022
put 755 "$("$config" --pkglibdir)" "$here/lib/graph.so"
put 644 "$("$config" --sharedir)/extension" "$here"/share/extension/*
put 644 "$("$config" --sharedir)/graph" "$here"/share/graph/*
put 755 "${PREFIX:-/usr/local}/bin" "$here/bin/graphctl"
echo "Installed. In a database, as a superuser: CREATE EXTENSION graph;"
