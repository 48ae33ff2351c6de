use graph_model::{Direction, ElementRef, GraphRead, Key, LabelFilter, Result, Side};
use graph_traversal::cache::{Cached, CachedGraph, Image, Overlay, View, Work};
use graph_traversal::paths::cheapest;
use graph_traversal::topology::StoredTopology;
use graph_traversal::whole::{Damping, pagerank};
use rand::prelude::*;
use serde_json::json;

use crate::memory::{Memory, ORIGIN};
use crate::random::cases;
use crate::walks::{plain, rows};

#[test]
fn pages_of_lists_come_from_the_view_and_equal_the_stores() {
    for mut case in cases(300) {
        let view = View::new(&case.image, &case.overlay).unwrap();
        let (store, labels) = (&case.graph, &case.edge_labels);
        let cached = CachedGraph::new(store, Some(&view));
        let keys: Vec<Key> = store.records.keys().copied().collect();
        for vertex in store.all_vertices() {
            for side in [Side::Out, Side::In] {
                for after in [Key::START, *keys.choose(&mut case.rng).unwrap()] {
                    let limit = case.rng.random_range(0..8);
                    let page = |at: &dyn GraphRead| at.incident(vertex, side, labels, after, limit);
                    assert_eq!(page(&cached).unwrap(), page(store).unwrap());
                }
            }
            let vertex = ElementRef::Vertex(vertex);
            assert_eq!(cached.id(vertex).unwrap(), store.id(vertex).unwrap());
            assert_eq!(
                cached.labels(vertex).unwrap(),
                store.labels(vertex).unwrap()
            );
        }
        assert_eq!(cached.work(), Work::default());
    }
}

#[test]
fn a_listing_by_label_misses_no_vertex_and_leaves_out_others() {
    let mut left_out = 0;
    for mut case in cases(300) {
        let view = View::new(&case.image, &case.overlay).unwrap();
        let (store, all) = (&case.graph, case.graph.all_vertices());
        let cached = CachedGraph::new(store, Some(&view));
        let labels = |vertex: &Key| store.labels(ElementRef::Vertex(*vertex)).unwrap();
        let Some(label) = all.iter().flat_map(labels).next() else {
            continue;
        };
        let (limit, mut listed) = (case.rng.random_range(1..5), Vec::new());
        loop {
            let after = listed.last().copied().unwrap_or(Key::START);
            let page = cached
                .labelled(label.as_str(), after, limit)
                .unwrap()
                .unwrap();
            listed.extend(&page);
            if page.len() < limit {
                break;
            }
        }
        left_out += all.len() - listed.len();
        let having = |keys: &[Key]| {
            Vec::from_iter(
                keys.iter()
                    .copied()
                    .filter(|key| labels(key).contains(&label)),
            )
        };
        assert_eq!(having(&listed), having(&all));
    }
    assert!(left_out > 100, "{left_out}");
}

/// Large enough for sections of several blocks.
fn ring(size: i64) -> Memory {
    let mut graph = Memory::default();
    for at in 1..=size {
        graph.add_vertex(at, &format!("v{at}"), &["v"], json!({}));
    }
    for at in 1..=size {
        let ends = (Key(at), Key(at % size + 1));
        graph.add_edge(size + at, ends, "next", json!({"w": at}));
    }
    graph
}

fn answers(graph: &Memory, image: &Image) -> Result<String> {
    let overlay = Overlay::default();
    let view = View::new(image, &overlay)?;
    let topology = &mut Cached::new(&view, graph, &LabelFilter::ANY)?;
    let walk = rows(&plain(Direction::Both, 3), topology, &["v2"])?;
    let ends = topology.find_ends(("v2", "v1"))?;
    let path = cheapest(topology, ends, Direction::Out, "w")?;
    let ranks = pagerank(topology, Damping::new(0.5)?)?;
    Ok(format!("{walk:?} {path:?} {ranks:?}"))
}

#[test]
fn a_flipped_bit_is_noticed_or_changes_no_answer() {
    for (size, stride) in [(6, 1), (5000, 2999)] {
        let graph = ring(size);
        let sound = graph.image_bytes(&["w"]);
        let expected = answers(&graph, &graph.image(&["w"])).unwrap();
        let mut noticed = 0;
        for at in (0..sound.len()).step_by(stride) {
            let mut bytes = sound.clone();
            bytes[at] ^= 1 << (at % 8);
            let Some(image) = Image::open(Box::new(bytes)) else {
                continue;
            };
            match answers(&graph, &image) {
                Ok(found) => assert_eq!(found, expected),
                Err(_) => {
                    assert!(image.is_damaged() && image.verify(&|| Ok(())).is_err());
                    noticed += 1;
                }
            }
        }
        assert!(noticed > 50, "{noticed}");
    }
}

#[test]
fn an_image_opens_only_at_its_own_length() {
    let sound = ring(6).image_bytes(&[]);
    for length in (0..sound.len() + 16).filter(|&length| length != sound.len()) {
        let mut bytes = sound.clone();
        bytes.resize(length, 0);
        assert!(Image::open(Box::new(bytes)).is_none());
    }
    let image = Image::open(Box::new(sound)).unwrap();
    assert_eq!(image.header().origin, ORIGIN);
    image.verify(&|| Ok(())).unwrap();
}

#[test]
fn an_image_keeps_only_the_weights_that_edges_have() {
    let image = ring(3).image(&["absent", "w"]);
    assert_eq!(image.weight_names().unwrap(), ["w"]);
}
