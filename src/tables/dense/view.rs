//! The dense view of the tables. A list comes from the CSR snapshot unless it is stale there, and
//! else from the tables: one read for each batch of nodes, kind of edge and side.

use std::cell::RefCell;
use std::ops::Range;

use graph_columnar::mismatch;
use graph_model::predicate::Predicate;
use graph_model::source::{
    AdjacencyList, CHECKPOINT_STRIDE, DenseEdge, DenseView, EdgeNumbers, ListVisitor, visit_list,
};
use graph_model::{
    Checkpoint, Direction, EdgeRef, ErrorKind, GraphSource, Key, Label, LabelFilter, Node, NodeSet,
    Result, Side, quoted,
};

use super::edge_types::EdgeTypes;
use super::lists::{EdgeRequest, FetchedLists, ListKind, read_edges};
use super::nodes::NodeNumbering;
use super::snapshot::{OpenSnapshot, Staleness};
use super::visibility::Visibility;
use crate::tables::identity_map::{ElementSet, IdentityMap, row_not_found};
use crate::tables::read::{Reader, RowSelection};

/// The most nodes whose lists one read covers.
const BATCH: usize = 16 * 1024;

/// Which edges a query follows.
#[derive(Debug, Clone, Copy)]
pub struct ViewOptions<'a> {
    pub edge_labels: &'a LabelFilter,
    pub weighted: bool,
    /// Whether a bidirectional edge also leads from its target to its source.
    pub as_registered: bool,
}

/// A CSR snapshot, and which parts of it are stale for the view's reader.
pub type TableCache<'a> = (&'a OpenSnapshot<'a>, &'a Staleness);

pub struct TableView<'a> {
    source: &'a dyn GraphSource,
    /// Where the source keeps its keys.
    identity_map: &'a RefCell<IdentityMap>,
    reader: &'a Reader,
    options: ViewOptions<'a>,
    cache: Option<TableCache<'a>>,
    nodes: NodeNumbering<'a>,
    visibility: Visibility<'a>,
    types: EdgeTypes<'a>,
    lists: FetchedLists,
    /// Whether the query is about all nodes, so that edge tables are best read whole.
    is_whole: bool,
    /// The nodes that the query's one filter has tested, and those that have passed.
    tested: NodeSet,
    passed: NodeSet,
    /// A list that had to be put together.
    ends: Vec<Node>,
    edges: Vec<u32>,
}

/// An adjacency list to follow, with which of the CSR snapshot's types it has; `None` if it has
/// them all.
type ListPlan = (ListKind, Option<Vec<bool>>);

