//! CREATE, MERGE, SET, REMOVE and DELETE, applied to the statement's pending writes.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use graph_model::{Direction, ElementRef, GraphSource, Key, Label, LabelFilter, quoted};
use graph_value::{Kinds, Meter, Text, Value, hash_entries};

use super::context::ExecutionContext;
use super::documents::with_value_at;
use super::expand::IncidentEdges;
use super::row::{Row, StepRows};
use crate::error::Span;
use crate::function::FunctionContext;
use crate::interrupt::InterruptCheck;
use crate::logical::{Expr, Merge, NewLabels, Slot, Update, UpdateKind};
use crate::pending::{deleted, is_provisional};
use crate::plan::steps::Pipeline;
use crate::{Class, Result};

/// Refuses what cannot be a property. Inside a map, anything that JSON can hold may stand.
fn check_storable(
    key: &str,
    value: &Value,
    in_map: bool,
    interrupts: &InterruptCheck,
) -> Result<()> {
    interrupts.tick()?;
    let flaw = match value {
        Value::Node(_) | Value::Relationship(_) | Value::Path(_) => value.kind().to_string(),
        Value::List(list) if !in_map && list.iter().any(|item| item.kind() == Kinds::MAP) => {
            "a list of maps".to_owned()
        }
        Value::List(list) => {
            return (list.iter())
                .try_for_each(|item| check_storable(key, item, in_map, interrupts));
        }
        Value::Map(map) => {
            return (map.iter())
                .try_for_each(|(_, value)| check_storable(key, value, true, interrupts));
        }
        _ => return Ok(()),
    };
    Err(Class::Type.error(format!("property {} cannot hold {flaw}", quoted(key))))
}

