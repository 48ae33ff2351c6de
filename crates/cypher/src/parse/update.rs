//! Parses the clauses that write: CREATE, MERGE, SET, REMOVE, DELETE and FOREACH.

use super::Parser;
use super::ast::{ClauseKind, ExprKind, SetItem};
use crate::Result;

impl Parser<'_> {
    pub(super) fn update_clause(&mut self) -> Result<Option<ClauseKind>> {
        Ok(Some(if self.eat("CREATE") || self.eat("INSERT") {
            ClauseKind::Create(self.separated(",", Self::path)?)
        } else if self.eat("MERGE") {
            self.merge()?
        } else if self.eat("SET") {
            ClauseKind::Set(self.set_items(true)?)
        } else if self.eat("REMOVE") {
            ClauseKind::Set(self.set_items(false)?)
        } else if self.is_any(&["DELETE", "DETACH", "NODETACH"]) {
            let detach = !self.eat("NODETACH") && self.eat("DETACH");
            self.expect("DELETE")?;
            let targets = self.separated(",", Self::expr)?;
            ClauseKind::Delete { targets, detach }
        } else if self.eat("FOREACH") {
            self.nested(Self::foreach)?
        } else {
            return Ok(None);
        }))
    }

    fn merge(&mut self) -> Result<ClauseKind> {
        let path = self.path()?;
        let (mut on_create, mut on_match) = (Vec::new(), Vec::new());
        while self.eat("ON") {
            let items = if self.eat("CREATE") {
                &mut on_create
            } else if self.eat("MATCH") {
                &mut on_match
            } else {
                return Err(self.expected("CREATE or MATCH"));
            };
            self.expect("SET")?;
            items.extend(self.set_items(true)?);
        }
        Ok(ClauseKind::Merge {
            path,
            on_create,
            on_match,
        })
    }

    fn foreach(&mut self) -> Result<ClauseKind> {
        self.expect("(")?;
        let variable = self.name("a variable")?;
        self.expect("IN")?;
        let list = self.expr()?;
        self.expect("|")?;
        let body = self.clauses()?;
        self.expect(")")?;
        Ok(ClauseKind::Foreach {
            variable,
            list,
            body,
        })
    }

    fn set_items(&mut self, add: bool) -> Result<Vec<SetItem>> {
        self.separated(",", |parser| parser.set_item(add))
    }

    /// An item of SET or, without `add`, of REMOVE.
    fn set_item(&mut self, add: bool) -> Result<SetItem> {
        let left = self.operand()?;
        let (target, key) = match *left.kind {
            ExprKind::HasLabels(target, labels) => {
                return Ok(SetItem::Labels {
                    target,
                    labels,
                    add,
                });
            }
            ExprKind::Variable(_) if self.eat("IS") => {
                let (target, labels) = (left, self.label_expr()?);
                return Ok(SetItem::Labels {
                    target,
                    labels,
                    add,
                });
            }
            ExprKind::Variable(_) if add => {
                let replace = !self.eat("+=");
                if replace {
                    self.expect("=")?;
                }
                return Ok(SetItem::Properties {
                    target: left,
                    value: self.expr()?,
                    replace,
                });
            }
            ExprKind::Property(target, key) => {
                (target, self.node(left.span, ExprKind::String(key)))
            }
            ExprKind::Index(target, key) => (target, key),
            _ => {
                return Err(left
                    .span
                    .syntax("expected a property or a label, as in n.key or n:Label"));
            }
        };
        let value = add.then(|| self.expect("=").and_then(|()| self.expr()));
        let value = value.transpose()?;
        Ok(SetItem::Property { target, key, value })
    }
}
