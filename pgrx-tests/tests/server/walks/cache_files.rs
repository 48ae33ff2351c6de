//! How the cache builds, refreshes and evicts, and what it does about bad files. These tests have
//! clusters of their own, since the cache is the whole server's.

use std::fs;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use graph_tests::ops::*;
use graph_tests::{Cluster, Session, Value, json, wait_until};

use super::{both_ways, fill, hits, try_table};

const RANKS: &str = "SELECT md5(string_agg(node_id || score, '')) FROM graph.pagerank('g')";
pub const SIZE: i64 = 5000;

fn fill_mesh(db: &mut Session, alias: &str) {
    let edges = format!(
        "SELECT i % {SIZE}, (i * i / 7) % {SIZE} FROM generate_series(1, 5 * {SIZE}::bigint) i"
    );
    fill(db, alias, SIZE, &edges);
}

pub fn server() -> (Cluster, Session) {
    let cluster = Cluster::private(&["fsync = off"]);
    let mut db = cluster.connect("postgres", "postgres");
    db.run("CREATE EXTENSION graph");
    fill_mesh(&mut db, "g");
    (cluster, db)
}

fn folder(cluster: &Cluster) -> PathBuf {
    cluster.folder.join("data/base/pgsql_tmp")
}

pub fn files_named(cluster: &Cluster, extension: &str) -> Vec<PathBuf> {
    let files = fs::read_dir(folder(cluster)).into_iter().flatten();
    let paths = files.map(|file| file.unwrap().path());
    paths
        .filter(|path| path.extension().is_some_and(|end| end == extension))
        .collect()
}

fn images(cluster: &Cluster) -> Vec<PathBuf> {
    files_named(cluster, "csr")
}

pub fn cached(db: &mut Session, columns: &str) -> Value {
    try_table(
        db,
        &format!("SELECT {columns} FROM graph.caches ORDER BY alias"),
    )
    .unwrap()
}

#[test]
fn it_builds_and_refreshes_by_itself_but_not_for_small_queries() {
    let (cluster, mut db) = server();
    db.run("SELECT count(*) FROM generate_series(1, 4999) i, graph.traverse('g', 'v' || i, 1)");
    assert_eq!(cached(&mut db, "alias"), json!([]));

    // The debt is shared: no one of these connections reads enough by itself.
    let walk = "SELECT count(*) FROM graph.traverse('g', 'v100', 5)";
    let visits = (0..200).position(|_| {
        cluster.connect("postgres", "postgres").run(walk);
        hits(&mut db).is_some()
    });
    assert!(visits > Some(3), "{visits:?}");
    let facts = "version, vertices, edges, weights";
    assert_eq!(cached(&mut db, facts), json!([[1, SIZE, 5 * SIZE, []]]));
    assert!(cached(&mut db, "bytes")[0][0].as_i64() < Some(48 * 5 * SIZE + 64 * SIZE));

    db.run(
        "SELECT count(*) FROM generate_series(1, 300) i,
             graph.weighted_shortest_path('g', 'v' || i, 'v' || 7 * i, direction => 'both')",
    );
    assert_eq!(cached(&mut db, "weights"), json!([[["weight"]]]));

    // The feed does not list a bulk write, and no image is built from an uncommitted one.
    db.run(
        r#"BEGIN; SET LOCAL graph.max_operations = 200000;
           SELECT graph.apply_mutations('g', jsonb_agg(
               jsonb_build_object('op', 'add_vertex', 'labels', '["new"]'::jsonb))) IS NULL
           FROM generate_series(0, 100000)"#,
    );
    let count = "SELECT total_active_nodes FROM graph.component_stats('g')";
    let total = SIZE + 100_001;
    assert_eq!(db.value::<i64>(count, &[]), total);
    assert_eq!(db.json("graph.warm('g')")["cached"], false);
    assert_eq!(cached(&mut db, "version, vertices"), json!([[1, SIZE]]));
    db.run("COMMIT");
    for _ in 0..3 {
        assert_eq!(db.value::<i64>(count, &[]), total);
    }
    assert_eq!(cached(&mut db, "version, vertices"), json!([[2, total]]));

    db.run("SELECT graph.drop_graph('g')");
    assert_eq!(images(&cluster), [] as [PathBuf; 0]);
}

