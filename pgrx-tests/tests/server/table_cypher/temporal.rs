//! Temporal columns in arithmetic with durations.

use graph_tests::{Database, Session, json};

use super::{Gql, check, tables};

fn jobs() -> (Database, Session) {
    tables(
        "CREATE DOMAIN moment AS timestamptz;
         CREATE TABLE jobs (id int PRIMARY KEY, at timestamptz, local timestamp, day date, hour time,
                            zoned timetz, span interval, due moment, days date[], note text);
         INSERT INTO jobs VALUES (1, '2026-01-31 10:00Z', '2026-01-31 10:00:00.5', '2026-01-31', '23:00',
                                  '23:00+02', '23:00', '2026-01-31 10:00Z', '{2026-01-31}', '2026-01-31');
         SET timezone = 'UTC'",
    )
}

#[test]
fn a_column_of_each_temporal_type_is_moved_by_a_duration() {
    let (_database, mut db) = jobs();
    for (expression, expected) in [
        ("j.at + duration('P1D')", "2026-02-01T10:00Z"),
        ("duration('P1D') + j.at", "2026-02-01T10:00Z"),
        (
            "j.at - duration('PT1H') + duration('P1M')",
            "2026-02-28T09:00Z",
        ),
        ("j.local + duration('PT1S')", "2026-01-31T10:00:01.500"),
        ("j.day - duration('P1M')", "2025-12-31"),
        ("j.hour + duration('PT2H')", "01:00"),
        ("j.zoned + duration('PT2H')", "01:00+02:00"),
        ("j.span + duration('PT2H')", "PT25H"),
        ("duration('PT2H') - j.span", "PT-21H"),
        ("j.at + j.span * 2", "2026-02-02T08:00Z"),
        ("j.at + j.span", "2026-02-01T09:00Z"),
        (
            "localdatetime('2026-01-02T00:00') - j.span",
            "2026-01-01T01:00",
        ),
        ("j.due + duration('P1D')", "2026-02-01T10:00Z"),
        ("j.days[0] + duration('P1D')", "2026-02-01"),
        ("coalesce(null, j['day']) + duration('P1D')", "2026-02-01"),
        ("max(j.day) + duration('P1D')", "2026-02-01"),
        ("[day IN j.days | day + duration('P1D')][0]", "2026-02-01"),
        // Anything else still joins the texts.
        ("j.note + duration('P1D')", "2026-01-31P1D"),
        ("j.day + ' ' + duration('P1D')", "2026-01-31 P1D"),
        ("j.day + j.hour", "2026-01-3123:00:00"),
        ("'for ' + j.span", "for 23:00:00"),
    ] {
        let query = format!("MATCH (j:jobs) RETURN {expression} AS x");
        check(&mut db, &[(&query, json!([expected]))]);
    }
    let passed_on = "MATCH (j) WITH collect({at: j.at, span: j.span}) AS rows UNWIND rows AS row
                     WITH row.at AS at, row.span AS span RETURN at + span AS x";
    let compared = "MATCH (j:jobs) WHERE j.at + duration('P1D') > datetime('2026-02-01T00:00Z')
                    RETURN j.id AS x";
    let expected = [
        (passed_on, json!(["2026-02-01T09:00Z"])),
        (compared, json!([1])),
    ];
    check(&mut db, &expected);
}

#[test]
fn set_stores_what_sql_computes_in_any_zone_and_style() {
    let (_database, mut db) = jobs();
    db.run("UPDATE jobs SET span = '-1 year 2 days -00:00:01.25'");
    let columns = ["at", "local", "hour", "zoned", "span"];
    let moved = columns.map(|column| format!("j.{column} = j.{column} + j.span"));
    let in_sql = columns.map(|column| format!("{column} + span"));
    for style in ["postgres", "postgres_verbose", "sql_standard", "iso_8601"] {
        db.run(&format!(
            "SET intervalstyle = {style}; SET timezone = 'Asia/Kolkata'; SET datestyle = 'German'"
        ));
        let expected = db.column(&format!("SELECT ({})::text FROM jobs", in_sql.join(", ")));
        db.gql(&format!("MATCH (j:jobs) SET {}", moved.join(", ")));
        let stored = db.column(&format!("SELECT ({})::text FROM jobs", columns.join(", ")));
        assert_eq!(stored, expected, "{style}");
    }
    db.run("UPDATE jobs SET at = 'infinity'");
    db.refused("MATCH (j:jobs) RETURN j.at + duration('P1D')")
        .assert_mentions("infinity");
}
