//! Seeded writes, rollbacks, roles, policies and tenants: built equals live, and live equals SQL.

use graph_tests::{Session, Value, items, json};
use rand::prelude::*;

use super::{database, is_cached, live_and_as_is, table};

const SCHEMA: &str = "
    CREATE TABLE people (id int PRIMARY KEY, org text, boss int, is_secret boolean);
    CREATE TABLE teams (code text, floor int, PRIMARY KEY (code, floor));
    CREATE TABLE knows (a int, b int, w int, kind text, is_secret boolean) PARTITION BY HASH (a);
    CREATE TABLE knows_0 PARTITION OF knows FOR VALUES WITH (MODULUS 2, REMAINDER 0);
    CREATE TABLE knows_1 PARTITION OF knows FOR VALUES WITH (MODULUS 2, REMAINDER 1);
    CREATE TABLE member (person int REFERENCES people ON DELETE CASCADE ON UPDATE CASCADE, code text, floor int);
    CREATE POLICY p ON people USING (NOT is_secret);
    CREATE POLICY p ON knows USING (NOT is_secret);
    GRANT SELECT ON ALL TABLES IN SCHEMA public TO PUBLIC;
    GRANT EXECUTE ON FUNCTION graph.connected_components() TO PUBLIC;
    SELECT graph.add_table('people', 'id', tenant_column => 'org'), graph.add_table('teams', ARRAY['code', 'floor']);
    SELECT graph.add_edge('people', 'boss', 'people', 'id', 'boss', false),
           graph.add_edge('knows', 'a', 'people', 'b', 'knows', false, 'w', 'kind'),
           graph.add_edge('member', 'person', 'teams', 'code, floor', 'member');
    CREATE VIEW nodes WITH (security_invoker) AS
        SELECT id::text FROM people WHERE current_setting('app.org') IN (org, '')
        UNION ALL SELECT format('[\"%s\", \"%s\"]', code, floor) FROM teams;
    CREATE VIEW edges WITH (security_invoker) AS
        SELECT * FROM (
            SELECT id::text, boss::text, 'boss', 1 FROM people
            UNION ALL SELECT a::text, b::text, coalesce(kind, 'knows'), w FROM knows
            UNION ALL SELECT person::text, format('[\"%s\", \"%s\"]', code, floor), 'member', 1 FROM member
            UNION ALL SELECT format('[\"%s\", \"%s\"]', code, floor), person::text, 'member', 1 FROM member
        ) e (a, b, label, w) WHERE a IN (TABLE nodes) AND b IN (TABLE nodes);
    GRANT SELECT ON nodes, edges TO PUBLIC;
    SELECT graph.build();";

fn write(rng: &mut StdRng) -> String {
    let [a, b] = [(); 2].map(|()| rng.random_range(0..14));
    let (w, is_secret) = (rng.random_range(0..9), rng.random_bool(0.2));
    let org = if rng.random_bool(0.7) { "x" } else { "y" };
    let kind = ["NULL", "'likes'", "'boss'"].choose(rng).unwrap();
    let team = format!("'t{}', {}", a % 2, b % 2);
    let knows = ["knows", ["knows_0", "knows_1"].choose(rng).unwrap()];
    let knows = knows.choose(rng).unwrap();
    match rng.random_range(0..20) {
        0..4 => format!(
            "INSERT INTO people VALUES ({a}, '{org}', nullif({b}, 0), {is_secret})
             ON CONFLICT (id) DO UPDATE SET (org, boss) = (excluded.org, excluded.boss)"
        ),
        4..9 => format!("INSERT INTO knows VALUES ({a}, {b}, {w}, {kind}, {is_secret})"),
        9 => format!("DELETE FROM people WHERE id = {a}"),
        10 => format!(
            "UPDATE people SET id = {b} WHERE id = {a} AND {b} NOT IN (SELECT id FROM people)"
        ),
        11 | 12 => format!("DELETE FROM {knows} WHERE {a} IN (a, b)"),
        13 => format!("UPDATE {knows} SET (w, kind) = ({w}, {kind}) WHERE b = {b}"),
        14 => format!("UPDATE knows SET (a, b) = (b, a) WHERE a = {a}"),
        15 => format!("INSERT INTO teams VALUES ({team}) ON CONFLICT DO NOTHING"),
        16 => format!("DELETE FROM teams WHERE (code, floor) = ({team})"),
        17 if a == 0 => "TRUNCATE member".to_owned(),
        _ => format!("INSERT INTO member SELECT id, {team} FROM people WHERE id = {w}"),
    }
}

/// Each node within some hops, with the least of some measure of the ways to it.
fn by_sql(db: &mut Session, start: &str, edges: &str, (step, hops): (&str, u32)) -> Value {
    table(db, &format!(
        "WITH RECURSIVE chosen AS MATERIALIZED ({edges}), r (id, hops, measure) AS (
             SELECT '{start}', 0, 0 UNION
             SELECT b, hops + 1, measure + {step} FROM r JOIN chosen ON a = id WHERE hops < {hops} AND measure < 60)
         SELECT id, min(measure) FROM r GROUP BY id ORDER BY id COLLATE \"C\""
    ))
}

