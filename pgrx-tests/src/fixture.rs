//! The data that must survive a dump, replication and an upgrade.
//!
//! A feature that stores anything adds a [`Part`] to [`PARTS`].

use crate::ops::*;
use crate::{Session, Value, ids, json};

/// The roles that the data names. The first has a name that every kind of quoting must get right.
pub const OWNER: &str = r#"the "owner", {é}\"#;
pub const READER: &str = "reader";
pub const WRITER: &str = "writer";

struct Part {
    /// A function that came with the feature. A release without it stores nothing of the part.
    needs: &'static str,
    /// Runs as the owner.
    store: fn(&mut Session),
    /// Queries whose answers must stay the same. None depends on a role.
    reads: &'static [&'static str],
    /// Changes the data as a superuser, and checks that the feature goes on working.
    go_on: fn(&mut Session),
}

const PARTS: &[Part] = &[
    Part {
        needs: "apply_mutations",
        store: store_graphs,
        reads: &[
            "SELECT session_id, alias, name, version, epoch, created_at, options, envelope
         FROM graph.graphs ORDER BY 1, 2",
            "SELECT * FROM graph.vertices ORDER BY session_id, alias, element_id",
            "SELECT * FROM graph.edges ORDER BY session_id, alias, element_id",
            "SELECT graph.changes(alias, since, 100000, session_id => session_id)
         FROM graph.graphs, generate_series(0, 2) since ORDER BY session_id, alias, since",
            "SELECT graph.list_elements('g', max_rows => 500)",
            "SELECT graph.list_elements('g', updated_since => '2000-01-01Z', max_rows => 500)",
            "SELECT graph.list_neighbors('g', '{v1,v2}')",
            "SELECT problems.* FROM graph.graphs, graph.check(alias, session_id) problems",
        ],
        go_on: write_to_graphs,
    },
    Part {
        needs: "traverse",
        store: |db| db.run("SELECT graph.warm('g')"),
        reads: &[
            "SELECT node_id, depth FROM graph.traverse('g', 'v1')",
            "SELECT * FROM graph.component_stats('g')",
        ],
        go_on: |db| {
            let path = db.rows("SELECT edge_id FROM graph.shortest_path('g', 'v2', 'later')");
            assert_eq!(path[1]["edge_id"], "to later");
        },
    },
    Part {
        needs: "create_edge_index",
        store: |db| {
            db.run(
                r#"SELECT graph.create_edge_index('g', 'link', 'by weight', 'weight DESC');
                   SELECT graph.create_vertex_index('g', 'node', 'by name', 'name', true);
                   SELECT graph.configure('g', '{"unique_edges": ["link"]}')"#,
            );
        },
        reads: &[
            "SELECT * FROM graph.indexes ORDER BY index_name",
            "SELECT graph.count_edges('g', 'link', 'v2', 'in')",
            "SELECT graph.scan_edges('g', 'link', 'by weight', 'v2', 'out', 2)",
            "SELECT graph.get_edges('g', 'link', '{v1}', '{v2,v3}')",
        ],
        go_on: |db| {
            let namesake = vertex("namesake").with("props", json!({"name": "v3"}));
            for taken in [namesake, edge("again", "v1", "v2")] {
                assert_eq!(db.refusal("g", json!([taken])).name(), "unique_violation");
            }
            assert_eq!(
                db.json("graph.count_edges('g', 'link', 'later', 'in')")["count"],
                1
            );
        },
    },
    Part {
        needs: "import",
        store: |db| {
            db.run(
                r#"SELECT graph.import_text('imported', '{"element_id": "old", "labels": ["a"], '
                   '"rev": 7, "created_at": "2001-02-03T04:05:06Z", '
                   '"updated_at": "2002-03-04T05:06:07Z", "user_id": "ann"}')"#,
            );
        },
        reads: &["SELECT * FROM graph.export('imported', 'jsonl') line"],
        go_on: |db| {
            db.run(r"SELECT graph.import_text('imported', E'source,target\nold,new')");
            assert_eq!(db.contents("imported").len(), 3);
        },
    },
    Part {
        needs: "cypher",
        store: |db| {
            db.run(
                r#"SELECT graph.create_graph('free'), graph.configure('free', '{"labels": "free"}');
                   SELECT graph.cypher('CREATE CONSTRAINT FOR (t:T) REQUIRE t.day IS UNIQUE', alias => 'free');
                   SELECT graph.cypher($$
                       MERGE (t:T:U {day: date('2020-02-29')})
                       CREATE (t)-[:AT {span: duration('P1M2DT3S')}]->({
                           at: datetime('2020-01-01T10:00[Europe/Paris]'), odd: [0.0 / 0.0, -0.0, 1.0]})
                   $$, alias => 'free')"#,
            );
        },
        reads: &[
            "SELECT row FROM graph.cypher('MATCH (t:T {day: date($day)})-[r]->(n)
                 RETURN t, labels(n), n.at + r.span, n.odd', '{\"day\": \"2020-02-29\"}', alias => 'free')",
        ],
        go_on: |db| {
            let write = |verb| format!("SELECT graph.cypher($${verb} (:T {{day: date('2020-02-29')}}) CREATE ()$$, alias => 'free')");
            assert_eq!(db.failure(&write("CREATE")).name(), "unique_violation");
            db.run(&write("MERGE"));
            assert_eq!(db.contents("free").len(), 4);
            db.assert_sound("free");
        },
    },
    Part {
        needs: "add_table",
        store: |db| {
            db.run(
                r#"SET LOCAL ROLE NONE;
                   CREATE SCHEMA staff;
                   CREATE TABLE staff.people (
                       gone int, id int PRIMARY KEY, name text, manager int REFERENCES staff.people);
                   CREATE TABLE staff."who ""knows"", whom" (
                       a int REFERENCES staff.people, b int REFERENCES staff.people);
                   INSERT INTO staff.people SELECT 0, i, 'v' || i, nullif(i / 2, 0)
                   FROM generate_series(1, 9) i;
                   INSERT INTO staff."who ""knows"", whom" VALUES (8, 9), (1, 7);
                   GRANT USAGE ON SCHEMA staff TO PUBLIC;
                   GRANT SELECT ON ALL TABLES IN SCHEMA staff TO PUBLIC;
                   SELECT graph.auto_discover('staff');
                   SELECT graph.remove_edge('manager');
                   SELECT graph.add_edge('staff.people', 'manager', 'staff.people', 'id', 'boss');
                   ALTER TABLE staff.people DROP gone;
                   ALTER TABLE staff.people RENAME manager TO boss;
                   SELECT graph.build();"#,
            );
        },
        reads: &[
            "SELECT * FROM graph.registered_tables()",
            "SELECT * FROM graph.registered_edges()",
            "SELECT node, depth, path, edge_path FROM graph.traverse('staff.people'::regclass, '8')",
        ],
        go_on: |db| {
            assert_eq!(db.json("graph.apply_sync()")["cached"], true);
            db.run("INSERT INTO staff.people VALUES (10, 'later', 8)");
            let near = "SELECT node_id FROM graph.expand('staff.people', '8', 1, '{boss}')";
            assert_eq!(db.rows(near), json!([{"node_id": "10"}, {"node_id": "4"}]));
        },
    },
];

