use graph_algo::paths::dijkstra;
use graph_algo::{Damping, pagerank};
use graph_columnar::{CachedSource, CsrSnapshot, OverlaidSnapshot, Overlay, ScanCost};
use graph_model::source::{EdgeSelection, VertexScan, dense_view};
use graph_model::{Direction, ElementRef, GraphSource, Key, LabelFilter, Result, Side};
use graph_test_graph::CacheFiles;
use rand::prelude::*;
use serde_json::json;

use crate::memory::Memory;
use crate::random::cases;
use crate::walks::{plain, rows};

#[test]
fn pages_of_lists_come_from_the_view_and_equal_the_stores() {
    for mut case in cases(300) {
        let view = OverlaidSnapshot::new(&case.image.snapshot, &case.image.overlay).unwrap();
        let (store, labels) = (&case.graph.source, &case.edge_labels);
        let cached = CachedSource::new(store, Some(&view));
        let keys: Vec<Key> = case.graph.records.keys().copied().collect();
        for vertex in case.graph.all_vertices() {
            for side in [Side::Out, Side::In] {
                for after in [Key::START, *keys.choose(&mut case.rng).unwrap()] {
                    let limit = case.rng.random_range(0..8);
                    let page =
                        |at: &dyn GraphSource| at.incident(vertex, side, labels, after, limit);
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
        assert_eq!(cached.scan_cost(), ScanCost::default());
    }
}

#[test]
fn a_listing_by_label_misses_no_vertex_and_leaves_out_others() {
    let mut left_out = 0;
    for mut case in cases(300) {
        let view = OverlaidSnapshot::new(&case.image.snapshot, &case.image.overlay).unwrap();
        let (store, all) = (&case.graph.source, case.graph.all_vertices());
        let cached = CachedSource::new(store, Some(&view));
        let labels = |vertex: &Key| store.labels(ElementRef::Vertex(*vertex)).unwrap();
        let Some(label) = all.iter().flat_map(labels).next() else {
            continue;
        };
        let request = VertexScan {
            label: Some(label.as_str()),
            limit: Some(case.rng.random_range(1..5)),
            ..VertexScan::default()
        };
        let listed = cached
            .scan_vertices(&request)
            .unwrap()
            .into_vec(&|| Ok(()))
            .unwrap();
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

fn answers(graph: &Memory, image: &CsrSnapshot) -> Result<String> {
    let overlay = Overlay::default();
    let view = OverlaidSnapshot::new(image, &overlay)?;
    let (source, labels) = (
        CachedSource::new(&graph.source, Some(&view)),
        LabelFilter::ANY,
    );
    let view = &mut *dense_view(&source, EdgeSelection::unweighted(&labels))?;
    let walk = rows(&plain(Direction::Both, 3), view, &["v2"])?;
    let ends = view.find_ends(("v2", "v1"))?;
    let path = dijkstra(view, ends, Direction::Out, "w")?;
    let ranks = pagerank(view, Damping::new(0.5)?)?;
    Ok(format!("{walk:?} {path:?} {ranks:?}"))
}

#[test]
fn a_flipped_bit_is_noticed_or_changes_no_answer() {
    for (size, stride) in [(6, 1), (5000, 2999)] {
        let graph = ring(size);
        let sound = graph.files(&[]).snapshot;
        let expected = answers(&graph, &graph.image(&[]).snapshot).unwrap();
        let mut noticed = 0;
        for at in (0..sound.len()).step_by(stride) {
            let mut bytes = sound.clone();
            bytes[at] ^= 1 << (at % 8);
            let Some(image) = CsrSnapshot::open(Box::new(bytes)) else {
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
    let sound = ring(6).files(&[]).snapshot;
    for length in (0..sound.len() + 16).filter(|&length| length != sound.len()) {
        let mut bytes = sound.clone();
        bytes.resize(length, 0);
        assert!(CsrSnapshot::open(Box::new(bytes)).is_none());
    }
    let image = CsrSnapshot::open(Box::new(sound)).unwrap();
    assert_eq!(image.header().origin, CacheFiles::ORIGIN);
    image.verify(&|| Ok(())).unwrap();
}

#[test]
fn an_image_keeps_only_the_weights_that_edges_have() {
    let image = ring(3).image(&["absent", "w"]);
    let weights = image.columns.iter().filter(|column| column.has_weights());
    assert_eq!(Vec::from_iter(weights.map(|at| &*at.name().key)), ["w"]);
}
