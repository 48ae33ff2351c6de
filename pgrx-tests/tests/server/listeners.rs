//! Listeners that stall or die while others commit.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use graph_tests::mirror::Mirror;
use graph_tests::ops::*;
use graph_tests::{Cluster, Database, Session, Value, environment, json, skip, wait_until};

/// A batch whose event nearly fills a notification.
fn batch(number: usize) -> Value {
    let add = |part| vertex(&format!("{number:400} {part}"));
    (0..15).map(add).collect()
}

fn commit(db: &mut Session, numbers: std::ops::Range<usize>) {
    for number in numbers {
        db.apply("g", batch(number));
    }
}

#[test]
fn stalled_listeners_hold_up_no_commit_and_then_hear_everything() {
    let (database, mut db) = Database::with_graph();
    let mut listeners = [database.connect(), database.connect()];
    for listener in &mut listeners {
        listener.run("SELECT graph.listen('g')");
    }
    // One stays in a transaction. The other reads nothing, until its socket is full.
    listeners[0].run("BEGIN");
    commit(&mut db, 0..300);
    wait_until("a backend cannot write to its client", || {
        let stuck = "SELECT count(*) = 1 FROM pg_stat_activity
                     WHERE datname = current_database() AND wait_event = 'ClientWrite'";
        db.value(stuck, &[])
    });
    commit(&mut db, 300..310);
    listeners[0].run("COMMIT");
    for listener in &mut listeners {
        let mut mirror = Mirror::new("g");
        mirror.follow_events(listener);
        assert_eq!(mirror.version, 310);
        assert!(mirror.elements == db.contents("g"));
    }
}

#[test]
fn killed_listeners_fail_no_commit_and_the_feed_has_what_they_missed() {
    let (database, mut db) = Database::with_graph();
    let mut psql = database.client(format!("{}/psql", environment("GRAPH_BINDIR")));
    let psql = psql.arg("-XqAt").stdin(Stdio::piped());
    let mut psql = psql.stdout(Stdio::piped()).spawn().unwrap();
    writeln!(psql.stdin.as_ref().unwrap(), "SELECT graph.listen('g');").unwrap();
    let mut printed = BufReader::new(psql.stdout.take().unwrap()).lines();
    assert!(printed.next().unwrap().unwrap().starts_with("graph_"));
    let (mut listener, mut mirror) = (database.connect(), Mirror::new("g"));
    let backend = listener.json("pg_backend_pid()");
    listener.run("SELECT graph.listen('g')");
    commit(&mut db, 0..10);
    mirror.follow_events(&mut listener);
    assert_eq!(mirror.version, 10);

    commit(&mut db, 10..100);
    std::thread::scope(|scope| {
        scope.spawn(|| commit(&mut db, 100..200));
        psql.kill().unwrap();
        psql.wait().unwrap();
        let ended = format!("pg_terminate_backend({backend}, 120000)");
        assert_eq!(database.connect().json(&ended), true);
    });
    mirror.poll(&mut database.connect(), 1_000).unwrap();
    assert_eq!((mirror.version, mirror.resyncs), (200, 0));
    assert!(mirror.elements == db.contents("g"));
}

#[test]
fn a_full_queue_refuses_whole_commits_until_the_listener_goes() {
    let has_setting = "current_setting('max_notify_queue_pages', true) IS NOT NULL";
    if Database::new().connect().json(has_setting) == false {
        return skip("PostgreSQL 17 or later, where the queue can be made small");
    }
    let cluster = Cluster::private(&["max_notify_queue_pages = 64"]);
    let [mut db, mut listener] = [(); 2].map(|()| cluster.connect("postgres", "postgres"));
    db.run("CREATE EXTENSION graph; SELECT graph.create_graph('g')");
    let backend = listener.json("pg_backend_pid()");
    listener.run("SELECT graph.listen('g')");
    listener.run("BEGIN");
    let refused = |number| Some((number, db.try_apply("g", &batch(number)).err()?));
    let (accepted, failure) = (0..200).find_map(refused).unwrap();
    assert_eq!(failure.assert_mentions("NOTIFY queue").sqlstate, "54000");
    assert_eq!(db.version("g"), accepted as i64);
    assert_eq!(db.contents("g").len(), 15 * accepted);

    db.run(r#"SELECT graph.configure('g', '{"notify": false}')"#);
    db.apply("g", batch(accepted));
    db.run(r#"SELECT graph.configure('g', '{"notify": true}')"#);
    db.run(&format!("SELECT pg_terminate_backend({backend}, 120000)"));
    // This also makes the server free what no listener needs any more.
    assert_eq!(db.json("pg_notification_queue_usage() < 0.5"), true);
    db.apply("g", batch(accepted + 1));
    assert_eq!(db.version("g"), accepted as i64 + 2);
    db.assert_sound("g");
}

#[test]
fn a_listener_gets_names_that_its_encoding_lacks_as_json_escapes() {
    let database = Database::new();
    let (mut writer, mut listener) = (database.connect(), database.connect());
    let (session, alias, id) = ("сессия", "図", "é😀\"");
    writer.run(&format!(
        r#"SET graph.session_id = '{session}';
           SELECT graph.create_graph('{alias}'), graph.configure('{alias}', '{{"channel": "latin"}}')"#
    ));
    listener.run("SET client_encoding = LATIN1; LISTEN latin");
    writer.apply(alias, json!([vertex(id)]));
    writer.run(&format!("SELECT graph.drop_graph('{alias}')"));
    let events = listener.events();
    assert_eq!(events.len(), 2);
    assert_eq!(events[0]["session_object"]["changes"][0]["element_id"], id);
    for event in events {
        assert_eq!(event["session_id"], session);
        assert_eq!(event["session_object"]["alias"], alias);
    }
}