impl<'a> TableView<'a> {
    pub(in crate::tables) fn new(
        (source, reader, identity_map): (&'a dyn GraphSource, &'a Reader, &'a RefCell<IdentityMap>),
        options: ViewOptions<'a>,
        cache: Option<TableCache<'a>>,
    ) -> Result<Self> {
        let (snapshot, mut types) = (
            cache.map(|(snapshot, _)| snapshot),
            EdgeTypes::new(&reader.schema),
        );
        if let Some(snapshot) = snapshot {
            snapshot.add_types(&mut types)?;
        }
        Ok(Self {
            source,
            identity_map,
            reader,
            options,
            cache,
            nodes: NodeNumbering::new(reader.schema.nodes.len(), snapshot),
            visibility: Visibility::new(reader, cache.map(|(_, staleness)| &staleness.rows)),
            types,
            lists: FetchedLists::default(),
            is_whole: false,
            tested: NodeSet::default(),
            passed: NodeSet::default(),
            ends: Vec::new(),
            edges: Vec::new(),
        })
    }

    /// The node of a row that a caller names, in any spelling that the id's type allows.
    pub fn find_row(&mut self, table: usize, id: &str) -> Result<Node> {
        self.checkpoint()?;
        if let Some((snapshot, _)) = self.cache
            && let Some(node) = snapshot.find(table, id)?
            && self.visibility.is_resolved(&self.nodes, node)
            && !self.visibility.is_absent(node)
        {
            return Ok(node);
        }
        let found = self
            .visibility
            .read(&mut self.nodes, table, RowSelection::Ids(&[id]))?;
        found.first().copied().ok_or_else(|| {
            let table = quoted(&self.reader.schema.nodes[table].label);
            ErrorKind::NotFound
                .error(format!(
                    "table {table} has no row with the id {}",
                    quoted(id)
                ))
                .with("element_id", id)
                .with_hint("Check the id, and that the row is visible to this role and tenant.")
        })
    }

    #[inline]
    pub fn table(&self, node: Node) -> usize {
        self.nodes.table(node)
    }

    /// How many nodes and edges have been read from the tables.
    pub fn work(&self) -> usize {
        self.lists.ends.len() + self.lists.count()
    }

    fn snapshot_edges(&self) -> u32 {
        self.cache
            .map_or(0, |(snapshot, _)| snapshot.columns.edge_count())
    }

    fn is_in_list(&self, kind: usize, list_kind: ListKind) -> bool {
        let kind = self.types.kinds[kind];
        (kind.bidirectional || !list_kind.only_bidirectional)
            && (kind.has_row_labels || self.options.edge_labels.accepts(&kind.label))
    }

    fn list_plans(&self, direction: Direction) -> Vec<ListPlan> {
        let kinds = || 0..self.types.kinds.len();
        let is_mixed = kinds().any(|kind| !self.types.kinds[kind].bidirectional);
        let list_plan = |side: Side| {
            let is_against = !direction.sides().contains(&side);
            let list_kind = ListKind {
                side,
                only_bidirectional: is_against && is_mixed,
            };
            if (is_against && !self.options.as_registered)
                || !kinds().any(|kind| self.is_in_list(kind, list_kind))
            {
                return None;
            }
            let in_snapshot = self
                .cache
                .map_or(0, |(snapshot, _)| snapshot.columns.edge_labels.len());
            let is_chosen = |(kind, label): &(usize, Box<str>)| {
                self.is_in_list(*kind, list_kind) && self.options.edge_labels.accepts(label)
            };
            let chosen = Vec::from_iter(self.types.all().iter().take(in_snapshot).map(is_chosen));
            Some((list_kind, chosen.contains(&false).then_some(chosen)))
        };
        [Side::Out, Side::In]
            .into_iter()
            .filter_map(list_plan)
            .collect()
    }

    /// The positions of a list in the CSR snapshot, unless the list is stale.
    #[inline]
    fn snapshot_span(&self, node: Node, side: Side) -> Result<Option<Range<usize>>> {
        match self.cache {
            Some((snapshot, stale))
                if self.nodes.is_in_snapshot(node)
                    && !stale.lists[side as usize].contains(node) =>
            {
                snapshot
                    .columns
                    .csr(side)
                    .starts
                    .span(node as usize)
                    .map(Some)
            }
            _ => Ok(None),
        }
    }

    /// Reads what the CSR snapshot lacks of the lists of a batch, and finds out which of their ends
    /// exist.
    fn prepare(&mut self, batch: &[Node], list_kind: ListKind) -> Result<()> {
        let (mut unread, mut unresolved) = (Vec::new(), Vec::new());
        let is_all_fresh =
            |(_, stale): (_, &Staleness)| stale.lists[list_kind.side as usize].is_empty();
        let is_snapshot_current = self.visibility.is_snapshot_current();
        if is_snapshot_current
            && self.cache.is_some_and(is_all_fresh)
            && batch.iter().all(|&node| self.nodes.is_in_snapshot(node))
        {
            return Ok(());
        }
        for &node in batch {
            match self.snapshot_span(node, list_kind.side)?.zip(self.cache) {
                Some(_) if is_snapshot_current => {}
                Some((span, (snapshot, _))) => {
                    let ends = snapshot
                        .columns
                        .csr(list_kind.side)
                        .ends
                        .slice(span)?
                        .iter()
                        .copied();
                    unresolved
                        .extend(ends.filter(|&end| !self.visibility.is_resolved(&self.nodes, end)));
                }
                None => unread.extend(self.lists.span(node, list_kind).is_none().then_some(node)),
            }
        }
        let (mut edges, checkpoint) = (Vec::new(), &|| self.reader.checkpoint());
        for (table, owners) in self.nodes.by_table(unread.iter().copied(), checkpoint)? {
            let is_wanted = |&kind: &usize| {
                self.types.kinds[kind].table_at(list_kind.side) == table
                    && self.is_in_list(kind, list_kind)
            };
            let kinds = Vec::from_iter((0..self.types.kinds.len()).filter(is_wanted));
            self.nodes.with_ids(&owners, |nodes, selection| {
                kinds.into_iter().try_for_each(|kind| {
                    let request = EdgeRequest {
                        kind,
                        lists: (
                            list_kind.side,
                            if self.is_whole {
                                RowSelection::All
                            } else {
                                selection
                            },
                        ),
                        weighted: self.options.weighted,
                        edge_labels: self.options.edge_labels,
                    };
                    read_edges(self.reader, (nodes, &mut self.types), &request, &mut edges)
                })
            })?;
        }
        let ends = edges.iter().map(|edge| edge.far).chain(unresolved);
        self.visibility.resolve(&mut self.nodes, ends)?;
        if self.visibility.has_absent() {
            edges.retain(|edge| !self.visibility.is_absent(edge.far));
        }
        self.lists.add(
            (&unread, list_kind),
            edges,
            (&self.nodes, &self.types),
            checkpoint,
        )
    }

    /// A node's list, after [`prepare`](Self::prepare) has been called for it.
    #[inline]
    fn list(&mut self, node: Node, (list_kind, chosen): &ListPlan) -> Result<AdjacencyList<'_>> {
        let side = list_kind.side;
        let (ends, numbers) = match self.snapshot_span(node, side)?.zip(self.cache) {
            None => {
                let span = self.lists.span(node, *list_kind).unwrap_or(0..0);
                let numbers = EdgeNumbers::CountingFrom(self.snapshot_edges() + span.start as u32);
                (&self.lists.ends[span], numbers)
            }
            Some((span, (snapshot, _))) if chosen.is_none() && !self.visibility.has_absent() => {
                let numbers = match side {
                    Side::Out => EdgeNumbers::CountingFrom(span.start as u32),
                    Side::In => EdgeNumbers::Narrow(snapshot.columns.in_edges.slice(span.clone())?),
                };
                (snapshot.columns.csr(side).ends.slice(span)?, numbers)
            }
            Some((span, (snapshot, _))) => {
                let rows = snapshot.columns.csr(side);
                let (ends, types) = (
                    rows.ends.slice(span.clone())?,
                    rows.labels.slice(span.clone())?,
                );
                self.ends.clear();
                self.edges.clear();
                for ((position, &end), &of_type) in span.zip(ends).zip(types) {
                    let is_chosen =
                        |chosen: &Vec<bool>| chosen.get(usize::from(of_type)) == Some(&true);
                    if chosen.as_ref().is_none_or(is_chosen) && !self.visibility.is_absent(end) {
                        self.ends.push(end);
                        self.edges.push(snapshot.columns.edge_at(side, position)?);
                    }
                }
                (&self.ends[..], EdgeNumbers::Narrow(&self.edges))
            }
        };
        Ok(AdjacencyList {
            node,
            side,
            ends,
            numbers,
        })
    }

