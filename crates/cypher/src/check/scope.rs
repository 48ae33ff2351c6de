//! The variables that a part of a query can see, and their types.

use graph_query::error::Span;
use graph_query::logical::{Expr, Slot, SlotInfo};
use graph_value::{Kinds, Text};
use rustc_hash::FxHashMap;

use super::Checker;
use crate::Result;
use crate::parse::ast::Name;

/// What an expression may give apart from null and, if that is a list, what its items may be.
#[derive(Debug, Clone, Copy)]
pub struct Type {
    pub kinds: Kinds,
    pub items: Kinds,
}

impl Type {
    pub const ANY: Self = Self::of(Kinds::ANY);

    pub const fn of(kinds: Kinds) -> Self {
        let items = Kinds::ANY;
        Self { kinds, items }
    }

    pub fn list_of(items: Kinds) -> Self {
        let items = if items == Kinds::NONE {
            Kinds::ANY
        } else {
            items
        };
        Self {
            kinds: Kinds::LIST,
            items,
        }
    }

    pub fn or(self, other: Self) -> Self {
        Self {
            kinds: self.kinds.or(other.kinds),
            items: self.items.or(other.items),
        }
    }
}

/// A variable stands for an expression, which is a slot unless it is a path or a group variable.
#[derive(Debug, Clone)]
pub struct Typed {
    pub expr: Expr,
    pub of: Type,
}

impl Typed {
    pub fn expect(self, wanted: Kinds) -> Result<Expr> {
        if self.of.kinds.meets(wanted) {
            return Ok(self.expr);
        }
        Err(self
            .expr
            .span
            .syntax(format!("expected {wanted}, found {}", self.of.kinds)))
    }
}

/// What a layer of variables lets through from those below it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Window {
    Open,
    Closed,
    /// After DISTINCT or an aggregation: the layer just below is gone, and naming it is an error.
    Grouped,
}

#[derive(Debug)]
pub struct Layer {
    pub variables: FxHashMap<Text, Typed>,
    pub window: Window,
}

impl Checker<'_> {
    pub(super) fn enter(&mut self, window: Window) {
        let variables = FxHashMap::default();
        self.layers.push(Layer { variables, window });
    }

    pub(super) fn leave(&mut self) -> FxHashMap<Text, Typed> {
        self.layers
            .pop()
            .map(|layer| layer.variables)
            .unwrap_or_default()
    }

    pub(super) fn next_slot(&self) -> Slot {
        self.slots.len()
    }

    pub(super) fn new_slot(&mut self, name: Option<&Text>) -> Slot {
        let name = name.cloned();
        self.slots.push(SlotInfo { name, read: false });
        self.slots.len() - 1
    }

    pub(super) fn bind(&mut self, name: &Text, variable: Typed) {
        if let Some(layer) = self.layers.last_mut() {
            layer.variables.insert(name.clone(), variable);
        }
    }

    /// Gives a name a new slot, hiding any variable of that name.
    pub(super) fn shadow(&mut self, name: &Name, of: Type) -> Slot {
        let slot = self.new_slot(Some(&name.text));
        let expr = Expr::slot(slot, name.span);
        self.bind(&name.text, Typed { expr, of });
        slot
    }

    pub(super) fn declare(&mut self, name: &Name, of: Type) -> Result<Slot> {
        self.require_new(name)?;
        Ok(self.shadow(name, of))
    }

    pub(super) fn require_new(&mut self, name: &Name) -> Result<()> {
        match self.find(&name.text, name.span)? {
            Some(_) => Err(name
                .span
                .syntax(format!("variable `{}` is already declared", name.text))),
            None => Ok(()),
        }
    }

    /// The variable of a name, which is thereby marked as read.
    pub(super) fn find(&mut self, name: &str, span: Span) -> Result<Option<Typed>> {
        let mut gone = false;
        for layer in self.layers.iter().rev() {
            if let Some(variable) = layer.variables.get(name) {
                if gone {
                    let message = format!(
                        "variable `{name}` is not a grouping key, so it cannot be used beside or after an aggregate or DISTINCT"
                    );
                    let hint = "Make it, or the property, an item of its own.";
                    return Err(span.syntax(message).with_hint(hint));
                }
                let mut variable = variable.clone();
                variable.expr.span = span;
                self.note_reads(&variable.expr);
                return Ok(Some(variable));
            }
            if layer.window == Window::Closed {
                break;
            }
            gone = layer.window == Window::Grouped;
        }
        Ok(None)
    }

    pub(super) fn note_reads(&mut self, expr: &Expr) {
        for slot in expr.reads() {
            self.reads.push(slot);
            if let Some(facts) = self.slots.get_mut(slot) {
                facts.read = true;
            }
        }
    }

    pub(super) fn variable(&mut self, name: &str, span: Span) -> Result<Typed> {
        let found = self.find(name, span)?;
        found.ok_or_else(|| span.syntax(format!("variable `{name}` is not defined")))
    }

    /// The names of the innermost layer or, with `outer`, all that can be seen. Sorted.
    pub(super) fn names(&self, outer: bool) -> Vec<Text> {
        let mut names = Vec::new();
        for layer in self.layers.iter().rev() {
            names.extend(layer.variables.keys().cloned());
            if !outer || layer.window != Window::Open {
                break;
            }
        }
        names.sort_unstable();
        names.dedup();
        names
    }
}
