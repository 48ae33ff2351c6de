# shellcheck shell=bash
# Builds the extension and puts its files in place. Needs machine.sh and need_postgres.

# library_path dev|release
library_path() {
    local suffix=so
    [ "$(uname)" != Darwin ] || suffix=dylib
    echo "$TARGET/${1/#dev/debug}/libgraph.$suffix"
}

# build_extension dev|release: sets LIBRARY.
build_extension() {
    step "Building the extension for PostgreSQL $PG_MAJOR ($1 profile; a few minutes at first)"
    cargo build --locked --package graph --profile "$1" --no-default-features --features "pg$PG_MAJOR"
    LIBRARY=$(library_path "$1")
}

# in_workspace COMMAND [ARGUMENT...]: runs cargo on all packages. Cargo takes a dependency's features
# from the packages that are selected, so each other selection would compile dependencies again.
in_workspace() {
    cargo "$1" --locked --workspace --profile "${PROFILE:-dev}" \
        --no-default-features --features "graph/pg$PG_MAJOR,graph/conformance" "${@:2}"
}

# build_for_tests server|cluster: builds that suite and all that it runs. Sets LIBRARY and GRAPHCTL.
build_for_tests() {
    local profile=${PROFILE:-dev}
    step "Building for PostgreSQL $PG_MAJOR ($profile profile; a few minutes at first)"
    in_workspace build --lib --bins --test "$1"
    LIBRARY=$(library_path "$profile")
    export GRAPHCTL=$TARGET/${profile/#dev/debug}/graphctl
}

# build_client dev|release: sets GRAPHCTL.
build_client() {
    step "Building graphctl ($1 profile)"
    cargo build --locked --package graphctl --profile "$1"
    export GRAPHCTL=$TARGET/${1/#dev/debug}/graphctl
}

extension_version() { sed -n "s/^default_version = '\(.*\)'/\1/p" graph.control; }

# The install script: the files of sql/order.txt, one after another.
extension_script() {
    local file
    printf '%s\n' '\echo Use "CREATE EXTENSION graph" to load this file. \quit'
    while read -r file; do
        printf '\n-- %s\n\n' "$file"
        cat "sql/$file"
    done <sql/order.txt
}

# install_extension PREFIX [WRAPPER...]: copies the built files to PREFIX plus their usual paths.
install_extension() {
    local libraries scripts version
    libraries=$1$("$PG_CONFIG" --pkglibdir)
    scripts=$1$("$PG_CONFIG" --sharedir)/extension
    version=$(extension_version)
    extension_script >"$TARGET/graph--$version.sql"
    "${@:2}" mkdir -p "$libraries" "$scripts"
    # install replaces the file and does not write into it, so running servers keep their copy.
    "${@:2}" install -m 755 "$LIBRARY" "$libraries/graph.so"
    "${@:2}" install -m 644 graph.control "$TARGET/graph--$version.sql" "$scripts"
    "${@:2}" mkdir -p "${scripts%/*}/graph"
    "${@:2}" install -m 644 sql/router.sql sql/shard.sql "${scripts%/*}/graph"
    # The frozen install scripts of earlier releases, and the update scripts.
    "${@:2}" install -m 644 sql/graph--*.sql "$scripts"
}
