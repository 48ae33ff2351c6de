//! Checks the clauses that write: CREATE, MERGE, SET, REMOVE, DELETE and FOREACH.

use std::rc::Rc;

use graph_model::{Direction, Label, LabelFilter};
use graph_query::logical::{
    self, Branch, ClauseKind, Expr, ExprKind, Hop, Link, Merge, Pattern, Query, Route, Slot,
    Unwind, Update, UpdateKind,
};
use graph_value::{Kinds, Meter, Value};
use rustc_hash::FxHashSet;

use super::labels::computed_test;
use super::pattern::require_properties;
use super::scope::{Type, Visibility};
use super::{Checker, QueryPosition};
use crate::Result;
use crate::parse::ast::{self, Arrow, ElementPattern, LabelExpr, Mode, Name, Part, SetItem};

impl<'a> Checker<'a> {
    fn update_clause(&mut self, updates: Vec<Update>) -> ClauseKind {
        self.updates += 1;
        ClauseKind::Update(updates.into())
    }

    pub(super) fn create(&mut self, paths: &'a [ast::Path]) -> Result<ClauseKind> {
        let mut updates = Vec::new();
        for path in paths {
            self.create_path(path, false, &mut updates)?;
        }
        Ok(self.update_clause(updates))
    }

    /// Checks one path of CREATE or MERGE, and returns the slots of its nodes.
    fn create_path(
        &mut self,
        path: &'a ast::Path,
        merging: bool,
        out: &mut Vec<Update>,
    ) -> Result<Vec<Slot>> {
        if path.selector.is_some() || path.mode != Mode::Trail {
            return Err(path
                .span
                .syntax("a path to create cannot have a selector or a mode"));
        }
        let (mut nodes, mut links, mut pending) = (Vec::new(), Vec::new(), None);
        for part in &path.parts {
            self.interrupts.tick()?;
            match part {
                Part::Node(element) => {
                    let right = self.create_node(element, path.parts.len() == 1, out)?;
                    if let (Some(source), Some(&left)) = (pending.take(), nodes.last()) {
                        links.push(self.create_edge(source, (left, right), merging, out)?);
                    }
                    nodes.push(right);
                }
                Part::Relationship(source) if source.repeat.is_none() => pending = Some(source),
                _ => {
                    return Err(path
                        .span
                        .syntax("a path to create cannot have a variable length"));
                }
            }
        }
        let start = nodes.first().copied().unwrap_or_default();
        self.name_path(path, &Expr::new(ExprKind::Path(start, links), path.span))?;
        Ok(nodes)
    }

    /// Checks a new element's properties, and only then declares its slot, so they cannot refer to
    /// it.
    fn new_element(
        &mut self,
        element: &'a ElementPattern,
        kind: Kinds,
    ) -> Result<(Option<Expr>, Slot)> {
        if let Some(filter) = &element.filter {
            return Err(filter.span.syntax("a pattern to create cannot have WHERE"));
        }
        self.record_labels_and_keys(element);
        let properties = element
            .properties
            .as_ref()
            .map(|map| self.value(map))
            .transpose()?;
        let slot = match &element.variable {
            Some(name) => self.declare(name, Type::of(kind))?,
            None => self.new_slot(None),
        };
        Ok((properties, slot))
    }

    fn create_node(
        &mut self,
        element: &'a ElementPattern,
        alone: bool,
        out: &mut Vec<Update>,
    ) -> Result<Slot> {
        let bare =
            element.labels.is_none() && element.properties.is_none() && element.filter.is_none();
        if let Some(name) = element.variable.as_ref().filter(|_| bare && !alone)
            && let Some(slot) = self.existing_slot(name, Kinds::NODE)?
        {
            return Ok(slot);
        }
        let labels = self.new_labels(element.labels.as_ref(), element.span)?;
        let (properties, slot) = self.new_element(element, Kinds::NODE)?;
        let kind = UpdateKind::CreateNode {
            slot,
            labels,
            properties,
        };
        out.push(Update {
            kind,
            span: element.span,
        });
        Ok(slot)
    }

