//! Scans the vertices of one label in key order, through the index of label sets.
//!
//! The index files a vertex once, under its whole set of labels. A set of one label is found
//! directly. Sets of several have a prefix, so a skip scan lists them without passing the others,
//! and a label's scan merges the sets that hold it.

use std::borrow::Cow;
use std::cell::RefCell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::rc::Rc;

use graph_model::predicate::Condition;
use graph_model::source::Batch;
use graph_model::{Checkpoint, Key, Label, Result};

use super::element_row::{self, ElementRow, bucket, format_labels};
use super::read::Reader;
use crate::pg::datum::Value;
use crate::pg::scan::{Bound, Is, Scan};

// These repeat the expression of `stored_vertices_by_label`.
const SEPARATOR: &str = "\",\"";
const SEVERAL: &str = "+";
const MAX_CHARACTERS: usize = 500;
/// The first text past those that start with [`SEVERAL`].
const AFTER_SEVERAL: &str = ",";

/// A graph with more sets of several labels is scanned whole, since each costs a descent.
const MAX_SETS: usize = 1024;
/// The fewest rows that are worth a descent, when many sets are merged.
const MIN_ROWS_PER_SET: usize = 16;

/// The index's second column for a vertex with this array literal of labels.
pub fn set_name(literal: &str) -> Cow<'_, str> {
    match literal.contains(SEPARATOR) {
        false => literal.into(),
        true => (SEVERAL.chars().chain(literal.chars().take(MAX_CHARACTERS))).collect(),
    }
}

/// One value of the index's second column.
pub struct LabelSet {
    name: String,
    /// `None` if the name is cut short, so that its vertices may differ in their labels.
    labels: Option<Vec<Label>>,
}

impl LabelSet {
    fn new(literal: &str, labels: Vec<Label>) -> Self {
        let name = set_name(literal).into_owned();
        let is_whole = name == literal || literal.chars().nth(MAX_CHARACTERS - 1).is_none();
        let labels = is_whole.then_some(labels);
        Self { name, labels }
    }

    /// The bounds of its vertices, to which those of a bucket can be added.
    pub fn bounds(&self, reader: &Reader) -> [Bound<'_>; 2] {
        [
            (0, Is::Equal, reader.graph.value()),
            (1, Is::Equal, Value::Text(&self.name)),
        ]
    }
}

/// The index as one reader's snapshot sees it.
pub struct LabelIndex {
    pub scan: RefCell<Scan>,
    /// Every set of several labels.
    several: Vec<Rc<LabelSet>>,
}

impl LabelIndex {
    /// `None` if the index cannot be used, or the graph has too many sets.
    pub fn open(reader: &Reader) -> Result<Option<Self>> {
        let Some(mut scan) = reader.new_scan_if_usable(element_row::VERTICES_BY_LABEL)? else {
            return Ok(None);
        };
        let several = skip_scan(reader, &mut scan, (SEVERAL, AFTER_SEVERAL), MAX_SETS + 1)?;
        Ok((several.len() <= MAX_SETS).then(|| Self {
            scan: RefCell::new(scan),
            several,
        }))
    }

    /// The sets among which are all that hold the label.
    pub fn sets_with(&self, label: &str) -> Vec<Rc<LabelSet>> {
        let label = Label::from_stored(label);
        let may_hold =
            |set: &&Rc<LabelSet>| set.labels.as_ref().is_none_or(|all| all.contains(&label));
        let mut sets: Vec<_> = self.several.iter().filter(may_hold).cloned().collect();
        // A label that holds the separator is filed among the sets of several.
        let literal = format_labels(std::slice::from_ref(&label));
        if !literal.contains(SEPARATOR) {
            sets.push(Rc::new(LabelSet::new(&literal, vec![label])));
        }
        sets
    }