fn compare(db: &mut Session, rng: &mut StdRng) {
    db.run(&format!(
        "SET app.org = '{}'",
        ["", "", "x"].choose(rng).unwrap()
    ));
    let components = live_and_as_is(
        db,
        "SELECT node_id, component_size FROM graph.connected_components() ORDER BY node_id COLLATE \"C\"",
    );
    let nodes = table(db, "SELECT id FROM nodes ORDER BY id COLLATE \"C\"");
    assert_eq!(
        Value::from_iter(items(&components).iter().map(|row| json!([row[0]]))),
        nodes
    );
    let people = Vec::from_iter(
        items(&components)
            .iter()
            .filter(|row| !row[0].as_str().unwrap().starts_with('[')),
    );
    let (Some(from), Some(to)) = (people.choose(rng), people.choose(rng)) else {
        return;
    };
    let (start, goal) = (from[0].as_str().unwrap(), to[0].as_str().unwrap());
    let both = "SELECT a, b, label FROM edges UNION SELECT b, a, label FROM edges";
    assert_eq!(from[1], items(&by_sql(db, start, both, ("0", 20))).len());

    let (direction, edges) = *[
        ("any", "TABLE edges"),
        ("in", "SELECT b a, a b, label FROM edges"),
        ("both", both),
    ]
    .choose(rng)
    .unwrap();
    let types = ["NULL", "'{boss,member}'", "'{likes,knows}'"]
        .choose(rng)
        .unwrap();
    let edges = format!("SELECT * FROM ({edges}) e WHERE coalesce(label = ANY ({types}), true)");
    let walk = format!("graph.traverse('people'::regclass, '{start}', 3, {types}, '{direction}'");
    let depths = live_and_as_is(
        db,
        &format!("SELECT node_id, depth FROM {walk}) ORDER BY node_id COLLATE \"C\""),
    );
    assert_eq!(depths, by_sql(db, start, &edges, ("1", 3)), "{walk}");
    for more in [
        "",
        ", strategy => 'dfs'",
        ", max_nodes => 4",
        ", filter => graph.gt('boss', 5)",
    ] {
        live_and_as_is(db, &format!("SELECT * FROM {walk}{more})"));
    }
    for (function, step, column) in [
        ("shortest_path", "1", 0),
        ("weighted_shortest_path", "w", 7),
    ] {
        let path = live_and_as_is(
            db,
            &format!(
                "SELECT * FROM graph.{function}('people'::regclass, '{start}', 'people', '{goal}')"
            ),
        );
        let all = by_sql(db, start, "TABLE edges", (step, 20));
        let expected = items(&all)
            .iter()
            .find(|row| row[0] == goal)
            .map(|row| &row[1]);
        assert_eq!(
            items(&path).last().map(|row| &row[column]),
            expected,
            "{function} {start} {goal}"
        );
    }
}

#[test]
fn built_equals_live_and_live_equals_plain_sql() {
    let (mut cached, mut turns) = (0, 0);
    for seed in 0..2 {
        let (database, mut writer) = database(SCHEMA);
        let rng = &mut StdRng::seed_from_u64(seed);
        let mut readers = [
            database.connect(),
            database.connect_as(&database.new_role()),
        ];
        for db in readers.iter_mut().chain([&mut writer]) {
            db.run("SET graph.tenant_setting = 'app.org'; SET jit = off");
        }
        for _ in 0..60 {
            let holds_snapshot = rng.random_bool(0.2);
            if holds_snapshot {
                readers[0].run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT");
            }
            writer.run("BEGIN");
            for _ in 0..rng.random_range(1..8) {
                writer.run(&format!("SAVEPOINT s; {}", write(rng)));
                writer.run(if rng.random_bool(0.2) {
                    "ROLLBACK TO s"
                } else {
                    "RELEASE s"
                });
            }
            if rng.random_bool(0.2) {
                compare(&mut writer, rng);
            }
            writer.run(if rng.random_bool(0.15) {
                "ROLLBACK"
            } else {
                "COMMIT"
            });
            let table = ["people", "knows"].choose(rng).unwrap();
            writer.run(&match rng.random_range(0..16) {
                0 => format!("ALTER TABLE {table} ENABLE ROW LEVEL SECURITY"),
                1 => format!("ALTER TABLE {table} DISABLE ROW LEVEL SECURITY"),
                2 => "SELECT graph.vacuum()".to_owned(),
                _ => "SELECT graph.apply_sync()".to_owned(),
            });
            for reader in &mut readers {
                (cached, turns) = (cached + usize::from(is_cached(reader)), turns + 1);
                compare(reader, rng);
            }
            if holds_snapshot {
                readers[0].run("COMMIT");
            }
        }
    }
    assert!(
        (turns / 3..turns).contains(&cached),
        "{cached} of {turns} from the cache"
    );
}
