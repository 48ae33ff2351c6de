# shellcheck shell=bash
# Finds PostgreSQL and the other tools, and installs those that are missing.

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
TARGET=${CARGO_TARGET_DIR:-$ROOT/target}
export GRAPH_TEST_DATA=${GRAPH_TEST_DATA:-$ROOT/../shared/data}
cd "$ROOT" || exit

step() { printf '==> %s\n' "$*" >&2; }

fail() {
    printf 'error: %s\n' "$*" >&2
    exit 1
}

as_root() {
    if [ "$(id -u)" = 0 ]; then
        "$@"
    elif command -v sudo >/dev/null; then
        sudo "$@"
    else
        fail "this needs root, and sudo is not installed: $*"
    fi
}

has_apt() { command -v apt-get >/dev/null && command -v dpkg-query >/dev/null; }

refresh_package_lists() {
    [ -n "${PACKAGE_LISTS_FRESH:-}" ] || as_root apt-get update -qq >&2
    PACKAGE_LISTS_FRESH=1
}

# installed_version PACKAGE: prints nothing unless it is installed.
installed_version() {
    dpkg-query -W -f '${db:Status-Status} ${Version}' "$1" 2>/dev/null | sed -n 's/^installed //p' || true
}

# The name under which to ask apt for a package: the server's headers in the installed server's
# version, while that is still on offer.
wanted_package() {
    local version=
    [[ $1 != postgresql-server-dev-* ]] || version=$(installed_version "postgresql-${1##*-}")
    if [ -n "$version" ] && apt-cache madison "$1" | grep -F " $version " >/dev/null; then
        echo "$1=$version"
    else
        echo "$1"
    fi
}

# Installs those of the Debian packages that are missing, unless that would upgrade or remove an
# installed PostgreSQL, which restarts its servers.
need_packages() {
    local package changed missing=()
    # By default apt also upgrades all that was built from the same source as a new package.
    local install=(apt-get install -y --no-install-recommends --no-upgrade
        -o APT::Get::Upgrade-By-Source-Package=false)
    has_apt || return 0
    for package in "$@"; do
        [ -z "$(installed_version "$package")" ] || continue
        refresh_package_lists
        missing+=("$(wanted_package "$package")")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    changed=$("${install[@]}" --simulate "${missing[@]}" |
        sed -nE 's/^(Inst|Remv) (postgresql(-[0-9]+|-common)?) \[.*/\2/p' | paste -sd ' ') || return 1
    [ -z "$changed" ] || fail "installing ${missing[*]} would also change $changed, and restart" \
        "your servers. If that is fine, run this and try again: apt-get install ${missing[*]}"
    step "Installing ${missing[*]}"
    as_root env DEBIAN_FRONTEND=noninteractive "${install[@]}" "${missing[@]}" >&2
}

# need_command COMMAND PACKAGE...
need_command() {
    command -v "$1" >/dev/null && return 0
    need_packages "${@:2}"
    command -v "$1" >/dev/null || fail "$1 is missing. Install it (on Debian: ${*:2}) and try again."
}

# The version of PostgreSQL to use on Debian or Ubuntu: one that is installed, or else on offer.
packaged_version() {
    local version
    for version in 15 18 17 16; do
        [ -x "/usr/lib/postgresql/$version/bin/postgres" ] && echo "$version" && return 0
    done
    refresh_package_lists
    for version in 15 18 17 16; do
        apt-cache show "postgresql-server-dev-$version" >/dev/null 2>&1 && echo "$version" && return 0
    done
    fail "no PostgreSQL from 15 to 18 is on offer. Add its repository: https://www.postgresql.org/download/"
}

# Sets PG_CONFIG and PG_MAJOR, and makes sure that the extension can be built.
need_postgres() {
    local wanted="PostgreSQL 15 to 18 with its server headers, clang with libclang, and pkg-config"
    command -v cargo >/dev/null || fail "Rust is missing. Install it from https://rustup.rs and try again."
    if [ -z "${PG_CONFIG:-}" ] && has_apt; then
        PG_CONFIG=/usr/lib/postgresql/$(packaged_version)/bin/pg_config
    fi
    if [[ ${PG_CONFIG:-} =~ ^/usr/lib/postgresql/([0-9]+)/bin/pg_config$ ]]; then
        need_packages "postgresql-${BASH_REMATCH[1]}" "postgresql-server-dev-${BASH_REMATCH[1]}"
    fi
    PG_CONFIG=$(command -v "${PG_CONFIG:-pg_config}") ||
        fail "pg_config was not found. Install $wanted, and pass PG_CONFIG=/path/to/pg_config."
    PG_MAJOR=$("$PG_CONFIG" --version | sed -E 's/^PostgreSQL ([0-9]+).*/\1/')
    [[ $PG_MAJOR =~ ^1[5-8]$ ]] || fail "$PG_CONFIG is for version $PG_MAJOR. Install $wanted."
    [ -f "$("$PG_CONFIG" --includedir-server)/postgres.h" ] ||
        fail "the server headers of $PG_CONFIG are missing. Install $wanted."
    need_packages build-essential libclang-dev libssl-dev
    need_command clang clang
    need_command pkg-config pkg-config
    export PG_CONFIG PGRX_PG_CONFIG_PATH=$PG_CONFIG
    claim_build_folder
}

# Cargo judges by the times of files, so it would take what another checkout has built in the same
# folder for a build of this one. The compiled dependencies stay.
claim_build_folder() {
    local record=$TARGET/checkout
    mkdir -p "$TARGET"
    if [ -f "$record" ] && [ "$(<"$record")" != "$ROOT" ]; then
        rm -rf "$TARGET"/{debug,release}/.fingerprint/{graph,graphctl}-*
    fi
    echo "$ROOT" >"$record"
}

# Sets PYTHON to an interpreter that has the packages of a requirements file.
need_python() {
    local environment=$TARGET/python
    local stamp=$environment/${1//\//-}
    PYTHON=$environment/bin/python
    cmp -s "$1" "$stamp" && return 0
    need_command python3 python3
    python3 -c 'import ensurepip' 2>/dev/null || need_packages python3-venv
    step "Installing the Python packages of $1"
    python3 -m venv "$environment"
    "$PYTHON" -m pip install --quiet --disable-pip-version-check -r "$1" >&2
    cp "$1" "$stamp"
}

# Sets GRAPHML_XSD to a GraphML schema that needs no network. Debian has one inside JGraphT, which
# is unpacked and not installed, since it would bring Java. Needs need_python.
need_graphml_schema() {
    local folder=$TARGET/graphml-schema
    [ -z "${GRAPHML_XSD:-}" ] && has_apt || return 0
    if [ ! -f "$folder/jar/graphml.xsd" ]; then
        step "Fetching the GraphML schema"
        apt-cache show libjgrapht-java >/dev/null 2>&1 || refresh_package_lists
        rm -rf "$folder" && mkdir -p "$folder"
        (cd "$folder" && apt-get download -qq libjgrapht-java && dpkg-deb -x ./*.deb . &&
            "$PYTHON" -m zipfile -e usr/share/java/jgrapht-io.jar jar) >&2 || return 0
    fi
    export GRAPHML_XSD=$folder/jar/graphml.xsd
}
