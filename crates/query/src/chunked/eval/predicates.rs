//! IN, and the tests on strings. Against a constant, each distinct code is tested once.

use std::rc::Rc;

use graph_model::NodeSet;
use graph_model::source::NULL;
use graph_value::{Meter, Value};
use memchr::memmem::Finder;

use crate::Result;
use crate::chunked::context::Context;
use crate::chunked::data::{Codes, Shared, Vector, is_identical};
use crate::logical::{Expr, Test};

/// An array of outcomes is worth clearing once there has been a row for this many of its places.
const CODES_PER_ROW: usize = 256;

impl<'v> Context<'v> {
    pub(super) fn test(
        &self,
        expr: &Expr,
        op: Test,
        operands: [Shared<'v>; 2],
        len: usize,
    ) -> Result<Vector<'v>> {
        match (op, &*operands[0], &*operands[1]) {
            (_, Vector::Codes(codes), Vector::Constant(constant)) => {
                self.test_codes(expr, op, codes, constant)
            }
            (Test::In, Vector::Nodes(nodes), Vector::Constant(list @ Value::List(items)))
                if items.len() <= 4 * len && !nodes.contains(&NULL) =>
            {
                self.find_nodes(expr, nodes, list)
            }
            _ => self.map_values(&operands, len, &|values| {
                Ok(self.rows.test(op, &values[0], &values[1])?.into())
            }),
        }
    }

    fn test_codes(
        &self,
        expr: &Expr,
        op: Test,
        codes: &Codes<'v>,
        constant: &Value,
    ) -> Result<Vector<'v>> {
        let part = match (op, constant) {
            (Test::StartsWith | Test::EndsWith | Test::Contains, Value::String(part)) => {
                self.interrupts.spend_bytes(part.len())?;
                Some(Finder::new(part.as_bytes()))
            }
            _ => None,
        };
        let texts = codes.column.text_codes();
        let evaluate = |code: u32| {
            let Some(finder) = part.as_ref().filter(|_| texts.contains(&code)) else {
                self.interrupts.tick()?;
                return self.rows.test(op, &codes.decode(code)?, constant);
            };
            let text = codes.column.text(code)?;
            self.interrupts.spend_bytes(text.len())?;
            Ok(Some(match op {
                Test::StartsWith => text.starts_with(finder.needle()),
                Test::EndsWith => text.ends_with(finder.needle()),
                _ => finder.find(text).is_some(),
            }))
        };
        self.with_column_test((expr, 0), codes, constant, |test| {
            if test.outcomes.is_empty() && test.rows * CODES_PER_ROW >= codes.known as usize {
                // The place after the dictionary's is that of null.
                test.outcomes = vec![None; codes.known as usize + 1];
            }
            let mut truths = Vec::with_capacity(codes.codes.len());
            for &code in &codes.codes {
                let is_exception = code >= codes.known && code != NULL;
                let place = test.outcomes.get_mut(code.min(codes.known) as usize);
                truths.push(match place.filter(|_| !is_exception) {
                    Some(Some(truth)) => *truth,
                    Some(unknown) => *unknown.insert(evaluate(code)?),
                    None => evaluate(code)?,
                });
            }
            Ok(Vector::Truths(truths))
        })
    }

    fn find_nodes(&self, expr: &Expr, nodes: &[u32], list: &Value) -> Result<Vector<'v>> {
        let members = &mut self.caches.borrow_mut().members;
        let (known, set, has_null) = (members.entry(Rc::as_ptr(&expr.kind)))
            .or_insert_with(|| (Value::Null, NodeSet::default(), false));
        if !is_identical(known, list) {
            set.clear();
            (*known, *has_null) = (list.clone(), false);
            for item in list.items() {
                self.interrupts.tick()?;
                *has_null |= item.is_null();
                if let Value::Node(key) = item {
                    set.insert(self.view.node(*key)?);
                }
            }
        }
        let missing = (!*has_null).then_some(false);
        let truth = |node: &u32| {
            if set.contains(*node) {
                Some(true)
            } else {
                missing
            }
        };
        Ok(Vector::Truths(nodes.iter().map(truth).collect()))
    }
}