/// Text that does not compress, so that it is stored out of line.
fn noise(length: usize) -> String {
    use rand::distr::{Alphanumeric, SampleString};
    use rand::prelude::*;
    Alphanumeric.sample_string(&mut StdRng::seed_from_u64(0), length)
}

fn store_graphs(db: &mut Session) {
    db.run(&format!(
        r#"SELECT graph.create_graph('g', 'A name', metadata => '{{"n": 1.0}}');
           SELECT graph.grant('g', '{READER}', 'read'), graph.grant('g', '{WRITER}', 'write');
           SELECT graph.create_graph('gone'), graph.create_graph('empty'), graph.drop_graph('gone');
           SELECT graph.create_graph('g', session_id => 'another');
           SELECT graph.create_graph('pruned');
           SELECT graph.configure('pruned', '{{"retention": "0", "notify": false}}');"#
    ));
    let v = |number: usize| format!("v{}", number % 200);
    let add_vertex = |n| vertex(&v(n)).with("props", json!({"n": n, "name": v(n)}));
    let add_edge = |n| {
        edge(&format!("e{n}"), &v(n), &v(n + 1 + n / 200)).with("props", json!({"weight": n % 7}))
    };
    db.apply_all("g", (0..200).map(add_vertex).chain((0..600).map(add_edge)));
    let odd = "\\N\t'\"\r\n\\.\n😀";
    let numbers = "[1.0, 1e400, 123456789012345678901234567890]".parse::<Value>();
    db.apply(
        "g",
        json!([
            vertex(odd).with("labels", json!([odd, "NULL"])),
            vertex(&"😀".repeat(128)).with("props", json!({"long": noise(100_000)})),
            edge("loop", odd, odd).with("label", odd),
            set_vertex("v2", json!({odd: odd, "numbers": numbers.unwrap()})),
            set_edge("e1", json!({"nothing": null})),
            delete_vertex("v100"),
        ]),
    );
    for id in ["a", "b", "c"] {
        db.apply("pruned", json!([vertex(id)]));
    }
    let other = json!([vertex("v1")]);
    db.run(&format!(
        "SELECT graph.apply_mutations('g', '{other}', 'another')"
    ));
}

fn write_to_graphs(db: &mut Session) {
    let version = db.version("g");
    db.run("SELECT graph.listen('g')");
    db.apply(
        "g",
        json!([
            vertex("later"),
            edge("to later", "v2", "later"),
            set_vertex("v2", json!({"n": 0})).with("if_rev", 2),
            delete_vertex("v50"),
        ]),
    );
    assert_eq!(db.version("g"), version + 1);
    assert_eq!(db.events()[0]["version"], version + 1);
    // A key that was used before would sort earlier, or bring another element's edges.
    let newest = db.json("graph.list_elements('g', max_rows => 2) -> 'elements'");
    assert_eq!(ids(&newest), ["to later", "later"]);
    let edges = db.json("graph.list_neighbors('g', '{later}') -> 'edges'");
    assert_eq!(ids(&edges), ["to later"]);
    db.run("SELECT graph.create_graph('later')");
    assert_eq!((db.version("later"), db.contents("later").len()), (0, 0));
    db.assert_sound("g");
}

