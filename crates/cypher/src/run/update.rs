//! CREATE, MERGE, SET, REMOVE and DELETE, applied to the statement's drafts.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use graph_model::{Direction, ElementRef, ErrorKind, Key, Label, LabelFilter, quoted};

use super::cursor::Rows;
use super::expand::Incident;
use super::view::deleted;
use super::{Row, Run};
use crate::check::ir::{Expr, Merge, Slot, Update, UpdateKind};
use crate::error::Span;
use crate::plan::steps::Pipeline;
use crate::value::{Kinds, Text, Value};
use crate::{Class, Error, Result};

fn fixed_labels(what: &str) -> Error {
    ErrorKind::InvalidVertexLabels
        .error(format!("this graph's labels are fixed, so {what}"))
        .with_hint("The owner can allow it with graph.configure(alias, '{\"labels\": \"free\"}').")
        .into()
}

/// Refuses what cannot be a property. Inside a map, anything that JSON can hold may stand.
fn check_storable(key: &str, value: &Value) -> Result<()> {
    fn flaw(value: &Value, in_map: bool) -> Option<String> {
        match value {
            Value::Node(_) | Value::Relationship(_) | Value::Path(_) => {
                Some(value.kind().to_string())
            }
            Value::List(list) if !in_map && list.iter().any(|item| item.kind() == Kinds::MAP) => {
                Some("a list of maps".to_owned())
            }
            Value::List(list) => list.iter().find_map(|item| flaw(item, in_map)),
            Value::Map(map) => map.iter().find_map(|(_, value)| flaw(value, true)),
            _ => None,
        }
    }
    match flaw(value, false) {
        Some(flaw) => {
            Err(Class::Type.error(format!("property {} cannot hold {flaw}", quoted(key))))
        }
        None => Ok(()),
    }
}

