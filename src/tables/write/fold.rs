//! Folds the changes of elements into changes of rows. An edge that is a foreign key becomes part
//! of the row that holds it, so that a NOT NULL column is never without its value.

use graph_jsonb::Json;
use graph_model::{
    Checkpoint, EdgeRef, ElementRef, Error, ErrorKind, GraphSource, Key, Label, Props, Result,
    Side, quoted,
};
use graph_query::writer::{RowChange, RowOperation};

use super::foreign_keys::{foreign_key_in_use, foreign_keys, is_edge_column, is_immutable};
use super::plan::{ForeignKeyRef, NewEdge, RowWrite, WritePlan, end, invalid_query, same};
use crate::tables::Column;
use crate::tables::identity_map::ElementSet;
use crate::tables::source::TableSource;
use crate::tables::source::row_mapping::{foreign_key_side, has_column};

impl<'s> WritePlan<'s> {
    pub fn of(graph: &TableSource<'s>, changes: &[RowChange]) -> Result<Self> {
        let mut plan = Self::default();
        let updated = changes
            .iter()
            .filter(|change| matches!(change.operation, RowOperation::Updated { .. }));
        graph.fetch_props(&Vec::from_iter(updated.map(|change| change.element)))?;
        for change in changes {
            graph.checkpoint()?;
            match (change.element, &change.operation) {
                (ElementRef::Vertex(key), RowOperation::Deleted) => {
                    plan.node_deletes.insert(key);
                }
                (ElementRef::Vertex(key), RowOperation::Created(label)) => {
                    plan.create_node(graph, key, label, &change.set)?
                }
                (ElementRef::Vertex(_), &RowOperation::Updated { cleared }) => {
                    plan.update(graph, change, cleared)?
                }
                _ => {}
            }
            let writes = matches!(
                change.operation,
                RowOperation::Created(_) | RowOperation::Updated { .. }
            );
            plan.deletes_first |= writes && !plan.node_deletes.is_empty();
        }
        for change in changes {
            graph.checkpoint()?;
            if let RowOperation::Deleted | RowOperation::Detached = change.operation {
                plan.deleted.push(change.element);
                if let ElementRef::Edge(edge) = change.element {
                    plan.delete_edge(graph, edge, change.operation == RowOperation::Detached)?;
                }
            }
        }
        for change in changes {
            graph.checkpoint()?;
            match (change.element, &change.operation) {
                (ElementRef::Edge(edge), RowOperation::Created(label)) => {
                    plan.create_edge(graph, edge, label, &change.set)?
                }
                (ElementRef::Edge(_), &RowOperation::Updated { cleared }) => {
                    plan.update(graph, change, cleared)?
                }
                _ => {}
            }
        }
        plan.updates
            .retain(|_, row| !row.values.is_empty() || !row.links.is_empty());
        Ok(plan)
    }

    fn set_of(&self, graph: &TableSource<'_>, key: Key) -> Result<ElementSet> {
        self.inserts
            .get(&key)
            .map_or_else(|| Ok(graph.identity(key)?.set), |row| Ok(row.set))
    }

    /// The write of an element's own row.
    fn row(&mut self, graph: &TableSource<'_>, key: Key) -> Result<&mut RowWrite<'s>> {
        let set = self.set_of(graph, key)?;
        Ok(match self.inserts.get_mut(&key) {
            Some(row) => row,
            None => self
                .updates
                .entry(key)
                .or_insert_with(|| RowWrite::new(key, set)),
        })
    }

    fn create_node(
        &mut self,
        graph: &TableSource<'s>,
        key: Key,
        label: &Label,
        props: &Props,
    ) -> Result<()> {
        let table = graph.table_of(label.as_str()).ok_or_else(|| {
            invalid_query(
                format!("no node table is registered as {label}"),
                "Register one with graph.add_table.",
            )
        })?;
        let mut row = RowWrite::new(key, ElementSet::Nodes(table));
        for (column, value) in columns(graph, row.set, props)? {
            row.put(column, value)?;
        }
        if let Some((column, tenant)) = graph.schema.nodes[table]
            .tenant
            .as_ref()
            .zip(graph.reader.tenant.name())
        {
            let text = |value: Json<'_>| {
                value
                    .as_str()
                    .map_or_else(|| value.to_value().to_string(), str::to_owned)
            };
            match props.get(&column.name).filter(|given| !given.is_null()) {
                Some(given) if text(given) != tenant => {
                    return Err(ErrorKind::PermissionDenied
                        .error(format!(
                            "a new node of {label} cannot belong to another tenant"
                        ))
                        .with_hint("Leave the tenant column out."));
                }
                Some(_) => {}
                None => row.put(column, Json::String(tenant))?,
            }
        }
        self.inserts.insert(key, row);
        Ok(())
    }

