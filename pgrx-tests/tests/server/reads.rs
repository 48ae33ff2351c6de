//! Getting and listing elements, compared with plain SQL over the views.

use graph_tests::ops::*;
use graph_tests::{Database, Session, Value, ids, items, json};
use rand::prelude::*;

/// 60 vertices and 400 edges, interleaved with another graph's, and a third of them updated.
fn random_graph() -> (Database, Session, Vec<String>) {
    let (database, mut db) = Database::with_graph();
    db.run("SELECT graph.create_graph('other')");
    let mut rng = StdRng::seed_from_u64(3);
    let (mut created, mut vertices) = (Vec::new(), Vec::<String>::new());
    for number in 0..460 {
        let label = *["red", "blue"].choose(&mut rng).unwrap();
        let id = format!("{}.{number}", rng.random::<u16>());
        created.push(if number % 8 == 0 {
            vertices.push(id.clone());
            vertex(&id).with("labels", json!(["any", label]))
        } else {
            let mut end = || &vertices[rng.random_range(0..vertices.len()) / 2];
            edge(&id, end(), end()).with("label", label)
        });
    }
    for batch in created.chunks(90) {
        db.apply("g", batch.into());
        db.apply("other", batch.into());
    }
    let update = |added: &Value| {
        let id = added["element_id"].as_str().unwrap();
        if added["op"] == "add_edge" {
            set_edge(id, json!({}))
        } else {
            set_vertex(id, json!({}))
        }
    };
    db.apply_all("g", created.choose_multiple(&mut rng, 150).map(update));
    let order = ids(&json!(created))
        .into_iter()
        .map(str::to_owned)
        .collect();
    (database, db, order)
}

/// Every page of a call, which ends in `cursor => $1`.
fn pages(db: &mut Session, call: &str) -> Vec<Value> {
    let (mut pages, mut cursor) = (Vec::new(), None::<String>);
    loop {
        let page: Value = db.value(&format!("SELECT graph.{call}, cursor => $1)"), &[&cursor]);
        cursor = page["cursor"].as_str().map(str::to_owned);
        pages.push(page);
        if cursor.is_none() {
            return pages;
        }
    }
}

fn joined(pages: &[Value], key: &str) -> Vec<Value> {
    pages
        .iter()
        .flat_map(|page| items(&page[key]))
        .cloned()
        .collect()
}

#[test]
fn elements_come_in_the_order_asked_without_the_missing() {
    let (_database, mut db) = Database::with_graph();
    db.apply("g", json!([vertex("a"), vertex("b"), edge("e", "a", "b")]));
    let found = db.json("graph.get_elements('g', '{e,nothing,b,a}')");
    assert_eq!(
        found,
        json!({"elements": (["e", "b", "a"].map(|id| db.element("g", id)))})
    );
    assert_eq!(
        db.json("graph.get_elements('g', '{}')"),
        json!({"elements": []})
    );
    let failure = db.failure("SELECT graph.get_element('g', 'A')");
    assert_eq!(
        failure.assert_is("not_found", "PT404").detail["element_id"],
        "A"
    );
    db.failure("SELECT graph.get_elements('g', '{a,NULL}')")
        .assert_mentions("element_ids");
}

#[test]
fn every_listing_of_elements_equals_a_sort_and_filter() {
    let (_database, mut db, order) = random_graph();
    let contents = db.contents("g");
    let middle = contents[&order[200]]["created_at"].as_str().unwrap();
    for since in [None, Some("-infinity"), Some(middle)] {
        for (kind, ascending, size) in [
            (None, true, 7),
            (None, false, 64),
            (Some("vertex"), false, 1),
            (Some("edge"), true, 100),
            (Some("edge"), false, 9),
            (Some("vertex"), true, 58),
        ] {
            let mut expected: Vec<Value> = order.iter().map(|id| contents[id].clone()).collect();
            expected.retain(|element| kind.is_none_or(|kind| element["type"] == kind));
            if since.is_some() {
                expected.retain(|element| element["updated_at"].as_str() > since);
                expected.sort_by_key(|element| element["updated_at"].to_string());
            }
            if !ascending {
                expected.reverse();
            }
            let [kind, since] = [kind, since]
                .map(|text| text.map_or("NULL".to_owned(), |text| format!("'{text}'")));
            let call =
                format!("list_elements('g', {kind}, {since}, {ascending}, max_rows => {size}");
            let pages = pages(&mut db, &call);
            assert_eq!(joined(&pages, "elements"), expected, "{call}");
            assert_eq!(pages.len(), expected.len().div_ceil(size), "{call}");
        }
    }
    let newest = &contents[order.last().unwrap()];
    let page = db.json("graph.list_elements('g', ids_only => true, max_rows => 1) - 'cursor'");
    assert_eq!(
        page,
        json!({"element_ids": [{"element_id": newest["element_id"], "type": "edge", "rev": newest["rev"]}]})
    );
}

