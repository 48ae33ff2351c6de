//! Creates and drops indexes.
//!
//! Both take the graph's row exclusively and update it. So they wait for the open writers, a fresh
//! snapshot sees every element, and no later writer can overlook the change.

use std::rc::Rc;

use graph_model::index::Layout;
use graph_model::{Checkpoint, ElementRef, Error, ErrorKind, GraphName, IndexName, Label, Result};

use super::catalog;
use super::element_row::{self, ElementRow};
use super::feed::Feed;
use super::graph::{Graph, GraphKey, Privilege};
use super::index::counts::{self, Counter};
use super::index::definition::{self, Definitions, Index, Kind};
use super::index::entry;
use super::read::Reader;
use super::write::indexes::IndexChanges;
use crate::pg::datum::Value;
use crate::pg::lock::Mode;
use crate::pg::modify::{DuplicateKey, TableWriter};
use crate::pg::scan::{Is, Scan};
use crate::pg::snapshot::Snapshot;
use crate::pg::table::{Table, Tid};
use crate::pg::{backend, sequence, transaction};

/// An index build sorts and writes this many entries at a time.
const CHUNK: usize = 100_000;

pub struct Declaration {
    pub name: IndexName,
    pub label: Label,
    pub kind: Kind,
    pub layout: Layout,
}

impl Declaration {
    fn has_same_definition(&self, index: &Index) -> bool {
        (&index.label, index.kind, &index.layout) == (&self.label, self.kind, &self.layout)
    }
}

fn exists(name: &IndexName, graph: &Graph) -> Error {
    ErrorKind::UniqueViolation
        .error(format!("index {name} already exists in {}", graph.name))
        .with_hint("Choose another name, or drop that index first.")
}

pub fn create(graph: &GraphName, declaration: Declaration) -> Result<()> {
    let Declaration {
        name,
        label,
        kind,
        layout,
    } = declaration;
    with_exclusive_lock(graph, |graph| {
        if find(graph.key, &name)?.is_some() {
            return Err(exists(&name, graph));
        }
        add(graph, label, Some(name), kind, layout)
    })
}

/// Does nothing if the graph has an index of that name, or one just like it.
pub fn create_unless_present(graph: &GraphName, new: Declaration) -> Result<()> {
    with_exclusive_lock(graph, |graph| {
        let is_present = |(index, _): &(Index, Tid)| {
            index.name.as_ref() == Some(&new.name) || new.has_same_definition(index)
        };
        if Definitions::open(graph.key, &Snapshot::transaction())?
            .all()?
            .iter()
            .any(is_present)
        {
            return Ok(());
        }
        add(graph, new.label, Some(new.name), new.kind, new.layout)
    })
}

/// Creates an index under a generated name, with a numeric suffix if a different index has that
/// name.
pub fn create_unnamed(graph: &GraphName, new: Declaration, may_exist: bool) -> Result<()> {
    with_exclusive_lock(graph, |graph| {
        let all = Definitions::open(graph.key, &Snapshot::transaction())?.all()?;
        let indexes = || all.iter().map(|(index, _)| index);
        if let Some(name) = indexes()
            .filter(|at| new.has_same_definition(at))
            .find_map(|at| at.name.as_ref())
        {
            return if may_exist {
                Ok(())
            } else {
                Err(exists(name, graph))
            };
        }
        let (mut name, mut number) = (new.name.clone(), 1);
        while indexes().any(|index| index.name.as_ref() == Some(&name)) {
            number += 1;
            name = IndexName::new(&format!("{}_{number}", new.name.as_str()))?;
        }
        add(graph, new.label, Some(name), new.kind, new.layout)
    })
}

/// Drops an index. With `warns`, dropping a unique index warns that its constraint goes too.
pub fn drop_index(graph: &GraphName, name: &IndexName, warns: bool) -> Result<()> {
    with_exclusive_lock(graph, |graph| match find(graph.key, name)? {
        Some((index, tid)) => {
            remove(graph, &index, tid)?;
            if warns && index.kind == Kind::UniqueVertex {
                let Index { label, layout, .. } = index;
                backend::warn(&format!(
                    "index {name} was a constraint: uniqueness of {layout} is no longer enforced for label {label}"
                ));
            }
            Ok(())
        }
        None => Err(ErrorKind::NotFound
            .error(format!("index {name} does not exist in {}", graph.name))
            .with_hint("The view graph.indexes lists the indexes.")),
    })
}

/// Makes the indexes of `unique_edges` those that the option lists. The graph's row is locked
/// exclusively, and the caller updates it.
pub fn sync_unique_edge_indexes(graph: &mut Graph) -> Result<()> {
    let mut wanted = graph.options.unique_edges();
    for (index, tid) in Definitions::open(graph.key, &Snapshot::transaction())?.all()? {
        if index.kind == Kind::UniqueEdge && !wanted.remove(&index.label) {
            remove(graph, &index, tid)?;
        }
    }
    wanted
        .into_iter()
        .try_for_each(|label| add(graph, label, None, Kind::UniqueEdge, Layout::default()))
}

