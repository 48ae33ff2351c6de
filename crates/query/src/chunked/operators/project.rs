//! The operators that work on each row by itself: filters, projections, UNWIND, SKIP and LIMIT.

use graph_model::source::NULL;
use graph_value::{IntegerRange, Kinds, Meter, Value, sort};

use crate::Result;
use crate::chunked::context::{Context, Operator, Sink};
use crate::chunked::data::{Chunk, ChunkSize, Vector, positions};
use crate::chunked::ops::Op;
use crate::logical::{Expr, ExprKind, Slot, Unwind, row_count};

pub struct Require<'v>(pub Slot, pub &'v [Slot]);

impl<'v> Operator<'v> for Require<'v> {
    fn push(
        &mut self,
        context: &Context<'v>,
        mut chunk: Chunk<'v>,
        out: &mut Sink<'_, 'v>,
    ) -> Result<bool> {
        let Self(slot, keep) = *self;
        let vector = chunk.get(slot);
        let nodes = vector.nodes(chunk.len, context.decoder)?;
        let rows = nodes
            .contains(&NULL)
            .then(|| positions(&nodes, |node| *node != NULL));
        if !matches!(*vector, Vector::Nodes(_)) {
            chunk.set(slot, Vector::Nodes(nodes.into_owned()));
        }
        out(match rows {
            Some(rows) => chunk.gather(&rows, keep),
            None => chunk.keep(keep),
        })
    }
}

pub struct Filter<'v>(pub &'v Expr, pub &'v [Slot]);

impl<'v> Operator<'v> for Filter<'v> {
    fn push(
        &mut self,
        context: &Context<'v>,
        chunk: Chunk<'v>,
        out: &mut Sink<'_, 'v>,
    ) -> Result<bool> {
        let rows = context.passing(self.0, &chunk)?;
        out(chunk.select(&rows, self.1))
    }
}

pub struct Assign<'v>(pub &'v [(Slot, Expr)], pub &'v Op);

impl<'v> Operator<'v> for Assign<'v> {
    fn push(
        &mut self,
        context: &Context<'v>,
        mut chunk: Chunk<'v>,
        out: &mut Sink<'_, 'v>,
    ) -> Result<bool> {
        let Self(items, op) = *self;
        for (slot, item) in items {
            let vector = context.eval(item, &chunk)?;
            // What a query computes once is a constant to the patterns that follow.
            let is_single = chunk.len == 1 && op.estimated_rows <= 1.0;
            match *vector {
                Vector::Integers(_) | Vector::Floats(_) | Vector::Codes(_) if is_single => {
                    chunk.set(*slot, Vector::Constant(vector.value(0, context.decoder)?));
                }
                _ => chunk.set(*slot, vector),
            }
        }
        out(chunk.keep(&op.keep))
    }
}

