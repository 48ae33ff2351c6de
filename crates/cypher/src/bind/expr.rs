//! The origins of expressions, and the check of each property that they read.

use std::rc::Rc;

use graph_model::quoted;
use graph_query::error::Span;
use graph_query::logical::{Expr, ExprKind};
use graph_value::{Meter, Text, Value};

use super::Binder;
use super::origin::{Item, Origin, union};
use crate::parse::ast::SubqueryKind;
use crate::{Class, Result};

/// A statement that is made by a program could otherwise flood its client.
const MAX_WARNINGS: usize = 10;

impl Binder<'_> {
    pub(super) fn visit<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>) -> Result<()> {
        exprs.into_iter().try_for_each(|at| self.expr(at).map(drop))
    }

    fn origins<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>) -> Result<Vec<Origin>> {
        exprs.into_iter().map(|expr| self.expr(expr)).collect()
    }

    pub(super) fn expr(&mut self, expr: &Expr) -> Result<Origin> {
        use ExprKind as E;
        self.interrupts.tick()?;
        Ok(match &*expr.kind {
            E::Constant(Value::Null) => Item::Null.into(),
            E::Slot(slot) => self.get(*slot),
            E::List(items) => Origin::any_of(self.origins(items)?).in_list(),
            E::Coalesce(choices) => Origin::any_of(self.origins(choices)?),
            E::Map(entries) => self.map(entries)?,
            E::MapProjection {
                source, entries, ..
            } => match (self.expr(source)?, entries.is_empty()) {
                (source, true) => source,
                (_, false) => self.map(entries)?,
            },
            E::Property(owner, key) => self.property(owner, key, expr.span)?,
            E::Index(owner, index) => match &*index.kind {
                E::Constant(Value::String(key)) => self.property(owner, key, expr.span)?,
                _ => {
                    self.visit([index])?;
                    let list = Some(self.expr(owner)?).filter(|list| list.depth > 0);
                    list.map(Origin::items).unwrap_or_default()
                }
            },
            E::Slice(list, from, to) => {
                self.visit(from.iter().chain(to))?;
                self.expr(list)?
            }
            E::Stride { list, .. } => self.expr(list)?,
            E::HasLabels(subject, labels) => {
                let subject = self.expr(subject)?;
                self.require_unambiguous(&subject, labels, expr.span)?;
                Origin::default()
            }
            E::Arithmetic(first, rest) => {
                self.arithmetic([first].into_iter().chain(rest.iter().map(|at| &at.1)))?
            }
            E::Case {
                subject,
                arms,
                otherwise,
            } => {
                self.assign(subject.as_slice())?;
                self.visit(arms.iter().flat_map(|(tests, _)| tests))?;
                Origin::any_of(self.origins(arms.iter().map(|at| &at.1).chain(otherwise))?)
            }
            E::Call(function, arguments) => self.call(function.name, arguments)?,
            E::Comprehension {
                quantifier,
                item,
                list,
                filter,
                map,
            } => {
                let items = self.expr(list)?.items();
                self.set(*item, items.clone());
                self.visit(filter)?;
                let items = map.as_ref().map_or(Ok(items), |map| self.expr(map))?;
                quantifier.map_or(items.in_list(), |_| Origin::default())
            }
            E::Reduce {
                accumulator,
                initial,
                item,
                list,
                step,
            } => {
                let (initial, list) = (self.expr(initial)?, self.expr(list)?);
                self.set(*accumulator, initial.or(Origin::default()));
                self.set(*item, list.items());
                self.visit([step])?;
                Origin::default()
            }
            E::Subquery { index, .. } => self.subquery(*index)?,
            _ => self.visit(expr.operands()).map(|()| Origin::default())?,
        })
    }

    fn map(&mut self, entries: &[(Text, Expr)]) -> Result<Origin> {
        let values = self.origins(entries.iter().map(|(_, value)| value))?;
        let keys = entries.iter().map(|(key, _)| key.clone());
        Ok(Origin::map(keys.zip(values).collect()))
    }

    fn subquery(&mut self, index: usize) -> Result<Origin> {
        let Some((kind, query)) = self.program.subqueries.get(index) else {
            return Ok(Origin::default());
        };
        let column = self.query(query)?.pop();
        let items = column.filter(|_| *kind == SubqueryKind::Collect);
        Ok(items.map(Origin::in_list).unwrap_or_default())
    }

    fn call(&mut self, name: &str, arguments: &[Expr]) -> Result<Origin> {
        let first = self.origins(arguments)?.into_iter().next();
        let first = first.unwrap_or_default();
        let [nodes, edges] = [&self.nodes, &self.edges].map(|all| Item::Element(all.clone()));
        Ok(match name {
            "head" | "last" => first.items(),
            "tail" | "reverse" if first.depth > 0 => first,
            "nullIf" | "properties" => first,
            "startNode" | "endNode" => nodes.into(),
            "nodes" => Origin::from(nodes).in_list(),
            "relationships" => Origin::from(edges).in_list(),
            _ => Origin::default(),
        })
    }

    fn arithmetic<'e>(&mut self, operands: impl Iterator<Item = &'e Expr>) -> Result<Origin> {
        let mut origins = Vec::new();
        for operand in operands {
            let origin = self.expr(operand)?;
            if let (Item::Temporal(kinds), 0) = (&origin.item, origin.depth) {
                let place = (operand.span.start, operand.span.end);
                self.binding.temporal_operands.insert(place, kinds.clone());
            }
            origins.push(origin);
        }
        Ok(match origins.iter().all(|origin| origin.depth > 0) {
            true => Origin::any_of(origins),
            false => Origin::default(),
        })
    }

    fn property(&mut self, owner: &Expr, key: &Text, span: Span) -> Result<Origin> {
        let owner = self.expr(owner)?;
        if let (Item::Map(entries), 0) = (&owner.item, owner.depth) {
            let entry = entries.iter().rfind(|(name, _)| name == key);
            return Ok(entry.map(|(_, value)| value.clone()).unwrap_or_default());
        }
        // A pattern that no table fits matches nothing, so its properties are never read.
        let Some(tables) = owner.tables().filter(|tables| !tables.is_empty()) else {
            return Ok(Origin::default());
        };
        self.interrupts.spend(tables.len())?;
        let columns = tables.iter().filter_map(|at| self.schema.column(*at, key));
        let columns = Vec::from_iter(columns);
        if columns.is_empty() {
            self.report_unknown(tables, key, span)?;
        }
        let kinds = Vec::from_iter(columns.iter().filter_map(|column| column.temporal));
        if kinds.is_empty() {
            return Ok(Origin::default());
        }
        Ok(Origin {
            item: Item::Temporal(union(&kinds, &[])),
            depth: columns.iter().all(|column| column.is_array).into(),
        })
    }

    /// An unknown property is null in every row, so a test of it can choose all rows for a write.
    fn report_unknown(&mut self, tables: &Rc<[usize]>, key: &str, span: Span) -> Result<()> {
        if self.binding.warnings.len() >= MAX_WARNINGS {
            return Ok(());
        }
        let owner = match (
            &**tables,
            tables.first().and_then(|at| self.tables.get(*at)),
        ) {
            ([_], Some(only)) => format!("`{}`", only.label),
            _ => "any table that the variable can be a row of".to_owned(),
        };
        let problem = format!("{} is not a property of {owner}", quoted(key));
        let names = tables.iter().flat_map(|at| self.schema.column_names(*at));
        let hint = match nearest(key, names) {
            Some(name) => format!("Did you mean {}?", quoted(name)),
            None => "A relationship's properties are the other columns of a junction table.".into(),
        };
        if self.program.writes {
            return Err(Class::Semantic.error(problem).with_hint(hint).at(span));
        }
        let warning = format!("{problem}, so it is null. {hint}");
        if !self.binding.warnings.contains(&warning) {
            self.binding.warnings.push(warning);
        }
        Ok(())
    }
}

/// A name that holds the key, or that the key holds, comes before one that is only spelled like it.
fn nearest<'n>(key: &str, names: impl Iterator<Item = &'n str>) -> Option<&'n str> {
    const LEAST_SHARED: usize = 3;
    let key = String::from_iter(key.chars().take(64)).to_lowercase();
    let holds = |whole: &str, part: &str| part.len() >= LEAST_SHARED && whole.contains(part);
    names.min_by_key(|name| {
        let name = name.to_lowercase();
        let distance = strsim::osa_distance(&key, &name);
        let is_near = distance <= 1 || holds(&name, &key) || holds(&key, &name);
        (!is_near, distance)
    })
}
