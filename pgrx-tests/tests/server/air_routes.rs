//! Real data from end to end: Kelvin Lawrence's air routes, with answers known from NetworkX.

use std::collections::HashSet;

use graph_tests::mirror::Mirror;
use graph_tests::{Database, Value, items, json, public_data};

#[test]
fn followers_end_with_the_same_graph_and_steps_give_the_known_answers() {
    let Some(operations) = public_data::air_routes() else {
        return;
    };
    let (database, mut db) = Database::with_graph();
    let (mut listener, mut poller) = (database.connect(), database.connect());
    let (mut by_events, mut by_feed) = (Mirror::new("g"), Mirror::new("g"));
    listener.run("SELECT graph.listen('g')");
    for (number, batch) in operations.chunks(100).enumerate() {
        db.apply("g", batch.into());
        if number % 7 == 0 {
            by_events.follow_events(&mut listener);
            by_feed.poll(&mut poller, 250).unwrap();
        }
    }
    by_events.follow_events(&mut listener);
    by_feed.poll(&mut poller, 250).unwrap();

    let contents = db.contents("g");
    assert_eq!(contents.len(), 3_749 + 57_645);
    for operation in &operations {
        let element = &contents[operation["element_id"].as_str().unwrap()];
        for field in ["props", "labels", "label", "from_id", "to_id"] {
            assert_eq!(element[field], operation[field]);
        }
    }
    assert!(by_events.elements == contents && by_feed.elements == contents);
    assert_eq!(
        (by_events.version, by_feed.version, by_feed.resyncs),
        (614, 614, 0)
    );

    let mut ask = |start: Value, steps: Value| db.query("g", start, steps);
    assert_eq!(
        ask(json!(["V"]), json!([["hasLabel", "airport"], ["count"]])),
        json!([3_504])
    );
    assert_eq!(
        ask(json!(["E"]), json!([["label"], ["groupCount"]]))[0]["route"],
        50_637
    );
    let from_frankfurt = json!([["has", "code", "FRA"], ["out", "route"], ["count"]]);
    assert_eq!(ask(json!(["V"]), from_frankfurt), json!([310]));
    let middling = json!([
        ["outE", "route"],
        ["has", "dist", "gte", 1000],
        ["has", "dist", "lte", 2000],
        ["count"]
    ]);
    assert_eq!(ask(json!(["V", "52"]), middling), json!([58]));
    let longest = json!([
        ["outE", "route"],
        ["order", "dist", "desc"],
        ["limit", 1],
        ["inV"],
        ["values", "code"],
        ["path"]
    ]);
    let path = &ask(json!(["V", "52"]), longest)[0];
    assert_eq!(
        (&path[1]["props"]["dist"], &path[3]),
        (&json!(7141), &json!("EZE"))
    );

    let routes = "graph.create_edge_index('g', 'route', 'longest', 'dist DESC')";
    poller.run(&format!("SELECT {routes}"));
    let first = &poller.json("graph.scan_edges('g', 'route', 'longest', '52', 'OUT')")["edges"][0];
    assert_eq!(
        contents[first["target"].as_str().unwrap()]["props"]["code"],
        "EZE"
    );
    for (ranges, count) in [("", 310), ("dist:bt:1000,2000", 58)] {
        let call = format!("graph.count_edges('g', 'route', '52', 'OUT', '{ranges}')");
        assert_eq!(poller.json(&call)["count"], count);
    }

    let mut reached = HashSet::from([json!("3")]);
    for (hops, others) in [(1, 98), (2, 1_043), (3, 2_780)] {
        let steps = json!([["repeat", [["out", "route"]], hops], ["dedup"], ["id"]]);
        reached.extend(items(&ask(json!(["V", "3"]), steps)).iter().cloned());
        assert_eq!(reached.len() - 1, others);
        assert_eq!(
            reached.contains(&json!("65")),
            hops == 3,
            "Wellington is three hops from Austin"
        );
    }
}
