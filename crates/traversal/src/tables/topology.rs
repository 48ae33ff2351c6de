//! The topology itself. A list comes from the image if that is right about it, and else from the
//! tables: one read for each batch of nodes, kind of edge and side.

use std::ops::Range;

use graph_model::{Direction, ErrorKind, Label, LabelFilter, Result, Side, quoted};

use super::image::{Sheet, Staleness, TableImage};
use super::lists::{Lane, Lists, Types, Wanted, read_edges};
use super::nodes::Nodes;
use super::presence::Presence;
use super::{Among, TableRead};
use crate::cache::mismatch;
use crate::filter::Filter;
use crate::topology::{Link, List, ListVisitor, Node, NodeSet, STRIDE, Tags, Topology, visit_list};

/// The most nodes whose lists one read covers.
const BATCH: usize = 16 * 1024;

/// Which edges a query follows.
#[derive(Debug, Clone, Copy)]
pub struct Choice<'a> {
    pub edge_labels: &'a LabelFilter,
    pub weighted: bool,
    /// Whether a bidirectional edge also leads from its target to its source.
    pub as_registered: bool,
}

pub struct TableTopology<'a> {
    read: &'a dyn TableRead,
    choice: Choice<'a>,
    cache: Option<(&'a Sheet<'a>, &'a Staleness)>,
    nodes: Nodes<'a>,
    presence: Presence<'a>,
    types: Types<'a>,
    lists: Lists,
    /// Whether the query is about all nodes, so that edge tables are best read whole.
    is_whole: bool,
    /// The nodes that the query's one filter has tested, and those that have passed.
    tested: NodeSet,
    passed: NodeSet,
    /// A list that had to be put together.
    ends: Vec<Node>,
    edges: Vec<u32>,
}

/// A lane, with which of the image's types it has; `None` if it has them all.
type Course = (Lane, Option<Vec<bool>>);

