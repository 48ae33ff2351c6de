#!/usr/bin/env bash
# Installs the .deb, the tarball and a clone of HEAD, each into its own copy of PostgreSQL outside
# the checkout, and runs the README's first example and graphctl there.
set -euo pipefail
# shellcheck source=scripts/lib/machine.sh
. "$(dirname "$0")/lib/machine.sh"
. scripts/lib/sandbox.sh

need_postgres
need_command git git
packages=$(scripts/package.sh)
deb=$(grep '\.deb$' <<<"$packages") || step "SKIPPED: the test of the .deb needs dpkg"
trap 'remove_sandbox "$(sandbox_path "package-$$")"' EXIT

first_block() { awk -v start="\`\`\`$1" '$0 == start { on = 1; next } on && /^```/ { exit } on' README.md; }

# dpkg keeps its records in the copy, and knows nothing there of what the package depends on.
private_dpkg() {
    PATH=$PATH:/usr/sbin:/sbin dpkg --root "$SANDBOX/root" --log /dev/null \
        --force-not-root,script-chrootless,depends "$@" >"$SANDBOX/dpkg.log" 2>&1 ||
        fail "dpkg $*: $(cat "$SANDBOX/dpkg.log")"
}

install_deb() {
    apt-get install --simulate -qq "$deb" >/dev/null
    mkdir -p "$SANDBOX/root"/{var/lib/dpkg,var/log,usr/bin,etc/alternatives}
    private_dpkg --install "$deb"
    [ -L "$SANDBOX/root/usr/bin/graphctl" ] || fail "the .deb puts no graphctl into /usr/bin"
    client=$SANDBOX/root$(readlink "$SANDBOX/root/etc/alternatives/graphctl")
}

install_tarball() {
    tar -C "$SANDBOX" -xzf "$(grep '\.tar\.gz$' <<<"$packages")"
    (cd / && PG_CONFIG=$GRAPH_BINDIR/pg_config PREFIX=$SANDBOX/local sh "$SANDBOX"/graph-*/install.sh)
    client=$SANDBOX/local/bin/graphctl
}

# The clone starts from a copy of the compiled dependencies. In the folder itself, cargo would
# afterwards take what the clone has built for a build of the checkout.
install_clone() {
    git clone --quiet "file://$ROOT" "$SANDBOX/clone"
    mkdir "$SANDBOX/clone/target"
    cp -pR "$TARGET/release" "$SANDBOX/clone/target"
    env -u CARGO_TARGET_DIR make -C "$SANDBOX/clone" install DESTDIR="$SANDBOX/root"
    rm -rf "$SANDBOX/clone"
    client=$SANDBOX/root/usr/local/bin/graphctl
}

passed=0
for way in ${deb:+deb} tarball clone; do
    step "Installing the $way"
    copy_postgres "package-$$"
    # The system's own copy of the extension must not stand in for the one under test.
    find "$SANDBOX/root" \( -name graph.so -o -name graph.control -o -name 'graph--*.sql' \) -delete
    "install_$way"
    chmod -R a+rX "$SANDBOX"
    start_cluster "$way" "fsync = off"
    psql=("$GRAPH_BINDIR/psql" -X -q -A -t -v ON_ERROR_STOP=1)
    "${psql[@]}" -f "$("$GRAPH_BINDIR/pg_config" --sharedir)/graph/shard.sql" \
        -c 'CREATE ROLE app LOGIN; GRANT USAGE ON SCHEMA graph TO app'
    first_block sql | "${psql[@]}" -U app | sed '/^$/d' | diff <(first_block text) -
    [[ $("$client" list --json) == *'"owner":"app"'* ]] || fail "graphctl lists no graph"
    passed=$((passed + 1))
done
echo "packages: $passed passed, 0 failed"