fn with_exclusive_lock(
    name: &GraphName,
    edit: impl FnOnce(&mut Graph) -> Result<()>,
) -> Result<()> {
    catalog::update(name, Privilege::Own, Mode::Exclusive, |row| {
        edit(&mut row.graph)
    })
    .map(drop)
}

fn find(graph: GraphKey, name: &IndexName) -> Result<Option<(Index, Tid)>> {
    let all = Definitions::open(graph, &Snapshot::transaction())?.all()?;
    Ok(all
        .into_iter()
        .find(|(index, _)| index.name.as_ref() == Some(name)))
}

/// The snapshot for building or dropping an index. Above READ COMMITTED it must show the graph's
/// latest version, or the transaction would go on to read entries of elements that its snapshot
/// lacks, or miss those of elements that it still has.
fn current_snapshot(graph: GraphKey) -> Result<Snapshot> {
    let own = Snapshot::transaction();
    let version = |snapshot| Ok::<_, graph_model::Error>(Feed::open(graph, snapshot)?.head.version);
    if transaction::uses_transaction_snapshot() && version(&own)? != version(&Snapshot::latest())? {
        return Err(transaction::serialization_failure()
            .with_hint("Retry, or change the indexes of a busy graph under READ COMMITTED."));
    }
    Ok(own)
}

/// Whether `index` is its label's only edge index, so that the label's edge counts exist for it
/// alone.
fn is_only_edge_index(graph: GraphKey, index: &Index, snapshot: &Snapshot) -> Result<bool> {
    let others = Definitions::open(graph, snapshot)?.of_label(index.label.as_str())?;
    let counts_too = |other: &Index| other.kind == Kind::Edge && other.key != index.key;
    Ok(index.kind == Kind::Edge && !others.iter().any(counts_too))
}

fn add(
    graph: &mut Graph,
    label: Label,
    name: Option<IndexName>,
    kind: Kind,
    layout: Layout,
) -> Result<()> {
    let reader = Reader::new(graph.key, current_snapshot(graph.key)?)?;
    let key = sequence::next(element_row::KEYS)?;
    let index = Rc::new(Index {
        key,
        label,
        name,
        kind,
        layout,
    });
    let mut rows = TableWriter::new(&Table::for_writing(definition::TABLE)?);
    index
        .with_values(graph.key, |row| rows.insert(row))
        .map_err(|DuplicateKey| element_row::key_sequence_behind())?;
    graph.index_count += 1;

    let counts = is_only_edge_index(graph.key, &index, &reader.snapshot)?;
    let write = |changes: IndexChanges| {
        changes.apply(graph.key, |violation| violation.into_error(graph.key))
    };
    let mut changes = IndexChanges::default();
    let mut scan = reader.new_scan(match kind {
        Kind::Vertex | Kind::UniqueVertex => element_row::VERTICES_BY_KEY,
        Kind::Edge | Kind::UniqueEdge => element_row::EDGES_BY_KEY,
    })?;
    scan.seek(&[(0, Is::Equal, graph.key.value())]);
    while let Some(row) = scan.next_row().map(ElementRow) {
        reader.checkpoint()?;
        if row.labels().contains(&index.label) {
            changes.add_entries(&index, row.element_ref(), &row.props(), &mut Vec::new());
            if let (true, ElementRef::Edge(edge)) = (counts, row.element_ref()) {
                changes.count(&index.label, edge, 1);
            }
        }
        if changes.len() >= CHUNK {
            write(changes.take_entries())?;
        }
        if changes.counters() >= 10 * CHUNK {
            write(std::mem::take(&mut changes))?;
        }
    }
    write(changes).map(drop)
}

fn remove(graph: &mut Graph, index: &Index, tid: Tid) -> Result<()> {
    // The writers that the lock waited for have committed after the transaction's snapshot.
    let (snapshot, this_graph) = (Snapshot::latest(), (0, Is::Equal, graph.key.value()));
    let table = Table::for_writing(entry::TABLE)?;
    let (mut rows, mut scan) = (
        TableWriter::new(&table),
        Scan::new(&table, entry::IN_ORDER, &snapshot)?,
    );
    let [start, end] = [index.key, index.key + 1].map(i64::to_be_bytes);
    scan.seek(&[
        this_graph,
        (1, Is::AtLeast, Value::Bytes(&start)),
        (1, Is::Less, Value::Bytes(&end)),
    ]);
    while let Some(row) = scan.next_row() {
        rows.delete(row.tid);
    }
    if is_only_edge_index(graph.key, index, &snapshot)? {
        // Rows that others have compacted since would stay in an older snapshot's sums.
        let (table, snapshot) = (
            Table::for_writing(counts::TABLE)?,
            current_snapshot(graph.key)?,
        );
        let (mut rows, mut scan) = (
            TableWriter::new(&table),
            Scan::new(&table, counts::BY_VERTEX, &snapshot)?,
        );
        scan.seek(&[this_graph]);
        while let Some(row) = scan.next_row() {
            if Counter::from_row(&row).0.label == index.label {
                rows.delete(row.tid);
            }
        }
    }
    TableWriter::new(&Table::for_writing(definition::TABLE)?).delete(tid);
    graph.index_count -= 1;
    Ok(())
}
