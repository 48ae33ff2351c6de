//! A graph as plain records, which is the independent answer that a source is compared with.

use graph_model::{ElementRef, Key, Props, Side};
use rand::prelude::*;
use serde_json::{Value, json};

use crate::memory::MemoryGraph;

#[derive(Debug, Clone, PartialEq)]
pub struct Record {
    /// Unique. It is also the property `name`, and the id where a source lets that be chosen.
    pub name: String,
    pub labels: Vec<String>,
    /// For an edge, the names of its source and its target.
    pub ends: Option<[String; 2]>,
    pub props: Value,
}

/// Vertices stand before edges.
#[derive(Debug, Clone)]
pub struct Model(pub Vec<Record>);

impl Model {
    /// Vertices labelled `A`, `B` or `C` with the properties `n` and `s`, and edges labelled `x` or `y`
    /// with a weight `w`, among them loops, parallel edges and a hub. A graph that `fits_tables` has one
    /// label on each vertex and one type in each property.
    pub fn random(seed: u64, fits_tables: bool) -> Self {
        let rng = &mut StdRng::seed_from_u64(seed);
        let (count, mut records) = (rng.random_range(100..200), Vec::new());
        let numbers = [
            json!(1),
            json!(2),
            json!(3),
            json!(7),
            json!(2.0),
            json!("2"),
            json!(null),
        ];
        let texts = [
            json!("ab"),
            json!("abc"),
            json!("b%"),
            json!(""),
            json!(5),
            json!(["ab"]),
        ];
        let label_sets: [&[&str]; 9] = [
            &["A"],
            &["A"],
            &["A"],
            &["B"],
            &["B"],
            &["C"],
            &["A", "B"],
            &["A", "C"],
            &[],
        ];
        let (values, sets) = if fits_tables { (4, 6) } else { (7, 9) };
        for number in 0..count {
            let mut props = json!({});
            for (key, choices) in [("n", &numbers[..]), ("s", &texts[..])] {
                if rng.random_ratio(4, 5) {
                    props[key] = choices[rng.random_range(0..values.min(choices.len()))].clone();
                }
            }
            let labels = label_sets[rng.random_range(0..sets)];
            records.push(Record::new(format!("v{number}"), labels, None, props));
        }
        for number in 0..3 * count {
            let ends = [(); 2].map(|()| {
                format!(
                    "v{}",
                    rng.random_range(0..count) * rng.random_range(0..3) / 2
                )
            });
            let (label, props) = (
                ["x", "y"][rng.random_range(0..2)],
                json!({"w": rng.random_range(0..9)}),
            );
            records.push(Record::new(
                format!("e{number}"),
                &[label],
                Some(ends),
                props,
            ));
        }
        Self(records)
    }

    /// The same graph before some of its elements were added, others changed, and a few more deleted.
    pub fn earlier(&self) -> Self {
        let is_added_later = |name: &String| name.ends_with('7');
        let mut records = self.0.clone();
        records.retain(|at| {
            !is_added_later(&at.name) && !at.ends.iter().flatten().any(is_added_later)
        });
        for record in records
            .iter_mut()
            .filter(|record| record.name.ends_with('3'))
        {
            match record.ends {
                Some(_) => record.props["w"] = json!(99),
                None => (record.labels, record.props["n"]) = (vec!["B".to_owned()], json!(2)),
            }
        }
        let deleted = |name: &str, label, ends: Option<[&str; 2]>| {
            let ends = ends.map(|ends| ends.map(str::to_owned));
            Record::new(name.to_owned(), &[label], ends, json!({"n": 2, "w": 1}))
        };
        records.insert(5, deleted("gone", "A", None));
        records.push(deleted("gone-in", "x", Some(["v0", "gone"])));
        records.push(deleted("gone-between", "y", Some(["v0", "v1"])));
        Self(records)
    }

    pub fn get(&self, name: &str) -> Option<&Record> {
        self.0.iter().find(|record| record.name == name)
    }

    pub fn vertices(&self) -> impl Iterator<Item = &Record> {
        self.0.iter().filter(|record| record.ends.is_none())
    }

    pub fn edges(&self) -> impl Iterator<Item = &Record> {
        self.0.iter().filter(|record| record.ends.is_some())
    }

    /// The graph with each record's position, from 1, as its key.
    pub fn in_memory(&self) -> MemoryGraph {
        let key =
            |name: &String| Key(1 + self.0.iter().position(|at| at.name == *name).unwrap() as i64);
        let mut graph = MemoryGraph::default();
        for record in &self.0 {
            let element = match &record.ends {
                None => ElementRef::Vertex(key(&record.name)),
                Some([from, to]) => {
                    ElementRef::Edge(Side::Out.edge(key(&record.name), key(from), key(to)))
                }
            };
            graph.put(element, &record.name, &record.labels, record.stored_props());
        }
        graph
    }
}

impl Record {
    fn new(name: String, labels: &[&str], ends: Option<[String; 2]>, mut props: Value) -> Self {
        props["name"] = name.clone().into();
        let labels = labels.iter().map(|&label| label.to_owned()).collect();
        Self {
            name,
            labels,
            ends,
            props,
        }
    }

    pub fn stored_props(&self) -> Props {
        Props::from_map(self.props.as_object().unwrap()).unwrap()
    }
}
