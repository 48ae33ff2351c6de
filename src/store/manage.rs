//! Creates, changes and drops graphs as wholes.

use std::ffi::CStr;

use graph_jsonb::{Json, Jsonb};
use graph_model::{ErrorKind, GraphName, Result};
use uuid::Uuid;

use super::graph::{self, Graph, GraphKey, GraphRow, Privilege};
use super::options::Options;
use super::{buckets, catalog, commit, element_row, feed, index, index_ddl};
use crate::pg::lock::Mode;
use crate::pg::modify::{self, DuplicateKey, TableWriter};
use crate::pg::role::Role;
use crate::pg::scan::{Is, Scan};
use crate::pg::snapshot::Snapshot;
use crate::pg::table::Table;
use crate::pg::{notify, sequence, transaction};
use crate::settings;

/// Each table that holds rows of a graph, with an index that leads with the graph's key.
const CONTENTS: &[(&CStr, &CStr)] = &[
    (element_row::TABLE, element_row::BY_ID),
    (feed::TABLE, feed::BY_VERSION),
    (commit::LOCKS, commit::LOCKS_BY_GRAPH),
];

/// Creates a graph that the caller owns, and fails if the name is taken.
pub fn create(name: &GraphName, envelope: &Jsonb) -> Result<Graph> {
    transaction::require_writable();
    check_envelope(name, envelope.view())?;
    buckets::hold(name.session_id())?;
    let graph = Graph {
        key: GraphKey(sequence::next(graph::KEYS)?),
        name: name.clone(),
        created_at: transaction::now(),
        epoch: Uuid::new_v4(),
        owner: Role::current(),
        readers: Vec::new(),
        writers: Vec::new(),
        options: Options::for_new_graph()?,
        index_count: 0,
        row_version: None,
    };
    let exists = |DuplicateKey| ErrorKind::GraphExists.error(format!("{name} already exists"));
    let insert = |table, row: &[_]| {
        TableWriter::new(&Table::for_writing(table)?)
            .insert(row)
            .map_err(exists)
    };
    insert(graph::TABLE, &graph.to_row(envelope))?;
    insert(commit::LOCKS, &[graph.key.value()])?;
    catalog::finish_catalog_change();
    Ok(graph)
}

/// Creates the graph unless it exists, also when others do the same at the same time.
/// Gives the graph only if it is new.
pub fn create_if_missing(name: &GraphName, envelope: &Jsonb) -> Result<Option<Graph>> {
    transaction::require_writable();
    let is_visible = || Ok(catalog::find(name, &Snapshot::transaction(), |_| Ok(()))?.is_some());
    if is_visible()? {
        return Ok(None);
    }
    match modify::in_subtransaction(|| create(name, envelope)) {
        Err(error) if error.kind() != ErrorKind::GraphExists => Err(error),
        Err(_) if transaction::uses_transaction_snapshot() => {
            Err(transaction::serialization_failure())
        }
        // The graph that won the race may have been dropped again.
        Err(_) => is_visible().and_then(|is| {
            if is {
                Ok(None)
            } else {
                create(name, envelope).map(Some)
            }
        }),
        Ok(graph) => Ok(Some(graph)),
    }
}

/// Creates the graph, or replaces its envelope and keeps its elements.
pub fn upload_envelope(name: &GraphName, envelope: &Jsonb) -> Result<()> {
    check_envelope(name, envelope.view())?;
    let graph = match create_if_missing(name, envelope)? {
        Some(graph) => graph,
        None => catalog::update(name, Privilege::Write, Mode::Update, |row| {
            row.envelope.clone_from(envelope);
            Ok(())
        })?,
    };
    send_event(&graph, &graph.event_builder().envelope_modified())
}

pub fn configure(name: &GraphName, changes: Json<'_>) -> Result<Options> {
    let graph = catalog::update(name, Privilege::Own, Mode::Exclusive, |row| {
        row.graph.options = row.graph.options.merged(changes)?;
        index_ddl::sync_unique_edge_indexes(&mut row.graph)
    })?;
    Ok(graph.options)
}

