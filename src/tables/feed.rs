//! `graph.table_feed`: which nodes the writes to built tables have touched.
//!
//! A row says only which rows and lists are stale, so no order matters and writers never wait for
//! each other. A row without a list is a reset marker: it stands for any change at all, and replaces
//! the rows before it. So two snapshots that see the same reset markers differ by exactly the rows
//! that one of them sees and the other does not.

use std::cell::Cell;
use std::ffi::CStr;

use graph_model::{ErrorKind, Result, Side};
use uuid::Uuid;

use crate::pg::datum::Value;
use crate::pg::modify::TableWriter;
use crate::pg::scan::Scan;
use crate::pg::snapshot::Snapshot;
use crate::pg::table::Table;
use crate::pg::transaction::{self, Subtransaction, TransactionCallbacks};

/// What a write has made stale of a node.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Stale {
    /// Whether it exists.
    Row,
    List(Side),
}

const TABLE: &CStr = c"table_feed";
const BY_TAG: &CStr = c"table_feed_by_tag";

/// Every query that uses the cache reads the whole feed, so it starts over at about this length.
const MAX_ROWS: usize = 4096;
/// One write in this many counts the rows.
const BETWEEN_COUNTS: u128 = 256;

thread_local! {
    /// The subtransaction in which this transaction wrote a reset marker. Its later writes need no
    /// rows.
    static RESET_IN: Cell<Option<Subtransaction>> = const { Cell::new(None) };
}

pub static CALLBACKS: TransactionCallbacks = TransactionCallbacks {
    pre_commit: |_| Ok(()),
    subtransaction_aborted: |undone| RESET_IN.set(RESET_IN.get().filter(|at| *at < undone)),
    transaction_ended: || RESET_IN.set(None),
};

/// What is stale of one node. The number is the key of its table's registration.
pub type Entry<'a> = (i64, Stale, &'a str);

const KINDS: [Stale; 3] = [Stale::Row, Stale::List(Side::Out), Stale::List(Side::In)];

pub fn is_reset() -> bool {
    RESET_IN.get().is_some()
}

pub fn append<'a>(entries: impl Iterator<Item = Entry<'a>>) -> Result<()> {
    let mut bytes = Vec::new();
    for (nodes, stale, id) in entries {
        bytes.extend(nodes.to_le_bytes());
        bytes.extend(KINDS.iter().position(|at| *at == stale).map(|at| at as u8));
        bytes.extend(id.bytes().chain([0]));
    }
    let (table, tag) = (Table::for_writing(TABLE)?, Uuid::new_v4());
    if tag.as_u128().is_multiple_of(BETWEEN_COUNTS) && is_full(&table)? {
        return reset();
    }
    insert(&mut TableWriter::new(&table), tag, Value::Bytes(&bytes))
}

/// `None` if the row is damaged.
pub fn decode(mut rest: &[u8]) -> Option<Vec<Entry<'_>>> {
    let mut entries = Vec::new();
    while !rest.is_empty() {
        let (nodes, [kind, tail @ ..]) = rest.split_first_chunk()? else {
            return None;
        };
        let id = CStr::from_bytes_until_nul(tail).ok()?.to_str().ok()?;
        entries.push((
            i64::from_le_bytes(*nodes),
            *KINDS.get(usize::from(*kind))?,
            id,
        ));
        rest = &tail[id.len() + 1..];
    }
    Some(entries)
}

fn is_full(table: &Table) -> Result<bool> {
    let mut scan = Scan::new(table, BY_TAG, &Snapshot::instant())?;
    scan.seek(&[]);
    Ok((0..MAX_ROWS).all(|_| scan.next_row().is_some()))
}

fn insert(rows: &mut TableWriter, tag: Uuid, entries: Value<'_>) -> Result<()> {
    (rows.insert(&[Value::Uuid(tag), entries]))
        .map_err(|_| ErrorKind::DataCorrupted.error("graph.table_feed has a tag twice"))
}

/// Writes a reset marker, which invalidates every existing CSR snapshot for those who see this
/// transaction.
pub fn reset() -> Result<()> {
    if is_reset() {
        return Ok(());
    }
    force_reset()
}

/// Writes a reset marker, even if this transaction has written one before.
pub fn force_reset() -> Result<()> {
    // A row cannot be deleted by the command that wrote it.
    transaction::advance_command_counter();
    let table = Table::for_writing(TABLE)?;
    let mut rows = TableWriter::new(&table);
    // This snapshot cannot put SERIALIZABLE writers in conflict.
    let mut scan = Scan::new(&table, BY_TAG, &Snapshot::instant())?;
    scan.seek(&[]);
    while let Some(row) = scan.next_row() {
        rows.delete_if_free(row.tid);
    }
    insert(&mut rows, Uuid::new_v4(), Value::Null)?;
    transaction::advance_command_counter();
    RESET_IN.set(Some(transaction::current_subtransaction()));
    Ok(())
}

/// The tags that a CSR snapshot built under `snapshot` must keep. Such a CSR snapshot has this
/// transaction's reset marker, so its later writes get their rows again.
pub fn tags_for_build(snapshot: &Snapshot) -> Result<Vec<u128>> {
    RESET_IN.set(None);
    let mut tags = Vec::new();
    read(snapshot, |row| {
        tags.push(row.tag());
        Ok(true)
    })?;
    Ok(tags)
}

/// A row of the feed. Its entries are read only if they are asked for.
pub struct Row<'a>(crate::pg::table::Row<'a>);

impl Row<'_> {
    pub fn tag(&self) -> u128 {
        self.0.get(0).uuid().as_u128()
    }

    /// `None` for a reset marker.
    pub fn entries(&self) -> Option<std::borrow::Cow<'_, [u8]>> {
        self.0.optional(1).map(|entries| entries.bytes())
    }
}

/// Visits the rows that the snapshot sees, in the order of their tags, while `visit` gives true.
/// Gives whether it came to the end.
pub fn read(snapshot: &Snapshot, mut visit: impl FnMut(Row<'_>) -> Result<bool>) -> Result<bool> {
    let mut scan = Scan::new(&Table::for_reading(TABLE)?, BY_TAG, snapshot)?;
    scan.seek(&[]);
    while let Some(row) = scan.next_row() {
        if !visit(Row(row))? {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Differs between one installation of the extension and the next.
pub fn storage() -> Result<u64> {
    Ok(Table::for_reading(TABLE)?.identity().into())
}
