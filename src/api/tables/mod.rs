//! The functions of the table graph.

mod cache;
mod components;
mod paths;
mod registry;
mod search;
mod walks;
mod workflows;

use std::cell::OnceCell;

use graph_jsonb::{Builder, Entry, Jsonb, ToJsonb, object};
use graph_model::source::DenseView;
use graph_model::{Checkpoint, Direction, ErrorKind, Label, LabelFilter, Node, Result, quoted};

use super::arguments::Arguments;
use super::walks::jsonb;
use crate::pg::call::Call;
use crate::pg::datum::Value;
use crate::pg::relation::Relation;
use crate::pg::rows::Rows;
use crate::tables::Reader;
use crate::tables::dense::{TableView, ViewOptions};

/// The state of one call of a function on the table graph.
struct TableCall {
    reader: Reader,
    /// Of the node tables, as `regclass` shows them.
    names: Vec<OnceCell<String>>,
}

/// A node as a result names it.
#[derive(Clone, Copy)]
struct NodeRef<'a> {
    relation: Relation,
    table_name: &'a str,
    id: &'a str,
}

impl<'a> NodeRef<'a> {
    /// The columns for its table, its table's name and its id.
    fn values(self) -> [Value<'a>; 3] {
        [
            Value::Relation(self.relation),
            Value::Text(self.table_name),
            Value::Text(self.id),
        ]
    }
}

impl ToJsonb for NodeRef<'_> {
    fn write(&self, out: &mut Builder) -> Entry {
        object! {"id" => self.id, "table" => self.table_name}.write(out)
    }
}

/// The arguments `edge_types` and `direction`.
struct EdgeOptions {
    edge_labels: LabelFilter,
    direction: Direction,
}

impl EdgeOptions {
    fn take(arguments: &mut Arguments<'_>) -> Result<Self> {
        let edge_labels = arguments.labels("edge_types")?;
        let direction = match arguments.text_or("any") {
            any if any.eq_ignore_ascii_case("any") => Direction::Out,
            other => Direction::parse(&other)?,
        };
        Ok(Self {
            edge_labels,
            direction,
        })
    }

    fn options(&self) -> ViewOptions<'_> {
        ViewOptions {
            edge_labels: &self.edge_labels,
            weighted: false,
            as_registered: true,
        }
    }
}

impl TableCall {
    fn open(tenant: Option<&str>) -> Result<Self> {
        let reader = Reader::open(tenant)?;
        let names = vec![OnceCell::new(); reader.schema.nodes.len()];
        Ok(Self { reader, names })
    }

    fn table(&self, relation: Relation) -> Result<usize> {
        self.reader.schema.position(relation)
    }

    #[inline]
    fn node_ref_at<'a>(&'a self, table: usize, id: &'a str) -> NodeRef<'a> {
        let relation = self.reader.schema.nodes[table].table.relation();
        let table_name = self.names[table].get_or_init(|| relation.display_name());
        NodeRef {
            relation,
            table_name,
            id,
        }
    }

    fn node_ref_of<'a>(&'a self, view: &'a TableView<'_>, node: Node) -> Result<NodeRef<'a>> {
        Ok(self.node_ref_at(view.table(node), view.id(node)?))
    }

    /// As in `users:1 -[friend]-> users:2`. There is a label for each node after the first.
    fn readable_path(
        &self,
        view: &TableView<'_>,
        nodes: &[Node],
        labels: &[Label],
    ) -> Result<String> {
        let mut text = String::new();
        for (index, &node) in nodes.iter().enumerate() {
            let node_ref_at = self.node_ref_of(view, node)?;
            text.extend([node_ref_at.table_name, ":", node_ref_at.id]);
            text.extend(
                labels
                    .get(index)
                    .into_iter()
                    .flat_map(|at| [" -[", at.as_str(), "]-> "]),
            );
        }
        Ok(text)
    }

    /// The rows that `job` makes from the graph's shape.
    fn rows(
        &self,
        call: &Call,
        options: ViewOptions<'_>,
        job: impl Fn(&mut TableView<'_>, &mut Rows) -> Result<()>,
    ) -> Result<Rows> {
        let kinds = Vec::from_iter(self.reader.schema.edges.iter().map(|edges| &edges.kind));
        let is_possible = |label: &&str| {
            kinds
                .iter()
                .any(|at| at.has_row_labels || at.label == **label)
        };
        if let Some(label) = options
            .edge_labels
            .listed()
            .into_iter()
            .flatten()
            .find(|at| !is_possible(at))
        {
            return Err(ErrorKind::InvalidRequest
                .error(format!("unknown edge type {}", quoted(label)))
                .with_hint("See graph.registered_edges()."));
        }
        let mut rows = Rows::new(call);
        crate::cache::tables::with_dense_view(&self.reader, options, |view| {
            rows.clear();
            job(view, &mut rows)
        })?;
        Ok(rows)
    }

    /// Visits each item with the column `node` for it. `locate` gives an item's table and id.
    fn each_hydrated<'a, T>(
        &self,
        items: &'a [T],
        hydrate: bool,
        locate: impl Fn(&'a T) -> Result<(usize, &'a str)>,
        mut visit: impl FnMut(&'a T, Value<'_>) -> Result<()>,
    ) -> Result<()> {
        const AT_ONCE: usize = 512;
        for batch in items.chunks(AT_ONCE) {
            self.reader.checkpoint()?;
            let mut documents: Vec<Option<Jsonb>> = Vec::new();
            if hydrate {
                let nodes: Vec<_> = batch.iter().map(&locate).collect::<Result<_>>()?;
                documents = self.reader.hydrate(&nodes)?;
            }
            for (index, item) in batch.iter().enumerate() {
                visit(item, documents.get(index).map_or(Value::Null, jsonb))?;
            }
        }
        Ok(())
    }
}

fn locate<'a>(view: &'a TableView<'_>, node: Node) -> Result<(usize, &'a str)> {
    Ok((view.table(node), view.id(node)?))
}

fn count(number: usize) -> Value<'static> {
    Value::Int(number.try_into().unwrap_or(i64::MAX))
}
