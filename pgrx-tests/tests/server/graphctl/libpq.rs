//! Each way to name a server reaches the one that psql reaches. Every host is a socket's folder.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixListener;
use std::process::Command;

use graph_tests::{Cluster, environment};

use super::connecting::free_port;
use super::{Shell, assert_failed};
use crate::files::success;

/// A standby that has a database of this name, and wants a password from the role `ann`.
fn standby_with(database: &str, port: u16) -> Cluster {
    let cluster = Cluster::private(&[]);
    let mut admin = cluster.connect("postgres", "postgres");
    admin.run(&format!("CREATE DATABASE {database}"));
    admin.run(r"CREATE ROLE ann LOGIN SUPERUSER PASSWORD 'a b''c:\'");
    (cluster.connect(database, "postgres"))
        .run("CREATE EXTENSION graph; SELECT graph.create_graph('standby')");
    cluster.script("stop", &[]);
    let rules = "local all ann scram-sha-256\nlocal all all trust\n";
    fs::write(cluster.folder.join("data/pg_hba.conf"), rules).unwrap();
    fs::write(cluster.folder.join("data/standby.signal"), "").unwrap();
    cluster.script("listen", &[&port.to_string()]);
    cluster.start();
    cluster
}

/// The argument of `-d`, the variables, and the graph that is then found, unless logging in fails.
#[rustfmt::skip]
const CASES: &[(&str, &str, Option<&str>)] = &[
    ("postgresql://{standby%}/{db}", "PGPORT={port}", Some("standby")),
    ("postgresql://{standby%}/{db}?port={port}", "", Some("standby")),
    ("postgres://{primary%}:1/other?host={standby}&port={port}&dbname={db}", "", Some("standby")),
    ("postgresql:///{db}", "PGHOST={standby} PGPORT={port}", Some("standby")),
    ("host={standby} port = '{port}' dbname={db}", "PGDATABASE=other", Some("standby")),
    ("host={standby} port=1 port={port}", "", Some("standby")),
    ("host={primary} port=''", "PGPORT={port}", Some("primary")),
    ("host={primary} prot=1", "", None),
    // Passwords
    (r"host={standby} port={port} user=ann password='a b\'c:\\'", "PGPASSWORD=no", Some("standby")),
    ("postgresql://ann:a%20b'c%3A%5C@{standby%}:{port}", "", Some("standby")),
    ("{db}", "PGHOST={standby} PGPORT={port} PGUSER=ann PGPASSFILE=by-folder", Some("standby")),
    ("{db}", "PGHOST={standby} PGPORT={port} PGUSER=ann PGPASSFILE=localhost", None),
    ("host={nowhere},{standby} port={port} user=ann passfile=by-folder", "", Some("standby")),
    ("host={standby},{primary} port={port},5432 user=ann password=no", "", None),
    ("{db}", "PGCHANNELBINDING=require", None),
    // Several hosts
    ("postgresql://{nowhere%},{standby%}:{port},{primary%}", "", Some("standby")),
    ("host={silent},{primary} connect_timeout=2", "", Some("primary")),
    ("{db}", "PGHOST={standby},{primary} PGPORT={port}, PGTARGETSESSIONATTRS=read-write", Some("primary")),
    ("{db}", "PGHOST={standby} PGPORT={port} PGTARGETSESSIONATTRS=read-write", None),
    ("host={standby},{primary} port={port}, target_session_attrs=primary", "", Some("primary")),
    ("host={primary},{standby} port=,{port} target_session_attrs=standby", "", Some("standby")),
    ("host={primary},{standby} port=,{port} target_session_attrs=read-only", "", Some("standby")),
    ("host={primary},{standby} port=,{port} target_session_attrs=prefer-standby", "", Some("standby")),
    ("host={nowhere},{primary} target_session_attrs=prefer-standby", "", Some("primary")),
    ("{db}", "PGTARGETSESSIONATTRS=standby", None),
    // The string, then the service, then the environment
    ("{db}", "PGSERVICE=far", Some("standby")),
    ("service=far", "PGSERVICE=absent PGPORT=1", Some("standby")),
    ("service=far host={primary} port=5432", "", Some("primary")),
    ("service=system", "PGSYSCONFDIR=.", Some("standby")),
    ("service=absent", "PGSYSCONFDIR=.", None),
];

