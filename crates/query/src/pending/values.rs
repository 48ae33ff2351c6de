//! An element's labels and properties as query values, under the [rules](graph_model::source::Rules)
//! of its source.

use std::rc::Rc;

use graph_jsonb::Jsonb;
use graph_model::{EdgeRef, ElementRef, Key, Label, quoted};
use graph_value::{Kinds, MAX_EXACT_INTEGER, Meter, StoredForm, Text, Value};

use super::source::PendingSource;
use crate::{Class, Error, Result};

pub(crate) fn deleted() -> Error {
    Class::EntityNotFound.error("the element was deleted by this statement")
}

impl PendingSource<'_> {
    pub(crate) fn node_labels(&self, key: Key) -> Result<Rc<[Label]>> {
        if self.is_deleted(key) && !self.rules.deleted_stay_readable {
            return Err(deleted());
        }
        self.shared_labels(ElementRef::Vertex(key))
    }

    pub(crate) fn edge_type(&self, edge: EdgeRef) -> Result<Value> {
        let labels = self.shared_labels(ElementRef::Edge(edge))?;
        Ok(labels
            .first()
            .map_or(Value::Null, |label| label.as_str().into()))
    }

    pub(crate) fn property(&self, element: ElementRef, key: &str) -> Result<Value> {
        if let Some(pending) = self.writes.borrow().get(element.key()) {
            match pending.set.get(key) {
                _ if pending.deleted && !self.rules.deleted_stay_readable => return Err(deleted()),
                Some(value) => return self.typed(element, key, value.clone()),
                None if pending.cleared => return Ok(Value::Null),
                None => {}
            }
        }
        let value = self.base_property(element, key)?;
        if !self.rules.typed_properties {
            return Ok(value);
        }
        if value.is_null() {
            self.require_readable(element, key)?;
        }
        self.typed(element, key, value)
    }

    /// A property as the base has it.
    pub(crate) fn base_property(&self, element: ElementRef, key: &str) -> Result<Value> {
        if !self.is_new(element.key())
            && let Some(value) = self.base.cached_property(element, key)
        {
            return self.interrupts.spend_bytes(value.weight()).map(|()| value);
        }
        self.with_base_props(element, |props| {
            (props.get(key)).map_or(Ok(Value::Null), |json| {
                Value::from_json(json, self.interrupts)
            })
        })?
    }

    /// A stored JSON null is no property to Cypher.
    pub(crate) fn properties(&self, element: ElementRef) -> Result<Value> {
        let writes = self.writes.borrow();
        let pending = writes.get(element.key());
        if pending.is_some_and(|pending| pending.deleted) && !self.rules.deleted_stay_readable {
            return Err(deleted());
        }
        let mut entries: Vec<(Text, _)> = self.with_base_props(element, |props| {
            let kept = props
                .object()
                .iter()
                .filter(|(key, _)| pending.is_none_or(|pending| pending.keeps(key)));
            Value::entries_from_json(kept, self.interrupts)
        })??;
        entries.extend(
            pending
                .iter()
                .flat_map(|pending| &pending.set)
                .map(|(key, value)| (key.clone(), value.clone())),
        );
        entries.retain(|(_, value)| !value.is_null());
        for (key, value) in &mut entries {
            *value = self.typed(element, key, std::mem::take(value))?;
        }
        Ok(Value::map(entries))
    }

    /// A property's value, as the type of its column has it.
    pub(crate) fn typed(&self, element: ElementRef, key: &str, value: Value) -> Result<Value> {
        if !self.rules.typed_properties || !value.kind().intersects(Kinds::NUMBER) {
            return Ok(value);
        }
        let labels = self.shared_labels(element)?;
        let is_exact = labels
            .iter()
            .any(|label| self.base.schema().is_exact(label.as_str(), key));
        Ok(if is_exact { value.into_exact() } else { value })
    }

    /// Fails if an element's props lack the key only because the caller may not read it.
    pub(crate) fn require_readable(&self, element: ElementRef, key: &str) -> Result<()> {
        if self.is_new(element.key()) {
            return Ok(());
        }
        Ok(self.base.schema().require_readable(element, key)?)
    }

    /// A new row has no key until it is stored, unless the statement gave it one.
    pub(crate) fn require_stored(&self, element: ElementRef, key: Option<&str>) -> Result<()> {
        if !self.rules.generated_values || !self.is_new(element.key()) {
            return Ok(());
        }
        let labels = self.shared_labels(element)?;
        let what = match key {
            Some(key)
                if labels.iter().any(|label| {
                    self.base
                        .schema()
                        .primary_key(label.as_str())
                        .contains(&key)
                }) =>
            {
                format!("the key {}", quoted(key))
            }
            Some(_) => return Ok(()),
            None => "the id".to_owned(),
        };
        let error = Class::Semantic.error(format!(
            "{what} of a new row is not known until the row is stored"
        ));
        Err(error.with_hint("Read it after the last clause that writes. To refer to the row, create a relationship."))
    }

    /// What MERGE must look for, so that it finds the row that it would create.
    pub(crate) fn as_stored(&self, label: &str, key: &str, value: Value) -> Result<Value> {
        let Some(json) = self
            .rules
            .typed_properties
            .then(|| coercible(&value))
            .flatten()
        else {
            return Ok(value);
        };
        let stored = self.base.schema().coerce(label, key, &json)?;
        stored.map_or(Ok(value), |stored| {
            Value::from_json(stored.view(), self.interrupts)
        })
    }
}

/// `None` for a value that no column's type would convert.
fn coercible(value: &Value) -> Option<Jsonb> {
    let is_exact = match value {
        // A larger float is written with digits that are not those of its value.
        Value::Float(number) => number.abs() < MAX_EXACT_INTEGER,
        Value::Temporal(_) => false,
        _ => true,
    };
    Jsonb::new(&StoredForm::of(value).filter(|_| is_exact)?).ok()
}