pub fn reset_feed(name: &GraphName) -> Result<Uuid> {
    let graph = catalog::update(name, Privilege::Own, Mode::Exclusive, |row| {
        row.graph.epoch = Uuid::new_v4();
        Ok(())
    })?;
    Ok(graph.epoch)
}

pub fn grant(name: &GraphName, role: Role, privilege: Privilege) -> Result<()> {
    change_access(name, |graph| {
        let roles = if privilege == Privilege::Read {
            &mut graph.readers
        } else {
            &mut graph.writers
        };
        if !roles.contains(&role) {
            roles.push(role);
        }
    })
}

/// Revoking `read` revokes `write` too, since a writer can read.
pub fn revoke(name: &GraphName, role: Role, privilege: Privilege) -> Result<()> {
    change_access(name, |graph| {
        graph.writers.retain(|writer| *writer != role);
        if privilege == Privilege::Read {
            graph.readers.retain(|reader| *reader != role);
        }
    })
}

pub fn set_owner(name: &GraphName, role: Role) -> Result<()> {
    change_access(name, |graph| graph.owner = role)
}

/// Drops a graph with all its rows, and returns its key if it existed.
pub fn drop_graph(name: &GraphName, if_exists: bool) -> Result<Option<GraphKey>> {
    let read = |row: &crate::pg::table::Row<'_>| Ok((Graph::from_row(row)?, row.tid));
    let Some((graph, tid)) = catalog::lock(name, Privilege::Own, Mode::Exclusive, read)? else {
        return if if_exists {
            Ok(None)
        } else {
            Err(catalog::unknown(name))
        };
    };
    // The writers that the lock waited for have committed after the transaction's snapshot.
    let snapshot = Snapshot::latest();
    for (table, index) in CONTENTS.iter().chain(&index::TABLES) {
        let table = Table::for_writing(table)?;
        let (mut rows, mut scan) = (
            TableWriter::new(&table),
            Scan::new(&table, index, &snapshot)?,
        );
        scan.seek(&[(0, Is::Equal, graph.key.value())]);
        while let Some(row) = scan.next_row() {
            rows.delete(row.tid);
        }
    }
    TableWriter::new(&Table::for_writing(graph::TABLE)?).delete(tid);
    catalog::finish_catalog_change();
    send_event(&graph, &graph.event_builder().graph_deleted()).map(|()| Some(graph.key))
}

/// Drops every graph of a session, or none if the caller does not own them all. Gives their keys.
pub fn drop_session(session_id: &str) -> Result<Vec<GraphKey>> {
    transaction::require_writable();
    GraphName::check_session_id(session_id)?;
    buckets::hold(session_id)?;
    let names = catalog::names_in_session(session_id)?;
    names
        .iter()
        .filter_map(|name| drop_graph(name, true).transpose())
        .collect()
}

/// Grants do not wait for open writers, as PostgreSQL's own do not.
fn change_access(name: &GraphName, edit: impl FnOnce(&mut Graph)) -> Result<()> {
    let edit = |row: &mut GraphRow| {
        for roles in [&mut row.graph.readers, &mut row.graph.writers] {
            roles.retain(|role| role.name().is_some());
        }
        edit(&mut row.graph);
        Ok(())
    };
    catalog::update(name, Privilege::Own, Mode::Update, edit).map(drop)
}

fn send_event(graph: &Graph, event: &str) -> Result<()> {
    graph
        .options
        .event_channel()
        .map_or(Ok(()), |channel| notify::send(channel, event))
}

fn check_envelope(name: &GraphName, envelope: Json<'_>) -> Result<()> {
    let kind = envelope
        .as_object()
        .and_then(|fields| fields.get("type")?.as_str());
    if kind != Some("graph") {
        return Err(ErrorKind::InvalidEnvelope.error(format!(
            "the envelope of {name} must be an object whose type is \"graph\""
        )));
    }
    settings::limits().check_stored(envelope, || format!("the envelope of {name}"))
}
