//! The types that `IS ::` tests for and `valueType()` names.

use graph_temporal::Kind;

use super::{Kinds, Value};

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum ValueType {
    Of(Kinds),
    Temporal(Kind),
    List(Box<ValueType>),
    Union(Vec<ValueType>),
    NotNull(Box<ValueType>),
}

/// Each type under its usual name, in the order in which a union lists them.
pub const TYPE_NAMES: [(&str, ValueType); 14] = [
    ("BOOLEAN", ValueType::Of(Kinds::BOOLEAN)),
    ("STRING", ValueType::Of(Kinds::STRING)),
    ("INTEGER", ValueType::Of(Kinds::INTEGER)),
    ("FLOAT", ValueType::Of(Kinds::FLOAT)),
    ("DATE", ValueType::Temporal(Kind::Date)),
    ("LOCAL TIME", ValueType::Temporal(Kind::LocalTime)),
    ("ZONED TIME", ValueType::Temporal(Kind::Time)),
    ("LOCAL DATETIME", ValueType::Temporal(Kind::LocalDateTime)),
    ("ZONED DATETIME", ValueType::Temporal(Kind::DateTime)),
    ("DURATION", ValueType::Temporal(Kind::Duration)),
    ("NODE", ValueType::Of(Kinds::NODE)),
    ("RELATIONSHIP", ValueType::Of(Kinds::RELATIONSHIP)),
    ("MAP", ValueType::Of(Kinds::MAP)),
    ("PATH", ValueType::Of(Kinds::PATH)),
];

impl ValueType {
    /// Null is of every type that does not exclude it.
    pub fn admits(&self, value: &Value) -> bool {
        match (self, value) {
            (Self::NotNull(inner), _) => !value.is_null() && inner.admits(value),
            (Self::Union(choices), _) => choices.iter().any(|choice| choice.admits(value)),
            (_, Value::Null) => true,
            (Self::Of(kinds), _) => value.kind().meets(*kinds),
            (Self::Temporal(kind), Value::Temporal(value)) => value.kind() == *kind,
            (Self::List(item), Value::List(list)) => list.iter().all(|value| item.admits(value)),
            _ => false,
        }
    }
}

/// The narrowest type of all these values. The lists among them count as one list.
pub fn type_name(values: &[&Value]) -> String {
    let (nulls, present): (Vec<&Value>, Vec<_>) = values.iter().partition(|value| value.is_null());
    let held = TYPE_NAMES
        .iter()
        .filter(|(_, of)| present.iter().any(|value| of.admits(value)));
    let mut names: Vec<String> = held.map(|(name, _)| (*name).to_owned()).collect();
    let mut items: Option<Vec<&Value>> = None;
    for value in present {
        if let Value::List(list) = value {
            items.get_or_insert_default().extend(list.iter());
        }
    }
    names.extend(items.map(|items| format!("LIST<{}>", type_name(&items))));
    match (names.is_empty(), nulls.is_empty()) {
        (true, true) => "NOTHING".to_owned(),
        (true, false) => "NULL".to_owned(),
        (false, true) => names.join(" NOT NULL | ") + " NOT NULL",
        (false, false) => names.join(" | "),
    }
}
