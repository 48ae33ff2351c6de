//! Data that was stored by an older PostgreSQL, or by an older release of the extension.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use graph_tests::fixture::{Fixture, READER, WRITER, create_roles};
use graph_tests::{Cluster, Database, Session, Value, calls, environment, project_path, skip};

fn installed_objects(db: &mut Session) -> BTreeSet<String> {
    let rows = db.client.query(include_str!("installed_objects.sql"), &[]);
    rows.unwrap().iter().map(|row| row.get(0)).collect()
}

/// How the extension's part of the catalog differs from that of a new installation.
fn differences_from_fresh(db: &mut Session) -> Vec<String> {
    static FRESH: LazyLock<BTreeSet<String>> =
        LazyLock::new(|| installed_objects(&mut Database::new().connect()));
    differences(&FRESH, &installed_objects(db))
}

fn differences(fresh: &BTreeSet<String>, found: &BTreeSet<String>) -> Vec<String> {
    let lacks = fresh.difference(found).map(|line| format!("lacks {line}"));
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
    // From version 18 on checksums are the default, and both clusters must agree on them.
    let has_checksums = Cluster::shared()
        .connect("postgres", "postgres")
        .json("current_setting('data_checksums')")
        == "on";
    new.script(
        "init",
        &Vec::from_iter(has_checksums.then_some("--no-data-checksums")),
    );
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

/// The versions that `CREATE EXTENSION` offers besides the newest.
fn earlier_versions() -> Vec<String> {
    let releases = std::fs::read_to_string(project_path("sql/releases.txt")).unwrap();
    let versions = releases.lines().map(|line| line.split(' ').next().unwrap());
    versions.map(str::to_owned).collect()
}

/// What an owner may have done to the grants of a release.
const CHANGED_GRANTS: &str = "
    REVOKE EXECUTE ON FUNCTION graph.drop_session FROM PUBLIC;
    GRANT EXECUTE ON FUNCTION graph.component_stats() TO reader;
    REVOKE SELECT ON graph.edges FROM PUBLIC;
    GRANT SELECT ON graph.edges, graph.stored_feed TO writer;
    REVOKE SELECT ON graph.stored_elements FROM pg_database_owner;
    ALTER DEFAULT PRIVILEGES REVOKE EXECUTE ON FUNCTIONS FROM PUBLIC";

/// Makes a view over each function and each view, with all their columns. Gives the queries of
/// those whose answers must stay the same.
fn create_users_views(db: &mut Session) -> Vec<String> {
    let functions = calls::functions(db).into_iter();
    // Features, plans and the ids of messages may differ between two runs or releases.
    let varying = [
        "cypher_compatibility",
        "cypher_explain",
        "gql_explain",
        "gremlin",
    ];
    let mut sources = Vec::from_iter(functions.map(|at| {
        (
            at.invocation(None),
            at.is_volatile || varying.contains(&&*at.name),
        )
    }));
    let views = "ARRAY(SELECT 'graph.' || viewname FROM pg_views WHERE schemaname = 'graph')";
    let views: Vec<String> = db.value(&format!("SELECT {views}"), &[]);
    let is_changed_by_reads = |view: &String| view == "graph.caches";
    sources.extend(
        views
            .iter()
            .map(|view| (view.clone(), is_changed_by_reads(view))),
    );
    let mut reads = Vec::new();
    for (number, (source, varies)) in sources.into_iter().enumerate() {
        // A view cannot have a column of type void.
        let create =
            |columns| format!("CREATE VIEW view_{number} AS SELECT {columns} FROM {source} r");
        if db.try_run(&create("*")).is_err() {
            db.run(&create("r::text"));
        }
        // The OIDs of tables change in a restore.
        let row = "to_jsonb(v) - 'node_table' - 'root_table'";
        reads.extend(
            (!varies).then(|| format!("SELECT {row} AS v FROM view_{number} v ORDER BY 1")),
        );
    }
    reads
}

/// The answers of users' views, with which a release's database then goes through an update.
struct UsersViews(Vec<(String, Value)>);

impl UsersViews {
    fn create(db: &mut Session) -> Self {
        let reads = create_users_views(db).into_iter();
        Self(reads.map(|read| (read.clone(), db.rows(&read))).collect())
    }

    #[track_caller]
    fn assert_same_answers(&self, db: &mut Session) {
        assert!(self.0.len() > 50);
        for (read, answer) in &self.0 {
            assert!(db.rows(read) == *answer, "another answer to {read}");
        }
    }
}

/// Updates a database whose grants were changed, and compares it with a new one with those changes.
fn update_and_compare_catalog(db: &mut Session) {
    db.run("ALTER EXTENSION graph UPDATE");
    let fresh = Database::new();
    let mut fresh = fresh.connect();
    create_roles(&mut fresh, &[READER, WRITER]);
    fresh.run(CHANGED_GRANTS);
    let differences = differences(&installed_objects(&mut fresh), &installed_objects(db));
    assert!(
        differences.is_empty(),
        "the updated catalog\n{}",
        differences.join("\n")
    );
}

#[test]
fn an_earlier_catalog_works_with_this_library_and_updates_to_that_of_a_new_installation() {
    for version in earlier_versions() {
        let database = Database::from_template("template0");
        let mut db = database.connect();
        db.run(&format!("CREATE EXTENSION graph VERSION '{version}'"));
        let fixture = Fixture::store(&mut db);
        for function in calls::functions(&mut db) {
            let outcome = function.try_out(&mut db, None);
            assert!(outcome.is_ok(), "{}: {outcome:?}", function.name);
        }
        assert_ne!(differences_from_fresh(&mut db), [""; 0]);
        let views = UsersViews::create(&mut db);
        db.run(CHANGED_GRANTS);
        update_and_compare_catalog(&mut db);
        views.assert_same_answers(&mut db);
        fixture.assert_survived(&mut db);
    }
}

/// A running cluster of this build, whose data an earlier release stored and dumped.
fn from_earlier_release() -> (Cluster, Session, Fixture, UsersViews) {
    let programs = environment("GRAPH_OLDER_EXTENSION");
    let mut cluster = Cluster::private_with(vec![("GRAPH_BINDIR", programs)], &[]);
    let mut db = cluster.connect("postgres", "postgres");
    let fixture = Fixture::store(&mut db);
    let views = UsersViews::create(&mut db);
    db.run(CHANGED_GRANTS);
    for format in ["plain", "custom"] {
        cluster.script("run", &["pg_dump", "-F", format, "-f", format, "postgres"]);
    }
    cluster.script("stop", &[]);
    cluster.variables.clear();
    cluster.start();
    let db = cluster.connect("postgres", "postgres");
    (cluster, db, fixture, views)
}

#[test]
#[ignore = "run it with make test-upgrade"]
fn an_update_keeps_data_rights_and_views_and_gives_the_catalog_of_a_new_installation() {
    let (_cluster, mut db, fixture, views) = from_earlier_release();
    fixture.assert_same_data(&mut db);
    update_and_compare_catalog(&mut db);
    views.assert_same_answers(&mut db);
    fixture.assert_survived(&mut db);
}

#[test]
#[ignore = "run it with make test-upgrade"]
fn a_releases_data_can_be_written_before_the_update() {
    let (_cluster, mut db, fixture, _) = from_earlier_release();
    fixture.assert_survived(&mut db);
    db.run("ALTER TABLE staff.people RENAME name TO title; DROP SCHEMA staff CASCADE");
    let contents = db.contents("g");
    db.run("ALTER EXTENSION graph UPDATE");
    assert!(db.contents("g") == contents);
    db.assert_sound("g");
}

#[test]
#[ignore = "run it with make test-upgrade"]
fn a_releases_dump_restores_into_the_newest_tables() {
    let (cluster, _, fixture, views) = from_earlier_release();
    for (name, restore) in [
        ("plain", ["psql", "-Xq", "-vON_ERROR_STOP=1", "-fplain"]),
        ("custom", ["pg_restore", "-j2", "--exit-on-error", "custom"]),
    ] {
        cluster.script("run", &["createdb", name]);
        cluster.script("run", &[&restore[..], &["-d", name]].concat());
        let mut db = cluster.connect(name, "postgres");
        let version = "(SELECT extversion FROM pg_extension WHERE extname = 'graph')";
        assert_eq!(db.json(version), env!("CARGO_PKG_VERSION"));
        update_and_compare_catalog(&mut db);
        views.assert_same_answers(&mut db);
        fixture.assert_survived(&mut db);
    }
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
        "ALTER EVENT TRIGGER graph_follow_drop ENABLE",
        "ALTER VIEW graph.edges RESET (security_barrier)",
        "UPDATE pg_extension SET extconfig = extconfig[2:] WHERE extname = 'graph'",
    ] {
        db.run(&format!("BEGIN; {change}"));
        assert!(!differences_from_fresh(&mut db).is_empty(), "{change}");
        db.run("ROLLBACK");
    }
}