    /// The first `limit` sets of the graph.
    pub fn sets(&self, reader: &Reader, limit: usize) -> Result<Vec<Rc<LabelSet>>> {
        skip_scan(reader, &mut self.scan.borrow_mut(), ("", "~"), limit)
    }
}

/// The first `limit` sets whose names lie between two texts, by one descent each.
fn skip_scan(
    reader: &Reader,
    scan: &mut Scan,
    (after, before): (&str, &str),
    limit: usize,
) -> Result<Vec<Rc<LabelSet>>> {
    let mut sets = Vec::<Rc<LabelSet>>::new();
    while sets.len() < limit {
        reader.checkpoint()?;
        let after = sets.last().map_or(after, |set| &set.name);
        scan.seek(&[
            (0, Is::Equal, reader.graph.value()),
            (1, Is::Greater, Value::Text(after)),
            (1, Is::Less, Value::Text(before)),
        ]);
        let Some(row) = scan.next_row().map(ElementRow) else {
            break;
        };
        sets.push(Rc::new(LabelSet::new(&row.label_column(), row.labels())));
    }
    Ok(sets)
}

/// A merge of the sets that hold a label. It gives exactly the vertices that have the label and meet
/// the conditions.
pub struct LabelScan<'a> {
    reader: &'a Reader,
    index: &'a LabelIndex,
    label: Label,
    conditions: Rc<[Condition]>,
    sets: Vec<Rc<LabelSet>>,
    /// The position of each set that has rows left, after the first bucket that has not been read.
    unread: BinaryHeap<Reverse<(i64, usize)>>,
    /// The matches that wait until every set has been read past their bucket.
    found: BinaryHeap<Reverse<Key>>,
}

impl<'a> LabelScan<'a> {
    pub fn new(
        reader: &'a Reader,
        index: &'a LabelIndex,
        label: &str,
        conditions: Rc<[Condition]>,
    ) -> Self {
        let sets = index.sets_with(label);
        Self {
            reader,
            index,
            label: Label::from_stored(label),
            conditions,
            unread: (0..sets.len())
                .map(|set| Reverse((i64::MIN, set)))
                .collect(),
            sets,
            found: BinaryHeap::new(),
        }
    }

    /// Reads about `size` rows.
    pub fn next_batch(&mut self, size: usize) -> Result<Batch<Key>> {
        let share = (size / self.unread.len().max(1)).max(MIN_ROWS_PER_SET.min(size));
        let mut batch = Batch::default();
        while batch.rows_read < size
            && let Some(Reverse((from, set))) = self.unread.pop()
        {
            batch.rows_read += self.read_set(set, from, share)?;
        }
        let frontier = self.unread.peek().map(|Reverse((bucket, _))| *bucket);
        while let Some(&Reverse(key)) = self.found.peek()
            && frontier.is_none_or(|frontier| bucket(key) < frontier)
        {
            self.found.pop();
            batch.items.push(key);
        }
        batch.is_last = frontier.is_none();
        Ok(batch)
    }

    /// Reads whole buckets of one set until it has passed `rows` rows, and gives their number.
    fn read_set(&mut self, position: usize, from: i64, rows: usize) -> Result<usize> {
        let (reader, set) = (self.reader, &self.sets[position]);
        let ([graph, name], mut scan) = (set.bounds(reader), self.index.scan.borrow_mut());
        scan.seek(&[graph, name, (2, Is::AtLeast, Value::Int(from))]);
        let (mut count, mut current) = (0, from);
        while let Some(row) = scan.next_row().map(ElementRow) {
            reader.checkpoint()?;
            let key = row.element_ref().key();
            if count >= rows && bucket(key) != current {
                self.unread.push(Reverse((bucket(key), position)));
                break;
            }
            (count, current) = (count + 1, bucket(key));
            if (set.labels.is_some() || row.labels().contains(&self.label))
                && row.meets(&self.conditions)
            {
                self.found.push(Reverse(key));
            }
        }
        Ok(count)
    }
}
