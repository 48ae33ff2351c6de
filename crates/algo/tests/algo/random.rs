//! Small random graphs, each with a snapshot of its past and an overlay of what came after.

use std::collections::HashSet;
use std::fmt::Debug;

use graph_model::change::{self, Action};
use graph_model::source::DenseView;
use graph_model::{Direction, GraphSource, Key, LabelFilter};
use graph_test_graph::MemoryCache;
use rand::prelude::*;
use serde_json::json;

use crate::memory::Memory;

pub struct Case {
    pub graph: Memory,
    pub image: MemoryCache,
    pub rng: StdRng,
    pub edge_labels: LabelFilter,
    pub direction: Direction,
}

pub fn cases(count: u64) -> impl Iterator<Item = Case> {
    (0..count).map(|seed| {
        println!("seed {seed}");
        Case::new(seed)
    })
}

impl Case {
    fn new(seed: u64) -> Self {
        let mut rng = StdRng::seed_from_u64(seed);
        let mut writer = Writer {
            graph: Memory::default(),
            used: HashSet::new(),
            edge_share: rng.random_range(2..20),
        };
        (0..rng.random_range(0..120)).for_each(|_| writer.change(&mut rng));
        let weights = *[&["w"][..], &["other", "w"], &[]].choose(&mut rng).unwrap();
        let mut image = writer.graph.image(weights);
        for _ in 0..rng.random_range(1..5) {
            writer.graph.log = Default::default();
            (0..rng.random_range(0..20)).for_each(|_| writer.change(&mut rng));
            if writer.graph.all_vertices().is_empty() {
                writer.add_vertex(&mut rng);
            }
            let changes = change::decode(writer.graph.log.as_bytes()).unwrap();
            image
                .overlay
                .apply(&image.snapshot, &changes, &|| Ok(()))
                .unwrap();
        }
        let directions = [Direction::Out, Direction::In, Direction::Both];
        Self {
            graph: writer.graph,
            image,
            edge_labels: label_filter(&mut rng),
            direction: *directions.choose(&mut rng).unwrap(),
            rng,
        }
    }

    pub fn vertex(&mut self) -> Key {
        *self.graph.all_vertices().choose(&mut self.rng).unwrap()
    }

    /// The job's answer, which is the same by scans, from the old image and from a fresh one.
    pub fn answer<T: PartialEq + Debug>(&self, job: impl Fn(&mut dyn DenseView) -> T) -> T {
        let (graph, labels) = (&self.graph, &self.edge_labels);
        let scanned = graph.scanned(labels, &job);
        let old = &self.image;
        assert_eq!(graph.cached(old, labels, &job), scanned);
        let fresh = &graph.image(&["w"]);
        assert_eq!(graph.cached(fresh, labels, &job), scanned);
        scanned
    }
}

pub fn label_filter(rng: &mut StdRng) -> LabelFilter {
    match rng.random_range(0..8) {
        0 => LabelFilter::one_of(["a"]),
        1 | 2 => LabelFilter::one_of(["a", "b"]),
        3 => LabelFilter::one_of(["a", "b", "c", "unused"]),
        _ => LabelFilter::ANY,
    }
}

struct Writer {
    graph: Memory,
    used: HashSet<i64>,
    edge_share: u32,
}

impl Writer {
    /// Keys come in any order, as they do when transactions overlap.
    fn key(&mut self, rng: &mut StdRng) -> i64 {
        let mut keys = std::iter::repeat_with(|| rng.random_range(1..1 << 40));
        keys.find(|&key| self.used.insert(key)).unwrap()
    }

    fn add_vertex(&mut self, rng: &mut StdRng) {
        let stem = ["v", "vertex-with-a-long-name-", "é"].choose(rng).unwrap();
        let id = format!("{stem}{}", rng.random_range(0..40));
        if let Some(old) = self.graph.source.find(&id).unwrap() {
            self.graph.delete(old.key(), Action::Replaced);
        }
        let labels = *[&["a"][..], &["b", "c"], &["c"], &[]].choose(rng).unwrap();
        let (key, props) = (self.key(rng), json!({"n": rng.random_range(0..10)}));
        self.graph.add_vertex(key, &id, labels, props);
    }

    fn change(&mut self, rng: &mut StdRng) {
        let vertices = self.graph.all_vertices();
        let Some(&any) = self.graph.records.keys().choose(rng) else {
            return self.add_vertex(rng);
        };
        let label = *["a", "b", "c"].choose(rng).unwrap();
        let weight = f64::from(rng.random_range(0..8)) / 2.0;
        match rng.random_range(0..7 + self.edge_share) {
            0..4 => self.add_vertex(rng),
            4 => self.graph.delete(any, Action::Deleted),
            5 | 6 if vertices.contains(&any) => self
                .graph
                .update(any, |vertex| vertex.labels = vec![label.to_owned()]),
            5 | 6 => self.graph.update(any, |at| at.props["w"] = weight.into()),
            _ => {
                let [source, target] = [(); 2].map(|()| *vertices.choose(rng).unwrap());
                let (key, props) = (self.key(rng), json!({"w": weight, "other": 9}));
                self.graph.add_edge(key, (source, target), label, props);
            }
        }
    }
}
