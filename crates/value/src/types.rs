//! The types that `IS ::` tests for and `valueType()` names.

use graph_temporal::Kind;

use crate::{Kinds, Meter, Result, Value};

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
    /// Whether the value is of this type. Null is of every type that lacks NOT NULL.
    pub fn admits<M: Meter>(&self, value: &Value, meter: &M) -> Result<bool, M::Error> {
        meter.tick()?;
        match (self, value) {
            (Self::NotNull(inner), _) => Ok(!value.is_null() && inner.admits(value, meter)?),
            (Self::Union(choices), _) => {
                let mut results = choices.iter().map(|choice| choice.admits(value, meter));
                results
                    .find(|at| !matches!(at, Ok(false)))
                    .unwrap_or(Ok(false))
            }
            (_, Value::Null) => Ok(true),
            (Self::Of(kinds), _) => Ok(value.kind().intersects(*kinds)),
            (Self::Temporal(kind), Value::Temporal(value)) => Ok(value.kind() == *kind),
            (Self::List(item), Value::List(list)) => {
                let mut results = list.iter().map(|value| item.admits(value, meter));
                results
                    .find(|at| !matches!(at, Ok(true)))
                    .unwrap_or(Ok(true))
            }
            _ => Ok(false),
        }
    }
}

/// The narrowest type that covers some values. The items of all lists among them share one type.
#[derive(Default)]
struct InferredType {
    /// Whether each of [`TYPE_NAMES`] was seen.
    named: [bool; TYPE_NAMES.len()],
    items: Option<Box<InferredType>>,
    nullable: bool,
}

impl InferredType {
    fn include<M: Meter>(&mut self, value: &Value, meter: &M) -> Result<(), M::Error> {
        meter.tick()?;
        match value {
            Value::Null => self.nullable = true,
            Value::List(list) => {
                let items = self.items.get_or_insert_default();
                list.iter()
                    .try_for_each(|item| items.include(item, meter))?;
            }
            _ => {
                for (is_present, (_, of)) in self.named.iter_mut().zip(&TYPE_NAMES) {
                    *is_present |= of.admits(value, meter)?;
                }
            }
        }
        Ok(())
    }

    fn name(&self) -> String {
        let is_present = TYPE_NAMES
            .iter()
            .zip(self.named)
            .filter(|(_, is_present)| *is_present);
        let mut names: Vec<String> = is_present
            .map(|((name, _), _)| (*name).to_owned())
            .collect();
        names.extend(
            self.items
                .iter()
                .map(|items| format!("LIST<{}>", items.name())),
        );
        match (names.is_empty(), self.nullable) {
            (true, false) => "NOTHING".to_owned(),
            (true, true) => "NULL".to_owned(),
            (false, false) => names.join(" NOT NULL | ") + " NOT NULL",
            (false, true) => names.join(" | "),
        }
    }
}

/// The result of `valueType()`.
pub fn type_name<M: Meter>(value: &Value, meter: &M) -> Result<String, M::Error> {
    let mut inferred = InferredType::default();
    inferred.include(value, meter).map(|()| inferred.name())
}