#[test]
fn every_listing_of_neighbors_equals_a_filter_of_all_edges() {
    let (_database, mut db, order) = random_graph();
    let contents = db.contents("g");
    let seeds = [0, 8, 16, 8].map(|number| order[number].as_str());
    for direction in ["out", "IN", "both"] {
        for (label, neighbor_label, size) in [
            ("", "", 1000),
            ("red", "", 5),
            ("", "blue", 1),
            ("blue", "red", 7),
        ] {
            let neighbors = |edge: &Value| -> Vec<Value> {
                let ways = [("IN", "from_id", "to_id"), ("out", "to_id", "from_id")].into_iter();
                ways.filter(|(excluded, near, _)| {
                    direction != *excluded && seeds.iter().any(|seed| edge[near] == *seed)
                })
                .map(|(_, _, far)| contents[edge[far].as_str().unwrap()].clone())
                .filter(|far| neighbor_label.is_empty() || far["labels"][1] == neighbor_label)
                .collect()
            };
            let edges = order.iter().map(|id| contents[id].clone());
            let edges = edges.filter(|edge| {
                (label.is_empty() || edge["label"] == label) && !neighbors(edge).is_empty()
            });
            let call = format!(
                "list_neighbors('g', '{{{},unknown}}', '{direction}', nullif('{label}', ''), nullif('{neighbor_label}', ''), max_rows => {size}",
                seeds.join(",")
            );
            let pages = pages(&mut db, &call);
            assert_eq!(joined(&pages, "edges"), edges.collect::<Vec<_>>(), "{call}");
            for page in pages {
                let mut expected: Vec<String> = items(&page["edges"])
                    .iter()
                    .flat_map(neighbors)
                    .map(|far| far.to_string())
                    .collect();
                let mut listed: Vec<String> = items(&page["vertices"])
                    .iter()
                    .map(Value::to_string)
                    .collect();
                expected.sort();
                expected.dedup();
                listed.sort();
                assert!(!listed.is_empty() && listed == expected, "{call}");
            }
        }
    }
}

#[test]
fn paging_between_writes_neither_skips_nor_repeats_an_unchanged_element() {
    for since in ["NULL", "'-infinity'"] {
        let (_database, mut db) = Database::with_graph();
        db.apply_all("g", (0..300).map(|number| vertex(&number.to_string())));
        let (mut seen, mut cursor) = (Vec::new(), None::<String>);
        for round in 0.. {
            let sql = format!(
                "SELECT graph.list_elements('g', NULL, {since}, true, cursor => $1, max_rows => 13)"
            );
            let page: Value = db.value(&sql, &[&cursor]);
            seen.extend(
                ids(&page["elements"])
                    .iter()
                    .filter_map(|id| id.parse::<u32>().ok()),
            );
            cursor = page["cursor"].as_str().map(str::to_owned);
            if cursor.is_none() {
                break;
            }
            // Only odd numbers change, among them the element that the cursor stands on.
            let (gone, changed) = ((26 * round + 25) % 300, (26 * round + 3) % 300);
            let _ = db.try_apply("g", &json!([delete_vertex(&gone.to_string())]));
            let _ = db.try_apply("g", &json!([set_vertex(&changed.to_string(), json!({}))]));
            db.apply("g", json!([vertex(&format!("new {round}"))]));
        }
        seen.retain(|number| number % 2 == 0);
        assert_eq!(seen, (0..300).step_by(2).collect::<Vec<_>>());
    }
}

#[test]
fn a_late_page_reads_no_more_than_an_early_one() {
    let (_database, mut db) = Database::with_graph();
    db.run(r#"SET graph.max_operations = 20000;
        SELECT graph.apply_mutations('g', '[{"op": "add_vertex", "element_id": "hub", "labels": ["n"]}]');
        SELECT graph.apply_mutations('g', jsonb_agg('{"op": "add_edge", "label": "l", "from_id": "hub", "to_id": "hub"}'::jsonb)) IS NULL
        FROM generate_series(1, 20000)"#);
    for call in [
        "list_elements('g'",
        "list_elements('g', updated_since => '-infinity'",
        "list_neighbors('g', '{hub}'",
    ] {
        let mut blocks = |skipped: u32| {
            let cursor = db.json(&format!(
                "graph.{call}, max_rows => {skipped}) ->> 'cursor'"
            ));
            let page = format!(
                "SELECT graph.{call}, cursor => '{}')",
                cursor.as_str().unwrap()
            );
            let plan: Value = db.value(
                &format!("EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) {page}"),
                &[],
            );
            plan[0]["Plan"]["Shared Hit Blocks"].as_i64().unwrap()
        };
        let costs = [100, 10_000, 19_800].map(&mut blocks);
        assert!(
            costs.iter().all(|cost| (100..2000).contains(cost)),
            "{call}: {costs:?}"
        );
    }
}

#[test]
fn bad_arguments_and_foreign_cursors_are_named() {
    let (_database, mut db, _) = random_graph();
    let cursor = db.json("graph.list_elements('g') ->> 'cursor'");
    let cursor = cursor.as_str().unwrap();
    for call in [
        format!("list_elements('other', cursor => '{cursor}')"),
        format!("list_elements('g', ascending => true, cursor => '{cursor}')"),
        format!("list_elements('g', cursor => '1{}')", &cursor[1..]),
        format!("list_neighbors('g', '{{a}}', cursor => '{cursor}')"),
        "list_elements('g', cursor => '')".to_owned(),
        "list_elements('g', cursor => 'é')".to_owned(),
    ] {
        db.failure(&format!("SELECT graph.{call}"))
            .assert_is("invalid_cursor", "22023");
    }
    for (call, mention) in [
        ("list_elements('g', 'node')", "node"),
        ("list_elements('g', max_rows => 0)", "max_rows"),
        ("list_neighbors('g', '{a}', 'up')", "up"),
        ("query('g', '{}', 'xml')", "xml"),
    ] {
        db.failure(&format!("SELECT graph.{call}"))
            .assert_is("invalid_request", "22023")
            .assert_mentions(mention);
    }
}