    fn create_edge(
        &mut self,
        source: &'a ast::Relationship,
        (left, right): (Slot, Slot),
        merging: bool,
        out: &mut Vec<Update>,
    ) -> Result<Slot> {
        let (span, undirected) = (source.element.span, source.direction == Arrow::Either);
        let label = match &source.element.labels {
            Some(one @ (LabelExpr::Label(_) | LabelExpr::Computed { .. })) => {
                self.new_labels(Some(one), span)?
            }
            _ => return Err(span.syntax("a relationship to create needs exactly one type")),
        };
        let (properties, slot) = self.new_element(&source.element, Kinds::RELATIONSHIP)?;
        if undirected && !merging {
            return Err(span.syntax("a relationship to create needs a direction"));
        }
        let (source, target) = if source.direction == Arrow::Left {
            (right, left)
        } else {
            (left, right)
        };

        let kind = UpdateKind::CreateEdge {
            slot,
            label,
            source,
            target,
            undirected,
            properties,
        };
        out.push(Update { kind, span });
        Ok(slot)
    }

    pub(super) fn merge(
        &mut self,
        path: &'a ast::Path,
        on_create: &'a [SetItem],
        on_match: &'a [SetItem],
    ) -> Result<ClauseKind> {
        let (first, mut create) = (self.next_slot(), Vec::new());
        let mut pattern = Pattern {
            nodes: self.create_path(path, true, &mut create)?,
            slots: first..self.next_slot(),
            span: path.span,
            ..Pattern::default()
        };
        let draws = self.draw_once(&mut create);
        for update in &create {
            add_to_match(update, &mut pattern)?;
        }
        let (on_create, on_match) = (self.set_items(on_create)?, self.set_items(on_match)?);
        self.updates += 1;
        Ok(ClauseKind::Merge(
            pattern,
            Rc::new(Merge {
                draws,
                create,
                on_create,
                on_match,
            }),
        ))
    }

    /// Moves each volatile property of a pattern to merge into a slot, unless it reads the pattern.
    fn draw_once(&mut self, create: &mut [Update]) -> Vec<(Slot, Expr)> {
        let created = |update: &Update| match update.kind {
            UpdateKind::CreateNode { slot, .. } | UpdateKind::CreateEdge { slot, .. } => Some(slot),
            _ => None,
        };
        let (own, mut draws) = (
            FxHashSet::from_iter(create.iter().filter_map(created)),
            Vec::new(),
        );
        for update in create {
            if let UpdateKind::CreateNode {
                properties: Some(map),
                ..
            }
            | UpdateKind::CreateEdge {
                properties: Some(map),
                ..
            } = &mut update.kind
                && let ExprKind::Map(entries) = &*map.kind
                && map.is_volatile()
            {
                let mut entries = entries.clone();
                for (_, value) in &mut entries {
                    if value.is_volatile() && !value.reads().iter().any(|slot| own.contains(slot)) {
                        let (slot, span) = (self.new_slot(None), value.span);
                        draws.push((slot, std::mem::replace(value, Expr::slot(slot, span))));
                    }
                }
                *map = Expr::new(ExprKind::Map(entries), map.span);
            }
        }
        draws
    }

    pub(super) fn set(&mut self, items: &'a [SetItem]) -> Result<ClauseKind> {
        let updates = self.set_items(items)?;
        Ok(self.update_clause(updates))
    }

    fn set_items(&mut self, items: &'a [SetItem]) -> Result<Vec<Update>> {
        items.iter().map(|item| self.set_item(item)).collect()
    }

    fn set_item(&mut self, item: &'a SetItem) -> Result<Update> {
        let (SetItem::Property { target, .. }
        | SetItem::Properties { target, .. }
        | SetItem::Labels { target, .. }) = item;
        let (span, target) = (target.span, self.expr(target)?);
        let kind = match item {
            SetItem::Property { key, value, .. } => {
                let (target, key) = (target.expect(Kinds::ELEMENT)?, self.expr(key)?);
                self.record_key(&key);
                UpdateKind::SetProperty {
                    target,
                    key: key.expect(Kinds::STRING)?,
                    value: match value {
                        Some(value) => self.value(value)?,
                        None => Expr::new(ExprKind::Constant(Value::Null), span),
                    },
                }
            }
            SetItem::Properties { value, replace, .. } => {
                self.keys.add_all();
                UpdateKind::SetProperties {
                    target: target.expect(Kinds::ELEMENT)?,
                    value: self.expr(value)?.expect(Kinds::KEYED)?,
                    replace: *replace,
                }
            }
            SetItem::Labels { labels, add, .. } => UpdateKind::SetLabels {
                target: target.expect(Kinds::NODE)?,
                labels: self.new_labels(Some(labels), span)?,
                add: *add,
            },
        };
        Ok(Update { kind, span })
    }

