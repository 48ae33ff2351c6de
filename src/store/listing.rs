//! Pages of a graph's elements, by creation or by last change.
//!
//! A page starts with one index descent, wherever it lies. Vertices and edges have separate
//! indexes, so a page of one type does not pass over the other, and a page of both merges two.

use graph_model::{
    Checkpoint, EdgeRef, ElementId, ElementRef, ElementType, Key, Result, Rev, Side, Timestamp,
};

use super::element_row::{self, ElementRow, bucket};
use super::read::Reader;
use crate::pg::datum::Value;
use crate::pg::scan::{Bound, Is, Order};

/// An element's place in a listing. In a listing by creation the time is always the same.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    pub updated_at: Timestamp,
    pub key: Key,
}

pub struct Listing {
    /// `None` for both types.
    pub element_type: Option<ElementType>,
    /// Lists by last change if given, and otherwise by creation.
    pub updated_since: Option<Timestamp>,
    pub order: Order,
    /// The last position of the page before.
    pub after: Option<Position>,
}

pub struct Listed {
    pub position: Position,
    pub element: ElementRef,
    pub id: ElementId,
    pub rev: Rev,
}

const NO_TIME: Timestamp = Timestamp(0);

impl Listing {
    /// The first `limit` elements.
    pub fn read(&self, reader: &Reader, limit: usize) -> Result<Vec<Listed>> {
        let mut listed = Vec::new();
        for kind in [ElementType::Vertex, ElementType::Edge] {
            if self.element_type.is_none_or(|wanted| wanted == kind) {
                listed.append(&mut self.read_type(reader, kind, limit)?);
            }
        }
        listed.sort_by_key(|listed| listed.position);
        if self.order == Order::Descending {
            listed.reverse();
        }
        listed.truncate(limit);
        Ok(listed)
    }

    /// At least the first `limit` elements of a type, in no order: it stops only between buckets.
    fn read_type(&self, reader: &Reader, kind: ElementType, limit: usize) -> Result<Vec<Listed>> {
        let index = match (kind, self.updated_since) {
            (ElementType::Vertex, None) => element_row::VERTICES_BY_KEY,
            (ElementType::Edge, None) => element_row::EDGES_BY_KEY,
            (ElementType::Vertex, Some(_)) => element_row::VERTICES_BY_UPDATE,
            (ElementType::Edge, Some(_)) => element_row::EDGES_BY_UPDATE,
        };
        let group = |position: Position| (position.updated_at, bucket(position.key));
        let (mut scan, mut listed) = (reader.new_scan(index)?, Vec::<Listed>::new());
        for range in self.ranges(reader, kind) {
            scan.seek_in(self.order, &range);
            while let Some(row) = scan.next_row().map(ElementRow) {
                reader.checkpoint()?;
                let element = row.element_ref();
                let updated_at = self.updated_since.map_or(NO_TIME, |_| row.updated_at());
                let position = Position {
                    updated_at,
                    key: element.key(),
                };
                let starts_group = |last: &Listed| group(last.position) != group(position);
                if listed.len() >= limit && listed.last().is_none_or(starts_group) {
                    return Ok(listed);
                }
                if self.is_ahead(position) {
                    listed.push(Listed {
                        position,
                        element,
                        id: row.id(),
                        rev: row.rev(),
                    });
                }
            }
        }
        Ok(listed)
    }

    fn is_ahead(&self, position: Position) -> bool {
        self.after.is_none_or(|after| match self.order {
            Order::Ascending => position > after,
            Order::Descending => position < after,
        })
    }

    /// The stretches of the index that hold what is left, in the listing's order.
    fn ranges(&self, reader: &Reader, kind: ElementType) -> Vec<Vec<Bound<'static>>> {
        let graph = (0, Is::Equal, reader.graph.value());
        let (from, past) = match self.order {
            Order::Ascending => (Is::AtLeast, Is::Greater),
            Order::Descending => (Is::AtMost, Is::Less),
        };
        let since = self
            .updated_since
            .map(|since| (1, Is::Greater, Value::Timestamp(since)));
        match (since, self.after) {
            (None, None) => vec![vec![graph]],
            (None, Some(Position { key, .. })) => {
                let start = if kind == ElementType::Vertex {
                    key.0
                } else {
                    bucket(key)
                };
                vec![vec![graph, (1, from, Value::Int(start))]]
            }
            (Some(since), None) => vec![vec![graph, since]],
            (Some(since), Some(Position { updated_at, key })) => {
                let time = Value::Timestamp(updated_at);
                let same_time = vec![
                    graph,
                    since,
                    (1, Is::Equal, time),
                    (2, from, Value::Int(bucket(key))),
                ];
                vec![same_time, vec![graph, since, (1, past, time)]]
            }
        }
    }
}

/// Some of a graph's elements.
#[derive(Debug, Clone, Copy)]
pub enum Elements {
    Vertices,
    Edges,
    Incident(Key, Side),
}

/// What `read` makes of the first elements whose keys are greater than `after`, in key order, and
/// whether no element is left. `read` gets them in any order, and also says whether the page is
/// full. The page then ends with that element's bucket.
pub fn page<T>(
    reader: &Reader,
    (elements, after): (Elements, Key),
    mut read: impl FnMut(&ElementRow<'_>) -> Result<(T, bool)>,
) -> Result<(Vec<(ElementRef, T)>, bool)> {
    let mut scan = match elements {
        Elements::Vertices => reader.vertices_after(after)?,
        Elements::Edges => reader.edges_from(Key(after.0.saturating_add(1)))?,
        Elements::Incident(vertex, side) => reader.edges_after(vertex, side, after)?,
    };
    let (mut items, mut last_bucket) = (Vec::new(), None);
    let is_last = loop {
        reader.checkpoint()?;
        let Some(row) = scan.next_row().map(ElementRow) else {
            break true;
        };
        let element = row.element_ref();
        if last_bucket.is_some_and(|last| last != bucket(element.key())) {
            break false;
        }
        if element.key() > after {
            let (item, is_full) = read(&row)?;
            items.push((element, item));
            last_bucket = last_bucket.or(is_full.then(|| bucket(element.key())));
        }
    };
    items.sort_unstable_by_key(|(element, _)| element.key());
    Ok((items, is_last))
}

/// The first `limit` edges whose keys are greater than `after`.
pub fn edges(reader: &Reader, after: Key, limit: usize) -> Result<Vec<EdgeRef>> {
    let mut count = 0;
    let (page, _) = page(reader, (Elements::Edges, after), |_| {
        count += 1;
        Ok(((), count >= limit))
    })?;
    let edge = |(element, ())| match element {
        ElementRef::Edge(edge) => Some(edge),
        ElementRef::Vertex(_) => None,
    };
    Ok(page.into_iter().filter_map(edge).take(limit).collect())
}
