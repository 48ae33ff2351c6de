//! The payloads of notifications.
//!
//! Every payload is valid JSON alone and fits PostgreSQL's limit, whatever the names hold. It is
//! ASCII, since the server ends a listener whose encoding lacks one of a payload's characters.

use std::io::Write;

use serde_json::{Value, json};
use uuid::Uuid;

use crate::change::{self, Change, Version};
use crate::{GraphName, Result, Timestamp};

/// NOTIFY takes fewer than 8,000 bytes.
const MAX_PAYLOAD: usize = 7_999;
const MAX_PARTS: usize = 32;

/// Builds the events of one graph, from the fields that they all share.
pub struct EventBuilder<'a> {
    pub graph: &'a GraphName,
    pub epoch: Uuid,
    pub created_at: Timestamp,
}

impl EventBuilder<'_> {
    pub fn envelope_modified(&self) -> String {
        self.object_event("session_object_modified")
    }

    pub fn graph_deleted(&self) -> String {
        self.object_event("session_object_deleted")
    }

    /// The events of one version. `batches` holds each batch's stored changes, and is `None` for a
    /// bulk write, whose changes were not kept.
    pub fn changed(&self, version: Version, batches: Option<&[&[u8]]>) -> Result<Vec<String>> {
        let template = EventTemplate::new(self, version);
        let max_bytes = MAX_PAYLOAD.saturating_sub(template.max_overhead());
        let parts = batches
            .map(|batches| split_into_parts(batches, max_bytes))
            .transpose()?;
        let Some(parts) = parts.flatten() else {
            return Ok(vec![template.event(1, 1, r#"],"truncated":true"#)]);
        };
        let count = parts.len();
        let event = |(index, mut records): (usize, Vec<u8>)| {
            records.push(b']');
            template.event(index + 1, count, &String::from_utf8_lossy(&records))
        };
        Ok(parts.into_iter().enumerate().map(event).collect())
    }

    fn object_event(&self, kind: &str) -> String {
        let event = json!({
            "type": kind,
            "id": Uuid::now_v7().to_string(),
            "session_id": self.graph.session_id(),
            "created_at": self.created_at.to_string(),
            "epoch": self.epoch.to_string(),
            "session_object": {"alias": self.graph.alias()},
        });
        escape_non_ascii(event.to_string())
    }
}

/// The JSON text that all events of one version share, before and after their part numbers.
struct EventTemplate {
    head: String,
    tail: String,
}

impl EventTemplate {
    fn new(builder: &EventBuilder<'_>, Version(version): Version) -> Self {
        let (session_id, alias) = (builder.graph.session_id(), builder.graph.alias());
        let [session_id, alias] = [session_id, alias].map(json_string);
        let (time, epoch) = (builder.created_at, builder.epoch);
        Self {
            head: format!(
                r#""session_id":{session_id},"created_at":"{time}","epoch":"{epoch}","version":{version}"#
            ),
            tail: format!(r#""session_object":{{"alias":{alias},"changes":["#),
        }
    }

    /// The length of an event with no records and the largest part numbers.
    fn max_overhead(&self) -> usize {
        self.text(Uuid::nil(), MAX_PARTS, MAX_PARTS, "]").len()
    }

    /// `rest` follows the bracket that opens the list of changes.
    fn event(&self, part: usize, parts: usize, rest: &str) -> String {
        self.text(Uuid::now_v7(), part, parts, rest)
    }

    fn text(&self, id: Uuid, part: usize, parts: usize, rest: &str) -> String {
        let mut id_text = Uuid::encode_buffer();
        [
            r#"{"type":"session_graph_changed","id":""#,
            id.hyphenated().encode_lower(&mut id_text),
            r#"","#,
            &self.head,
            &format!(r#","part":{part},"parts":{parts},"#),
            &self.tail,
            rest,
            "}}",
        ]
        .concat()
    }
}

/// Splits the records into parts of at most `max_bytes`, each joined by commas. Every batch starts
/// a new part. `None` if a record is too long or there are too many parts.
fn split_into_parts(batches: &[&[u8]], max_bytes: usize) -> Result<Option<Vec<Vec<u8>>>> {
    let mut parts: Vec<Vec<u8>> = Vec::new();
    let mut record = Vec::new();
    for batch in batches {
        for (index, change) in change::decode_public(batch)?.iter().enumerate() {
            record.clear();
            if write_record(change, &mut record).is_err() || record.len() > max_bytes {
                return Ok(None);
            }
            match parts.last_mut() {
                Some(part) if index > 0 && part.len() + 1 + record.len() <= max_bytes => {
                    part.push(b',');
                    part.extend(&record);
                }
                _ => parts.push(record.clone()),
            }
            if parts.len() > MAX_PARTS {
                return Ok(None);
            }
        }
    }
    Ok(Some(parts))
}

fn write_record(change: &Change<'_>, out: &mut Vec<u8>) -> std::io::Result<()> {
    let op = if change.rev().is_some() {
        "upsert"
    } else {
        "delete"
    };
    write!(out, r#"{{"op":"{op}","element_id":"#)?;
    if change.id.is_ascii() {
        serde_json::to_writer(&mut *out, change.id)?;
    } else {
        out.extend(json_string(change.id).bytes());
    }
    write!(out, r#","type":"{}""#, change.element.element_type().name())?;
    if let Some(rev) = change.rev() {
        write!(out, r#","rev":{}"#, rev.0)?;
    }
    out.write_all(b"}")
}

fn json_string(text: &str) -> String {
    escape_non_ascii(Value::from(text).to_string())
}

/// Escapes non-ASCII characters. In JSON they occur only inside strings, so the meaning stays.
fn escape_non_ascii(json: String) -> String {
    if json.is_ascii() {
        return json;
    }
    let mut escaped = String::with_capacity(2 * json.len());
    for unit in json.encode_utf16() {
        match u8::try_from(unit) {
            Ok(byte) if byte.is_ascii() => escaped.push(byte.into()),
            _ => escaped += &format!("\\u{unit:04x}"),
        }
    }
    escaped
}
