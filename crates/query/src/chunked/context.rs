//! The state of one run of a chunked plan, and the interface of its operators.

use std::cell::RefCell;
use std::rc::Rc;

use graph_model::source::{ColumnarView, PropertyColumn};
use graph_model::{ElementType, NodeSet};
use graph_value::{Text, Value};
use rustc_hash::FxHashMap;

use super::data::{Chunk, Decoder, KeyIndex};
use super::ops::{Op, Subplan};
use crate::Result;
use crate::exec::{ExecutionContext, Observer, Row};
use crate::interrupt::InterruptCheck;
use crate::logical::{ExprKind, SubqueryKind};
use crate::plan::steps::OperatorId;

/// Takes a chunk, and says whether it wants more.
pub type Sink<'s, 'v> = dyn FnMut(Chunk<'v>) -> Result<bool> + 's;

pub trait Operator<'v> {
    /// Takes a chunk that has rows, and says whether it wants more.
    fn push(
        &mut self,
        context: &Context<'v>,
        chunk: Chunk<'v>,
        out: &mut Sink<'_, 'v>,
    ) -> Result<bool>;

    /// Gives the rows that it has held back. In a subplan it is then used again.
    fn finish(&mut self, _context: &Context<'v>, _out: &mut Sink<'_, 'v>) -> Result<()> {
        Ok(())
    }
}

/// Operators, each with its place in the plan.
pub type Operators<'v> = Vec<(&'v Op, Box<dyn Operator<'v> + 'v>)>;

/// A subplan's operators, and the counts that it has kept.
pub struct SubplanState<'v> {
    pub plan: &'v Subplan,
    pub operators: Operators<'v>,
    pub inputs: KeyIndex<'v>,
    pub counts: Vec<u64>,
}

pub type Column<'v> = Rc<dyn PropertyColumn + 'v>;

/// What is known about testing one column against one constant.
pub struct ColumnTest<'v> {
    pub column: Column<'v>,
    pub constant: Value,
    /// For a comparison, where the dictionary's comparable, equal, greater and other values start.
    pub bounds: Option<[u32; 4]>,
    /// The outcome for each code that has been tested. It is empty until enough rows have been.
    pub outcomes: Vec<Option<Option<bool>>>,
    pub rows: usize,
}

pub struct Context<'v> {
    pub rows: &'v ExecutionContext<'v>,
    pub view: &'v dyn ColumnarView,
    pub interrupts: &'v InterruptCheck<'v>,
    pub decoder: Decoder<'v>,
    pub subqueries: &'v FxHashMap<(usize, SubqueryKind), Subplan>,
    /// How many slots a row of the row executor has.
    pub width: usize,
    pub caches: RefCell<Caches<'v>>,
}

/// What expressions keep from chunk to chunk. An entry is taken out while it is in use.
#[derive(Default)]
pub struct Caches<'v> {
    pub row: Option<Row>,
    pub columns: Vec<(ElementType, Text, Column<'v>)>,
    /// By an expression and the position of the operator in it.
    pub tests: FxHashMap<(*const ExprKind, usize), ColumnTest<'v>>,
    /// The last list in which an expression looked for nodes, its nodes, and whether it has a null.
    pub members: FxHashMap<*const ExprKind, (Value, NodeSet, bool)>,
    pub subqueries: FxHashMap<(usize, SubqueryKind), SubplanState<'v>>,
}

impl<'v> Context<'v> {
    pub fn new(
        rows: &'v ExecutionContext<'v>,
        view: &'v dyn ColumnarView,
        subqueries: &'v FxHashMap<(usize, SubqueryKind), Subplan>,
        width: usize,
    ) -> Self {
        let interrupts = rows.interrupts;
        Self {
            rows,
            view,
            interrupts,
            decoder: Decoder { view, interrupts },
            subqueries,
            width,
            caches: RefCell::default(),
        }
    }

    /// While the query is profiled, makes an operator the one that time is charged to. Returns the last.
    pub fn enter(&self, operator: OperatorId) -> OperatorId {
        self.rows
            .profile
            .map_or(operator, |profile| profile.enter(operator))
    }

    pub fn count(&self, operator: OperatorId, rows: usize) {
        self.rows
            .profile
            .inspect(|profile| profile.count(operator, rows));
    }

    pub fn column(&self, of: ElementType, key: &Text) -> Result<Column<'v>> {
        let columns = &mut self.caches.borrow_mut().columns;
        if let Some((.., column)) = columns.iter().find(|at| at.0 == of && at.1 == *key) {
            return Ok(column.clone());
        }
        let column = self.view.column(of, key)?;
        columns.push((of, key.clone(), column.clone()));
        Ok(column)
    }

    /// Lends a row of the row executor, whose slots hold anything.
    pub fn with_row<T>(&self, work: impl FnOnce(&mut Row) -> Result<T>) -> Result<T> {
        let spare = self.caches.borrow_mut().row.take();
        let mut row = spare.unwrap_or_else(|| Row::new(self.width));
        let result = work(&mut row);
        self.caches.borrow_mut().row = Some(row);
        result
    }
}