#[test]
fn each_way_to_name_a_server_reaches_the_one_that_psql_reaches() {
    let (mut shell, port) = (Shell::new(), free_port());
    shell.db.run("SELECT graph.create_graph('primary')");
    let standby = standby_with(&shell.database.name, port);
    let _never_answers = UnixListener::bind(shell.folder.join(".s.PGSQL.5432")).unwrap();
    let fill = |text: &str| {
        let text = text.replace("{port}", &port.to_string());
        let mut text = text.replace("{db}", &shell.database.name);
        for (name, folder) in [
            ("primary", &shell.database.cluster.folder),
            ("standby", &standby.folder),
            ("silent", &shell.folder),
            ("nowhere", &shell.folder.join("nowhere")),
        ] {
            let folder = folder.to_str().unwrap();
            text = text.replace(&format!("{{{name}}}"), folder);
            text = text.replace(&format!("{{{name}%}}"), &folder.replace('/', "%2F"));
        }
        text
    };
    for (name, content) in [
        (
            "by-folder",
            "{nowhere}:*:*:*:no\n{standby}:{port}:{db}:ann:a b'c\\:\\\\\n",
        ),
        ("localhost", "localhost:*:*:ann:a b'c\\:\\\\\n"),
        (
            ".pg_service.conf",
            "[near]\nport=1\n\n[far]\n # port=1\nhost={standby}\nport={port}\nport=1\n",
        ),
        ("pg_service.conf", "[system]\nhost={standby}\nport={port}\n"),
    ] {
        shell.save(name, fill(content));
        fs::set_permissions(shell.folder.join(name), fs::Permissions::from_mode(0o600)).unwrap();
    }

    let mut wrong = Vec::new();
    for (argument, variables, expected) in CASES {
        let run = |mut command: Command| {
            let variables = fill(variables);
            let variables = variables.split(' ').filter_map(|pair| pair.split_once('='));
            command.env("HOME", &shell.folder).envs(variables);
            let command = command.args(["-d", &fill(argument)]);
            command.current_dir(&shell.folder).output().unwrap()
        };
        let mut psql = (shell.database).client(environment("GRAPH_BINDIR") + "/psql");
        psql.args(["-X", "-w", "-c", "SELECT alias FROM graph.graphs"]);
        for (program, output) in [
            ("psql", run(psql)),
            ("graphctl", run(shell.command("list"))),
        ] {
            let printed = String::from_utf8_lossy(&output.stdout);
            let mut graphs = ["primary", "standby"].into_iter();
            let found = graphs.find(|alias| printed.contains(alias));
            if found != *expected || output.status.success() != expected.is_some() {
                wrong.push(format!("{variables} {program} -d {argument}: {output:?}"));
            }
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn a_demand_that_cannot_be_met_is_refused_by_its_name() {
    let shell = Shell::new();
    let with = |name, value| shell.command("list").env(name, value).output().unwrap();
    for (name, value) in [
        ("PGREQUIREAUTH", "scram-sha-256"),
        ("PGREQUIREPEER", "postgres"),
        ("PGGSSENCMODE", "require"),
        ("PGSSLCERTMODE", "require"),
        ("PGMINPROTOCOLVERSION", "3.2"),
        ("PGCHANNELBINDING", "required"),
        ("PGTARGETSESSIONATTRS", "master"),
        ("PGLOADBALANCEHOSTS", "yes"),
    ] {
        assert_failed(with(name, value), name);
    }
    success(with("PGGSSENCMODE", "disable"));
    shell.assert_fails(
        "list -d replication=database",
        "replication=database is not",
    );
    shell.assert_fails("list -d sslmode=", "sslmode has the invalid value");
}
