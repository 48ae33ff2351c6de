# shellcheck shell=bash
# A private copy of PostgreSQL with the extension in it, and a place for its clusters.
#
# Tests, benchmarks and the demo never install into the system's PostgreSQL, where a server that
# holds real data could load the build. The copy lies outside the checkout because the server
# refuses to run as root, and its user may not be able to enter the checkout.

# sandbox_path NAME: prints the folder of one of this checkout's sandboxes.
sandbox_path() {
    local home
    home=/tmp/graph-$(id -u)-$(printf %s "$ROOT" | cksum | cut -d' ' -f1)
    mkdir -m 755 "$home" 2>/dev/null || true
    if [ -L "$home" ] || [ ! -O "$home" ]; then fail "$home belongs to another user"; fi
    echo "$home/$1"
}

# stop_pooler FOLDER. Its pid file may be from before a reboot, so the process must name the folder.
stop_pooler() {
    local process
    process=$(cat "$1/pid" 2>/dev/null) || return 0
    if grep -qsF "$1/pgbouncer.ini" "/proc/$process/cmdline"; then kill "$process"; fi
}

# remove_sandbox FOLDER: stops its clusters and deletes it.
remove_sandbox() {
    local running
    stop_pooler "$1/clusters/pooler"
    for running in "$1"/clusters/*/data/postmaster.pid; do
        [ -f "$running" ] || continue
        GRAPH_BINDIR=$(readlink "$1/bin") scripts/cluster.sh stop "${running%/data/*}" immediate || true
    done
    rm -rf "$1"
}

# copy_postgres NAME: sets SANDBOX, and GRAPH_BINDIR and GRAPH_CLUSTERS for scripts/cluster.sh.
copy_postgres() {
    local folder
    SANDBOX=$(sandbox_path "$1")
    remove_sandbox "$SANDBOX"
    # The server finds its other folders relative to its own, so the copy keeps their paths.
    for folder in "$("$PG_CONFIG" --bindir)" "$("$PG_CONFIG" --pkglibdir)" \
        "$("$PG_CONFIG" --sharedir)"; do
        mkdir -p "$SANDBOX/root$folder"
        tar -C "$folder" --exclude bitcode --exclude man -chf - . | tar -C "$SANDBOX/root$folder" -xf -
    done
    export GRAPH_BINDIR GRAPH_CLUSTERS=$SANDBOX/clusters
    GRAPH_BINDIR=$SANDBOX/root$("$PG_CONFIG" --bindir)
    ln -s "$GRAPH_BINDIR" "$SANDBOX/bin"
    mkdir "$GRAPH_CLUSTERS"
}

# make_sandbox NAME: the same, with the extension that was just built.
make_sandbox() {
    copy_postgres "$1"
    install_extension "$SANDBOX/root"
    chmod -R a+rX "$SANDBOX"
    # A copy of conda's build still reads the original's folders, so only one of our own will do.
    [ "$("$GRAPH_BINDIR/pg_config" --sharedir)" = "$("$PG_CONFIG" --sharedir)" ] || return 0
    [[ $PG_CONFIG == "$(sandbox_path '')"* ]] ||
        fail "the PostgreSQL of $PG_CONFIG cannot run from a private copy. Use another build."
    install_extension ""
}

# start_cluster NAME [SETTING...]: starts a new cluster in the sandbox, and points PG* at it.
start_cluster() {
    use_cluster "$GRAPH_CLUSTERS/$1"
    scripts/cluster.sh init "$PGHOST"
    scripts/cluster.sh set "$PGHOST" "${@:2}"
    scripts/cluster.sh start "$PGHOST"
}

# use_cluster FOLDER: no PG* variable of the caller's may send a client anywhere else.
use_cluster() {
    unset PGHOSTADDR PGSERVICE PGOPTIONS PGDATA PGTARGETSESSIONATTRS
    export PGHOST=$1 PGPORT=5432 PGUSER=postgres PGDATABASE=postgres
}

require_clean_logs() {
    if grep -E -m 5 -A3 'terminated by signal|PANIC:|TRAP:|WARNING: .*(leak|not closed|still active)' \
        "$GRAPH_CLUSTERS"/*/log; then
        fail "a server's log shows a crash or a leak"
    fi
}
