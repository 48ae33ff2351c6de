#!/usr/bin/env bash
# Packs a release build for the PostgreSQL of PG_CONFIG: a tarball and, where there is dpkg, a .deb.
# Prints their paths.
set -euo pipefail
# shellcheck source=scripts/lib/machine.sh
. "$(dirname "$0")/lib/machine.sh"
. scripts/lib/extension.sh

need_postgres
build_extension release
build_client release
umask 022
version=$(extension_version)
[ "$(grep -cF "\"version\": \"$version\"" META.json)" -ge 2 ] || fail "META.json is not for version $version"
packages=$TARGET/packages
mkdir -p "$packages"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

bindir=$("$PG_CONFIG" --bindir) libdir=$("$PG_CONFIG" --pkglibdir) sharedir=$("$PG_CONFIG" --sharedir)
root=$work/root
install_extension "$root"
mkdir -p "$root$bindir"
install -m 755 "$GRAPHCTL" "$root$bindir/graphctl"
strip -S "$root$libdir/graph.so" "$root$bindir/graphctl"

make_tarball() {
    local name
    name=graph-$version-pg$PG_MAJOR-$(uname -s | tr '[:upper:]' '[:lower:]')-$(uname -m)
    mkdir -p "$work/$name"/{bin,lib,share}
    cp "$root$bindir/graphctl" "$work/$name/bin"
    cp "$root$libdir/graph.so" "$work/$name/lib"
    cp -R "$root$sharedir"/{extension,graph} "$work/$name/share"
    cp -R LICENSE README.md docs "$work/$name"
    sed "s/@PG_MAJOR@/$PG_MAJOR/" packaging/install.sh >"$work/$name/install.sh"
    chmod 755 "$work/$name/install.sh"
    tar -C "$work" -czf "$packages/$name.tar.gz" "$name"
    echo "$packages/$name.tar.gz"
}

# graphctl lies beside PostgreSQL's programs, so that packages for two versions can be installed
# together, as pg_upgrade needs.
make_deb() {
    local name=postgresql-$PG_MAJOR-graph architecture depends script
    architecture=$(dpkg --print-architecture)
    need_command dpkg-shlibdeps dpkg-dev
    mkdir -p "$work/debian" "$root/DEBIAN" "$root/usr/share/doc/$name"
    touch "$work/debian/control"
    depends=$(cd "$work" && dpkg-shlibdeps --warnings=0 -O "$root$libdir/graph.so" "$root$bindir/graphctl")
    depends=${depends#*=}
    [ "$bindir" != "/usr/lib/postgresql/$PG_MAJOR/bin" ] || depends="postgresql-$PG_MAJOR, $depends"
    cp -R README.md docs "$root/usr/share/doc/$name"
    cp LICENSE "$root/usr/share/doc/$name/copyright"
    cat >"$root/DEBIAN/control" <<END
Package: $name
Version: $version
Architecture: $architecture
Maintainer: ${DEBFULLNAME:-The graph project}${DEBEMAIL:+ <$DEBEMAIL>}
Installed-Size: $(du -sk "$root" | cut -f1)
Depends: $depends
Suggests: postgresql-$PG_MAJOR-plproxy
Section: database
Priority: optional
Description: property graphs in PostgreSQL $PG_MAJOR
 The extension graph, and its command-line client graphctl.
END
    for script in postinst prerm; do
        sed "s|@BINDIR@|$bindir|; s/@PG_MAJOR@/$PG_MAJOR/" "packaging/$script" >"$root/DEBIAN/$script"
        chmod 755 "$root/DEBIAN/$script"
    done
    dpkg-deb --root-owner-group --build "$root" "$packages/${name}_${version}_$architecture.deb" >/dev/null
    echo "$packages/${name}_${version}_$architecture.deb"
}

make_tarball
if command -v dpkg-deb >/dev/null; then make_deb; else step "Making no .deb, for want of dpkg"; fi