impl ExecutionContext<'_> {
    pub(super) fn update(&self, updates: &[Update], merging: bool, row: &mut Row) -> Result<()> {
        for update in updates {
            self.interrupts.tick()?;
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
                let labels = self.new_labels(labels, row)?;
                self.source.schema().check_new_labels(&labels)?;
                self.create(*slot, None, &labels, properties.as_ref(), merging, row)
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
                let label = self.new_labels(label, row)?;
                if label.len() != 1 {
                    return Err(
                        Class::Semantic.error("a relationship to create needs exactly one type")
                    );
                }
                self.create(*slot, ends, &label, properties.as_ref(), merging, row)
            }
            UpdateKind::SetProperty { target, key, value } => {
                self.set_property(target, key, value, row)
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
                Some(element) => self.relabel(element, &self.new_labels(labels, row)?, *add),
                None => Ok(()),
            },
            UpdateKind::Delete { target, detach } => {
                self.delete(&self.eval(target, row)?, *detach, update.span)
            }
        }
    }

    fn set_property(&self, target: &Expr, key: &Expr, value: &Expr, row: &mut Row) -> Result<()> {
        let (element, mut keys) = match self.column_path(target, row)? {
            Some((element, _)) if self.source.is_deleted(element.key()) => return Err(deleted()),
            Some(path) => path,
            None => match self.target(target, Kinds::ELEMENT, row)? {
                Some(element) => (element, Vec::new()),
                None => return Ok(()),
            },
        };
        let key = match self.eval(key, row)? {
            Value::String(key) => key,
            other => return Err(other.mismatch(Kinds::STRING).into()),
        };
        let value = self.eval(value, row)?;
        check_storable(
            &key,
            &value,
            self.source.rules.document_properties,
            self.interrupts,
        )?;
        keys.push(key);
        let entry = match keys.split_first() {
            Some((key, [])) => (key.clone(), value),
            Some((column, inner)) => {
                let document =
                    with_value_at(&self.source.property(element, column)?, inner, value)?;
                (column.clone(), self.check_limits(document)?)
            }
            None => return Ok(()),
        };
        self.write(element, vec![entry], false)
    }

    fn new_labels<'p>(&self, labels: &'p NewLabels, row: &mut Row) -> Result<Cow<'p, [Label]>> {
        let mut all = Cow::from(&labels.named);
        for names in &labels.computed {
            for name in self.eval(names, row)?.strings()? {
                let label = Label::new(name)?;
                self.interrupts.spend(all.len())?;
                if !all.contains(&label) {
                    all.to_mut().push(label);
                }
            }
        }
        Ok(all)
    }

    fn endpoint(&self, value: &Value) -> Result<Key> {
        match value {
            Value::Node(key) if self.source.is_deleted(*key) => Err(deleted()),
            Value::Node(key) => Ok(*key),
            Value::Null => {
                Err(Class::Semantic.error("a relationship cannot be created to or from null"))
            }
            other => Err(other.mismatch(Kinds::NODE).into()),
        }
    }

    /// The element to change, or `None` for null.
    fn target(&self, target: &Expr, wanted: Kinds, row: &mut Row) -> Result<Option<ElementRef>> {
        let value = self.eval(target, row)?;
        match value.as_element() {
            _ if !value.kind().intersects(wanted.or(Kinds::NULL)) => {
                Err(value.mismatch(wanted).into())
            }
            Some(element) if self.source.is_deleted(element.key()) => Err(deleted()),
            element => Ok(element),
        }
    }

    /// The entries of a map, or the properties of an element, which are storable as they are.
    fn entries(&self, source: &Expr, row: &mut Row) -> Result<Vec<(Text, Value)>> {
        let value = self.eval(source, row)?;
        let Value::Map(map) = self.properties(&value)? else {
            return Err(value.mismatch(Kinds::KEYED).into());
        };
        if value.as_element().is_none() {
            map.iter().try_for_each(|(key, value)| {
                check_storable(
                    key,
                    value,
                    self.source.rules.document_properties,
                    self.interrupts,
                )
            })?;
        }
        self.interrupts.spend(value.weight() / 64)?;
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
        let unmatchable = |value: &Value| value.is_null() || value.is_nan();
        if merging && let Some((key, _)) = entries.iter().find(|(_, value)| unmatchable(value)) {
            let message = format!(
                "MERGE cannot match property {}, which is null or NaN",
                quoted(key)
            );
            return Err(Class::Semantic.error(message));
        }
        let mut set: BTreeMap<Text, Value> = entries.into_iter().collect();
        if let (true, [label]) = (merging, labels) {
            for (key, value) in &mut set {
                *value = self
                    .source
                    .as_stored(label.as_str(), key, std::mem::take(value))?;
            }
        }
        let hash = if merging {
            self.merge_lock_key(ends, labels, &set)?
        } else {
            None
        };
        let mut writes = self.source.writes.borrow_mut();
        writes.merged.extend(hash);
        row.set(
            slot,
            match writes.create(ends, labels, set) {
                ElementRef::Vertex(key) => Value::Node(key),
                ElementRef::Edge(edge) => Value::Relationship(edge),
            },
        );
        Ok(())
    }

    fn write(&self, element: ElementRef, entries: Vec<(Text, Value)>, replace: bool) -> Result<()> {
        let mut effective = replace || (self.source.rules.typed_properties && !entries.is_empty());
        for (key, value) in &entries {
            effective = effective
                || !value.is_null()
                || !self.source.property(element, key)?.is_null()
                || self
                    .source
                    .with_base_props(element, |props| props.get(key).is_some())?;
        }
        if effective {
            let mut writes = self.source.writes.borrow_mut();
            if matches!(element, ElementRef::Edge(edge) if !is_provisional(edge.key)) {
                (writes.edge_keys).extend(entries.iter().map(|(key, _)| key.clone()));
            }
            writes.edit(element, |pending| {
                if replace {
                    pending.cleared = true;
                    pending.set.clear();
                }
                pending.set.extend(entries);
            });
        }
        Ok(())
    }

    fn relabel(&self, element: ElementRef, named: &[Label], add: bool) -> Result<()> {
        let before = self.source.shared_labels(element)?;
        self.interrupts.spend(before.len() * named.len())?;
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
        self.source.schema().check_relabel()?;
        self.source.writes.borrow_mut().relabel(element, labels);
        Ok(())
    }

    fn delete(&self, value: &Value, detach: bool, span: Span) -> Result<()> {
        self.interrupts.tick()?;
        let mark = |element, detached| self.source.writes.borrow_mut().delete(element, detached);
        let remove = |element| mark(element, false);
        match value {
            Value::Null => {}
            Value::Relationship(edge) => remove(ElementRef::Edge(*edge)),
            Value::Node(key) => {
                let is_first = |key| {
                    self.source
                        .writes
                        .borrow_mut()
                        .detached_vertices
                        .insert(key)
                };
                if detach && is_first(*key) {
                    let mut edges = IncidentEdges::new(*key, Direction::Both);
                    while let Some(edge) = edges.next(&self.source, &LabelFilter::ANY)? {
                        mark(ElementRef::Edge(edge), true);
                    }
                } else if !self.source.is_deleted(*key) {
                    self.source
                        .writes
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
            other => return Err(other.mismatch(Kinds::ELEMENT.or(Kinds::PATH)).into()),
        }
        Ok(())
    }

    /// Returns the matches, or `None` after creating the pattern in the row.
    pub(super) fn merge<'p>(
        &self,
        find: &'p Pipeline,
        merge: &Merge,
        row: &mut Row,
    ) -> Result<Option<StepRows<'p>>> {
        let matches = self.gather(find, &find.outputs, row)?;
        if matches.is_exhausted() {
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

    /// The key of the lock on a pattern that MERGE creates, which is the same in every connection.
    /// An edge between new vertices needs none: nobody else can see them, and if they were merged
    /// they have their own.
    fn merge_lock_key(
        &self,
        ends: Option<(Key, Key)>,
        labels: &[Label],
        set: &BTreeMap<Text, Value>,
    ) -> Result<Option<u64>> {
        let mut hasher = DefaultHasher::new();
        let mut labels: Vec<&Label> = labels.iter().collect();
        labels.sort_unstable();
        let (schema, mut identity) = (self.source.schema(), Vec::new());
        match ends {
            Some((source, target)) if is_provisional(source.max(target)) => return Ok(None),
            Some((source, target)) => {
                let (source, target) = (schema.lock_key(source)?, schema.lock_key(target)?);
                (source.min(target), source.max(target)).hash(&mut hasher);
            }
            None => identity.extend(
                labels
                    .iter()
                    .flat_map(|label| schema.primary_key(label.as_str())),
            ),
        }
        let identified = !identity.is_empty() && identity.iter().all(|key| set.contains_key(*key));
        let compared = set
            .iter()
            .filter(|(key, _)| !identified || identity.contains(&&***key));
        labels.hash(&mut hasher);
        hash_entries(
            compared.clone(),
            compared.count(),
            &mut hasher,
            self.interrupts,
        )?;
        Ok(Some(hasher.finish()))
    }
}
