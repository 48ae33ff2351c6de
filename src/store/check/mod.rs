//! `graph.check`: finds inconsistencies that only damage to the tables or a bug could cause.

mod indexes;
mod problem;

use graph_model::change::{self, Version};
use graph_model::{Checkpoint, ElementId, ElementRef, Key, Result};

pub use self::problem::{Problem, Report};
use super::element_row::{self, ElementRow};
use super::feed::Feed;
use super::graph::Graph;
use super::read::Reader;
use super::{commit, graph};
use crate::pg::datum::Value;
use crate::pg::scan::{Is, Scan};
use crate::pg::sequence;
use crate::pg::table::Table;

/// Reports each inconsistency that the reader's snapshot shows.
pub fn check(graph: &Graph, reader: &Reader, report: Report<'_>) -> Result<()> {
    let greatest_key = elements(reader, report)?;
    for (keys, used) in [
        (element_row::KEYS, greatest_key.0),
        (graph::KEYS, reader.graph.0),
    ] {
        let last = sequence::last_value(keys)?;
        if last < used {
            let name = keys.to_string_lossy();
            report(Problem {
                kind: "sequence_behind",
                element_id: None,
                detail: format!("graph.{name} is at {last}, but the key {used} is in use"),
            });
        }
    }
    versions(reader, report)?;
    indexes::check(graph, reader, report)?;
    let locks = Table::for_reading(commit::LOCKS)?;
    let mut scan = Scan::new(&locks, commit::LOCKS_BY_GRAPH, &reader.snapshot)?;
    if scan
        .seek(&[(0, Is::Equal, reader.graph.value())])
        .next_row()
        .is_none()
    {
        let detail = "the graph has no row in stored_commit_locks".to_owned();
        report(Problem {
            kind: "missing_commit_lock",
            element_id: None,
            detail,
        });
    }
    Ok(())
}

/// Checks every element's row, and returns the greatest key in use.
fn elements(reader: &Reader, report: Report<'_>) -> Result<Key> {
    let mut greatest_key = Key::START;
    let graph = (0, Is::Equal, reader.graph.value());
    let mut vertices = reader.new_scan(element_row::VERTICES_BY_KEY)?;
    let mut is_vertex = |key: Key| {
        vertices
            .seek(&[graph, (1, Is::Equal, Value::Int(key.0))])
            .next_entry()
            .is_some()
    };
    let mut scan = reader.new_scan(element_row::BY_ID)?;
    scan.seek(&[graph]);
    while let Some(row) = scan.next_row().map(ElementRow) {
        reader.checkpoint()?;
        let id = row.id();
        greatest_key = greatest_key.max(row.element_ref().key());
        let mut problem = |kind, detail| {
            report(Problem {
                kind,
                element_id: Some(&id),
                detail,
            })
        };
        if let ElementRef::Edge(edge) = row.element_ref() {
            let ends = [("source", edge.source), ("target", edge.target)].into_iter();
            let lost: Vec<_> = ends
                .filter(|end| !is_vertex(end.1))
                .map(|end| end.0)
                .collect();
            if !lost.is_empty() {
                problem(
                    "dangling_edge",
                    format!("the graph lacks its {}", lost.join(" and ")),
                );
            }
        }
        if row.rev().0 < 1 {
            problem("invalid_element", format!("its rev is {}", row.rev().0));
        }
        if row.props().as_jsonb().view().as_object().is_none() {
            problem("invalid_element", "its props are not an object".to_owned());
        }
        if !row.has_valid_labels() {
            problem("invalid_element", "its labels are malformed".to_owned());
        }
        if ElementId::new(id.as_str(), "element_id").is_err() {
            problem("invalid_element", "its id is empty or too long".to_owned());
        }
    }
    Ok(greatest_key)
}

fn versions(reader: &Reader, report: Report<'_>) -> Result<()> {
    let mut problem = |kind, detail| {
        report(Problem {
            kind,
            element_id: None,
            detail,
        })
    };
    let mut feed = Feed::open(reader.graph, &reader.snapshot)?;
    let head = feed.head;
    let mut expected = head.oldest.0;
    if head.version.0 > 0 && !(1..=head.version.0).contains(&expected) {
        let detail = format!(
            "version {} says that the feed starts at {expected}",
            head.version.0
        );
        problem("damaged_version", detail);
        return Ok(());
    }
    feed.seek_after(Version(expected - 1));
    while let Some(entry) = feed.next_entry() {
        let Version(version) = entry.version;
        if version != expected {
            problem(
                "version_gap",
                format!("the feed lacks versions {expected} to {}", version - 1),
            );
        }
        let is_readable = match entry.changes {
            Some(changes) => change::decode(&changes).is_ok(),
            None => entry.version <= head.last_bulk,
        };
        if !is_readable {
            problem(
                "damaged_version",
                format!("the changes of version {version} cannot be read"),
            );
        }
        expected = version.saturating_add(1);
    }
    Ok(())
}