impl TableTopology<'_> {
    /// Runs `job` on the topology. The image and what is stale of it add up to what `read` reads.
    pub fn with<T>(
        read: &dyn TableRead,
        choice: Choice<'_>,
        cache: Option<(&TableImage, &Staleness)>,
        job: impl FnOnce(&mut TableTopology<'_>) -> Result<T>,
    ) -> Result<T> {
        let sheet = cache.map(|(image, _)| image.sheet()).transpose()?;
        let cache = sheet.as_ref().zip(cache.map(|(_, staleness)| staleness));
        let mut types = Types::new(read.kinds());
        if let Some(sheet) = &sheet {
            sheet.add_types(&mut types)?;
        }
        job(&mut TableTopology {
            read,
            choice,
            cache,
            nodes: Nodes::new(read.table_count(), sheet.as_ref()),
            presence: Presence::new(read, cache.map(|(_, staleness)| &staleness.rows)),
            types,
            lists: Lists::default(),
            is_whole: false,
            tested: NodeSet::default(),
            passed: NodeSet::default(),
            ends: Vec::new(),
            edges: Vec::new(),
        })
    }

    /// The node of a row that a caller names, in any spelling that the id's type allows.
    pub fn find(&mut self, table: usize, id: &str) -> Result<Node> {
        self.checkpoint()?;
        if let Some((sheet, _)) = self.cache
            && let Some(node) = sheet.find(table, id)?
            && self.presence.is_settled(&self.nodes, node)
            && !self.presence.is_absent(node)
        {
            return Ok(node);
        }
        let found = self
            .presence
            .read(&mut self.nodes, table, Among::Ids(&[id]))?;
        found.first().copied().ok_or_else(|| {
            let table = quoted(self.read.table(table).label);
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

    fn image_edges(&self) -> u32 {
        self.cache
            .map_or(0, |(sheet, _)| sheet.columns.edge_count())
    }

    fn is_in_lane(&self, kind: usize, lane: Lane) -> bool {
        let kind = self.types.kinds[kind];
        (kind.bidirectional || !lane.only_bidirectional)
            && (kind.has_row_labels || self.choice.edge_labels.accepts(&kind.label))
    }

    fn courses(&self, direction: Direction) -> Vec<Course> {
        let kinds = || 0..self.types.kinds.len();
        let is_mixed = kinds().any(|kind| !self.types.kinds[kind].bidirectional);
        let course = |side: Side| {
            let is_against = !direction.sides().contains(&side);
            let lane = Lane {
                side,
                only_bidirectional: is_against && is_mixed,
            };
            if (is_against && !self.choice.as_registered)
                || !kinds().any(|kind| self.is_in_lane(kind, lane))
            {
                return None;
            }
            let in_image = self
                .cache
                .map_or(0, |(sheet, _)| sheet.columns.edge_labels.len());
            let is_chosen = |(kind, label): &(usize, Box<str>)| {
                self.is_in_lane(*kind, lane) && self.choice.edge_labels.accepts(label)
            };
            let chosen = Vec::from_iter(self.types.all().iter().take(in_image).map(is_chosen));
            Some((lane, chosen.contains(&false).then_some(chosen)))
        };
        [Side::Out, Side::In]
            .into_iter()
            .filter_map(course)
            .collect()
    }

    /// The positions of a list in the image's rows, if the image is right about it.
    #[inline]
    fn image_span(&self, node: Node, side: Side) -> Result<Option<Range<usize>>> {
        match self.cache {
            Some((sheet, stale))
                if self.nodes.is_in_image(node) && !stale.lists[side as usize].contains(node) =>
            {
                sheet
                    .columns
                    .rows(side)
                    .starts
                    .span(node as usize)
                    .map(Some)
            }
            _ => Ok(None),
        }
    }

    /// Reads what the image lacks of the lists of a batch, and finds out which of their ends exist.
    fn prepare(&mut self, batch: &[Node], lane: Lane) -> Result<()> {
        let (mut unread, mut doubts) = (Vec::new(), Vec::new());
        let is_all_fresh = |(_, stale): (_, &Staleness)| stale.lists[lane.side as usize].is_empty();
        let trusts_image = self.presence.trusts_image();
        if trusts_image
            && self.cache.is_some_and(is_all_fresh)
            && batch.iter().all(|&node| self.nodes.is_in_image(node))
        {
            return Ok(());
        }
        for &node in batch {
            match self.image_span(node, lane.side)?.zip(self.cache) {
                Some(_) if trusts_image => {}
                Some((span, (sheet, _))) => {
                    let ends = sheet
                        .columns
                        .rows(lane.side)
                        .ends
                        .slice(span)?
                        .iter()
                        .copied();
                    doubts.extend(ends.filter(|&end| !self.presence.is_settled(&self.nodes, end)));
                }
                None => unread.extend(self.lists.span(node, lane).is_none().then_some(node)),
            }
        }
        let (mut edges, checkpoint) = (Vec::new(), &|| self.read.checkpoint());
        for (table, owners) in self.nodes.by_table(unread.iter().copied(), checkpoint)? {
            let is_wanted = |&kind: &usize| {
                self.types.kinds[kind].table_at(lane.side) == table && self.is_in_lane(kind, lane)
            };
            let kinds = Vec::from_iter((0..self.types.kinds.len()).filter(is_wanted));
            self.nodes.with_ids(&owners, |nodes, among| {
                kinds.into_iter().try_for_each(|kind| {
                    let wanted = Wanted {
                        kind,
                        lists: (lane.side, if self.is_whole { Among::All } else { among }),
                        weighted: self.choice.weighted,
                        edge_labels: self.choice.edge_labels,
                    };
                    read_edges(self.read, (nodes, &mut self.types), &wanted, &mut edges)
                })
            })?;
        }
        let ends = edges.iter().map(|edge| edge.far).chain(doubts);
        self.presence.settle(&mut self.nodes, ends)?;
        if self.presence.has_absent() {
            edges.retain(|edge| !self.presence.is_absent(edge.far));
        }
        self.lists.add(
            (&unread, lane),
            edges,
            (&self.nodes, &self.types),
            checkpoint,
        )
    }

    /// Of a node that is prepared.
    #[inline]
    fn list(&mut self, node: Node, (lane, chosen): &Course) -> Result<List<'_>> {
        let side = lane.side;
        let (ends, tags) = match self.image_span(node, side)?.zip(self.cache) {
            None => {
                let span = self.lists.span(node, *lane).unwrap_or(0..0);
                let tags = Tags::CountingFrom(self.image_edges() + span.start as u32);
                (&self.lists.ends[span], tags)
            }
            Some((span, (sheet, _))) if chosen.is_none() && !self.presence.has_absent() => {
                let tags = match side {
                    Side::Out => Tags::CountingFrom(span.start as u32),
                    Side::In => Tags::Narrow(sheet.columns.in_edges.slice(span.clone())?),
                };
                (sheet.columns.rows(side).ends.slice(span)?, tags)
            }
            Some((span, (sheet, _))) => {
                let rows = sheet.columns.rows(side);
                let (ends, types) = (
                    rows.ends.slice(span.clone())?,
                    rows.labels.slice(span.clone())?,
                );
                self.ends.clear();
                self.edges.clear();
                for ((position, &end), &of_type) in span.zip(ends).zip(types) {
                    let is_chosen =
                        |chosen: &Vec<bool>| chosen.get(usize::from(of_type)) == Some(&true);
                    if chosen.as_ref().is_none_or(is_chosen) && !self.presence.is_absent(end) {
                        self.ends.push(end);
                        self.edges.push(sheet.columns.edge_at(side, position)?);
                    }
                }
                (&self.ends[..], Tags::Narrow(&self.edges))
            }
        };
        Ok(List {
            node,
            side,
            ends,
            tags,
        })
    }

    /// The image, if the edge is one of its own, and the edge's number there or in `lists`.
    #[inline]
    fn place(&self, link: Link) -> (Option<&Sheet<'_>>, usize) {
        match (link.tag as u32).checked_sub(self.image_edges()) {
            Some(position) => (None, position as usize),
            None => (self.cache.map(|(sheet, _)| sheet), link.tag as usize),
        }
    }

    fn label(&self, link: Link) -> Result<&str> {
        let of_type = match self.place(link) {
            (Some(sheet), edge) => usize::from(sheet.columns.outgoing.labels.get(edge)?),
            (None, edge) => self.lists.types[edge] as usize,
        };
        Ok(&self.types.all().get(of_type).ok_or_else(mismatch)?.1)
    }

    #[cold]
    fn refuse_weight(&self, link: Link, weight: f64) -> Result<()> {
        let problem = match weight {
            _ if weight.is_nan() => "missing",
            ..0.0 => "negative",
            _ => "not a whole number",
        };
        let name = |node: Node| {
            let table = self.read.table(self.table(node)).label;
            self.id(node)
                .map(|id| format!("{} {}", quoted(table), quoted(id)))
        };
        let (label, from, to) = (
            quoted(self.label(link)?),
            name(link.source)?,
            name(link.target)?,
        );
        Err(ErrorKind::InvalidRequest
            .error(format!("the weight of the edge {label} from {from} to {to} is {problem}"))
            .with_hint("Costs are whole numbers of 0 or more. A generated column can scale or fill in a weight."))
    }
}

impl Topology for TableTopology<'_> {
    fn checkpoint(&self) -> Result<()> {
        self.read.checkpoint()
    }

    fn nodes(&mut self) -> Result<Vec<Node>> {
        self.is_whole = self.cache.is_none();
        for table in 0..self.read.table_count() {
            if self.is_whole || self.read.table(table).is_scoped {
                self.presence.read(&mut self.nodes, table, Among::All)?;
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
        if self.presence.trusts_image() && all.clone().all(|node| self.nodes.is_in_image(node)) {
            return Ok(all.collect());
        }
        self.presence.settle(&mut self.nodes, all.clone())?;
        let nodes = Vec::from_iter(all.filter(|&node| !self.presence.is_absent(node)));
        let order = self.id_order(&nodes)?;
        Ok(order.into_iter().map(|at| nodes[at as usize]).collect())
    }

    fn expand(
        &mut self,
        nodes: &[Node],
        direction: Direction,
        visit: &mut ListVisitor<'_>,
    ) -> Result<()> {
        let (read, courses) = (self.read, self.courses(direction));
        let size = if self.is_whole {
            nodes.len().max(1)
        } else {
            BATCH
        };
        for (number, batch) in nodes.chunks(size).enumerate() {
            for (lane, _) in &courses {
                self.prepare(batch, *lane)?;
            }
            let mut work = STRIDE;
            for (position, &node) in (number * size..).zip(batch) {
                if work >= STRIDE {
                    self.checkpoint()?;
                    work = 0;
                }
                for course in &courses {
                    let list = self.list(node, course)?;
                    work += 1 + list.ends.len();
                    if visit_list(|| read.checkpoint(), position, list, visit)?.is_break() {
                        return Ok(());
                    }
                }
            }
        }
        Ok(())
    }

    fn edge_label(&mut self, link: Link) -> Result<Label> {
        self.label(link).map(Label::from_stored)
    }

    /// Each kind of edge has its own column for a weight, so the property plays no part.
    fn weights(&self, links: &[Link], _: &str, weights: &mut Vec<f64>) -> Result<()> {
        for &link in links {
            let weight = match self.place(link) {
                (Some(sheet), edge) => sheet.weight(edge)?,
                (None, edge) => self.lists.weights[edge],
            };
            if !(weight >= 0.0 && weight.fract() == 0.0) {
                self.refuse_weight(link, weight)?;
            }
            // Without its sign, a zero orders by its bits as other weights do.
            weights.push(weight.abs());
        }
        Ok(())
    }

    fn has_label(&mut self, node: Node, labels: &LabelFilter) -> Result<bool> {
        Ok(labels.accepts(self.read.table(self.table(node)).label))
    }

    fn prepare_tests(&mut self, nodes: &[Node], filter: &Filter) -> Result<()> {
        let untested = nodes
            .iter()
            .copied()
            .filter(|&node| self.tested.insert(node));
        for (table, nodes) in self.nodes.by_table(untested, &|| self.read.checkpoint())? {
            self.nodes.with_ids(&nodes, |nodes, among| {
                self.read.rows(table, among, Some(filter), &mut |id| {
                    self.passed.insert(nodes.number(table, id)?);
                    Ok(())
                })
            })?;
        }
        Ok(())
    }

    fn passes(&mut self, node: Node, filter: &Filter) -> Result<bool> {
        self.prepare_tests(&[node], filter)?;
        Ok(self.passed.contains(node))
    }

    fn load_ids(&mut self, _: &[Node]) -> Result<()> {
        Ok(())
    }

    #[inline]
    fn id(&self, node: Node) -> Result<&str> {
        self.nodes.id(node)
    }

    /// By table first.
    fn id_order(&mut self, nodes: &[Node]) -> Result<Vec<u32>> {
        self.nodes.order(nodes, &|| self.read.checkpoint())
    }
}
