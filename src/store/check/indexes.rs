//! Compares a graph's index entries and counts with its elements.

use std::collections::BTreeMap;

use graph_model::{Checkpoint, ElementRef, Key, Label, Result, Side};
use rustc_hash::FxHashMap;

use super::problem::{Problem, Report};
use crate::pg::scan::{Is, Scan};
use crate::pg::table::Table;
use crate::store::element_row::{self, ElementRow};
use crate::store::graph::Graph;
use crate::store::index::counts::{self, Counter};
use crate::store::index::definition::{Definitions, Index, Kind};
use crate::store::index::entry;
use crate::store::read::Reader;

/// The expected number of entries and edges minus the stored number: zero wherever they agree.
#[derive(Default)]
struct Discrepancies {
    /// By the index's key.
    entries: BTreeMap<i64, i64>,
    counts: BTreeMap<Counter, i64>,
}

pub fn check(graph: &Graph, reader: &Reader, report: Report<'_>) -> Result<()> {
    let mut by_label = FxHashMap::<Label, Vec<Index>>::default();
    let all = Definitions::open(graph.key, &reader.snapshot)?.all()?;
    for (index, _) in &all {
        by_label
            .entry(index.label.clone())
            .or_default()
            .push(index.clone());
    }
    let mut discrepancies = Discrepancies::default();
    if !all.is_empty() {
        find_entries(reader, &by_label, &mut discrepancies, report)?;
    }
    subtract_stored(reader, &mut discrepancies)?;

    let mut problem = |kind, element_id: Option<&_>, detail| {
        report(Problem {
            kind,
            element_id,
            detail,
        })
    };
    if all.len() as i64 != graph.index_count {
        let detail = format!(
            "the graph counts {} indexes and has {}",
            graph.index_count,
            all.len()
        );
        problem("wrong_index_count", None, detail);
    }
    for (key, missing) in discrepancies
        .entries
        .into_iter()
        .filter(|(_, missing)| *missing != 0)
    {
        let index = all.iter().find(|(index, _)| index.key == key);
        let index = index.map_or("an index that does not exist".to_owned(), |(index, _)| {
            describe(index)
        });
        problem(
            "stray_index_entry",
            None,
            format!("{} entries of {index} match no element", -missing),
        );
    }
    for (counter, missing) in discrepancies
        .counts
        .into_iter()
        .filter(|(_, missing)| *missing != 0)
    {
        let side = if counter.incoming {
            "incoming"
        } else {
            "outgoing"
        };
        let detail = format!(
            "the count of its {side} {} edges is off by {}",
            counter.label, -missing
        );
        problem(
            "wrong_edge_count",
            reader.id(ElementRef::Vertex(counter.vertex)).ok().as_ref(),
            detail,
        );
    }
    Ok(())
}

fn describe(index: &Index) -> String {
    match &index.name {
        Some(name) => format!("index {name}"),
        None => format!("unique_edges of {}", index.label),
    }
}

/// Looks up every index entry that the elements should have, and adds up the expected counts.
fn find_entries(
    reader: &Reader,
    by_label: &FxHashMap<Label, Vec<Index>>,
    discrepancies: &mut Discrepancies,
    report: Report<'_>,
) -> Result<()> {
    let mut stored = Scan::new(
        &Table::for_reading(entry::TABLE)?,
        entry::IN_ORDER,
        &reader.snapshot,
    )?;
    let mut elements = reader.new_scan(element_row::BY_ID)?;
    elements.seek(&[(0, Is::Equal, reader.graph.value())]);
    while let Some(row) = elements.next_row().map(ElementRow) {
        reader.checkpoint()?;
        for (label, indexes) in row
            .labels()
            .iter()
            .filter_map(|label| by_label.get_key_value(label))
        {
            for index in indexes {
                for entry in entry::entries(index, row.element_ref(), &row.props()) {
                    let found = stored.seek(&entry.bounds(reader.graph)).next_entry();
                    if found.is_some_and(|at| {
                        (Key(at.int(2)), Key(at.int(3))) == (entry.element, entry.far_end)
                    }) {
                        *discrepancies.entries.entry(index.key).or_default() += 1;
                    } else {
                        let detail = format!("{} lacks an entry for it", describe(index));
                        report(Problem {
                            kind: "missing_index_entry",
                            element_id: Some(&row.id()),
                            detail,
                        });
                    }
                }
            }
            if let (ElementRef::Edge(edge), true) = (
                row.element_ref(),
                indexes.iter().any(|at| at.kind == Kind::Edge),
            ) {
                for (vertex, side) in [(edge.source, Side::Out), (edge.target, Side::In)] {
                    *discrepancies
                        .counts
                        .entry(Counter::new(vertex, side, label))
                        .or_default() += 1;
                }
            }
        }
    }
    Ok(())
}

fn subtract_stored(reader: &Reader, discrepancies: &mut Discrepancies) -> Result<()> {
    let this_graph = [(0, Is::Equal, reader.graph.value())];
    let mut entries = Scan::new(
        &Table::for_reading(entry::TABLE)?,
        entry::IN_ORDER,
        &reader.snapshot,
    )?;
    entries.seek(&this_graph);
    while let Some(row) = entries.next_entry() {
        let index = row
            .get(1)
            .bytes()
            .first_chunk()
            .map_or(0, |key| i64::from_be_bytes(*key));
        *discrepancies.entries.entry(index).or_default() -= 1;
    }
    let mut counts = Scan::new(
        &Table::for_reading(counts::TABLE)?,
        counts::BY_VERTEX,
        &reader.snapshot,
    )?;
    counts.seek(&this_graph);
    while let Some(row) = counts.next_row() {
        reader.checkpoint()?;
        let (counter, delta) = Counter::from_row(&row);
        *discrepancies.counts.entry(counter).or_default() -= delta;
    }
    Ok(())
}
