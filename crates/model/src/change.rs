//! Change records, and the bytes in which the feed stores them.
//!
//! A version's changes are records one after another. Each is a flag byte, then as LEB128 numbers
//! its key, an edge's source and target, and an upsert's rev, then the id and an added edge's
//! label, each after its length. This is a stored format: new facts need a new flag.

use graph_jsonb::{Builder, Entry, ToJsonb, object};

use crate::{EdgeRef, ElementRef, Error, ErrorKind, Key, Result, Rev};

/// The number of committed transactions that have changed a graph.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Version(pub i64);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Action {
    Added(Rev),
    Updated(Rev),
    Deleted,
    /// Deleted by a batch that added the id again. Clients hear only of the new element.
    Replaced,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Change<'a> {
    pub id: &'a str,
    pub element: ElementRef,
    pub action: Action,
    /// The label of an added edge; otherwise empty.
    pub label: &'a str,
}

const ACTION_MASK: u8 = 0b011;
const EDGE: u8 = 0b100;

impl Change<'_> {
    /// The rev of an upsert.
    pub fn rev(&self) -> Option<Rev> {
        match self.action {
            Action::Added(rev) | Action::Updated(rev) => Some(rev),
            Action::Deleted | Action::Replaced => None,
        }
    }

    pub fn is_public(&self) -> bool {
        self.action != Action::Replaced
    }

    /// Writes the record as clients see it, with its version if it comes from the feed.
    pub fn write_record(&self, version: Option<Version>, out: &mut Builder) -> Entry {
        let (id, kind) = (self.id, self.element.element_type().name());
        match (self.rev(), version) {
            (Some(Rev(rev)), None) => {
                object! {"op" => "upsert", "rev" => rev, "type" => kind, "element_id" => id}
                    .write(out)
            }
            (None, None) => {
                object! {"op" => "delete", "type" => kind, "element_id" => id}.write(out)
            }
            (Some(Rev(rev)), Some(Version(version))) => object! {
                "op" => "upsert", "rev" => rev, "type" => kind,
                "version" => version, "element_id" => id,
            }
            .write(out),
            (None, Some(Version(version))) => object! {
                "op" => "delete", "type" => kind, "version" => version, "element_id" => id,
            }
            .write(out),
        }
    }
}

impl ToJsonb for Change<'_> {
    fn write(&self, out: &mut Builder) -> Entry {
        self.write_record(None, out)
    }
}

/// A sequence of change records, encoded as the feed stores them.
#[derive(Debug, Clone, Default)]
pub struct ChangeLog {
    bytes: Vec<u8>,
    public: usize,
}

impl ChangeLog {
    pub fn push(&mut self, change: Change<'_>) {
        let action = match change.action {
            Action::Added(_) => 0,
            Action::Updated(_) => 1,
            Action::Deleted => 2,
            Action::Replaced => 3,
        };
        match change.element {
            ElementRef::Vertex(key) => {
                self.bytes.push(action);
                self.push_number(key.0);
            }
            ElementRef::Edge(edge) => {
                self.bytes.push(action | EDGE);
                for key in [edge.key, edge.source, edge.target] {
                    self.push_number(key.0);
                }
            }
        }
        if let Some(rev) = change.rev() {
            self.push_number(rev.0);
        }
        self.push_text(change.id);
        if let (Action::Added(_), ElementRef::Edge(_)) = (change.action, change.element) {
            self.push_text(change.label);
        }
        self.public += usize::from(change.is_public());
    }

    /// How many records clients see.
    pub fn len(&self) -> usize {
        self.public
    }

    pub fn is_empty(&self) -> bool {
        self.public == 0
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes
    }

    fn push_number(&mut self, number: i64) {
        let mut rest = number as u64;
        while rest >= 0x80 {
            self.bytes.push(rest as u8 | 0x80);
            rest >>= 7;
        }
        self.bytes.push(rest as u8);
    }

    fn push_text(&mut self, text: &str) {
        self.push_number(text.len() as i64);
        self.bytes.extend(text.as_bytes());
    }
}

impl<'a> FromIterator<Change<'a>> for ChangeLog {
    fn from_iter<Changes: IntoIterator<Item = Change<'a>>>(changes: Changes) -> Self {
        let mut log = Self::default();
        changes.into_iter().for_each(|change| log.push(change));
        log
    }
}

/// Every record of a stored log.
pub fn decode(mut bytes: &[u8]) -> Result<Vec<Change<'_>>> {
    let damaged = || -> Error { ErrorKind::DataCorrupted.error("a change record is damaged") };
    let mut changes = Vec::new();
    while !bytes.is_empty() {
        changes.push(take_change(&mut bytes).ok_or_else(damaged)?);
    }
    Ok(changes)
}

/// The records of a stored log that clients see.
pub fn decode_public(bytes: &[u8]) -> Result<Vec<Change<'_>>> {
    let mut changes = decode(bytes)?;
    changes.retain(Change::is_public);
    Ok(changes)
}

fn take_change<'a>(bytes: &mut &'a [u8]) -> Option<Change<'a>> {
    let flags = *bytes.split_off_first()?;
    let key = Key(take_number(bytes)?);
    let element = match flags & !ACTION_MASK {
        0 => ElementRef::Vertex(key),
        EDGE => {
            let (source, target) = (Key(take_number(bytes)?), Key(take_number(bytes)?));
            ElementRef::Edge(EdgeRef {
                key,
                source,
                target,
            })
        }
        _ => return None,
    };
    let action = match flags & ACTION_MASK {
        0 => Action::Added(Rev(take_number(bytes)?)),
        1 => Action::Updated(Rev(take_number(bytes)?)),
        2 => Action::Deleted,
        _ => Action::Replaced,
    };
    let id = take_text(bytes)?;
    let label = if flags == EDGE { take_text(bytes)? } else { "" };
    Some(Change {
        id,
        element,
        action,
        label,
    })
}

fn take_number(bytes: &mut &[u8]) -> Option<i64> {
    let mut number = 0;
    for shift in (0..64).step_by(7) {
        let byte = *bytes.split_off_first()?;
        number |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Some(number as i64);
        }
    }
    None
}

fn take_text<'a>(bytes: &mut &'a [u8]) -> Option<&'a str> {
    let length = usize::try_from(take_number(bytes)?).ok()?;
    str::from_utf8(bytes.split_off(..length)?).ok()
}
