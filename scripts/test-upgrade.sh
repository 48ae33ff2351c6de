#!/usr/bin/env bash
# Stores data with each release in sql/releases.txt, or with the git ref that is given. Then updates
# to the working tree, restores the release's dump into it, and checks the data and the catalog.
set -euo pipefail
# shellcheck source=scripts/lib/machine.sh
. "$(dirname "$0")/lib/machine.sh"
. scripts/lib/extension.sh
. scripts/lib/sandbox.sh

# build_release COMMIT FOLDER: installs it below the folder, unless that was done before. The commit
# is built by its own scripts, since the layout of its files may differ.
build_release() {
    local work=$2.building
    [ ! -d "$2" ] || return 0
    rm -rf "$work"
    mkdir -p "$work/source"
    git archive "$1" | tar -C "$work/source" -xmf -
    # shellcheck disable=SC2016
    CARGO_TARGET_DIR=$work/target CARGO_INCREMENTAL=0 CARGO_PROFILE_DEV_OPT_LEVEL=0 bash -euo pipefail -c '
        . "$1/source/scripts/lib/machine.sh"
        . scripts/lib/extension.sh
        need_postgres
        build_extension dev
        install_extension "$1/root"' bash "$work"
    mv "$work/root" "$2"
    rm -rf "$work"
}

# test_release COMMIT [VERSION]: the version's frozen install script must be the commit's own.
test_release() {
    local files=$TARGET/releases/$1-pg$PG_MAJOR script=graph--${2:-}.sql
    build_release "$1" "$files"
    [ -z "${2:-}" ] || cmp "sql/$script" "$files$("$PG_CONFIG" --sharedir)/extension/$script" ||
        fail "sql/$script is not the script that was released"
    copy_postgres "before-update-$$"
    cp -R "$files/." "$SANDBOX/root"
    chmod -R a+rX "$SANDBOX"
    GRAPH_OLDER_EXTENSION=$GRAPH_BINDIR scripts/test.sh --ignored upgrades::
}

need_postgres
trap 'remove_sandbox "$(sandbox_path "before-update-$$")"' EXIT
if [ -n "${1:-}" ]; then
    commit=$(git rev-parse --verify --quiet "$1^{commit}") || fail "$1 is not a commit"
    test_release "$commit"
    exit
fi
while read -r -u 3 version commit; do
    if git cat-file -e "$commit^{commit}" 2>/dev/null; then
        test_release "$commit" "$version"
    else
        echo "SKIPPED: the update and the restore from $version need the git history"
    fi
done 3<sql/releases.txt