impl Run<'_> {
    pub(super) fn update(&self, updates: &[Update], merging: bool, row: &mut Row) -> Result<()> {
        for update in updates {
            self.pulse.tick()?;
            self.apply(update, merging, row)
                .map_err(|error| error.at(update.span))?;
        }
        Ok(())
    }

    fn apply(&self, update: &Update, merging: bool, row: &mut Row) -> Result<()> {
        match &update.kind {
            UpdateKind::CreateNode {
                slot,
                labels,
                properties,
            } => {
                if labels.is_empty() && !self.settings.free_labels {
                    return Err(fixed_labels("a node needs a label"));
                }
                self.create(*slot, None, labels, properties.as_ref(), merging, row)
            }
            UpdateKind::CreateEdge {
                slot,
                label,
                source,
                target,
                properties,
                ..
            } => {
                let ends = Some((
                    self.endpoint(row.get(*source))?,
                    self.endpoint(row.get(*target))?,
                ));
                self.create(
                    *slot,
                    ends,
                    std::slice::from_ref(label),
                    properties.as_ref(),
                    merging,
                    row,
                )
            }
            UpdateKind::SetProperty { target, key, value } => {
                let Some(element) = self.target(target, Kinds::ELEMENT, row)? else {
                    return Ok(());
                };
                let key = match self.eval(key, row)? {
                    Value::String(key) => key,
                    other => return Err(other.mismatch(Kinds::STRING)),
                };
                let value = self.eval(value, row)?;
                check_storable(&key, &value)?;
                self.write(element, vec![(key, value)], false)
            }
            UpdateKind::SetProperties {
                target,
                value,
                replace,
            } => match self.target(target, Kinds::ELEMENT, row)? {
                Some(element) => self.write(element, self.entries(value, row)?, *replace),
                None => Ok(()),
            },
            UpdateKind::SetLabels {
                target,
                labels,
                add,
            } => match self.target(target, Kinds::NODE, row)? {
                Some(element) => self.relabel(element, labels, *add),
                None => Ok(()),
            },
            UpdateKind::Delete { target, detach } => {
                self.delete(&self.eval(target, row)?, *detach, update.span)
            }
        }
    }

    fn endpoint(&self, value: &Value) -> Result<Key> {
        match value {
            Value::Node(key) if self.view.is_deleted(*key) => Err(deleted()),
            Value::Node(key) => Ok(*key),
            Value::Null => {
                Err(Class::Semantic.error("a relationship cannot be created to or from null"))
            }
            other => Err(other.mismatch(Kinds::NODE)),
        }
    }

    /// The element to change, or `None` for null.
    fn target(&self, target: &Expr, wanted: Kinds, row: &mut Row) -> Result<Option<ElementRef>> {
        let value = self.eval(target, row)?;
        match value.as_element() {
            _ if !value.kind().meets(wanted.or(Kinds::NULL)) => Err(value.mismatch(wanted)),
            Some(element) if self.view.is_deleted(element.key()) => Err(deleted()),
            element => Ok(element),
        }
    }

    /// The entries of a map, or the properties of an element, which are storable as they are.
    fn entries(&self, source: &Expr, row: &mut Row) -> Result<Vec<(Text, Value)>> {
        let value = self.eval(source, row)?;
        let Value::Map(map) = self.properties(&value)? else {
            return Err(value.mismatch(Kinds::KEYED));
        };
        if value.as_element().is_none() {
            map.iter()
                .try_for_each(|(key, value)| check_storable(key, value))?;
        }
        self.pulse.spend(value.weight() / 64)?;
        Ok(map.to_vec())
    }

    fn create(
        &self,
        slot: Slot,
        ends: Option<(Key, Key)>,
        labels: &[Label],
        properties: Option<&Expr>,
        merging: bool,
        row: &mut Row,
    ) -> Result<()> {
        let entries = properties.map_or(Ok(Vec::new()), |map| self.entries(map, row))?;
        let unmatchable = |value: &Value| {
            value.is_null() || matches!(value, Value::Float(number) if number.is_nan())
        };
        if merging && let Some((key, _)) = entries.iter().find(|(_, value)| unmatchable(value)) {
            let message = format!(
                "MERGE cannot match property {}, which is null or NaN",
                quoted(key)
            );
            return Err(Class::Semantic.error(message));
        }
        let set: BTreeMap<Text, Value> = entries.into_iter().collect();
        let mut drafts = self.view.drafts.borrow_mut();
        if merging && let Some(hash) = fingerprint(ends, labels, &set) {
            drafts.merged.push(hash);
        }
        row.set(
            slot,
            match drafts.create(ends, labels, set) {
                ElementRef::Vertex(key) => Value::Node(key),
                ElementRef::Edge(edge) => Value::Relationship(edge),
            },
        );
        Ok(())
    }

    fn write(&self, element: ElementRef, entries: Vec<(Text, Value)>, replace: bool) -> Result<()> {
        let mut effective = replace;
        for (key, value) in &entries {
            effective = effective
                || !value.is_null()
                || !self.view.property(element, key)?.is_null()
                || self
                    .view
                    .stored(element, |props| props.get(key).is_some())?;
        }
        if effective {
            self.view.drafts.borrow_mut().edit(element, |draft| {
                if replace {
                    draft.cleared = true;
                    draft.set.clear();
                }
                draft.set.extend(entries);
            });
        }
        Ok(())
    }

    fn relabel(&self, element: ElementRef, named: &[Label], add: bool) -> Result<()> {
        let before = self.view.labels(element)?;
        self.pulse.spend(before.len() * named.len())?;
        let mut labels = before.to_vec();
        if add {
            labels.extend(
                named
                    .iter()
                    .filter(|label| !before.contains(label))
                    .cloned(),
            );
        } else {
            labels.retain(|label| !named.contains(label));
        }
        if labels.len() == before.len() {
            return Ok(());
        }
        if !self.settings.free_labels {
            return Err(fixed_labels("a node's labels cannot change"));
        }
        let mut drafts = self.view.drafts.borrow_mut();
        drafts.relabels = true;
        drafts.edit(element, |draft| draft.labels = Some(labels.into()));
        Ok(())
    }

    fn delete(&self, value: &Value, detach: bool, span: Span) -> Result<()> {
        self.pulse.tick()?;
        let remove = |element| {
            let mut drafts = self.view.drafts.borrow_mut();
            drafts.deletes = true;
            drafts.edit(element, |draft| draft.deleted = true);
        };
        match value {
            Value::Null => {}
            Value::Relationship(edge) => remove(ElementRef::Edge(*edge)),
            Value::Node(key) => {
                if detach {
                    let mut edges = Incident::new(*key, Direction::Both);
                    while let Some(edge) = edges.next(&self.view, &LabelFilter::ANY)? {
                        remove(ElementRef::Edge(edge));
                    }
                } else if !self.view.is_deleted(*key) {
                    self.view
                        .drafts
                        .borrow_mut()
                        .deleted_vertices
                        .push((*key, span));
                }
                remove(ElementRef::Vertex(*key));
            }
            Value::Path(path) => {
                path.edges
                    .iter()
                    .for_each(|edge| remove(ElementRef::Edge(*edge)));
                path.nodes()
                    .try_for_each(|key| self.delete(&Value::Node(key), detach, span))?;
            }
            Value::List(list) => list
                .iter()
                .try_for_each(|item| self.delete(item, detach, span))?,
            other => return Err(other.mismatch(Kinds::ELEMENT.or(Kinds::PATH))),
        }
        Ok(())
    }

    /// Returns the matches, or `None` after creating the pattern in the row.
    pub(super) fn merge<'p>(
        &self,
        find: &'p Pipeline,
        merge: &Merge,
        row: &mut Row,
    ) -> Result<Option<Rows<'p>>> {
        let matches = self.gather(find, &find.outputs, row)?;
        if matches.is_spent() {
            self.update(&merge.create, true, row)?;
            self.update(&merge.on_create, false, row)?;
            return Ok(None);
        }
        if !merge.on_match.is_empty() {
            let mut each = matches.clone();
            while each.advance(row) {
                self.update(&merge.on_match, false, row)?;
            }
        }
        Ok(Some(matches))
    }
}

/// The same in every connection that merges the same thing. An edge between new vertices needs
/// none: nobody else can see them, and if they were merged they have their own.
fn fingerprint(
    ends: Option<(Key, Key)>,
    labels: &[Label],
    set: &BTreeMap<Text, Value>,
) -> Option<u64> {
    let mut hasher = DefaultHasher::new();
    if let Some((source, target)) = ends {
        if super::draft::is_new(source.max(target)) {
            return None;
        }
        (source.min(target), source.max(target)).hash(&mut hasher);
    }
    let mut labels: Vec<&Label> = labels.iter().collect();
    labels.sort_unstable();
    (labels, set).hash(&mut hasher);
    Some(hasher.finish())
}
