//! Finds vertices by their props, through a vertex index.

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::rc::Rc;

use graph_model::index::Interval;
use graph_model::predicate::{Condition, Test};
use graph_model::{ElementType, Key, Result};
use rustc_hash::FxHashMap;

use super::definition::{Definitions, Index};
use super::entry::List;
use super::scan::ListScan;
use crate::pg::table::RowVersion;
use crate::store::graph::GraphKey;
use crate::store::read::Reader;

const MAX_KEPT: usize = 256;

type IndexesByLabel = FxHashMap<Box<str>, Rc<[Index]>>;

thread_local! {
    /// By graph and version of its row. No borrow is held across a call into the server.
    static KEPT: RefCell<FxHashMap<(GraphKey, RowVersion), IndexesByLabel>> = RefCell::default();
}

/// The vertex indexes of a label. A connection keeps them for its next calls.
pub fn indexes(reader: &Reader, label: &str) -> Result<Rc<[Index]>> {
    let version = reader.graph_row.map(|version| (reader.graph, version));
    if let Some(known) = KEPT.with_borrow(|kept| kept.get(&version?)?.get(label).cloned()) {
        return Ok(known);
    }
    let mut indexes = Definitions::open(reader.graph, &reader.snapshot)?.of_label(label)?;
    indexes.retain(|index| index.kind.element_type() == ElementType::Vertex);
    let indexes: Rc<[Index]> = indexes.into();
    // A restore may commit a graph's row before its indexes, so their absence is not kept.
    if let Some(version) = version.filter(|_| !indexes.is_empty()) {
        KEPT.with_borrow_mut(|kept| {
            if kept.values().map(FxHashMap::len).sum::<usize>() == MAX_KEPT {
                kept.clear();
            }
            kept.entry(version)
                .or_default()
                .insert(label.into(), Rc::clone(&indexes));
        });
    }
    Ok(indexes)
}

/// The vertices, in key order, among which are all that meet the conditions. `None` if none of the
/// `indexes` helps, or if the best would give more than `max_matches`. With `is_planned`, a list of
/// values of any length is sought, and otherwise a very long one is left to a scan.
pub fn seek(
    reader: &Reader,
    indexes: &[Index],
    conditions: &[Condition],
    (max_matches, is_planned): (usize, bool),
) -> Result<Option<Vec<Key>>> {
    let Some((index, intervals)) = best_index(indexes, conditions, is_planned) else {
        return Ok(None);
    };
    let (mut keys, mut scan) = (
        Vec::new(),
        ListScan::open(reader, index, List::Vertices)?.in_any_order(),
    );
    for interval in intervals {
        scan.run(&[interval], None, &mut |_, vertex| {
            keys.push(vertex.key());
            Ok(match keys.len() > max_matches {
                true => ControlFlow::Break(()),
                false => ControlFlow::Continue(()),
            })
        })?;
        if keys.len() > max_matches {
            return Ok(None);
        }
    }
    keys.sort_unstable();
    Ok(Some(keys))
}

/// The index that serves the conditions best, and its intervals for them. `is_planned` is as in
/// [`seek`].
pub(super) fn best_index<'i>(
    indexes: &'i [Index],
    conditions: &[Condition],
    is_planned: bool,
) -> Option<(&'i Index, Box<dyn Iterator<Item = Interval> + 'i>)> {
    let score = |condition: &Condition| match condition.test {
        Test::In(_) => 3,
        _ => 1,
    };
    let plans = indexes.iter().filter_map(|index| {
        let usable = index.layout.usable(conditions);
        let score: usize = usable.iter().map(score).sum();
        let intervals: Box<dyn Iterator<Item = Interval>> = match &usable[..] {
            [] => return None,
            [
                Condition {
                    test: Test::In(values),
                    ..
                },
            ] if is_planned => Box::new(index.layout.points(values.clone())),
            // Too many combinations are no error here, only a reason to scan.
            _ => Box::new(index.layout.intervals(&usable).ok()?.into_iter()),
        };
        Some((score, index, intervals))
    });
    let (_, index, intervals) = plans.max_by_key(|(score, ..)| *score)?;
    Some((index, intervals))
}
