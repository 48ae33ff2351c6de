//! Data that was stored by an older PostgreSQL, or by an older release of the extension.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use graph_tests::fixture::Fixture;
use graph_tests::{Cluster, Database, Session, environment, skip};

fn installed_objects(db: &mut Session) -> BTreeSet<String> {
    let rows = db.client.query(include_str!("installed_objects.sql"), &[]);
    rows.unwrap().iter().map(|row| row.get(0)).collect()
}

/// How the extension's part of the catalog differs from that of a new installation.
fn differences_from_fresh(db: &mut Session) -> Vec<String> {
    static FRESH: LazyLock<BTreeSet<String>> =
        LazyLock::new(|| installed_objects(&mut Database::new().connect()));
    let fresh = &*FRESH;
    let found = installed_objects(db);
    let lacks = fresh.difference(&found).map(|line| format!("lacks {line}"));
    let has = found.difference(fresh).map(|line| format!("has {line}"));
    lacks.chain(has).collect()
}

/// A stopped cluster that holds the fixture, stored by the programs in a folder.
fn older_cluster(programs: String) -> (Cluster, Fixture) {
    let cluster = Cluster::private_with(vec![("GRAPH_BINDIR", programs)], &[]);
    let fixture = Fixture::store(&mut cluster.connect("postgres", "postgres"));
    cluster.script("stop", &[]);
    (cluster, fixture)
}

#[test]
fn pg_upgrade_keeps_data_rights_and_catalog() {
    let Ok(programs) = std::env::var("GRAPH_OLDER_POSTGRES") else {
        return skip("two versions of PostgreSQL, which make test-pg18 has");
    };
    let (old, fixture) = older_cluster(programs.clone());
    // PostgreSQL 15.20 gives each column of every table this option, with or without the extension.
    // 18.6 does not know it, and so cannot take over any table that has it.
    old.start();
    old.connect("postgres", "postgres").run(
        "UPDATE pg_attribute SET attoptions = nullif(ARRAY(
             SELECT o FROM unnest(attoptions) o WHERE o NOT LIKE 'pg_attver=%'), '{}')
         WHERE attoptions IS NOT NULL",
    );
    old.script("stop", &[]);
    let new = Cluster::unborn();
    new.script("init", &["--no-data-checksums"]);
    let data = old.folder.join("data");
    let data = data.to_str().unwrap();
    let upgrade = ["pg_upgrade", "-N", "-b", &programs, "-d", data, "-Ddata"];
    let outcome = new.command("run").args(upgrade).output().unwrap();
    if !outcome.status.success() {
        // The cause is only in its logs, which go with the cluster.
        let logs = "tail -n 90 data/pg_upgrade_output.d/*/log/pg_upgrade_dump_*.log";
        let mut shell = std::process::Command::new("sh");
        let logs = shell
            .args(["-c", logs])
            .current_dir(&new.folder)
            .output()
            .unwrap();
        panic!(
            "{}",
            String::from_utf8_lossy(&[outcome.stdout, logs.stdout].concat())
        );
    }
    new.start();
    let mut db = new.connect("postgres", "postgres");
    assert_eq!(differences_from_fresh(&mut db), [""; 0]);
    fixture.assert_survived(&mut db);
}

#[test]
#[ignore = "run it with make test-upgrade"]
fn an_update_keeps_data_and_rights_and_gives_the_catalog_of_a_new_installation() {
    let (mut cluster, fixture) = older_cluster(environment("GRAPH_OLDER_EXTENSION"));
    cluster.variables.clear();
    cluster.start();
    let mut db = cluster.connect("postgres", "postgres");
    // Where the version is the same, this does nothing.
    db.run("ALTER EXTENSION graph UPDATE");
    fixture.assert_survived(&mut db);
    let differences = differences_from_fresh(&mut db).join("\n");
    assert!(differences.is_empty(), "the updated catalog\n{differences}");
}

#[test]
fn the_comparison_of_catalogs_sees_what_an_update_script_could_forget() {
    let database = Database::new();
    let mut db = database.connect();
    assert_eq!(differences_from_fresh(&mut db), [""; 0]);
    for change in [
        "ALTER FUNCTION graph.version VOLATILE",
        "COMMENT ON FUNCTION graph.version IS NULL",
        "REVOKE ALL ON FUNCTION graph.version FROM PUBLIC",
        "ALTER EXTENSION graph DROP FUNCTION graph.version",
        "DROP INDEX graph.stored_edges_in",
        "ALTER TABLE graph.stored_feed ALTER changes SET STORAGE MAIN",
        "ALTER TABLE graph.stored_feed ADD extra int",
        "GRANT SELECT ON graph.stored_feed TO PUBLIC",
        "ALTER VIEW graph.edges RESET (security_barrier)",
        "UPDATE pg_extension SET extconfig = extconfig[2:] WHERE extname = 'graph'",
    ] {
        db.run(&format!("BEGIN; {change}"));
        assert!(!differences_from_fresh(&mut db).is_empty(), "{change}");
        db.run("ROLLBACK");
    }
}
