//! A streaming standby, before and after its promotion.

use graph_tests::fixture::Fixture;
use graph_tests::{Cluster, calls, wait_until};

#[test]
fn a_standby_serves_every_read_and_once_promoted_gives_the_next_version() {
    let (primary, standby) = (Cluster::private(&[]), Cluster::unborn());
    standby.script("folder", &[]);
    let host = primary.folder.to_str().unwrap();
    let backup = ["pg_basebackup", "-Ddata", "-R", "-cfast", "-N", "-h", host];
    standby.script("run", &backup);
    standby.start();

    let mut db = primary.connect("postgres", "postgres");
    let fixture = Fixture::store(&mut db);
    // Reads then take the path that trusts the visibility map.
    db.run("VACUUM");
    let written: String = db.value("SELECT pg_current_wal_insert_lsn()::text", &[]);
    db.run("SELECT pg_switch_wal()");
    let mut replica = standby.connect("postgres", "postgres");
    wait_until("the standby has caught up", || {
        let sql = "SELECT pg_last_wal_replay_lsn() >= $1::text::pg_lsn";
        replica.value(sql, &[&written])
    });

    fixture.assert_same_data(&mut replica);
    for read in calls::reads(&mut db) {
        let answers: [String; 2] = [db.value(&read, &[]), replica.value(&read, &[])];
        assert_eq!(answers[0], answers[1], "{read}");
    }
    for function in calls::functions(&mut db) {
        if let Err(failure) = function.try_out(&mut replica, None) {
            assert_eq!(failure.sqlstate, "25006", "{}: {failure:?}", function.name);
        }
    }
    for call in ["listen('g')", "apply_mutations('g', '[]')"] {
        let failure = replica.failure(&format!("SELECT graph.{call}"));
        assert_eq!(failure.sqlstate, "25006");
    }

    primary.script("stop", &["immediate"]);
    assert_eq!(replica.json("pg_promote(wait_seconds => 300)"), true);
    fixture.assert_survived(&mut replica);
}
