//! The statement triggers that `build()` puts on the tables, and what they write to the feed.

use graph_model::{Result, Side};
use graph_traversal::tables::Stale;
use rustc_hash::{FxHashMap, FxHashSet};

use super::description::{self, Column, Description, Member};
use super::feed;
use super::key::Key;
use super::registry::Registration;
use super::schema::Schema;
use crate::pg::memory::check_for_interrupts;
use crate::pg::relation::{Lock, Relation};
use crate::pg::spi;
use crate::pg::trigger::{Transition, Write};

/// A trigger with transition tables can have one event only.
const TRIGGERS: [(&str, &str, &str); 4] = [
    (
        "graph_cache_insert",
        "INSERT",
        "REFERENCING NEW TABLE AS new_rows",
    ),
    (
        "graph_cache_update",
        "UPDATE",
        "REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows",
    ),
    (
        "graph_cache_delete",
        "DELETE",
        "REFERENCING OLD TABLE AS old_rows",
    ),
    ("graph_cache_truncate", "TRUNCATE", ""),
];

/// A statement that changes more than this, in bytes of keys, makes the cache start over.
const MAX_CHANGED_BYTES: usize = 256 << 10;

fn run(sql: &str) -> Result<()> {
    spi::write(sql, &[], &mut |_| Ok(())).map(drop)
}

/// Gives the table and its partitions the triggers that they lack.
pub fn install(table: &Description) -> Result<()> {
    let lacks = |member: &&Member| !member.is_watched && member.obstacle.is_none();
    for name in table
        .members
        .iter()
        .filter(lacks)
        .filter_map(|at| at.relation().sql_name())
    {
        for (trigger, event, transitions) in TRIGGERS {
            run(&format!(
                "CREATE OR REPLACE TRIGGER {trigger} AFTER {event} ON {name} {transitions}
                 FOR EACH STATEMENT EXECUTE FUNCTION graph.note_changes()"
            ))?;
            run(&format!(
                "ALTER TABLE ONLY {name} ENABLE ALWAYS TRIGGER {trigger}"
            ))?;
        }
    }
    Ok(())
}

/// Takes the triggers off those of the tables that the caller owns.
pub fn remove(tables: impl IntoIterator<Item = Relation>) -> Result<()> {
    for table in tables {
        if let Some(name) = table.sql_name().filter(|_| table.is_owned_by_caller()) {
            for trigger in description::trigger_names(table)? {
                run(&format!("DROP TRIGGER {trigger} ON {name}"))?;
            }
        }
    }
    Ok(())
}

/// Takes the triggers off all the caller's tables, also off one that was a partition once.
pub fn remove_all() -> Result<()> {
    remove(description::watched()?)
}

/// A writer that is still open has noted its changes by the old registrations, so it is waited for.
/// A table that is no longer registered loses its triggers.
pub(super) fn follow_registrations(old: &[Registration], new: &[Registration]) -> Result<()> {
    if description::watched()?.is_empty() {
        return Ok(());
    }
    let changed = |a: &'_ [Registration], b: &[Registration]| {
        Vec::from_iter(
            a.iter()
                .filter(|at| !b.contains(at))
                .map(|at| (at.key, at.relation)),
        )
    };
    let changed = [changed(old, new), changed(new, old)].concat();
    if changed.is_empty() {
        return Ok(());
    }
    let neighbours = new
        .iter()
        .filter(|at| changed.iter().any(|(key, _)| at.ends_at(*key)));
    let affected = changed
        .iter()
        .map(|at| at.1)
        .chain(neighbours.map(|at| at.relation));
    let members = |tables: Vec<Description>| {
        let members = tables.into_iter().flat_map(|table| table.members);
        Vec::from_iter(members.filter(|at| at.has_triggers).map(|at| at.relation()))
    };
    let mut affected = members(description::describe(affected)?);
    for table in &affected {
        table.lock(Lock::AgainstWriters);
    }
    let needed = members(description::describe(new.iter().map(|at| at.relation))?);
    affected.retain(|table| !needed.contains(table));
    remove(affected)?;
    feed::start_over()
}

/// The body of the triggers. What cannot be noted exactly makes the cache start over, so nothing
/// about the graph can fail the user's write.
pub fn note_changes(write: &Write<'_>) -> Result<()> {
    if feed::is_needless() {
        return Ok(());
    }
    let Ok(schema) = Schema::current() else {
        return feed::start_over();
    };
    let uses = uses(&schema, write.relation());
    if uses.is_empty() {
        return Ok(());
    }
    let Some(entries) = write.rows().and_then(|rows| stale_nodes(&uses, rows)) else {
        return feed::start_over();
    };
    if entries.is_empty() {
        return Ok(());
    }
    let entries = entries
        .iter()
        .map(|(table, stale, id)| (*table, *stale, &**id));
    feed::append(schema.fingerprint, entries)
}

