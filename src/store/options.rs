//! A graph's options: a JSON object that always has every key.

use std::collections::BTreeSet;

use graph_jsonb::{Json, Jsonb};
use graph_model::{ErrorKind, Fields, Label, Result, quoted};
use serde_json::{Map, Value};
use uuid::Uuid;

use crate::pg::interval;
use crate::pg::notify::MAX_CHANNEL_BYTES;

const NAMES: &[&str] = &["notify", "channel", "retention", "labels", "unique_edges"];
const MAX_UNIQUE_LABELS: usize = 1_000;
const DEFAULT_RETENTION: &str = "7 days";

#[derive(Debug, Clone)]
pub struct Options {
    values: Jsonb,
    /// The `retention` option as a number, so that commits need not parse its text.
    retention_microseconds: i64,
}

impl Options {
    pub fn from_stored(document: &[u8], retention_microseconds: i64) -> Self {
        Self {
            values: Jsonb::from_document(document),
            retention_microseconds,
        }
    }

    pub fn for_new_graph() -> Result<Self> {
        Self::with_defaults(Map::new())
    }

    /// These options with those of `changes`. A null brings back the default.
    pub fn merged(&self, changes: Json<'_>) -> Result<Self> {
        let changes = Fields::new(changes, "options")?;
        changes.allow(&[NAMES])?;
        let mut values = self
            .values
            .view()
            .as_object()
            .map(|all| all.to_map())
            .unwrap_or_default();
        values.retain(|name, _| !changes.has(name));
        for (name, value) in [
            ("notify", changes.boolean("notify")?.map(Value::from)),
            (
                "channel",
                changes.string("channel")?.map(channel).transpose()?,
            ),
            ("retention", changes.string("retention")?.map(Value::from)),
            ("labels", changes.string("labels")?.map(labels).transpose()?),
            (
                "unique_edges",
                changes
                    .strings("unique_edges")?
                    .map(label_list)
                    .transpose()?,
            ),
        ] {
            values.extend(value.map(|value| (name.to_owned(), value)));
        }
        Self::with_defaults(values)
    }

    fn with_defaults(mut values: Map<String, Value>) -> Result<Self> {
        let private_channel = || format!("graph_{}", Uuid::new_v4().simple()).into();
        values.entry("notify").or_insert(true.into());
        values.entry("channel").or_insert_with(private_channel);
        values.entry("labels").or_insert("fixed".into());
        values
            .entry("unique_edges")
            .or_insert(Value::Array(Vec::new()));
        let retention = values
            .entry("retention")
            .or_insert(DEFAULT_RETENTION.into());
        let retention_microseconds = retention_length(retention.as_str().unwrap_or_default())?;
        Ok(Self {
            values: Jsonb::new(&values)?,
            retention_microseconds,
        })
    }

    pub fn as_jsonb(&self) -> &Jsonb {
        &self.values
    }

    fn get(&self, name: &str) -> Option<Json<'_>> {
        self.values.view().as_object()?.get(name)
    }

    pub fn channel(&self) -> &str {
        self.get("channel")
            .and_then(Json::as_str)
            .unwrap_or_default()
    }

    /// The channel that events are sent on, or `None` if `notify` is off.
    pub fn event_channel(&self) -> Option<&str> {
        (self.get("notify").and_then(Json::as_bool) == Some(true)).then(|| self.channel())
    }

    pub fn unique_edges(&self) -> BTreeSet<Label> {
        let labels = self
            .get("unique_edges")
            .and_then(Json::as_array)
            .into_iter();
        labels
            .flat_map(|labels| labels.iter())
            .filter_map(Json::as_str)
            .map(Label::from_stored)
            .collect()
    }

    /// Whether Cypher may create vertices without labels, and change labels.
    pub fn has_free_labels(&self) -> bool {
        self.get("labels").and_then(Json::as_str) == Some("free")
    }

    pub fn retention_microseconds(&self) -> i64 {
        self.retention_microseconds
    }
}

fn channel(name: &str) -> Result<Value> {
    if !(1..=MAX_CHANNEL_BYTES).contains(&name.len()) {
        return Err(ErrorKind::InvalidRequest
            .error(format!(
                "channel {} must have 1 to {MAX_CHANNEL_BYTES} bytes",
                quoted(name)
            ))
            .with("limit", MAX_CHANNEL_BYTES));
    }
    Ok(name.into())
}

fn labels(mode: &str) -> Result<Value> {
    match ["fixed", "free"]
        .into_iter()
        .find(|known| known.eq_ignore_ascii_case(mode))
    {
        Some(mode) => Ok(mode.into()),
        None => Err(ErrorKind::InvalidRequest.error(format!(
            "labels must be \"fixed\" or \"free\", not {}",
            quoted(mode)
        ))),
    }
}

fn label_list(labels: Vec<&str>) -> Result<Value> {
    if labels.len() > MAX_UNIQUE_LABELS {
        return Err(ErrorKind::LimitExceeded
            .error(format!(
                "unique_edges lists more than {MAX_UNIQUE_LABELS} labels"
            ))
            .with("limit", MAX_UNIQUE_LABELS));
    }
    labels
        .iter()
        .try_for_each(|label| Label::new(label).map(drop))?;
    Ok(labels.into())
}

fn retention_length(text: &str) -> Result<i64> {
    interval::microseconds(text)
        .filter(|length| *length >= 0)
        .ok_or_else(|| {
            ErrorKind::InvalidRequest
                .error(format!(
                    "retention {} is not an interval of zero or more",
                    quoted(text)
                ))
                .with_hint("Write it as PostgreSQL does, such as \"7 days\" or \"90 minutes\".")
        })
}