fn quoted(role: &str) -> String {
    format!("\"{}\"", role.replace('"', "\"\""))
}

/// Makes those of the roles that the cluster lacks.
pub fn create_roles(db: &mut Session, roles: &[&str]) {
    for role in roles {
        if let Err(failure) = db.try_run(&format!("CREATE ROLE {} LOGIN", quoted(role))) {
            // Another test may have made it, or be making it.
            assert!(
                ["42710", "23505"].contains(&&*failure.sqlstate),
                "{failure:?}"
            );
        }
    }
}

/// What was stored, and the answers that it gave.
pub struct Fixture {
    parts: Vec<&'static Part>,
    answers: Vec<(&'static str, Value)>,
}

impl Fixture {
    /// `db` is a superuser's connection, here and in the other methods.
    pub fn store(db: &mut Session) -> Self {
        Self::store_parts(db, PARTS.iter())
    }

    /// Only what belongs to a session, and so moves between shards.
    pub fn store_without_tables(db: &mut Session) -> Self {
        Self::store_parts(db, PARTS.iter().filter(|part| part.needs != "add_table"))
    }

    fn store_parts(db: &mut Session, parts: impl Iterator<Item = &'static Part>) -> Self {
        create_roles(db, &[OWNER, READER, WRITER]);
        db.run("CREATE EXTENSION IF NOT EXISTS graph; GRANT USAGE ON SCHEMA graph TO PUBLIC");
        let exists = "SELECT EXISTS (
            SELECT FROM pg_proc WHERE pronamespace = 'graph'::regnamespace AND proname = $1)";
        let is_there = |part: &&Part| db.value(exists, &[&part.needs]);
        let parts: Vec<&Part> = parts.filter(is_there).collect();
        db.run(&format!("SET ROLE {}", quoted(OWNER)));
        parts.iter().for_each(|part| (part.store)(db));
        db.run("RESET ROLE");
        let reads = parts.iter().flat_map(|part| part.reads);
        let answers = reads.map(|sql| (*sql, db.rows(sql))).collect();
        Self { parts, answers }
    }

    #[track_caller]
    pub fn assert_same_data(&self, db: &mut Session) {
        for (sql, answer) in &self.answers {
            // The answers are too long to print.
            assert!(db.rows(sql) == *answer, "another answer to {sql}");
        }
    }

    /// A move to another shard keeps everything but cursors and page tokens.
    #[track_caller]
    pub fn assert_same_data_after_move(&self, db: &mut Session) {
        for (sql, answer) in &self.answers {
            let is_same = without_cursors(db.rows(sql)) == without_cursors(answer.clone());
            assert!(is_same, "another answer to {sql}");
        }
    }

    #[track_caller]
    pub fn assert_same_rights(&self, db: &mut Session) {
        assert_eq!(rights(db, OWNER), ["read", "write", "own"]);
        assert_eq!(rights(db, WRITER), ["read", "write"]);
        assert_eq!(rights(db, READER), ["read"]);
        assert_eq!(rights(db, "pg_monitor"), [""; 0]);
    }

    /// Writes, after which the data is no longer the same.
    pub fn assert_goes_on(&self, db: &mut Session) {
        self.parts.iter().for_each(|part| (part.go_on)(db));
    }

    #[track_caller]
    pub fn assert_survived(&self, db: &mut Session) {
        self.assert_same_data(db);
        self.assert_same_rights(db);
        self.assert_goes_on(db);
    }
}

fn without_cursors(mut rows: Value) -> Value {
    let rows_of = rows.as_array_mut().into_iter().flatten();
    let cells = rows_of
        .filter_map(Value::as_object_mut)
        .flat_map(|row| row.values_mut());
    for page in cells.filter_map(Value::as_object_mut) {
        page.retain(|key, _| key != "cursor" && key != "offset");
    }
    rows
}

/// What a role turns out to be able to do with the graph `g`.
pub fn rights(db: &mut Session, role: &str) -> Vec<&'static str> {
    db.run(&format!("SET ROLE {}", quoted(role)));
    let mut rights = Vec::new();
    for (right, call) in [
        ("read", "version('g')"),
        ("write", "apply_mutations('g', '[]')"),
        ("own", "configure('g', '{}')"),
    ] {
        match db.try_run(&format!("SELECT graph.{call}")) {
            Ok(()) => rights.push(right),
            Err(failure) => assert_eq!(failure.name(), "permission_denied"),
        }
    }
    let viewed = "EXISTS (SELECT FROM graph.graphs WHERE (session_id, alias) = ('default', 'g'))";
    assert_eq!(db.json(viewed), rights.contains(&"read"));
    db.run("RESET ROLE");
    rights
}
