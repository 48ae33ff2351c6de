//! Finds vertices by their props, through a vertex index.

use std::ops::ControlFlow;

use graph_model::index::{Condition, Test};
use graph_model::{ElementType, Key, Result};

use super::definition::{Definitions, Index};
use super::entry::List;
use super::scan::ListScan;
use crate::store::read::Reader;

/// The vertex indexes of a label.
pub fn indexes(reader: &Reader, label: &str) -> Result<Vec<Index>> {
    let mut indexes = Definitions::open(reader.graph, &reader.snapshot)?.of_label(label)?;
    indexes.retain(|index| index.kind.element_type() == ElementType::Vertex);
    Ok(indexes)
}

/// See [`GraphRead::candidates`](graph_model::GraphRead::candidates).
pub fn candidates(
    reader: &Reader,
    label: &str,
    conditions: &[Condition],
    at_most: usize,
) -> Result<Option<Vec<Key>>> {
    let indexes = reader.vertex_indexes(label)?;
    let worth = |condition: &Condition| {
        if matches!(condition.test, Test::OneOf(_)) {
            3
        } else {
            1
        }
    };
    let plans = indexes.iter().filter_map(|index| {
        let usable = index.layout.usable(conditions);
        let score: usize = usable.iter().map(worth).sum();
        // Too many combinations are no error here, only a reason to scan.
        (score > 0).then_some((score, index, index.layout.intervals(&usable).ok()?))
    });
    let Some((_, index, intervals)) = plans.max_by_key(|(score, ..)| *score) else {
        return Ok(None);
    };
    let mut keys = Vec::new();
    ListScan::open(reader, index, List::Vertices)?
        .in_any_order()
        .run(&intervals, None, &mut |_, vertex| {
            keys.push(vertex.key());
            Ok(if keys.len() > at_most {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            })
        })?;
    keys.sort_unstable();
    Ok((keys.len() <= at_most).then_some(keys))
}
