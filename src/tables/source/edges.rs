//! Reads the edges at a batch of nodes, with one statement for each edge type.
//!
//! The far node's row is always joined, so an edge to a row that is hidden, missing or another
//! tenant's does not exist.

use std::rc::Rc;

use graph_model::{EdgeRef, Key, Label, LabelFilter, Result, Side};
use rustc_hash::FxHashMap;

use super::state::TableSource;
use crate::tables::identity_map::ElementSet;
use crate::tables::read::RowSelection;

impl TableSource<'_> {
    /// The edge types that can give an edge with one of the labels.
    pub(super) fn kinds<'l>(&'l self, labels: &'l LabelFilter) -> impl Iterator<Item = usize> + 'l {
        let kinds = self
            .schema
            .edges
            .iter()
            .map(|edges| &edges.kind)
            .enumerate();
        kinds
            .filter(|(_, kind)| kind.has_row_labels || labels.accepts(&kind.label))
            .map(|(position, _)| position)
    }

    /// Whether the vertex is of the table at that end of an edge type, and still exists.
    fn can_have(&self, vertex: Key, side: Side, kind: usize) -> Result<bool> {
        let (elements, nodes) = (
            self.identity_map.borrow(),
            self.schema.edges[kind].end(side).nodes,
        );
        Ok(elements.get(vertex)?.set == ElementSet::Nodes(nodes)
            && !elements.deleted.contains_key(&vertex))
    }

    pub(super) fn fetch_edges(
        &self,
        vertices: &[Key],
        side: Side,
        labels: &LabelFilter,
    ) -> Result<()> {
        self.make_room();
        for kind in self.kinds(labels) {
            let mut missing = Vec::new();
            for &vertex in vertices {
                if self.can_have(vertex, side, kind)?
                    && self
                        .identity_map
                        .borrow()
                        .list(vertex, side, kind)
                        .is_none()
                {
                    missing.push(vertex);
                }
            }
            if !missing.is_empty() {
                self.fetch_lists(&missing, side, kind)?;
            }
        }
        Ok(())
    }

    pub(super) fn edge_page(
        &self,
        vertex: Key,
        side: Side,
        labels: &LabelFilter,
        after: Key,
        limit: usize,
    ) -> Result<Vec<EdgeRef>> {
        let (kinds, mut page) = (Vec::from_iter(self.kinds(labels)), Vec::new());
        let mut is_missing = false;
        for &kind in &kinds {
            is_missing |= self
                .identity_map
                .borrow()
                .list(vertex, side, kind)
                .is_none()
                && self.can_have(vertex, side, kind)?;
        }
        if is_missing {
            self.fetch_edges(&[vertex], side, labels)?;
        }
        self.add_cached_edges((vertex, side), (&kinds, labels), (after, limit), &mut page)?;
        Ok(page)
    }

    /// Fills an empty page from the lists that have been fetched.
    pub(super) fn add_cached_edges(
        &self,
        (vertex, side): (Key, Side),
        (kinds, labels): (&[usize], &LabelFilter),
        (after, limit): (Key, usize),
        page: &mut Vec<EdgeRef>,
    ) -> Result<()> {
        for &kind in kinds {
            if !self.can_have(vertex, side, kind)? {
                continue;
            }
            let (elements, own) = (self.identity_map.borrow(), &self.schema.edges[kind].kind);
            let list = elements
                .list(vertex, side, kind)
                .map_or(&[][..], |list| list);
            let is_chosen = |edge: &&EdgeRef| {
                !own.has_row_labels || {
                    let label = elements
                        .get(edge.key)
                        .ok()
                        .and_then(|identity| identity.label.as_deref());
                    labels.accepts(label.map_or(&own.label, Label::as_str))
                }
            };
            let rest = &list[list.partition_point(|edge| edge.key <= after)..];
            page.extend(rest.iter().filter(is_chosen).take(limit));
        }
        page.sort();
        page.truncate(limit);
        Ok(())
    }

    fn fetch_lists(&self, vertices: &[Key], side: Side, kind: usize) -> Result<()> {
        for (vertex, mut list) in self.read_lists(vertices, side, kind)? {
            list.sort_unstable();
            self.identity_map
                .borrow_mut()
                .cache_list(vertex, side, kind, &list);
        }
        Ok(())
    }

    /// Each vertex with its edges of one type, as the reader's snapshot has them now.
    pub fn read_lists(
        &self,
        vertices: &[Key],
        side: Side,
        kind: usize,
    ) -> Result<Vec<(Key, Vec<EdgeRef>)>> {
        let (edges, set) = (&self.schema.edges[kind], ElementSet::Edges(kind));
        let (rows, ids) = (self.mapping(set), self.ids(vertices)?);
        let ids = Vec::from_iter(ids.iter().map(|id| &**id));
        let owners = ids.iter().zip(vertices);
        let mut lists: FxHashMap<&str, (Key, Vec<EdgeRef>)> = owners
            .map(|(id, vertex)| (*id, (*vertex, Vec::new())))
            .collect();
        let mut select = self.reader.select_edges(kind);
        self.reader.require_end(&mut select, kind, side.opposite());
        let id_column = select.columns.len();
        select.columns.push(rows.id_sql());
        select.columns.extend(rows.props_sql());
        let far_set = ElementSet::Nodes(edges.end(side.opposite()).nodes);
        let (mut last_label, mut digits) = (None::<Rc<Label>>, String::new());
        self.reader.read_edges(
            select,
            kind,
            (side, RowSelection::Joined(&ids)),
            |edge, row| {
                let (near, far) = side.orient(edge.source, edge.target);
                let Some((near, list)) = lists.get_mut(near.text(&mut digits)) else {
                    return Ok(());
                };
                let mut elements = self.identity_map.borrow_mut();
                let far = elements.key(far_set, far.text(&mut digits));
                let key = elements.key(set, &row.text(id_column));
                if edges.kind.has_row_labels {
                    if edge.label != last_label.as_deref().map(Label::as_str) {
                        last_label = edge.label.map(|label| Rc::new(Label::from_stored(label)));
                    }
                    elements.set_label(key, last_label.clone());
                }
                if !rows.read.is_empty() && elements.bytes() < self.capacity {
                    elements.cache_props(key, rows.props(row, id_column + 1)?);
                }
                list.push(side.edge(key, *near, far));
                Ok(())
            },
        )?;
        Ok(lists.into_values().collect())
    }
}
