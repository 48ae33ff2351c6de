#!/usr/bin/env bash
# Runs a private cluster with the programs in GRAPH_BINDIR. FOLDER holds its data, its log and its
# socket; no one but its owner and root can enter it, which is why it may trust the socket's clients.
#
#   cluster.sh folder FOLDER                  make the empty folder
#   cluster.sh init FOLDER [INITDB OPTION...] make it and create the cluster
#   cluster.sh set FOLDER [SETTING...]        append lines to postgresql.conf
#   cluster.sh listen FOLDER PORT             take that port on loopback too, with passwords
#   cluster.sh start FOLDER
#   cluster.sh stop FOLDER [fast|immediate]
#   cluster.sh run FOLDER PROGRAM [ARGUMENT...]  run a PostgreSQL program there as the server's user
#
# GRAPH_MEMORY_CAP_KB limits the address space of each process that it starts.
set -euo pipefail

action=$1 folder=$2
shift 2

# The server refuses to run as root.
server_user=
if [ "$(id -u)" = 0 ]; then
    server_user=$(id -un postgres 2>/dev/null || echo nobody)
fi

run() {
    local command=(env -u PGDATA -u PGPORT "$GRAPH_BINDIR/$1" "${@:2}")
    # shellcheck disable=SC2016
    [ -z "${GRAPH_MEMORY_CAP_KB:-}" ] ||
        command=(bash -c 'ulimit -v "$0" && exec "$@"' "$GRAPH_MEMORY_CAP_KB" "${command[@]}")
    [ -z "$server_user" ] || command=(runuser -u "$server_user" -- "${command[@]}")
    (cd "$folder" && "${command[@]}")
}

make_folder() {
    mkdir -m 700 "$folder"
    [ -z "$server_user" ] || chown "$server_user" "$folder"
}

case $action in
folder) make_folder ;;
init)
    make_folder
    run initdb -D data -U postgres --auth-local trust --auth-host scram-sha-256 \
        -E UTF8 --locale C --no-sync "$@" >/dev/null
    ;;
set) printf '%s\n' "$@" >>"$folder/data/postgresql.conf" ;;
listen) echo "$1" >"$folder/port" ;;
start)
    port=5432 addresses=
    [ ! -f "$folder/port" ] || port=$(<"$folder/port") addresses=127.0.0.1
    run pg_ctl start -s -w -t 300 -D "$folder/data" -l "$folder/log" \
        -o "-p $port -c listen_addresses=$addresses -k $folder" </dev/null >/dev/null ||
        { tail -n 20 "$folder/log" >&2 && exit 1; }
    ;;
stop) run pg_ctl stop -s -w -D "$folder/data" -m "${1:-fast}" ;;
run) run "$@" ;;
*) echo "cluster.sh: unknown action $action" >&2 && exit 2 ;;
esac
