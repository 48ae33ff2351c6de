//! What differs where a property is a table's column: it has a type, rights, and perhaps keys inside.

use graph_model::{ElementRef, quoted};
use graph_temporal::{Argument, Function, Kind};
use graph_value::{Kinds, Text, Value};

use super::tables::scalar;
use super::{ExecutionContext, Row, View};
use crate::logical::{Expr, ExprKind};
use crate::{Class, Result};

impl View<'_> {
    /// A property's value, as the type of its column has it.
    pub(super) fn typed(&self, element: ElementRef, key: &str, value: Value) -> Result<Value> {
        let Some(tables) = self.tables.filter(|_| value.kind().meets(Kinds::NUMBER)) else {
            return Ok(value);
        };
        let labels = self.labels(element)?;
        let is_exact = labels
            .iter()
            .any(|label| tables.is_exact(label.as_str(), key));
        Ok(if is_exact { value.into_exact() } else { value })
    }

    /// For a key that an element's stored props lack.
    pub(super) fn require_readable(&self, element: ElementRef, key: &str) -> Result<()> {
        let tables = self.tables.filter(|_| !self.is_new(element.key()));
        tables.map_or(Ok(()), |tables| tables.require_readable(element, key))
    }

    /// What MERGE must look for, so that it finds the row that it would create.
    pub fn as_stored(&self, label: &str, key: &str, value: Value) -> Result<Value> {
        let Some((tables, json)) = self.tables.and_then(|at| Some((at, scalar(&value)?))) else {
            return Ok(value);
        };
        let stored = tables.as_stored(label, key, &json)?;
        stored.map_or(Ok(value), |stored| {
            Value::from_json(stored.view(), self.interrupts)
        })
    }
}

impl ExecutionContext<'_> {
    /// A column of dates or times gives strings, so a string that is compared with a temporal value
    /// is read as one of that type.
    pub(super) fn read_like(&self, value: &Value, other: &Value) -> Option<Value> {
        let (Value::String(text), Value::Temporal(other), Some(_)) =
            (value, other, self.view.tables)
        else {
            return None;
        };
        let text = match (other.kind(), text.split_once('T')) {
            (Kind::Date, Some((day, _))) => day,
            _ => text,
        };
        let read = |kind: Kind, argument: Argument<'_>| {
            let reader = Function::named(&kind.name().to_ascii_lowercase())?;
            reader.call(&[argument], &self.settings.clock).ok()?
        };
        let value = match (read(other.kind(), Argument::Text(text)), other.kind()) {
            (None, local @ Kind::LocalDateTime) => {
                let zoned = read(Kind::DateTime, Argument::Text(text))?;
                read(local, Argument::Temporal(&zoned))
            }
            (value, _) => value,
        };
        // The offset is only the session's, and must not break a tie.
        value?.in_zone_of(other).ok().map(Value::from)
    }

    /// The element and the keys of `element.column.key...`, if the expression is one in a table.
    pub(super) fn column_path(
        &self,
        expr: &Expr,
        row: &mut Row,
    ) -> Result<Option<(ElementRef, Vec<Text>)>> {
        let (mut root, mut keys) = (expr, Vec::new());
        while let ExprKind::Property(owner, key) = &*root.kind
            && self.view.tables.is_some()
        {
            keys.push(key.clone());
            root = owner;
        }
        if keys.is_empty() {
            return Ok(None);
        }
        keys.reverse();
        Ok(self
            .eval(root, row)?
            .as_element()
            .map(|element| (element, keys)))
    }

    /// Whether a path into a column leads nowhere, as opposed to a null.
    pub(super) fn is_missing(&self, expr: &Expr, row: &mut Row) -> Result<bool> {
        let Some((element, keys)) = self.column_path(expr, row)? else {
            return Ok(false);
        };
        let Some((column, keys)) = keys.split_first() else {
            return Ok(false);
        };
        let document = self.view.property(element, column)?;
        let reached = keys.iter().try_fold(&document, |value, key| match value {
            Value::Map(map) => map.value(key),
            _ => None,
        });
        Ok(reached.is_none())
    }
}

/// `document` with the value at a path of keys replaced, or for null removed.
pub fn with_value_at(document: &Value, keys: &[Text], value: Value) -> Result<Value> {
    let Some((key, deeper)) = keys.split_first() else {
        return Ok(value);
    };
    let (mut entries, inner) = match document {
        Value::Map(map) => (map.to_vec(), map.value(key)),
        _ if value.is_null() => return Ok(document.clone()),
        Value::Null => (Vec::new(), None),
        other => {
            return Err(Class::Type.error(format!(
                "the key {} cannot be set in {}",
                quoted(key),
                other.kind()
            )));
        }
    };
    if value.is_null() && (deeper.is_empty() || inner.is_none()) {
        entries.retain(|(name, _)| name != key);
    } else {
        entries.push((
            key.clone(),
            with_value_at(inner.unwrap_or(&Value::Null), deeper, value)?,
        ));
    }
    Ok(Value::map(entries))
}