#[test]
fn a_long_backlog_is_worked_off_over_several_calls() {
    let (_cluster, mut db) = server();
    db.run("SELECT graph.warm('g')");
    db.apply_all(
        "g",
        (0..25_000).map(|at| edge(&format!("new{at}"), "v1", "v2")),
    );
    let sql = "SELECT depth FROM graph.traverse('g', 'v1', 1) WHERE node_id = 'v2'";
    let served = [(); 4].map(|()| {
        let before = hits(&mut db);
        assert_eq!(try_table(&mut db, sql), Ok(json!([[1]])));
        hits(&mut db) > before
    });
    assert_eq!((served[0], served[3]), (false, true));
}

#[test]
fn a_damaged_missing_or_unwritable_file_changes_no_answer() {
    let (cluster, mut db) = server();
    let expected = both_ways(&mut db, RANKS);
    let path = images(&cluster).remove(0);
    let length = fs::metadata(&path).unwrap().len();
    let open = || fs::File::options().write(true).open(&path).unwrap();
    let steps = || json!([["both"], ["bothE"], ["count"]]);
    let count = db.query("g", json!(["V"]), steps());
    for tenth in 0..14 {
        db.run("SELECT graph.warm('g')");
        assert_eq!(both_ways(&mut db, RANKS), expected);
        match tenth {
            0..10 => open()
                .write_all_at(&[0xA5; 64], length * tenth / 10)
                .unwrap(),
            10 => open().set_len(length / 2).unwrap(),
            11 => open().set_len(0).unwrap(),
            12 => open().set_len(length + 8).unwrap(),
            _ => fs::remove_file(&path).unwrap(),
        }
        if tenth % 2 == 0 {
            assert_eq!(db.query("g", json!(["V"]), steps()), count);
        }
        assert_eq!(try_table(&mut db, RANKS).unwrap(), expected);
    }

    fs::remove_dir_all(folder(&cluster)).unwrap();
    fs::write(folder(&cluster), "").unwrap();
    assert_eq!(try_table(&mut db, RANKS).unwrap(), expected);
    let report = db.json("graph.warm('g')");
    assert!(
        report["reason"]
            .as_str()
            .unwrap()
            .contains("cannot be written")
    );
    assert_eq!(cached(&mut db, "alias"), json!([]));
    fs::remove_file(folder(&cluster)).unwrap();
    assert_eq!(both_ways(&mut db, RANKS), expected);
}

pub fn set_size(db: &mut Session, kilobytes: i64) {
    db.run(&format!("ALTER SYSTEM SET graph.cache_size = {kilobytes}"));
    db.run("SELECT pg_reload_conf()");
    let sql = "SELECT setting::bigint FROM pg_settings WHERE name = 'graph.cache_size'";
    wait_until("the setting arrives", || {
        db.value::<i64>(sql, &[]) == kilobytes
    });
}

#[test]
fn the_file_used_longest_ago_makes_room_and_is_unmapped() {
    let (cluster, mut db) = server();
    fill_mesh(&mut db, "h");
    fill_mesh(&mut db, "i");
    let kilobytes = db.json("graph.warm('h')")["bytes"].as_i64().unwrap() / 1024 + 1;
    set_size(&mut db, 2 * kilobytes);
    let mut other = cluster.connect("postgres", "postgres");
    other.run("SELECT graph.traverse('h', 'v1', 1)");
    let process: i32 = other.value("SELECT pg_backend_pid()", &[]);
    db.run("SELECT graph.warm('g'); SELECT pg_sleep(0.02); SELECT graph.traverse('g', 'v1', 1)");
    db.run("SELECT graph.warm('i')");
    assert_eq!(cached(&mut db, "alias"), json!([["g"], ["i"]]));

    // Only Linux shows a process's mappings, and the server's own user may read them.
    if cfg!(target_os = "linux") {
        let sql = format!("SELECT pg_read_file('/proc/{process}/maps') LIKE '%.csr (deleted)%'");
        assert!(db.value::<bool>(&sql, &[]));
        other.run("SELECT graph.traverse('g', 'v1', 1)");
        assert!(!db.value::<bool>(&sql, &[]));
    }

    set_size(&mut db, kilobytes / 2);
    db.run(RANKS);
    assert!(
        db.json("graph.warm('g')")["reason"]
            .as_str()
            .unwrap()
            .contains("graph.cache_size")
    );
    assert_eq!(images(&cluster), [] as [PathBuf; 0]);
    assert_eq!(db.failure("SET graph.cache_size = '1TB'").sqlstate, "55P02");
}

