//! Dumps that are restored into another cluster, with no step of repair.

use graph_tests::fixture::{Fixture, OWNER, READER, WRITER, create_roles, rights};
use graph_tests::{Cluster, Database, Session, json, project_path, unique_name};

const NONE: [&str; 0] = [];

/// A cluster whose database `source` holds the fixture and belongs to `keeper`.
fn source() -> (Cluster, Session, Fixture) {
    let cluster = Cluster::private(&[]);
    let mut admin = cluster.connect("postgres", "postgres");
    create_roles(&mut admin, &[OWNER, READER, WRITER, "keeper", "backup"]);
    admin.run("GRANT pg_read_all_data TO backup");
    admin.run("CREATE DATABASE source OWNER keeper");
    let mut db = cluster.connect("source", "postgres");
    let fixture = Fixture::store(&mut db);
    (cluster, db, fixture)
}

/// A cluster in which the OIDs of the source's first roles belong to `roles`.
fn target(source: &mut Session, roles: &[&str]) -> Cluster {
    let cluster = Cluster::private(&[]);
    let mut admin = cluster.connect("postgres", "postgres");
    create_roles(&mut admin, roles);
    let oids = "SELECT oid FROM pg_roles WHERE oid >= 16384 ORDER BY 1 LIMIT 3";
    assert_eq!(admin.rows(oids), source.rows(oids));
    cluster
}

fn copy(source: &Cluster, role: &str, format: &str, target: &Cluster) -> Session {
    let name = unique_name("restored");
    let file = source.folder.join(&name);
    let file = file.to_str().unwrap();
    let dump = ["pg_dump", "-U", role, "-F", format, "-f", file, "source"];
    source.script("run", &dump);
    target.script("run", &["createdb", &name]);
    let restore = match format {
        "plain" => ["psql", "-Xq", "-vON_ERROR_STOP=1", "-d", &name, "-f", file],
        _ => [
            "pg_restore",
            "-j",
            "2",
            "--exit-on-error",
            "-d",
            &name,
            file,
        ],
    };
    target.script("run", &restore);
    target.connect(&name, "postgres")
}

#[test]
fn each_format_by_each_role_that_may_dump_restores_data_and_rights() {
    let (source, mut db, fixture) = source();
    let target = target(&mut db, &[WRITER, OWNER, READER]);
    for role in ["postgres", "keeper", "backup"] {
        for format in ["plain", "custom"] {
            fixture.assert_survived(&mut copy(&source, role, format, &target));
        }
    }

    // Any other role has to leave the graphs out.
    let dump = ["pg_dump", "-U", READER, "source"];
    let whole = source.command("run").args(dump).output().unwrap();
    let refusal = String::from_utf8_lossy(&whole.stderr);
    // From version 18 on, pg_dump stops at a sequence, and words the refusal itself.
    let is_refused = refusal.contains("permission denied") || refusal.contains("lack SELECT");
    assert!(is_refused && !whole.status.success(), "{refusal}");
}

#[test]
fn the_dump_that_the_manual_advises_for_other_roles_restores_built_tables() {
    let manual = std::fs::read_to_string(project_path("docs/operations.md")).unwrap();
    let advice = manual.lines().find(|at| at.starts_with("| Any other role"));
    let advice = advice.unwrap().split('`').nth(1).unwrap().replace('\'', "");
    let (source, mut db) = Database::with_graph();
    let role = unique_name("role");
    db.run(&format!(
        "CREATE ROLE {role} LOGIN; CREATE TABLE t (id int PRIMARY KEY, up int REFERENCES t);
         INSERT INTO t VALUES (1, NULL), (2, 1); ALTER TABLE t OWNER TO {role};
         SELECT graph.auto_discover(); SELECT graph.build()"
    ));
    let file = source.cluster.folder.join(&source.name);
    let (cluster, file) = (&source.cluster, file.to_str().unwrap());
    let mut dump = Vec::from_iter(advice.split(' '));
    dump.extend(["-U", &role, "-Fc", "-f", file, &source.name]);
    cluster.script("run", &dump);
    let target = Database::from_template("template0");
    let restore = ["pg_restore", "--exit-on-error", "-d", &target.name, file];
    cluster.script("run", &restore);
    let mut db = target.connect();
    db.run("INSERT INTO t VALUES (3, 2); SELECT graph.auto_discover()");
    assert_eq!(db.json("graph.apply_sync()")["edges"], 2);
    assert_eq!(db.rows("SELECT FROM graph.graphs"), json!([]));
}

#[test]
fn a_role_that_is_missing_or_dropped_passes_nothing_to_the_holder_of_its_oid() {
    let (source, mut db, fixture) = source();
    let strangers = ["first", "second", "third"];
    let target = target(&mut db, &[&strangers[..], &[READER]].concat());
    db.run(&format!("DROP ROLE {WRITER}"));
    let mut copies = ["plain", "custom"].map(|format| copy(&source, "postgres", format, &target));
    for db in &mut copies {
        fixture.assert_same_data(db);
        assert_eq!(
            db.rows("SELECT owner, readers, writers FROM graph.graphs WHERE name = 'A name'"),
            json!([{"owner": null, "readers": [READER], "writers": []}])
        );
        // Nor does a role that gets the name later.
        create_roles(db, &[OWNER, WRITER]);
        for role in [&strangers[..], &[OWNER, WRITER]].concat() {
            assert_eq!(rights(db, role), NONE, "{role}");
        }
        assert_eq!(rights(db, READER), ["read"]);
        db.run("SELECT graph.set_owner('g', 'first')");
        assert_eq!(rights(db, "first"), ["read", "write", "own"]);
        fixture.assert_goes_on(db);
    }
}