/// One part that a table's rows play in the graph.
struct Use<'s> {
    /// What goes stale with a row, and the key that names the node.
    nodes: Vec<(usize, Stale, &'s Key)>,
    /// All that the part reads: the columns of those keys, in order, and then the others.
    columns: Vec<&'s Column>,
    /// Whether the keys name all that a change of those columns can make stale.
    is_exact: bool,
}

impl<'s> Use<'s> {
    fn new(nodes: Vec<(usize, Stale, &'s Key)>, others: Vec<&'s Column>, is_exact: bool) -> Self {
        let columns = nodes
            .iter()
            .flat_map(|at| at.2.columns())
            .chain(others)
            .collect();
        Self {
            nodes,
            columns,
            is_exact,
        }
    }
}

fn uses(schema: &Schema, relation: Relation) -> Vec<Use<'_>> {
    let holds = |table: &Description| table.members.iter().any(|at| at.relation() == relation);
    let mut uses = Vec::new();
    for (position, nodes) in schema.nodes.iter().enumerate() {
        if holds(&nodes.table) {
            uses.push(Use::new(
                vec![(position, Stale::Row, &nodes.id)],
                Vec::new(),
                true,
            ));
        }
    }
    for edges in &schema.edges {
        let ends = [Side::Out, Side::In].map(|side| (side, edges.end(side)));
        if holds(&edges.table) {
            let nodes = ends.map(|(side, end)| (end.nodes, Stale::List(side), &end.columns));
            let others = edges.weight.iter().chain(&edges.label_column).collect();
            uses.push(Use::new(
                nodes.into(),
                others,
                ends.iter().all(|at| at.1.is_direct),
            ));
        }
        // Which node such an edge leads to depends on the node table's rows too.
        for (_, end) in ends.into_iter().filter(|at| !at.1.is_direct) {
            let nodes = &schema.nodes[end.nodes];
            if holds(&nodes.table) {
                let columns = nodes.id.columns().iter().chain(end.references.columns());
                uses.push(Use::new(Vec::new(), columns.collect(), false));
            }
        }
    }
    uses
}

/// The values that one use reads of one row.
type Record = (usize, Vec<Option<Vec<u8>>>);

/// `None` if they are too many, or cannot be told.
fn stale_nodes(
    uses: &[Use<'_>],
    rows: [Option<Transition<'_>>; 2],
) -> Option<FxHashSet<(usize, Stale, String)>> {
    let mut entries = FxHashSet::default();
    for (index, values) in changed_records(uses, rows)? {
        let (using, mut values) = (&uses[index], values.iter());
        if !using.is_exact {
            return None;
        }
        for &(table, stale, key) in &using.nodes {
            let parts = Vec::from_iter(values.by_ref().take(key.columns().len()));
            if parts.iter().all(|part| part.is_some()) {
                let parts = parts.into_iter().flatten().map(Vec::as_slice);
                entries.insert((table, stale, key.id_of_bytes(parts)?));
            }
        }
    }
    Some(entries)
}

/// The records that are not as often among the old rows as among the new. Going through both side
/// by side, an update of other columns takes no memory and leaves nothing.
fn changed_records(uses: &[Use<'_>], rows: [Option<Transition<'_>>; 2]) -> Option<Vec<Record>> {
    const OVERHEAD: usize = 8;
    let mut passes = Vec::from_iter(
        rows.into_iter()
            .zip([-1, 1])
            .filter_map(|(rows, sign)| Some((rows?, sign))),
    );
    let positions = |using: &Use<'_>| -> Option<Vec<usize>> {
        let (rows, _) = passes.first()?;
        using
            .columns
            .iter()
            .map(|column| rows.position(&column.name))
            .collect()
    };
    let positions: Vec<_> = uses.iter().map(positions).collect::<Option<_>>()?;
    let (mut balances, mut bytes) = (FxHashMap::<Record, i64>::default(), 0);
    while !passes.is_empty() {
        check_for_interrupts();
        passes.retain_mut(|(rows, _)| rows.advance());
        for (rows, sign) in &passes {
            for (index, positions) in positions.iter().enumerate() {
                let values = positions
                    .iter()
                    .map(|&at| rows.bytes(at).map(|at| at.into_owned()));
                let record = (index, Vec::from_iter(values));
                let size = OVERHEAD + record.1.iter().flatten().map(Vec::len).sum::<usize>();
                match balances.remove(&record) {
                    Some(balance) if balance + sign == 0 => bytes -= size,
                    old => {
                        bytes += if old.is_none() { size } else { 0 };
                        balances.insert(record, old.unwrap_or(0) + sign);
                    }
                }
            }
        }
        if bytes > MAX_CHANGED_BYTES {
            return None;
        }
    }
    Some(balances.into_keys().collect())
}
