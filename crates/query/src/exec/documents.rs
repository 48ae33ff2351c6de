//! Paths into a property that is a JSON document, where the source's rules allow them.

use graph_model::{ElementRef, quoted};
use graph_value::{Text, Value};

use super::context::ExecutionContext;
use super::row::Row;
use crate::logical::{Expr, ExprKind};
use crate::{Class, Result};

impl ExecutionContext<'_> {
    /// The element and the keys of `element.column.key...`, if the expression is such a path.
    pub(super) fn column_path(
        &self,
        expr: &Expr,
        row: &mut Row,
    ) -> Result<Option<(ElementRef, Vec<Text>)>> {
        let (mut root, mut keys) = (expr, Vec::new());
        while let ExprKind::Property(owner, key) = &*root.kind
            && self.source.rules.document_properties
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
        let document = self.source.property(element, column)?;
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