    pub(super) fn delete(&mut self, targets: &'a [ast::Expr], detach: bool) -> Result<ClauseKind> {
        let mut updates = Vec::new();
        for source in targets {
            let target = self
                .expr(source)?
                .expect(Kinds::ELEMENT.or(Kinds::PATH).or(Kinds::LIST))?;
            let kind = UpdateKind::Delete { target, detach };
            updates.push(Update {
                kind,
                span: source.span,
            });
        }
        Ok(self.update_clause(updates))
    }

    /// FOREACH is a subquery that unwinds the list and returns nothing.
    pub(super) fn foreach(
        &mut self,
        variable: &Name,
        list: &'a ast::Expr,
        body: &'a [ast::Clause],
    ) -> Result<ClauseKind> {
        use ast::ClauseKind as C;
        let writes = |clause: &&ast::Clause| {
            matches!(
                clause.kind,
                C::Create(_) | C::Merge { .. } | C::Set(_) | C::Delete { .. } | C::Foreach { .. }
            )
        };
        if let Some(clause) = body.iter().find(|clause| !writes(clause)) {
            return Err(clause.span.syntax("FOREACH takes only clauses that write"));
        }
        let (first, mut clauses) = (self.next_slot(), Vec::new());
        let list = self.expr(list)?;
        self.push_scope(Visibility::Inherited);
        let item = self.shadow(variable, Type::of(list.ty.items));
        let unwind = Unwind {
            list: list.expect(Kinds::LIST)?,
            item,
            position: None,
        };
        self.push(
            ClauseKind::Unwind(unwind),
            first,
            self.updates,
            &mut clauses,
        );
        self.clauses(body, QueryPosition::Expression, false, &mut clauses)?;
        self.pop_scope();
        let branches = vec![Branch {
            clauses,
            outputs: Vec::new(),
        }];
        Ok(ClauseKind::Call {
            query: Query {
                branches,
                combination: Default::default(),
            },
            outputs: Vec::new(),
            optional: false,
        })
    }
}

/// Adds the element that an update would create to the pattern that MERGE matches.
fn add_to_match(update: &Update, pattern: &mut Pattern) -> Result<()> {
    let span = update.span;
    let (slot, labels, properties) = match &update.kind {
        UpdateKind::CreateNode {
            slot,
            labels,
            properties,
        } => {
            let has = |label: &Label| {
                ExprKind::HasLabels(
                    Expr::slot(*slot, span),
                    logical::LabelExpr::Label(label.as_str().into()),
                )
            };
            pattern
                .predicates
                .extend(labels.named.iter().map(|label| Expr::new(has(label), span)));
            (*slot, labels, properties)
        }
        UpdateKind::CreateEdge {
            slot,
            label,
            source,
            target,
            undirected,
            properties,
        } => {
            let name = label.named.first().map(Label::as_str);
            let route = Route::Single(Hop {
                types: name.map_or(LabelFilter::ANY, |name| LabelFilter::one_of([name])),
                names: name.into_iter().map(Into::into).collect(),
                direction: if *undirected {
                    Direction::Both
                } else {
                    Direction::Out
                },
            });
            pattern.links.push(Link {
                left: *source,
                right: *target,
                slot: *slot,
                route,
                exclusive: true,
                span,
            });
            (*slot, label, properties)
        }
        _ => return Ok(()),
    };
    let subject = Expr::slot(slot, span);
    for names in &labels.computed {
        pattern.predicates.push(Expr::new(
            computed_test(&subject, names.clone(), false)?,
            span,
        ));
    }
    properties
        .iter()
        .try_for_each(|map| require_properties(&subject, map, &mut pattern.predicates))
}
