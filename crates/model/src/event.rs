//! The payloads of notifications.
//!
//! Every payload is valid JSON alone and fits PostgreSQL's limit, whatever the names hold.

use std::io::Write;

use serde_json::{Value, json};
use uuid::Uuid;

use crate::change::{self, Change, Version};
use crate::{GraphName, Result, Timestamp};

/// NOTIFY takes fewer than 8,000 bytes.
const MAX_PAYLOAD: usize = 7_999;
const MAX_PARTS: usize = 32;

/// What every event about one graph has in common.
pub struct Announcer<'a> {
    pub graph: &'a GraphName,
    pub epoch: Uuid,
    pub created_at: Timestamp,
}

impl Announcer<'_> {
    pub fn envelope_modified(&self) -> String {
        self.object_event("session_object_modified")
    }

    pub fn graph_deleted(&self) -> String {
        self.object_event("session_object_deleted")
    }

    /// The events of one version. `batches` holds each batch's stored changes, and is `None` for a
    /// bulk write, whose changes were not kept.
    pub fn changed(&self, version: Version, batches: Option<&[&[u8]]>) -> Result<Vec<String>> {
        let widest = self.changed_event(version, MAX_PARTS, MAX_PARTS, "[]");
        let room = MAX_PAYLOAD.saturating_sub(widest.len());
        let parts = batches.map(|batches| split(batches, room)).transpose()?;
        let Some(parts) = parts.flatten() else {
            return Ok(vec![self.changed_event(
                version,
                1,
                1,
                r#"[],"truncated":true"#,
            )]);
        };
        let event = |(index, records): (usize, &Vec<u8>)| {
            let changes = format!("[{}]", String::from_utf8_lossy(records));
            self.changed_event(version, index + 1, parts.len(), &changes)
        };
        Ok(parts.iter().enumerate().map(event).collect())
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
        event.to_string()
    }

    fn changed_event(&self, version: Version, part: usize, parts: usize, changes: &str) -> String {
        format!(
            concat!(
                r#"{{"type":"session_graph_changed","id":"{}","session_id":{},"created_at":"{}","#,
                r#""epoch":"{}","version":{},"part":{},"parts":{},"#,
                r#""session_object":{{"alias":{},"changes":{}}}}}"#,
            ),
            Uuid::now_v7(),
            Value::from(self.graph.session_id()),
            self.created_at,
            self.epoch,
            version.0,
            part,
            parts,
            Value::from(self.graph.alias()),
            changes,
        )
    }
}

/// The records of each part, joined by commas. Each batch starts a part. `None` if they do not fit.
fn split(batches: &[&[u8]], room: usize) -> Result<Option<Vec<Vec<u8>>>> {
    let mut parts: Vec<Vec<u8>> = Vec::new();
    let mut record = Vec::new();
    for batch in batches {
        for (index, change) in change::decode_public(batch)?.iter().enumerate() {
            record.clear();
            if write_record(change, &mut record).is_err() || record.len() > room {
                return Ok(None);
            }
            match parts.last_mut() {
                Some(part) if index > 0 && part.len() + 1 + record.len() <= room => {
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
    serde_json::to_writer(&mut *out, change.id)?;
    write!(out, r#","type":"{}""#, change.element.element_type().name())?;
    if let Some(rev) = change.rev() {
        write!(out, r#","rev":{}"#, rev.0)?;
    }
    out.write_all(b"}")
}
