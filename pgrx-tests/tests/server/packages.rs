//! How the scripts install Debian's packages, tried on a simulating apt with a made-up archive.

use std::fs;
use std::path::Path;
use std::process::Command;

use graph_tests::{environment, project_path, skip, unique_name};

fn package(name: &str, version: &str, depends: &str) -> String {
    format!(
        "Package: {name}\nSource: postgresql-15\nVersion: {version}\nArchitecture: all\n\
         Maintainer: none\nDescription: none\nDepends: {depends}\n"
    )
}

/// Asks for the server's headers where PostgreSQL 15.1 is installed. Gives whether that succeeded,
/// and what it printed. `headers` are the versions on offer, each with what it depends on.
fn install_headers(headers: &[(&str, &str)]) -> (bool, String) {
    let root = Path::new(&environment("GRAPH_CLUSTERS")).join(unique_name("apt"));
    for folder in [
        "archive",
        "dpkg",
        "etc/apt/apt.conf.d",
        "var/lib/apt/lists/partial",
        "var/cache/apt",
    ] {
        fs::create_dir_all(root.join(folder)).unwrap();
    }
    let server = |version| {
        [
            package("libpq5", version, ""),
            package("postgresql-15", version, "libpq5"),
        ]
    };
    let headers = headers
        .iter()
        .map(|(version, needs)| package("postgresql-server-dev-15", version, needs));
    let list = |packages: Vec<String>, more: &str| packages.join(more) + more;
    let at = root.display();
    for (file, text) in [
        (
            "dpkg/status",
            list(server("15.1").into(), "Status: install ok installed\n\n"),
        ),
        (
            "archive/Packages",
            list(
                headers.chain(server("15.2")).collect(),
                "Filename: none.deb\nSize: 1\n\n",
            ),
        ),
        (
            "etc/apt/sources.list",
            format!("deb [trusted=yes] file:{at}/archive ./"),
        ),
        (
            "apt.conf",
            format!(
                r#"Dir "{at}"; Dir::State::status "{at}/dpkg/status"; APT::Get::Simulate "true";"#
            ),
        ),
    ] {
        fs::write(root.join(file), text).unwrap();
    }
    let script =
        r#". scripts/lib/machine.sh; as_root() { "$@"; }; need_packages postgresql-server-dev-15"#;
    let output = Command::new("bash")
        .args(["-euo", "pipefail", "-c", script])
        .current_dir(project_path(""))
        .env("APT_CONFIG", root.join("apt.conf"))
        .env("DPKG_ADMINDIR", root.join("dpkg"))
        .output()
        .unwrap();
    (
        output.status.success(),
        String::from_utf8_lossy(&output.stderr).into_owned(),
    )
}

#[test]
fn installing_the_headers_never_upgrades_an_installed_server() {
    if Command::new("apt-get").arg("--version").output().is_err() {
        return skip("apt");
    }
    let (old, new) = (("15.1", "libpq5"), ("15.2", "libpq5"));
    for (on_offer, chosen) in [(&[old, new][..], "15.1"), (&[new], "15.2")] {
        let (succeeded, printed) = install_headers(on_offer);
        let installed = Vec::from_iter(printed.lines().filter(|line| line.starts_with("Inst ")));
        assert!(succeeded && installed.len() == 1, "{printed}");
        assert!(
            installed[0].starts_with(&format!("Inst postgresql-server-dev-15 ({chosen}")),
            "{printed}"
        );
    }
    let (succeeded, printed) = install_headers(&[("15.2", "postgresql-15 (= 15.2)")]);
    assert!(!succeeded && !printed.contains("Inst "), "{printed}");
    assert!(
        printed.contains("would also change postgresql-15"),
        "{printed}"
    );
}
