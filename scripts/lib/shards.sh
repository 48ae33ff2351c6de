# shellcheck shell=bash
# Two shards, a standby of the first, a router and a pooler, on free ports of loopback.
# Needs machine.sh and sandbox.sh. Every role has one random password, in the file PGPASSFILE.

need_router() {
    need_packages "postgresql-$PG_MAJOR-plproxy"
    [ -f "$("$PG_CONFIG" --sharedir)/extension/plproxy.control" ] ||
        fail "PL/Proxy is missing. Install it for $PG_CONFIG and try again."
    PATH=$PATH:/usr/sbin
    need_command pgbouncer pgbouncer
    need_command python3 python3
}

free_port() {
    python3 -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])'
}

port_of() { cat "$GRAPH_CLUSTERS/$1/port"; }

# sql_on SERVER DATABASE [PSQL ARGUMENT...]
sql_on() {
    "$GRAPH_BINDIR/psql" -X -q -v ON_ERROR_STOP=1 -h "$GRAPH_CLUSTERS/$1" -p "$(port_of "$1")" \
        -U postgres -d "$2" "${@:3}" >/dev/null
}

# write_secret FILE: saves standard input for the owner of the file's folder alone.
write_secret() {
    (umask 077 && cat >"$1")
    chown --reference "$(dirname "$1")" "$1"
}

start_on_loopback() {
    local folder=$GRAPH_CLUSTERS/$1
    scripts/cluster.sh listen "$folder" "$(free_port)"
    # A router logs in to the shards with its own copy of the passwords.
    write_secret "$folder/pgpass" <"$PGPASSFILE"
    PGPASSFILE=$folder/pgpass scripts/cluster.sh start "$folder"
}

# start_shards on|off: with or without fsync.
start_shards() {
    local server password
    step "Starting two shards, a standby, a router and a pooler"
    use_cluster 127.0.0.1
    unset PGPASSWORD
    password=$(python3 -c 'import secrets; print(secrets.token_hex(16))')
    export PGPASSFILE=$SANDBOX/pgpass
    write_secret "$PGPASSFILE" <<<"127.0.0.1:*:*:*:$password"
    for server in a b router; do
        scripts/cluster.sh init "$GRAPH_CLUSTERS/$server"
        scripts/cluster.sh set "$GRAPH_CLUSTERS/$server" "fsync = $1"
        start_on_loopback "$server"
        sql_on "$server" postgres <<<"
            ALTER ROLE postgres PASSWORD '$password'; CREATE ROLE app LOGIN PASSWORD '$password'"
    done

    scripts/cluster.sh folder "$GRAPH_CLUSTERS/standby"
    scripts/cluster.sh run "$GRAPH_CLUSTERS/standby" pg_basebackup -D data --write-recovery-conf \
        --checkpoint fast --no-sync -h "$GRAPH_CLUSTERS/a" -p "$(port_of a)"
    start_on_loopback standby
    start_pooler "$password"
    PGPORT=$(port_of pooler)
}

start_pooler() {
    local folder=$GRAPH_CLUSTERS/pooler user=()
    scripts/cluster.sh folder "$folder"
    free_port >"$folder/port"
    write_secret "$folder/users" <<<"\"postgres\" \"$1\""
    cat >"$folder/pgbouncer.ini" <<END
[databases]
* = host=127.0.0.1 port=$(port_of router)

[pgbouncer]
pool_mode = transaction
listen_addr = 127.0.0.1
listen_port = $(port_of pooler)
unix_socket_dir =
auth_type = scram-sha-256
auth_file = $folder/users
auth_user = postgres
logfile = $folder/log
pidfile = $folder/pid
END
    # It refuses to run as root.
    [ "$(id -u)" != 0 ] || user=(--user "$(stat -c %U "$folder")")
    pgbouncer --daemon --quiet "${user[@]}" "$folder/pgbouncer.ini"
    for _ in {1..100}; do
        "$GRAPH_BINDIR/pg_isready" -q -p "$(port_of pooler)" && return 0
        sleep 0.1
    done
    fail "PgBouncer did not start: $(tail -n 5 "$folder/log")"
}

# create_sharded_database NAME: the steps of docs/scaling.md, with half the buckets on each shard.
create_sharded_database() {
    local server script scripts
    scripts=$("$GRAPH_BINDIR/pg_config" --sharedir)/graph
    for server in a b router; do
        script=shard.sql
        [ "$server" != router ] || script=router.sql
        sql_on "$server" postgres -c "CREATE DATABASE $1"
        sql_on "$server" "$1" -f "$scripts/$script" -c 'GRANT USAGE ON SCHEMA graph TO app'
    done
    sql_on router "$1" \
        -c "SELECT graph_router.add_shard('a', '127.0.0.1', $(port_of a), '$1', '[0,2047]')" \
        -c "SELECT graph_router.add_shard('b', '127.0.0.1', $(port_of b), '$1', '[2048,4095]')"
}

# describe_shards DATABASE
describe_shards() {
    cat <<END

  pooler   port $(port_of pooler), in front of the router
  router   port $(port_of router)
  shard a  port $(port_of a), buckets 0 to 2047
  standby  port $(port_of standby), of shard a
  shard b  port $(port_of b), buckets 2048 to 4095

Try it, and end with 'make stop':

  export PGHOST=127.0.0.1 PGPORT=$PGPORT PGDATABASE=$1 PGUSER=app PGPASSFILE=$PGPASSFILE
  psql -c "SELECT graph.create_graph('tasks', session_id => 'team-1')"
  psql -c "SELECT * FROM graph.locate('team-1')"
  PGUSER=postgres $GRAPHCTL move --session team-1 --to b
END
}
