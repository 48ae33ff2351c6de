//! The columnar view of the cache.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use graph_model::source::{Adjacency, ColumnarView, PropertyColumn};
use graph_model::{
    Direction, EdgeRef, ElementRef, ElementType, Key, Label, LabelFilter, Node, Result, Side,
};

use crate::adjacency::CachedAdjacency;
use crate::gather::{CachedColumn, Rows};
use crate::node_sets::NodeSets;

pub(crate) struct CachedColumnarView<'a> {
    rows: Rows<'a>,
    sets: NodeSets<'a>,
    columns: RefCell<Vec<Rc<CachedColumn<'a>>>>,
}

impl<'a> CachedColumnarView<'a> {
    /// The snapshot has sorted lists.
    pub fn new(rows: Rows<'a>) -> Result<Self> {
        let (sets, rows_read) = NodeSets::read(rows.cache, rows.store)?;
        rows.cost.count_dirty_rows(ElementType::Vertex, rows_read);
        Ok(Self {
            rows,
            sets,
            columns: RefCell::default(),
        })
    }
}

impl ColumnarView for CachedColumnarView<'_> {
    fn node(&self, vertex: Key) -> Result<Node> {
        self.rows.cache.node(vertex)
    }

    fn key(&self, node: Node) -> Result<Key> {
        self.rows.cache.key(node)
    }

    fn edge(&self, edge: EdgeRef) -> Result<u32> {
        self.rows.cache.number(ElementRef::Edge(edge))
    }

    fn edge_ref(&self, edge: u32) -> Result<EdgeRef> {
        self.rows.cache.edge_ref(edge)
    }

    fn label_sets(&self) -> &[Vec<Label>] {
        self.sets.all()
    }

    fn label_sets_of(&self, nodes: &[Node], sets: &mut Vec<u32>) -> Result<()> {
        let start = sets.len();
        sets.resize(start + nodes.len(), 0);
        for (set, &node) in sets[start..].iter_mut().zip(nodes) {
            *set = self.sets.of(node)?;
        }
        Ok(())
    }

    fn nodes(&self, accepted: &[bool]) -> Result<Vec<Range<Node>>> {
        self.sets.ranges(accepted)
    }

    fn adjacency(
        &self,
        labels: &LabelFilter,
        direction: Direction,
        accepted: &[bool],
    ) -> Result<Box<dyn Adjacency<'_> + '_>> {
        let edges = (labels, direction);
        let adjacency = CachedAdjacency::new(&self.sets, self.rows.store, edges, accepted)?;
        Ok(Box::new(adjacency))
    }

    fn may_have_loops(&self, labels: &LabelFilter) -> Result<bool> {
        let (cache, mut has_loops) = (self.rows.cache, false);
        let count = cache.columns.edge_labels.len() as u32;
        let numbers = cache
            .label_numbers(labels)?
            .unwrap_or_else(|| (0..count).collect());
        for label in numbers.into_iter().filter(|label| *label < count) {
            has_loops |= cache.columns.sorted_lists(label, Side::Out)?.has_loops;
        }
        Ok(has_loops || cache.overlay.loops > 0)
    }

    fn column(&self, of: ElementType, key: &str) -> Result<Rc<dyn PropertyColumn + '_>> {
        let mut columns = self.columns.borrow_mut();
        if let Some(column) = columns.iter().find(|column| column.name.is(of, key)) {
            return Ok(column.clone());
        }
        let column = CachedColumn::new(self.rows, of, key);
        columns.push(column.clone());
        Ok(column)
    }
}
