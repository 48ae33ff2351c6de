//! The payloads of notifications, read back as a listener would.

use graph_model::change::{Action, Change, ChangeLog, Version};
use graph_model::event::EventBuilder;
use graph_model::{ElementRef, GraphName, Timestamp};
use rand::prelude::*;
use serde_json::{Value, json};
use uuid::Uuid;

use crate::change_records::random_change;

/// Parses what `build` makes for a graph with that alias, and checks what all events share.
fn received(alias: &str, build: impl FnOnce(&EventBuilder<'_>) -> Vec<String>) -> Vec<Value> {
    let graph = &GraphName::new("sé\"", alias).unwrap();
    let (epoch, created_at) = (Uuid::from_u128(7), Timestamp(0));
    let parse = |payload: &String| {
        assert!(payload.is_ascii() && payload.len() < 8_000);
        let event: Value = serde_json::from_str(payload).unwrap();
        assert_eq!(event["session_id"], "sé\"");
        assert_eq!(event["session_object"]["alias"], alias);
        assert_eq!(event["epoch"], epoch.to_string());
        assert_eq!(event["created_at"], "2000-01-01T00:00:00.000000+00:00");
        event
    };
    build(&EventBuilder {
        graph,
        epoch,
        created_at,
    })
    .iter()
    .map(parse)
    .collect()
}

fn version_events(alias: &str, batches: &[Vec<Change<'_>>]) -> Vec<Value> {
    let logs = batches.iter().map(|batch| batch.iter().copied().collect());
    let logs: Vec<ChangeLog> = logs.collect();
    let logs = Vec::from_iter(logs.iter().map(ChangeLog::as_bytes));
    received(alias, |builder| {
        builder.changed(Version(42), Some(&logs)).unwrap()
    })
}

fn expected_record(change: &Change<'_>) -> Option<Value> {
    let (id, kind) = match change.element {
        ElementRef::Vertex(_) => (change.id, "vertex"),
        ElementRef::Edge(_) => (change.id, "edge"),
    };
    match change.action {
        Action::Added(rev) | Action::Updated(rev) => {
            Some(json!({"op": "upsert", "element_id": id, "type": kind, "rev": rev.0}))
        }
        Action::Deleted => Some(json!({"op": "delete", "element_id": id, "type": kind})),
        Action::Replaced => None,
    }
}

#[test]
fn the_parts_of_a_version_hold_its_records_in_order() {
    let mut rng = StdRng::seed_from_u64(1);
    for alias in ["plain", &"😀".repeat(128), &"\u{1}".repeat(512)] {
        for size in [10, 100, 300] {
            let batches =
                [(); 3].map(|()| Vec::from_iter((0..size).map(|_| random_change(&mut rng))));
            let (events, mut records) = (version_events(alias, &batches), Vec::new());
            assert!(events.len() >= batches.len());
            for (part, event) in (1..).zip(&events) {
                assert_eq!(event["type"], "session_graph_changed");
                assert_eq!(
                    json!([event["version"], event["part"], event["parts"]]),
                    json!([42, part, events.len()])
                );
                records.extend(
                    event["session_object"]["changes"]
                        .as_array()
                        .unwrap()
                        .clone(),
                );
            }
            assert_eq!(
                records,
                Vec::from_iter(batches.iter().flatten().filter_map(expected_record))
            );
        }
    }
}

#[test]
fn a_bulk_write_or_more_than_32_parts_is_one_truncated_event() {
    let change = Change {
        action: Action::Deleted,
        ..random_change(&mut StdRng::seed_from_u64(2))
    };
    assert_eq!(version_events("g", &vec![vec![change]; 32]).len(), 32);
    let bulk = received("g", |builder| builder.changed(Version(42), None).unwrap());
    for events in [bulk, version_events("g", &vec![vec![change]; 33])] {
        assert_eq!(events.len(), 1);
        assert_eq!(
            events[0]["session_object"],
            json!({"alias": "g", "changes": [], "truncated": true})
        );
    }
}

#[test]
fn events_about_a_whole_graph_have_their_own_types() {
    let events = received("é", |builder| {
        vec![builder.envelope_modified(), builder.graph_deleted()]
    });
    assert_eq!(events[0]["type"], "session_object_modified");
    assert_eq!(events[1]["type"], "session_object_deleted");
    assert_ne!(events[0]["id"], events[1]["id"]);
}