    fn update(&mut self, graph: &TableSource<'s>, change: &RowChange, cleared: bool) -> Result<()> {
        let (element, set) = (change.element, graph.identity(change.element.key())?.set);
        let owner = match (element, set) {
            (ElementRef::Edge(edge), ElementSet::Edges(kind)) => {
                foreign_key_side(&graph.schema.edges[kind]).map(|side| end(edge, side))
            }
            _ => None,
        };
        let (rows, before) = (graph.mapping(set), graph.props(element)?);
        let row = self.row(graph, owner.unwrap_or(element.key()))?;
        for column in rows.read.iter().filter(|_| cleared) {
            let name = &column.name;
            if before.get(name).is_some()
                && !column.is_generated
                && !is_immutable(graph, set, name)
                && !is_edge_column(graph, set, name)
            {
                row.put(column, Json::Null)?;
            }
        }
        for (column, value) in columns(graph, set, &change.set)? {
            if !is_immutable(graph, set, &column.name) {
                row.put(column, value)?;
            } else if !same(before.get(&column.name), value) {
                return Err(immutable_column(graph, set, column));
            }
        }
        Ok(())
    }

    fn delete_edge(
        &mut self,
        graph: &TableSource<'s>,
        edge: EdgeRef,
        detached: bool,
    ) -> Result<()> {
        let ElementSet::Edges(kind) = graph.identity(edge.key)?.set else {
            return Ok(());
        };
        let edges = &graph.schema.edges[kind];
        let Some(side) = foreign_key_side(edges) else {
            self.junction_deletes.push(edge.key);
            return Ok(());
        };
        let (owner, far) = (end(edge, side), end(edge, side.opposite()));
        if self.node_deletes.contains(&owner) {
            self.references.push((owner, far));
            return Ok(());
        }
        if detached {
            let [owner, far] = [owner, far].map(|node| graph.id(ElementRef::Vertex(node)));
            let (name, sqlstate) = ("ConstraintVerificationFailed", "23503");
            return Err(ErrorKind::Cypher { name, sqlstate }
                .error(format!("node {} cannot be detached: {} refers to it by a foreign key, as :{}", far?, owner?, edges.kind.label))
                .with_hint("Delete that node too, or DELETE the relationship, which sets its columns to NULL."));
        }
        self.links.cleared.insert((owner, kind));
        self.deletes_first &= !self.node_deletes.contains(&far);
        let row = self.row(graph, owner)?;
        let (set, all) = (row.set, edges.end(side.opposite()).columns.columns());
        let mut loose = Vec::from_iter(
            all.iter()
                .filter(|column| !is_immutable(graph, set, &column.name)),
        );
        // One NULL ends a foreign key, so a column that another one shares can stay.
        let is_own = |column: &&Column| {
            foreign_keys(graph, set)
                .all(|(other, key)| other == kind || !has_column(key, &column.name))
        };
        if loose.iter().any(is_own) {
            loose.retain(is_own);
        }
        if let (Some(column), true) = (all.first(), loose.is_empty()) {
            return Err(immutable_column(graph, set, column));
        }
        for column in loose {
            if !row.values.contains_key(&column.number) {
                row.put(column, Json::Null)?;
            }
        }
        Ok(())
    }

