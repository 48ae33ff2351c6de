//! What the type of a column does to a value that is written to it.

use graph_jsonb::{Json, Jsonb, object};
use graph_model::Result;
use graph_model::source::ColumnType;
use graph_temporal::Kind as TemporalKind;
use uuid::Uuid;

use super::state::TableSource;
use crate::pg::datum::Value;
use crate::tables::description::{CanonicalType, Column};
use crate::tables::identity_map::ElementSet;
use crate::tables::read::{Planning, ROW, json_sql};

/// A numeric column with no digits after the point holds integers.
pub fn is_exact(column: &Column) -> bool {
    column.is_of(&["numeric"]) && !column.precision.ends_with(",0)")
}

pub fn type_of(column: &Column) -> ColumnType {
    const TEMPORAL: [([&str; 2], TemporalKind); 6] = [
        (["timestamptz", "_timestamptz"], TemporalKind::DateTime),
        (["timestamp", "_timestamp"], TemporalKind::LocalDateTime),
        (["date", "_date"], TemporalKind::Date),
        (["timetz", "_timetz"], TemporalKind::Time),
        (["time", "_time"], TemporalKind::LocalTime),
        (["interval", "_interval"], TemporalKind::Duration),
    ];
    let found = TEMPORAL.iter().find(|(types, _)| column.is_of(types));
    ColumnType {
        temporal: found.map(|(_, kind)| *kind),
        is_array: column.category == 'A',
    }
}

/// A value in the form that the server reads into the column.
pub fn input(column: &Column, value: Json<'_>) -> Result<Jsonb> {
    Ok(match value {
        // NaN and the infinities are read as text.
        Json::Object(tagged) if column.is_number() => {
            Jsonb::new(&tagged.get(graph_value::tag::VALUE).unwrap_or(value))
        }
        Json::Number(number)
            if column.canonical_type() == Some(CanonicalType::Integer)
                && let Some(whole) = number.as_i64() =>
        {
            Jsonb::new(&whole)
        }
        // The offset before a zone's name fixes the instant.
        Json::String(text)
            if column.category == 'D'
                && let Some((time, _)) = text.split_once('[') =>
        {
            Jsonb::new(&time)
        }
        _ => Jsonb::new(&value),
    }?)
}

fn is_kept(column: &Column, value: Json<'_>) -> bool {
    match (column.canonical_type(), value) {
        (Some(CanonicalType::Integer), Json::Number(_))
        | (Some(CanonicalType::Text), Json::String(_)) => true,
        (Some(CanonicalType::Uuid), Json::String(text)) => {
            Uuid::try_parse(text).is_ok_and(|uuid| uuid.to_string() == text)
        }
        (_, Json::Bool(_)) if column.is_of(&["bool"]) => true,
        _ => column.is_json(),
    }
}

impl<'s> TableSource<'s> {
    /// The columns behind a property of the nodes and the relationships with a label.
    pub(super) fn columns(&self, label: &str, key: &str) -> impl Iterator<Item = &'s Column> {
        let kinds = self.schema.edges.iter().enumerate();
        let kinds = kinds.filter(move |(_, at)| at.kind.has_row_labels || at.kind.label == label);
        let sets = self.table_of(label).map(ElementSet::Nodes).into_iter();
        sets.chain(kinds.map(|(position, _)| ElementSet::Edges(position)))
            .filter_map(move |set| self.mapping(set).property(key))
    }

    /// One of them, if they all have one type.
    pub(super) fn uniform_column(&self, label: &str, key: &str) -> Option<&'s Column> {
        let mut all = self.columns(label, key);
        let first = all.next()?;
        all.all(|at| (at.type_oid, &at.precision) == (first.type_oid, &first.precision))
            .then_some(first)
    }

    /// What reading the column would give after `value` was written. `None` if that is `value`.
    pub(super) fn convert(&self, column: &Column, value: &Jsonb) -> Result<Option<Jsonb>> {
        if is_kept(column, value.view()) {
            return Ok(None);
        }
        let rounds = column.is_of(&["numeric", "time", "timetz", "timestamp", "timestamptz"]);
        let sql = format!(
            "SELECT {} FROM pg_catalog.jsonb_to_record($1) k (v {}{}), LATERAL (SELECT k.v AS {}) {ROW}",
            json_sql(column),
            column.type_sql,
            if rounds { &column.precision } else { "" },
            column.sql
        );
        let (given, mut stored) = (input(column, value.view())?, None);
        let given = Jsonb::new(&object! { "v" => given.view() })?;
        self.reader.query(
            &sql,
            &[Value::Jsonb(given.as_bytes())],
            Planning::Generic,
            &mut |row| {
                stored = row.optional(0).map(|at| Jsonb::from_document(&at.jsonb()));
                Ok(())
            },
        )?;
        Ok(stored)
    }
}
