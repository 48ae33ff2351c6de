//! What a connection has read of the rows of dirty elements, so that it reads each only once. A change
//! to an element drops what is known of it.

use std::collections::BTreeMap;
use std::rc::Rc;

use graph_model::source::NULL;
use graph_model::{ElementType, Label, Node, Props, Result};
use rustc_hash::FxHashMap;

use super::bitmap::Bitmap;

/// Larger props are not kept, and neither are any once this much is.
const MAX_ROW_BYTES: usize = 8 << 10;
const MAX_TOTAL_BYTES: usize = 16 << 20;

/// The most columns for which a row keeps its code.
const MAX_CODES: usize = 32;

#[derive(Debug, Clone)]
pub(crate) struct DirtyRow {
    pub props: Props,
    /// By the serial number of a column's file: the code of the row's value, if the dictionary has it.
    codes: Vec<(u32, Option<u32>)>,
}

impl DirtyRow {
    /// The code of its value in a column, which `find` is asked for once.
    #[inline]
    pub fn code(
        &mut self,
        column: u32,
        find: impl FnOnce(&Props) -> Result<Option<u32>>,
    ) -> Result<Option<u32>> {
        if let Some((_, code)) = self.codes.iter().find(|(serial, _)| *serial == column) {
            return Ok(*code);
        }
        let code = find(&self.props)?;
        self.codes.truncate(MAX_CODES - 1);
        self.codes.push((column, code));
        Ok(code)
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct DirtyRows {
    rows: [FxHashMap<u32, DirtyRow>; 2],
    bytes: usize,
    /// The nodes whose entry in `labelling` may be out of date.
    pub unlabelled: Vec<Node>,
    is_unlabelled: Bitmap,
    pub labelling: Rc<Labelling>,
}

impl DirtyRows {
    #[inline]
    pub fn row_mut(&mut self, of: ElementType, element: u32) -> Option<&mut DirtyRow> {
        self.rows[of as usize].get_mut(&element)
    }

    pub fn keep(&mut self, of: ElementType, element: u32, props: &Props) {
        let bytes = props.as_jsonb().as_bytes().len();
        if bytes <= MAX_ROW_BYTES && self.bytes < MAX_TOTAL_BYTES {
            self.bytes += bytes;
            let (props, codes) = (props.clone(), Vec::new());
            let old = self.rows[of as usize].insert(element, DirtyRow { props, codes });
            self.release(old);
        }
    }

    pub fn forget(&mut self, of: ElementType, element: u32) {
        let old = self.rows[of as usize].remove(&element);
        self.release(old);
        if of == ElementType::Vertex && self.is_unlabelled.set(element, true) {
            self.unlabelled.push(element);
        }
    }

    fn release(&mut self, row: Option<DirtyRow>) {
        self.bytes -= row.map_or(0, |row| row.props.as_jsonb().as_bytes().len());
    }

    /// Takes the nodes from position `start` on off the list of the unlabelled.
    pub fn mark_labelled(&mut self, start: usize) {
        for node in self.unlabelled.drain(start..) {
            self.is_unlabelled.set(node, false);
        }
    }
}

/// The label sets of the nodes that the snapshot does not have right. A deleted node's is [`NULL`].
#[derive(Debug, Clone, Default)]
pub(crate) struct Labelling {
    /// The snapshot's sets and then further ones; `None` while there are no further ones.
    pub sets: Option<Rc<Vec<Vec<Label>>>>,
    set_numbers: FxHashMap<Vec<Label>, u32>,
    pub of_new_nodes: Vec<u32>,
    /// The snapshot's nodes that have left their set.
    pub moved: BTreeMap<Node, u32>,
    pub is_moved: Bitmap,
    /// How many of those have gone from one set to another.
    pub moves: FxHashMap<[u32; 2], u32>,
}

impl Labelling {
    /// The number of a set of labels, given the snapshot's sets.
    pub fn number(&mut self, labels: Vec<Label>, old_sets: &Rc<Vec<Vec<Label>>>) -> u32 {
        if self.set_numbers.is_empty() {
            self.set_numbers = old_sets.iter().cloned().zip(0..).collect();
        }
        *self.set_numbers.entry(labels).or_insert_with_key(|labels| {
            let sets = Rc::make_mut(self.sets.get_or_insert_with(|| Rc::clone(old_sets)));
            sets.push(labels.clone());
            sets.len() as u32 - 1
        })
    }

    pub fn assign_new(&mut self, index: usize, set: u32) {
        if index >= self.of_new_nodes.len() {
            self.of_new_nodes.resize(index + 1, NULL);
        }
        self.of_new_nodes[index] = set;
    }

    /// For a node that has the set `old` in the snapshot.
    pub fn assign(&mut self, node: Node, old: u32, set: u32) {
        if let Some(before) = self.moved.remove(&node)
            && let Some(count) = self.moves.get_mut(&[old, before])
        {
            *count -= 1;
        }
        self.is_moved.set(node, set != old);
        if set != old {
            self.moved.insert(node, set);
            if set != NULL {
                *self.moves.entry([old, set]).or_default() += 1;
            }
        }
    }
}
