//! URLs, passwords and TLS, against a private cluster that listens on the loopback address.

use std::fs;
use std::net::TcpListener;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::process::Command;

use graph_tests::{Cluster, environment};

use super::assert_failed;
use crate::files::{feed, success};

pub fn free_port() -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    listener.local_addr().unwrap().port()
}

/// A cluster that takes only TLS and a password, with a certificate of its own for `localhost`.
/// The role `localhost` logs in with that certificate instead, and `plain` only without TLS.
fn cluster_with_tls(port: u16) -> Option<Cluster> {
    let cluster = Cluster::private(&[]);
    let mut db = cluster.connect("postgres", "postgres");
    db.run("CREATE EXTENSION graph; SELECT graph.create_graph('g'); ALTER ROLE postgres PASSWORD 'p:w'");
    db.run("CREATE ROLE localhost LOGIN SUPERUSER; CREATE ROLE plain LOGIN SUPERUSER PASSWORD 'p'");
    let has_tls = db.json("(SELECT setting <> '' FROM pg_settings WHERE name = 'ssl_library')");
    drop(db);
    if has_tls != true {
        graph_tests::skip("a PostgreSQL that was built with TLS");
        return None;
    }
    cluster.script("stop", &[]);
    let data = cluster.folder.join("data");
    let mut openssl = Command::new("openssl");
    let arguments = "req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=localhost \
                     -addext subjectAltName=DNS:localhost -keyout server.key -out server.crt";
    success(feed(
        openssl.args(arguments.split(' ')).current_dir(&data),
        b"",
    )?);
    for name in ["server.key", "server.crt"] {
        chown(data.join(name), Some(data.metadata().unwrap().uid()), None).unwrap();
    }
    let rule = "hostssl all localhost 127.0.0.1/32 cert\nhostssl all postgres 127.0.0.1/32 scram-sha-256\n\
                hostnossl all plain 127.0.0.1/32 scram-sha-256\n";
    fs::write(data.join("pg_hba.conf"), rule).unwrap();
    let tls = "-c ssl=on -c ssl_ca_file=server.crt -c ssl_max_protocol_version=TLSv1.2";
    let options = format!("-p {port} -c listen_addresses=127.0.0.1 {tls} -k ''");
    cluster.script(
        "run",
        &[
            "pg_ctl", "start", "-w", "-t", "300", "-D", "data", "-l", "log", "-o", &options,
        ],
    );
    Some(cluster)
}

#[test]
fn tls_verifies_as_much_as_the_mode_asks_and_passwords_come_from_three_places() {
    let port = free_port();
    let Some(cluster) = cluster_with_tls(port) else {
        return;
    };
    let list = |user: &str, host: &str, query: &str| {
        let url = format!("postgresql://{user}@{host}:{port}/postgres?{query}");
        let mut command = Command::new(environment("GRAPHCTL"));
        command
            .args(["list", "-d", &url])
            .env("HOME", &cluster.folder)
            .current_dir(&cluster.folder);
        command
    };
    let root = "sslrootcert=data/server.crt";
    for (host, query, problem) in [
        ("127.0.0.1", String::new(), None),
        ("127.0.0.1", "sslmode=require".into(), None),
        ("127.0.0.1", format!("sslmode=verify-ca&{root}"), None),
        ("localhost", format!("sslmode=verify-full&{root}"), None),
        (
            "127.0.0.1",
            format!("sslmode=verify-full&{root}"),
            Some("certificate verify failed"),
        ),
        (
            "127.0.0.1",
            "sslmode=verify-ca".into(),
            Some("certificate verify failed"),
        ),
        ("127.0.0.1", "sslmode=disable".into(), Some("pg_hba.conf")),
        ("127.0.0.1", "sslmode=allow".into(), None),
        ("127.0.0.1", "channel_binding=require".into(), None),
        (
            "localhost",
            format!("hostaddr=127.0.0.1&sslmode=verify-full&{root}"),
            None,
        ),
        ("127.0.0.1", "user=plain&password=p".into(), None),
        (
            "127.0.0.1",
            "user=plain&password=p&ssl=true".into(),
            Some("pg_hba.conf"),
        ),
        (
            "127.0.0.1",
            "user=plain&password=p&channel_binding=require".into(),
            Some("channel binding"),
        ),
        (
            "127.0.0.1",
            "user=localhost&sslcert=data/server.crt&sslkey=data/server.key".into(),
            None,
        ),
        (
            "127.0.0.1",
            "user=localhost".into(),
            Some("client certificate"),
        ),
        (
            "127.0.0.1",
            "sslmode=require&ssl_min_protocol_version=TLSv1.3".into(),
            Some("TLS handshake"),
        ),
        (
            "127.0.0.1",
            format!("sslmode=require&sslcrl=revoked&{root}"),
            Some("sslcrl is not supported"),
        ),
    ] {
        let output = list("postgres:p%3Aw", host, &query).output().unwrap();
        match problem {
            Some(problem) => assert_failed(output, problem),
            None => assert!(success(output).contains("default")),
        }
    }

    let file = cluster.folder.join("passwords");
    fs::write(
        &file,
        format!("other:*:*:*:no\n127.0.0.1:{port}:*:postgres:p\\:w\n"),
    )
    .unwrap();
    fs::set_permissions(&file, fs::Permissions::from_mode(0o600)).unwrap();
    let with = |name, value| {
        list("postgres", "127.0.0.1", "")
            .env(name, value)
            .output()
            .unwrap()
    };
    success(with("PGPASSFILE", "passwords"));
    success(with("PGPASSWORD", "p:w"));
    assert_failed(
        with("PGPASSWORD", "wrong"),
        "password authentication failed",
    );

    // With a root certificate in the usual place, `require` verifies too.
    fs::create_dir(cluster.folder.join(".postgresql")).unwrap();
    let mut openssl = Command::new("openssl");
    let arguments = "req -x509 -newkey ed25519 -nodes -subj /CN=other -keyout other.key \
                     -out .postgresql/root.crt";
    let openssl = openssl.args(arguments.split(' '));
    success(openssl.current_dir(&cluster.folder).output().unwrap());
    let output = list("postgres:p%3Aw", "127.0.0.1", "sslmode=require").output();
    assert_failed(output.unwrap(), "certificate verify failed");
}
