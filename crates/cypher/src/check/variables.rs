//! Declares variables and looks them up in the stack of scopes.

use graph_query::error::Span;
use graph_query::logical::{Expr, ExprKind, Slot, SlotInfo};
use graph_value::Text;
use rustc_hash::FxHashMap;

use super::Checker;
use super::scope::{Scope, Type, Typed, Visibility};
use crate::Result;
use crate::parse::ast::Name;

impl Checker<'_> {
    pub(super) fn push_scope(&mut self, visibility: Visibility) {
        let variables = FxHashMap::default();
        self.scopes.push(Scope {
            variables,
            visibility,
        });
    }

    pub(super) fn pop_scope(&mut self) -> FxHashMap<Text, Typed> {
        self.scopes
            .pop()
            .map(|scope| scope.variables)
            .unwrap_or_default()
    }

    pub(super) fn next_slot(&self) -> Slot {
        self.slots.len()
    }

    pub(super) fn new_slot(&mut self, name: Option<&Text>) -> Slot {
        let name = name.cloned();
        self.slots.push(SlotInfo {
            name,
            ..SlotInfo::default()
        });
        self.slots.len() - 1
    }

    pub(super) fn bind(&mut self, name: &Text, variable: Typed) {
        if let Some(scope) = self.scopes.last_mut() {
            scope.variables.insert(name.clone(), variable);
        }
    }

    /// Gives a name a new slot, hiding any variable of that name.
    pub(super) fn shadow(&mut self, name: &Name, ty: Type) -> Slot {
        let slot = self.new_slot(Some(&name.text));
        let expr = Expr::slot(slot, name.span);
        self.bind(&name.text, Typed { expr, ty });
        slot
    }

    pub(super) fn declare(&mut self, name: &Name, ty: Type) -> Result<Slot> {
        self.require_new(name)?;
        Ok(self.shadow(name, ty))
    }

    pub(super) fn require_new(&mut self, name: &Name) -> Result<()> {
        match self.find(&name.text, name.span)? {
            Some(_) => Err(name
                .span
                .syntax(format!("variable `{}` is already declared", name.text))),
            None => Ok(()),
        }
    }

    /// Looks a variable up from the innermost scope outwards, and marks its slots as read.
    pub(super) fn find(&mut self, name: &str, span: Span) -> Result<Option<Typed>> {
        let mut is_grouped_away = false;
        for scope in self.scopes.iter().rev() {
            if let Some(variable) = scope.variables.get(name) {
                if is_grouped_away {
                    let message = format!(
                        "variable `{name}` is not a grouping key, so it cannot be used beside or after an aggregate or DISTINCT"
                    );
                    let hint = "Make it, or the property, an item of its own.";
                    return Err(span.syntax(message).with_hint(hint));
                }
                let mut variable = variable.clone();
                variable.expr.span = span;
                self.record_reads(&variable.expr);
                return Ok(Some(variable));
            }
            if scope.visibility == Visibility::Isolated {
                break;
            }
            is_grouped_away = scope.visibility == Visibility::Grouped;
        }
        Ok(None)
    }

    pub(super) fn record_reads(&mut self, expr: &Expr) {
        for slot in expr.reads() {
            self.reads.push(slot);
            if let Some(facts) = self.slots.get_mut(slot) {
                facts.read = true;
                facts.item_reads += 1;
            }
        }
    }

    /// Records that the read of a variable, which `find` has counted, needs only its length.
    pub(super) fn record_length_read(&mut self, variable: &Expr) {
        if matches!(*variable.kind, ExprKind::Slot(_) | ExprKind::Path(..)) {
            for slot in variable.reads() {
                if let Some(facts) = self.slots.get_mut(slot) {
                    facts.item_reads = facts.item_reads.saturating_sub(1);
                }
            }
        }
    }

    pub(super) fn variable(&mut self, name: &str, span: Span) -> Result<Typed> {
        let found = self.find(name, span)?;
        found.ok_or_else(|| span.syntax(format!("variable `{name}` is not defined")))
    }

    /// The sorted names of the innermost scope's variables or, with `outer`, of all visible ones.
    pub(super) fn names(&self, outer: bool) -> Vec<Text> {
        let mut names = Vec::new();
        for scope in self.scopes.iter().rev() {
            names.extend(scope.variables.keys().cloned());
            if !outer || scope.visibility != Visibility::Inherited {
                break;
            }
        }
        names.sort_unstable();
        names.dedup();
        names
    }
}
