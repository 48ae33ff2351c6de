//! Looks for what no write through the extension can cause, and only damage or a fault could.

use graph_model::change::{self, Version};
use graph_model::{ElementId, ElementRef, GraphRead, Key, Result};

use super::commit;
use super::element_row::{self, ElementRow};
use super::feed::Feed;
use super::read::Reader;
use crate::pg::datum::Value;
use crate::pg::scan::{Is, Scan};
use crate::pg::table::Table;

pub struct Problem<'a> {
    pub kind: &'static str,
    pub element_id: Option<&'a ElementId>,
    pub detail: String,
}

pub type Report<'r> = &'r mut dyn FnMut(Problem<'_>);

/// Reports each inconsistency that the reader's snapshot shows.
pub fn check(reader: &Reader, report: Report<'_>) -> Result<()> {
    elements(reader, report)?;
    versions(reader, report)?;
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

fn elements(reader: &Reader, report: Report<'_>) -> Result<()> {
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
    }
    Ok(())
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
    let mut expected = feed.head.oldest.0;
    feed.seek_after(Version(expected - 1));
    while let Some(entry) = feed.next_entry() {
        let Version(version) = entry.version;
        if version != expected {
            problem(
                "version_gap",
                format!("the feed lacks versions {expected} to {}", version - 1),
            );
        }
        if entry
            .changes
            .is_some_and(|changes| change::decode(&changes).is_err())
        {
            problem(
                "damaged_version",
                format!("the changes of version {version} cannot be read"),
            );
        }
        expected = version + 1;
    }
    Ok(())
}