    /// The edge type of a new edge: one of that name, or else one whose rows carry their own labels.
    fn kind_of(&self, graph: &TableSource<'_>, edge: EdgeRef, label: &Label) -> Result<usize> {
        let ends = (
            self.set_of(graph, edge.source)?,
            self.set_of(graph, edge.target)?,
        );
        let fitting = |named: bool| {
            let kinds = graph
                .schema
                .edges
                .iter()
                .map(|edges| &edges.kind)
                .enumerate();
            let joining = kinds.filter(|(_, kind)| {
                (
                    ElementSet::Nodes(kind.source),
                    ElementSet::Nodes(kind.target),
                ) == ends
            });
            let fitting = joining.filter(|(_, kind)| {
                if named {
                    kind.label == label.as_str()
                } else {
                    kind.has_row_labels
                }
            });
            Vec::from_iter(fitting.map(|(position, _)| position))
        };
        let problem = match (&fitting(true)[..], &fitting(false)[..]) {
            (&[kind], _) | ([], &[kind]) => return Ok(kind),
            ([], []) => "no registered edge",
            _ => "more than one registered edge",
        };
        let [from, to] = [ends.0, ends.1].map(|set| &graph.mapping(set).table.sql);
        Err(invalid_query(
            format!("{problem} can hold a relationship {label} from {from} to {to}"),
            "graph.registered_edges() lists the types with their tables.",
        ))
    }

    fn create_edge(
        &mut self,
        graph: &TableSource<'s>,
        edge: EdgeRef,
        label: &Label,
        props: &Props,
    ) -> Result<()> {
        let kind = self.kind_of(graph, edge, label)?;
        let (edges, set) = (&graph.schema.edges[kind], ElementSet::Edges(kind));
        let link = |side| ForeignKeyRef {
            end: edges.end(side),
            node: end(edge, side),
        };
        let owner = foreign_key_side(edges).map(|side| (end(edge, side), link(side.opposite())));
        self.new_edges.push(NewEdge {
            key: edge.key,
            kind,
            label: label.clone(),
            row: owner.map_or(edge.key, |(owner, _)| owner),
        });
        let fill = |row: &mut RowWrite<'s>| {
            let named = edges
                .label_column
                .iter()
                .map(|column| (column, Json::String(label.as_str())));
            columns(graph, set, props)?
                .into_iter()
                .chain(named)
                .try_for_each(|(column, value)| row.put(column, value))
        };
        let Some((owner, link)) = owner else {
            let mut row = RowWrite {
                links: vec![link(Side::Out), link(Side::In)],
                ..RowWrite::new(edge.key, set)
            };
            fill(&mut row)?;
            self.junction_inserts.push(row);
            return Ok(());
        };
        if self.links.linked.insert((owner, kind), link.end).is_some() {
            return Err(foreign_key_in_use(graph, kind));
        }
        let row = self.row(graph, owner)?;
        row.links.push(link);
        fill(row)
    }
}

/// Each property with its column. To remove one that is no column changes nothing.
fn columns<'s, 'p>(
    graph: &TableSource<'s>,
    set: ElementSet,
    props: &'p Props,
) -> Result<Vec<(&'s Column, Json<'p>)>> {
    let rows = graph.mapping(set);
    let column = |(name, value): (&str, Json<'p>)| match rows.property(name) {
        Some(column) => Some(Ok((column, value))),
        None if value.is_null() => None,
        None => {
            let (what, hint) = match set {
                ElementSet::Nodes(_) => (
                    "a registered column",
                    "graph.registered_tables() lists the columns.",
                ),
                ElementSet::Edges(_) => (
                    "a property of the relationships",
                    "They are the other columns of a junction table.",
                ),
            };
            Some(Err(invalid_query(
                format!("{} is not {what} of {}", quoted(name), rows.table.sql),
                hint,
            )))
        }
    };
    props.object().iter().filter_map(column).collect()
}

fn immutable_column(graph: &TableSource<'_>, set: ElementSet, column: &Column) -> Error {
    invalid_query(
        format!(
            "{} is the key or the tenant of {}, and cannot change",
            quoted(&column.name),
            graph.mapping(set).table.sql
        ),
        "Change it with SQL's UPDATE.",
    )
}
