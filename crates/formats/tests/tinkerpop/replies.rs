//! Results and ResponseMessages have the shapes of TinkerPop's samples.

use graph_formats::tinkerpop::Version;
use graph_formats::tinkerpop::gremlin::{Branch, EdgeItem, Item, Reply, Status};
use serde_json::{Value, json};

use crate::graph::{Graph, edge, props, samples, tag, vertex};

const VERSIONS: [(&str, Version); 3] = [
    ("v1d0", Version::V1),
    ("v2d0-partial", Version::V2),
    ("v3d0", Version::V3),
];

/// Ours are text and TinkerPop's are numbers, and the ids of properties are arbitrary.
fn without_ids(json: &Value) -> Value {
    match json {
        Value::Array(items) => items.iter().map(without_ids).collect(),
        Value::Object(members) => {
            let member = |(key, value): (&String, _)| match key.as_str() {
                "id" | "inV" | "outV" => (key.clone(), Value::Null),
                _ => (key.clone(), without_ids(value)),
            };
            Value::Object(members.iter().map(member).collect())
        }
        other => other.clone(),
    }
}

#[test]
fn results_have_the_shapes_of_tinkerpops_samples() {
    let Some(files) = samples(&["values/graphson"]) else {
        return;
    };
    let crew = Graph::detect(&files["tinkergraph-v3d0.json"]).unwrap();
    let full = |id| Item::Vertex(crew.vertices.iter().find(|v| v.id == id).unwrap().clone());
    let bare = |id, label| Item::Vertex(vertex(id, &[label], &json!({})));
    let develops = Item::Edge(EdgeItem {
        edge: crew
            .edges
            .iter()
            .find(|e| e.id.as_deref() == Some("13"))
            .unwrap()
            .clone(),
        from_labels: Some(vec!["person".into()]),
        to_labels: Some(vec!["software".into()]),
    });
    let chain = |children, id| {
        vec![Branch {
            item: full(id),
            children,
        }]
    };
    let from_root = |root| ["11", "10", root].into_iter().fold(vec![], chain);
    for (suffix, version) in VERSIONS {
        let check = |name: &str, ours: Value| {
            let mut sample: Value =
                serde_json::from_slice(&files[&format!("{name}-{suffix}.json")]).unwrap();
            // The release that wrote the samples mislabels a tree in version 3.
            if name == "tree" && version == Version::V3 {
                sample =
                    serde_json::from_str(&sample.to_string().replace("g:Map", "g:Tree")).unwrap();
            }
            assert_eq!(without_ids(&ours), without_ids(&sample), "{name} {suffix}");
        };
        let path = match version {
            Version::V1 => vec![full("1"), full("10"), full("11")],
            _ => vec![
                bare("1", "person"),
                bare("10", "software"),
                bare("11", "software"),
            ],
        };
        let roots = if version == Version::V1 {
            &["1", "7", "8", "9"][..]
        } else {
            &["1"]
        };
        let tree = Item::Tree(roots.iter().copied().flat_map(from_root).collect());
        check("vertex", full("1").encode(version, &|| Ok(())).unwrap());
        check("edge", develops.encode(version, &|| Ok(())).unwrap());
        check(
            "path",
            Item::Path(path).encode(version, &|| Ok(())).unwrap(),
        );
        check("tree", tree.encode(version, &|| Ok(())).unwrap());
        let reply = Reply {
            version,
            request_id: Some("41d2e28a-20a4-4ab0-b379-d810dede3786".into()),
        };
        check(
            "standardresult",
            reply.success(vec![full("1").encode(version, &|| Ok(())).unwrap()]),
        );
    }
}

#[test]
fn an_edge_runs_from_its_out_vertex_to_its_in_vertex() {
    let item = EdgeItem {
        edge: edge("e", "a", "b", &json!({})),
        from_labels: None,
        to_labels: None,
    };
    let expected = json!({"id": "e", "label": "knows", "outV": "a", "inV": "b"});
    assert_eq!(
        Item::Edge(item).encode(Version::V3, &|| Ok(())).unwrap(),
        tag("g:Edge", expected)
    );
}

#[test]
fn groups_keep_the_types_of_their_keys_where_the_version_can() {
    let groups =
        |keys: &[Value]| Item::Groups(keys.iter().map(|k| (Item::Value(k.clone()), 2)).collect());
    let (one, two) = (tag("g:Int32", 1), tag("g:Int64", 2));
    assert_eq!(
        groups(&[json!(1)]).encode(Version::V1, &|| Ok(())).unwrap(),
        json!({"1": 2})
    );
    assert_eq!(
        groups(&[json!(1)]).encode(Version::V2, &|| Ok(())).unwrap(),
        json!({"1": two})
    );
    assert_eq!(
        groups(&[json!(1)]).encode(Version::V3, &|| Ok(())).unwrap(),
        tag("g:Map", json!([one, two]))
    );
    let alike = groups(&[json!(1), json!("1")])
        .encode(Version::V2, &|| Ok(()))
        .unwrap();
    assert_eq!(alike, tag("g:Map", json!([one, two, "1", two])));
}

#[test]
fn bytecode_is_answered_with_traversers_or_an_error_status() {
    let reply = Reply {
        version: Version::V2,
        request_id: None,
    };
    let items = [Item::Count(6), Item::Properties(props(&json!({"a": "b"})))];
    let traverser = |value| {
        tag(
            "g:Traverser",
            json!({"bulk": tag("g:Int64", 1), "value": value}),
        )
    };
    let data = json!([traverser(tag("g:Int64", 6)), traverser(json!({"a": "b"}))]);
    let traversers = items.map(|item| reply.traverser(&item, &|| Ok(())).unwrap());
    assert_eq!(reply.success(traversers.into())["result"]["data"], data);
    let expected = json!({
        "requestId": null,
        "status": {"code": 499, "message": "no", "attributes": {}},
        "result": {"data": null, "meta": {}},
    });
    assert_eq!(reply.error(Status::InvalidArguments, "no"), expected);
}

#[test]
fn a_tree_may_be_200_levels_deep_and_no_more() {
    let tree = |levels| {
        let grow = |children, _| {
            vec![Branch {
                item: Item::Count(0),
                children,
            }]
        };
        Item::Tree((0..levels).fold(vec![], grow))
    };
    assert!(tree(200).encode(Version::V3, &|| Ok(())).is_ok());
    assert!(tree(201).encode(Version::V3, &|| Ok(())).is_err());
}