#[test]
fn a_file_is_never_taken_for_another_epoch_database_or_history() {
    let (cluster, mut db) = server();
    let before = both_ways(&mut db, RANKS);
    drop(db);
    let mut admin = cluster.connect("template1", "postgres");
    admin.run("CREATE DATABASE twin TEMPLATE postgres");
    let [mut db, mut twin] = ["postgres", "twin"].map(|name| cluster.connect(name, "postgres"));
    assert_eq!(hits(&mut twin), None);

    // Both have the same epoch and tables, and now a version 2 each. One's file passes for the
    // other's, as a file would that outlived the loss of its last commit.
    db.apply("g", json!([delete_vertex("v1")]));
    twin.apply("g", json!([delete_vertex("v2")]));
    db.run("SELECT graph.warm('g')");
    let ours = images(&cluster).remove(0);
    let expected = both_ways(&mut twin, RANKS);
    assert_ne!(expected, before);
    let theirs = images(&cluster).into_iter().find(|path| *path != ours);
    fs::write(theirs.unwrap(), fs::read(ours).unwrap()).unwrap();
    assert_eq!(try_table(&mut twin, RANKS).unwrap(), expected);

    db.run("SELECT graph.reset_feed('g')");
    assert_eq!(hits(&mut db), None);
}

#[test]
fn the_files_of_a_dropped_database_go_before_any_that_is_in_use() {
    let (cluster, db) = server();
    drop(db);
    let mut admin = cluster.connect("template1", "postgres");
    admin.run("CREATE DATABASE twin TEMPLATE postgres");
    let warm = |name| {
        cluster
            .connect(name, "postgres")
            .run("SELECT graph.warm('g')")
    };
    warm("postgres");
    let kept = images(&cluster);
    warm("twin");
    assert_eq!(images(&cluster).len(), 2);
    admin.run("DROP DATABASE twin WITH (FORCE)");
    let mut db = cluster.connect("postgres", "postgres");
    db.run("SELECT graph.traverse('g', 'v1', 1)");
    assert_eq!(images(&cluster), kept);
}

pub fn standby_of(primary: &Cluster) -> Cluster {
    let standby = Cluster::unborn();
    standby.script("folder", &[]);
    let host = primary.folder.to_str().unwrap();
    let backup = [
        "pg_basebackup",
        "-h",
        host,
        "-D",
        "data",
        "-R",
        "-c",
        "fast",
        "--no-sync",
    ];
    standby.script("run", &backup);
    standby.start();
    standby
}

#[test]
fn a_standby_builds_its_own_cache_and_follows_the_primary() {
    let (primary, mut db) = server();
    both_ways(&mut db, RANKS);
    let standby = standby_of(&primary);
    let mut replica = standby.connect("postgres", "postgres");
    assert_eq!(hits(&mut replica), None);
    replica.run(RANKS);
    replica.run(RANKS);
    assert_eq!(cached(&mut replica, "version"), json!([[1]]));
    db.apply(
        "g",
        json!([delete_vertex("v1"), vertex("w"), edge("new", "w", "v2")]),
    );
    wait_until("the standby has the commit", || replica.version("g") == 2);
    assert_eq!(both_ways(&mut replica, RANKS), both_ways(&mut db, RANKS));
}

#[test]
fn serializable_transactions_that_walk_still_find_their_conflict() {
    let (cluster, mut first) = server();
    first.apply("g", json!([vertex("a"), vertex("b")]));
    first.run("SELECT graph.warm('g')");
    let mut second = cluster.connect("postgres", "postgres");
    // Each adds an edge only because it would close no cycle.
    for (db, from, to) in [(&mut first, "a", "b"), (&mut second, "b", "a")] {
        db.run("BEGIN ISOLATION LEVEL SERIALIZABLE");
        let path = db.rows(&format!(
            "SELECT * FROM graph.shortest_path('g', '{to}', '{from}')"
        ));
        assert_eq!(path, json!([]));
        db.apply("g", json!([edge(&format!("{from}{to}"), from, to)]));
    }
    first.run("COMMIT");
    assert_eq!(second.failure("COMMIT").sqlstate, "40001");
}
