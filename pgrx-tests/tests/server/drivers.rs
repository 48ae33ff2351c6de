//! Parameters as drivers declare them: node-postgres gives them no type, and SQLAlchemy and JDBC
//! call a string `varchar`.

use graph_tests::fixture::{Fixture, READER, rights};
use graph_tests::{Database, calls};
use postgres::types::Type;

/// By position alone, untyped parameters can also fit a namesake of the table graph. The manual
/// gives two ways round that.
#[test]
fn each_call_on_a_stored_graph_resolves_with_named_options_or_a_typed_alias() {
    let database = Database::new();
    let mut db = database.connect();
    let mut calls = 0;
    for function in calls::functions(&mut db) {
        let arguments = &function.arguments;
        let is_stored = arguments
            .iter()
            .any(|one| ["session_id", "request"].contains(&&*one.name));
        if !is_stored || arguments.iter().any(|one| one.sql_type == "regrole") {
            continue;
        }
        let mut prepare = |places: Vec<String>, types: &[Type]| {
            let call = format!("SELECT graph.\"{}\"({})", function.name, places.join(", "));
            let prepared = db.client.prepare_typed(&call, types);
            let prepared = prepared.unwrap_or_else(|error| panic!("{call}: {error:?}"));
            let first = &prepared.params()[0];
            assert!(
                [Type::TEXT, Type::VARCHAR, Type::JSONB].contains(first),
                "{call}: {first}"
            );
            calls += 1;
        };
        let places = |count| Vec::from_iter((1..=count).map(|number| format!("${number}")));
        let required = arguments.iter().filter(|one| one.is_required).count();
        prepare(places(required), &[]);
        for option in &arguments[required..] {
            let named = format!("\"{}\" => ${}", option.name, required + 1);
            prepare([places(required), vec![named]].concat(), &[]);
        }
        let strings = Vec::from_iter(arguments.iter().map(|one| match &*one.sql_type {
            "text" => Type::VARCHAR,
            _ => Type::UNKNOWN,
        }));
        for count in required + 1..=arguments.len() {
            prepare(places(count), &[Type::TEXT]);
            prepare(places(count), &strings[..count]);
        }
    }
    assert!(calls > 300);
}

#[test]
fn a_role_can_be_bound_as_a_string() {
    let database = Database::new();
    let mut db = database.connect();
    Fixture::store(&mut db);
    for (call, expected) in [
        ("revoke('g', $1, 'read')", &[][..]),
        ("grant('g', $1::varchar, 'write')", &["read", "write"]),
        ("set_owner('g', $1)", &["read", "write", "own"]),
    ] {
        db.client
            .execute(&format!("SELECT graph.{call}"), &[&READER])
            .unwrap();
        assert_eq!(rights(&mut db, READER), expected);
    }
}