/// Gives each row once for each of its items, which `bind` is given with their positions.
fn flatten<'v, T>(
    context: &Context<'v>,
    (op, chunk): (&Op, &Chunk<'v>),
    mut items_of: impl FnMut(usize) -> Result<Box<dyn Iterator<Item = T>>>,
    bind: impl Fn(&mut Chunk<'v>, Vec<T>, Vec<i64>) -> Result<()>,
    out: &mut Sink<'_, 'v>,
) -> Result<bool> {
    let mut size = ChunkSize::of(op.stops_early, chunk);
    let (mut batch, mut limit) = ((Vec::new(), Vec::new(), Vec::new()), size.next());
    let mut flush = |(rows, items, places): (Vec<u32>, Vec<T>, Vec<i64>)| {
        let mut found = chunk.gather(&rows, &op.keep);
        bind(&mut found, items, places)?;
        out(found.keep(&op.keep))
    };
    for row in 0..chunk.len {
        context.interrupts.tick()?;
        for (place, item) in (0..).zip(items_of(row)?) {
            batch.extend([(row as u32, item, place)]);
            if batch.0.len() == limit {
                limit = size.next();
                if !flush(std::mem::take(&mut batch))? {
                    return Ok(false);
                }
                if chunk.is_settled(row) {
                    break;
                }
            }
        }
    }
    flush(batch)
}

pub struct Unwinder<'v>(pub &'v Unwind, pub &'v Op);

impl<'v> Operator<'v> for Unwinder<'v> {
    fn push(
        &mut self,
        context: &Context<'v>,
        chunk: Chunk<'v>,
        out: &mut Sink<'_, 'v>,
    ) -> Result<bool> {
        let Self(unwind, op) = *self;
        // The numbers of a range are never put in a list.
        let (is_range, operands) = match &*unwind.list.kind {
            ExprKind::Call(function, bounds) if function.name == "range" => (true, &bounds[..]),
            _ => (false, std::slice::from_ref(&unwind.list)),
        };
        let operands = operands.iter().map(|at| context.eval(at, &chunk));
        let operands: Vec<_> = operands.collect::<Result<_>>()?;
        let items_of = |row: usize| {
            let values = operands.iter().map(|at| at.value(row, context.decoder));
            let mut values: Vec<Value> = values.collect::<Result<_>>()?;
            let items: Box<dyn Iterator<Item = Value>> = match is_range {
                true => Box::new(
                    IntegerRange::new(&values)?
                        .into_iter()
                        .flatten()
                        .map(Value::Integer),
                ),
                false => match values.pop().filter(|at| !at.is_null()) {
                    Some(list) => {
                        Box::new((0..).map_while(move |at| list.items().get(at).cloned()))
                    }
                    None => Box::new(std::iter::empty()),
                },
            };
            Ok(items)
        };
        let bind = |found: &mut Chunk<'v>, items, mut places: Vec<i64>| {
            found.set(unwind.item, Vector::of(items, context.decoder)?);
            if let Some((slot, first)) = unwind.position {
                places.iter_mut().for_each(|place| *place += first);
                found.set(slot, Vector::Integers(places));
            }
            Ok(())
        };
        flatten(context, (op, &chunk), items_of, bind, out)
    }
}

pub struct Members<'v>(pub Slot, pub &'v Expr, pub &'v Op);

impl<'v> Operator<'v> for Members<'v> {
    fn push(
        &mut self,
        context: &Context<'v>,
        chunk: Chunk<'v>,
        out: &mut Sink<'_, 'v>,
    ) -> Result<bool> {
        let Self(slot, list, op) = *self;
        let lists = context.eval(list, &chunk)?;
        let items_of = |row: usize| {
            let (list, mut nodes) = (lists.value(row, context.decoder)?, Vec::new());
            if !matches!(list, Value::List(_) | Value::Null) {
                return Err(list.mismatch(Kinds::LIST).into());
            }
            for item in list.items() {
                context.interrupts.tick()?;
                if let Value::Node(key) = item {
                    nodes.push(context.view.node(*key)?);
                }
            }
            let nodes = sort::distinct(nodes, &|| context.interrupts.checkpoint())?;
            Ok(Box::new(nodes.into_iter()) as Box<dyn Iterator<Item = u32>>)
        };
        let bind = |found: &mut Chunk<'v>, nodes, _| {
            found.set(slot, Vector::Nodes(nodes));
            Ok(())
        };
        flatten(context, (op, &chunk), items_of, bind, out)
    }
}

impl Context<'_> {
    /// The operand of SKIP or LIMIT.
    pub(super) fn row_count(&self, count: &Expr) -> Result<usize> {
        row_count(&self.constant(count)?)
    }
}

/// It holds how many rows it has yet to drop.
pub struct Skip<'v>(pub usize, pub &'v [Slot]);

impl<'v> Operator<'v> for Skip<'v> {
    fn push(&mut self, _: &Context<'v>, chunk: Chunk<'v>, out: &mut Sink<'_, 'v>) -> Result<bool> {
        let count = self.0.min(chunk.len);
        self.0 -= count;
        let rows = Vec::from_iter(count as u32..chunk.len as u32);
        out(chunk.select(&rows, self.1))
    }
}

/// It holds how many rows it has yet to pass.
pub struct Limit<'v>(pub usize, pub &'v [Slot]);

impl<'v> Operator<'v> for Limit<'v> {
    fn push(&mut self, _: &Context<'v>, chunk: Chunk<'v>, out: &mut Sink<'_, 'v>) -> Result<bool> {
        let count = self.0.min(chunk.len);
        self.0 -= count;
        Ok(out(chunk.select(&Vec::from_iter(0..count as u32), self.1))? && self.0 > 0)
    }
}
