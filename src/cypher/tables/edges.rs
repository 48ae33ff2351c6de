//! Reads the edges at a batch of nodes, with one statement for each edge type.
//!
//! The far node's row is always joined, so an edge to a row that is hidden, missing or another
//! tenant's does not exist.

use std::rc::Rc;

use graph_model::{EdgeRef, Key, Label, LabelFilter, Result, Side};
use rustc_hash::FxHashMap;

use super::elements::Set;
use super::graph::TableGraph;
use super::rows::{ROW, opposite};
use crate::pg::spi;

impl TableGraph<'_> {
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
            self.elements.borrow(),
            self.schema.edges[kind].end(side).nodes,
        );
        Ok(elements.get(vertex)?.set == Set::Nodes(nodes)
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
            let mut lacking = Vec::new();
            for &vertex in vertices {
                if self.can_have(vertex, side, kind)?
                    && self.elements.borrow().list(vertex, side, kind).is_none()
                {
                    lacking.push(vertex);
                }
            }
            if !lacking.is_empty() {
                self.fetch_lists(&lacking, side, kind)?;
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
        let mut page = Vec::new();
        for kind in self.kinds(labels) {
            if !self.can_have(vertex, side, kind)? {
                continue;
            }
            if self.elements.borrow().list(vertex, side, kind).is_none() {
                self.make_room();
                self.fetch_lists(&[vertex], side, kind)?;
            }
            let (elements, own) = (self.elements.borrow(), &self.schema.edges[kind].kind);
            let list = elements
                .list(vertex, side, kind)
                .map_or(&[][..], |list| list);
            let is_chosen = |edge: &&EdgeRef| {
                !own.has_row_labels || {
                    let label = elements
                        .get(edge.key)
                        .ok()
                        .and_then(|known| known.label.as_deref());
                    labels.accepts(label.map_or(&own.label, Label::as_str))
                }
            };
            let rest = &list[list.partition_point(|edge| edge.key <= after)..];
            page.extend(rest.iter().filter(is_chosen).take(limit));
        }
        page.sort();
        page.truncate(limit);
        Ok(page)
    }

    /// Selects the ids of the near node, the far node and the edge's row, the label, and the props.
    /// `$1` is the tenant, and the near nodes' ids follow.
    fn lists_sql(&self, side: Side, kind: usize) -> String {
        let (edges, rows) = (&self.schema.edges[kind], self.rows(Set::Edges(kind)));
        let (mut from, mut conditions) = edges.rows_sql(self.schema);
        let [(near, near_alias), (far, far_alias)] =
            [side, opposite(side)].map(|side| edges.id_at(side, self.schema));
        let end = edges.end(opposite(side));
        let (nodes, mut node_alias) = (&self.schema.nodes[end.nodes], far_alias);
        if end.is_direct && !end.is_own_row {
            node_alias = "far";
            from.push(format!("{} far", nodes.table.sql));
            conditions.extend(end.references.equals_sql("far", &end.columns, ROW));
        }
        conditions.extend(self.tenant.condition(nodes, node_alias));
        conditions.extend(near.listed_sql(near_alias));
        let label = edges
            .label_column
            .as_ref()
            .map_or("NULL".to_owned(), |column| column.of(ROW));
        let own = vec![
            near.text_sql(near_alias),
            far.text_sql(far_alias),
            rows.id_sql(),
            format!("{label}::pg_catalog.text"),
        ];
        format!(
            "SELECT {} FROM {}, {} WHERE {}",
            [own, rows.props_sql()].concat().join(", "),
            near.list_sql(2),
            from.join(", "),
            conditions.join(" AND ")
        )
    }

    fn fetch_lists(&self, vertices: &[Key], side: Side, kind: usize) -> Result<()> {
        for (vertex, mut list) in self.read_lists(vertices, side, kind)? {
            list.sort_unstable();
            self.elements
                .borrow_mut()
                .keep_list(vertex, side, kind, &list);
        }
        Ok(())
    }

    pub(super) fn read_lists(
        &self,
        vertices: &[Key],
        side: Side,
        kind: usize,
    ) -> Result<Vec<(Key, Vec<EdgeRef>)>> {
        let (edges, set) = (&self.schema.edges[kind], Set::Edges(kind));
        let (sql, rows, ids) = (
            self.lists_sql(side, kind),
            self.rows(set),
            self.ids(vertices)?,
        );
        let ids = Vec::from_iter(ids.iter().map(|id| &**id));
        let mut lists: FxHashMap<&str, (Key, Vec<EdgeRef>)> = ids
            .iter()
            .zip(vertices)
            .map(|(id, vertex)| (*id, (*vertex, Vec::new())))
            .collect();
        let (far_set, mut last_label) = (
            Set::Nodes(edges.end(opposite(side)).nodes),
            None::<Rc<Label>>,
        );
        edges
            .id_at(side, self.schema)
            .0
            .list(&ids)
            .pass(&[self.tenant.parameter()], |values| {
                self.read(spi::read, &sql, values, &mut |row| {
                    let Some((near, list)) = lists.get_mut(&*row.text(0)) else {
                        return Ok(());
                    };
                    let mut elements = self.elements.borrow_mut();
                    let (far, key) = (
                        elements.key(far_set, &row.text(1)),
                        elements.key(set, &row.text(2)),
                    );
                    if edges.kind.has_row_labels {
                        let label = row
                            .optional(3)
                            .map(|label| label.text())
                            .filter(|label| !label.is_empty());
                        if label.as_deref() != last_label.as_deref().map(Label::as_str) {
                            last_label = label.map(|label| Rc::new(Label::from_stored(&label)));
                        }
                        elements.set_label(key, last_label.clone());
                    }
                    if !rows.read.is_empty() && elements.bytes() < self.capacity {
                        elements.keep_props(key, rows.props(row, 4)?);
                    }
                    let (source, target) = if side == Side::Out {
                        (*near, far)
                    } else {
                        (far, *near)
                    };
                    list.push(EdgeRef {
                        key,
                        source,
                        target,
                    });
                    Ok(())
                })
            })?;
        Ok(lists.into_values().collect())
    }
}