    /// The CSR snapshot, if the edge is one of its own, and the edge's number there or in `lists`.
    #[inline]
    fn place(&self, edge: DenseEdge) -> (Option<&OpenSnapshot<'_>>, usize) {
        match (edge.number as u32).checked_sub(self.snapshot_edges()) {
            Some(position) => (None, position as usize),
            None => (
                self.cache.map(|(snapshot, _)| snapshot),
                edge.number as usize,
            ),
        }
    }

    fn label(&self, edge: DenseEdge) -> Result<&str> {
        let of_type = match self.place(edge) {
            (Some(snapshot), edge) => usize::from(snapshot.columns.outgoing.labels.get(edge)?),
            (None, edge) => self.lists.types[edge] as usize,
        };
        Ok(&self.types.all().get(of_type).ok_or_else(mismatch)?.1)
    }

    #[cold]
    fn invalid_weight(&self, edge: DenseEdge, weight: f64) -> Result<()> {
        let problem = match weight {
            _ if weight.is_nan() => "missing",
            ..0.0 => "negative",
            _ => "not a whole number",
        };
        let name = |node: Node| {
            let table = &self.reader.schema.nodes[self.table(node)].label;
            self.id(node)
                .map(|id| format!("{} {}", quoted(table), quoted(id)))
        };
        let (label, from, to) = (
            quoted(self.label(edge)?),
            name(edge.source)?,
            name(edge.target)?,
        );
        Err(ErrorKind::InvalidRequest
            .error(format!("the weight of the edge {label} from {from} to {to} is {problem}"))
            .with_hint("Costs are whole numbers of 0 or more. A generated column can scale or fill in a weight."))
    }
}

impl DenseView for TableView<'_> {
    fn source(&self) -> &dyn GraphSource {
        self.source
    }

    fn node(&mut self, vertex: Key) -> Result<Node> {
        let identity = self.identity_map.borrow().get(vertex)?.clone();
        let ElementSet::Nodes(table) = identity.set else {
            return Err(row_not_found());
        };
        self.nodes.number_text(table, &identity.id)
    }

    fn key(&self, node: Node) -> Result<Key> {
        let set = ElementSet::Nodes(self.table(node));
        Ok(self.identity_map.borrow_mut().key(set, self.id(node)?))
    }

    /// The view reads no edge row's key.
    fn edge_ref(&self, _: DenseEdge) -> Result<Option<EdgeRef>> {
        Ok(None)
    }

    fn nodes(&mut self) -> Result<Vec<Node>> {
        self.is_whole = self.cache.is_none();
        for table in 0..self.reader.schema.nodes.len() {
            if self.is_whole || self.reader.is_scoped(table) {
                self.visibility
                    .read(&mut self.nodes, table, RowSelection::All)?;
            }
        }
        let new_rows = self
            .cache
            .iter()
            .flat_map(|(_, staleness)| &staleness.new_rows);
        for (table, id) in new_rows {
            self.nodes.number_text(*table, id)?;
        }
        let all = 0..self.nodes.count();
        if self.visibility.is_snapshot_current()
            && all.clone().all(|node| self.nodes.is_in_snapshot(node))
        {
            return Ok(all.collect());
        }
        self.visibility.resolve(&mut self.nodes, all.clone())?;
        let nodes = Vec::from_iter(all.filter(|&node| !self.visibility.is_absent(node)));
        let order = self.id_order(&nodes)?;
        Ok(order.into_iter().map(|at| nodes[at as usize]).collect())
    }

    fn expand(
        &mut self,
        nodes: &[Node],
        direction: Direction,
        visit: &mut ListVisitor<'_>,
    ) -> Result<()> {
        let (reader, list_plans) = (self.reader, self.list_plans(direction));
        let size = if self.is_whole {
            nodes.len().max(1)
        } else {
            BATCH
        };
        for (number, batch) in nodes.chunks(size).enumerate() {
            for (list_kind, _) in &list_plans {
                self.prepare(batch, *list_kind)?;
            }
            let mut work = CHECKPOINT_STRIDE;
            for (position, &node) in (number * size..).zip(batch) {
                if work >= CHECKPOINT_STRIDE {
                    self.checkpoint()?;
                    work = 0;
                }
                for list_plan in &list_plans {
                    let list = self.list(node, list_plan)?;
                    work += 1 + list.ends.len();
                    if visit_list(|| reader.checkpoint(), position, list, visit)?.is_break() {
                        return Ok(());
                    }
                }
            }
        }
        Ok(())
    }

    fn edge_label(&mut self, edge: DenseEdge) -> Result<Label> {
        self.label(edge).map(Label::from_stored)
    }

    /// Each kind of edge has its own column for a weight, so the property plays no part.
    fn weights(&self, edges: &[DenseEdge], _: &str, weights: &mut Vec<f64>) -> Result<()> {
        for &edge in edges {
            let weight = match self.place(edge) {
                (Some(snapshot), edge) => snapshot.weight(edge)?,
                (None, edge) => self.lists.weights[edge],
            };
            if !(weight >= 0.0 && weight.fract() == 0.0) {
                self.invalid_weight(edge, weight)?;
            }
            // Without its sign, a zero orders by its bits as other weights do.
            weights.push(weight.abs());
        }
        Ok(())
    }

    fn has_label(&mut self, node: Node, labels: &LabelFilter) -> Result<bool> {
        Ok(labels.accepts(&self.reader.schema.nodes[self.table(node)].label))
    }

    fn prefetch_matches(&mut self, nodes: &[Node], filter: &Predicate) -> Result<()> {
        let untested = nodes
            .iter()
            .copied()
            .filter(|&node| self.tested.insert(node));
        for (table, nodes) in self
            .nodes
            .by_table(untested, &|| self.reader.checkpoint())?
        {
            self.nodes.with_ids(&nodes, |nodes, selection| {
                self.reader
                    .node_ids(table, selection, Some(filter), &mut |id| {
                        self.passed.insert(nodes.number(table, id)?);
                        Ok(())
                    })
            })?;
        }
        Ok(())
    }

    fn matches(&mut self, node: Node, filter: &Predicate) -> Result<bool> {
        self.prefetch_matches(&[node], filter)?;
        Ok(self.passed.contains(node))
    }

    #[inline]
    fn id(&self, node: Node) -> Result<&str> {
        self.nodes.id(node)
    }

    /// By table first.
    fn id_order(&mut self, nodes: &[Node]) -> Result<Vec<u32>> {
        self.nodes.order(nodes, &|| self.reader.checkpoint())
    }
}
