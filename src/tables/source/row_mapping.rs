//! The table behind a set of elements: what names a row, which columns are properties, and SQL
//! that reads some rows by name.

use std::borrow::Cow;

use graph_jsonb::{Builder, Entry, Json, Jsonb, ToJsonb, With};
use graph_model::limits::check_depth;
use graph_model::source::PropertyKeys;
use graph_model::{ErrorKind, Props, Result, Side, quoted};
use graph_value::tag::{self, Tag};
use rustc_hash::FxHashSet;

use crate::pg::datum::Value;
use crate::pg::table::Row;
use crate::tables::identity_map::ElementSet;
use crate::tables::read::{ROW, json_sql};
use crate::tables::{Column, Description, EdgeType, Key, Schema};

pub struct RowMapping<'s> {
    pub table: &'s Description,
    /// `None` for a junction table without a key, whose rows are named by their place on disk.
    pub key: Option<Cow<'s, Key>>,
    pub properties: Vec<&'s Column>,
    /// The properties that the statement can read.
    pub read: Vec<&'s Column>,
    /// Those that it may name, and that the caller has no grant on.
    forbidden: Vec<&'s Column>,
    /// Whether two rows can have one id, as in children by inheritance.
    may_repeat: bool,
}

/// The end whose node holds the edge in its own row, unless the edge has a junction row.
pub fn foreign_key_side(edges: &EdgeType) -> Option<Side> {
    [Side::Out, Side::In]
        .into_iter()
        .find(|side| edges.end(*side).is_own_row)
}

pub fn has_column(key: &Key, column: &str) -> bool {
    key.columns().iter().any(|own| own.name == column)
}

impl<'s> RowMapping<'s> {
    pub fn new(schema: &'s Schema, set: ElementSet, keys: &PropertyKeys) -> Self {
        let (table, key, properties): (&Description, _, Vec<_>) = match set {
            ElementSet::Nodes(position) => {
                let nodes = &schema.nodes[position];
                let columns = nodes
                    .properties
                    .iter()
                    .filter_map(|name| nodes.table.find_column(name));
                (
                    &nodes.table,
                    Some(Cow::Borrowed(&nodes.id)),
                    columns.collect(),
                )
            }
            ElementSet::Edges(position) => {
                let edges = &schema.edges[position];
                match foreign_key_side(edges) {
                    Some(side) => (
                        &edges.table,
                        Some(Cow::Borrowed(&edges.end(side).columns)),
                        edges.weight.iter().collect(),
                    ),
                    None => (
                        &edges.table,
                        junction_key(&edges.table).map(Cow::Owned),
                        junction_properties(edges),
                    ),
                }
            }
        };
        let relation = table.relation();
        let whole = relation.is_readable();
        let wanted = properties.iter().copied();
        let (read, forbidden) = wanted
            .filter(|column| keys.contains(&column.name))
            .partition(|column| whole || relation.has_readable_column(column.number));
        Self {
            read,
            forbidden,
            may_repeat: key
                .as_ref()
                .is_some_and(|key| !table.tells_rows_apart(key.columns())),
            table,
            key,
            properties,
        }
    }

    pub fn property(&self, name: &str) -> Option<&'s Column> {
        self.properties
            .iter()
            .copied()
            .find(|column| column.name == name)
    }

    pub fn require_readable(&self, name: &str) -> Result<()> {
        if self.forbidden.iter().all(|column| column.name != name) {
            return Ok(());
        }
        let (name, table) = (quoted(name), &self.table.sql);
        Err(ErrorKind::PermissionDenied
            .error(format!(
                "permission denied for column {name} of table {table}"
            ))
            .with_hint("The statement reads that column, which needs a SELECT grant."))
    }

    /// A check to pass the id of each row that one statement gives.
    pub fn duplicate_id_check(&self) -> impl FnMut(&str) -> Result<()> {
        let mut seen = FxHashSet::default();
        move |id| {
            if !self.may_repeat || seen.insert(id.to_owned()) {
                return Ok(());
            }
            let (id, table) = (quoted(id), &self.table.sql);
            Err(ErrorKind::UniqueViolation
                .error(format!("two rows of {table} have the id {id}"))
                .with_hint(
                    "An id must be unique, also across the tables that inherit from this one.",
                ))
        }
    }

    pub fn id_sql(&self) -> String {
        self.key
            .as_ref()
            .map_or_else(ctid_sql, |key| key.text_sql(ROW))
    }

    /// A text that differs once the row has been updated.
    pub fn version_sql(&self) -> String {
        if self.table.relation().is_readable() {
            return ctid_sql();
        }
        format!("{}::pg_catalog.text", self.table.document_sql(ROW))
    }

    /// The conditions that hold for the row that the FROM item `k` names.
    pub fn named_sql(&self) -> String {
        let part =
            |number| format!("OPERATOR(pg_catalog.=) pg_catalog.split_part(k.k0, ' ', {number})");
        match &self.key {
            Some(key) => Vec::from_iter(key.listed_sql(ROW)).join(" AND "),
            None => format!(
                "{ROW}.tableoid {}::pg_catalog.oid AND {ROW}.ctid {}::pg_catalog.tid",
                part(1),
                part(2)
            ),
        }
    }

    /// The FROM item `k`, whose parameters start at `$first`.
    pub fn list_sql(&self, first: usize) -> String {
        self.key.as_ref().map_or_else(
            || format!("pg_catalog.unnest(${first}) k (k0)"),
            |key| key.list_sql(first),
        )
    }

    /// Calls `run` with the parameters `before`, and then those of `k`.
    pub fn pass<T>(
        &self,
        ids: &[&str],
        before: &[Value<'_>],
        run: impl FnOnce(&[Value<'_>]) -> T,
    ) -> T {
        match &self.key {
            Some(key) => key.list(ids).pass(before, run),
            None => run(&[before, &[Value::Texts(ids)]].concat()),
        }
    }

    /// Selects the id, and then `columns`, of the rows that `k` names.
    pub fn select_sql(&self, columns: &[String], first: usize) -> String {
        let columns = [&[self.id_sql()], columns].concat().join(", ");
        format!(
            "SELECT {columns} FROM {}, {} {ROW} WHERE {}",
            self.list_sql(first),
            self.table.sql,
            self.named_sql()
        )
    }

    pub fn props_sql(&self) -> Vec<String> {
        self.read.iter().map(|column| json_sql(column)).collect()
    }

    /// The props in a result that has the columns of [`props_sql`](Self::props_sql) from `first` on.
    pub fn props(&self, row: &Row<'_>, first: usize) -> Result<Props> {
        let cell = |(at, column): (usize, &&'s Column)| Some((*column, row.optional(at)?.jsonb()));
        let cells = Vec::from_iter((first..).zip(&self.read).filter_map(cell));
        let document = Jsonb::new(&With(|out| {
            let pairs = cells
                .iter()
                .map(|(column, bytes)| (&column.name, Cell(column, Json::document(bytes))));
            out.object(&mut Vec::from_iter(pairs))
        }))?;
        check_depth(document.view(), "a column")?;
        Ok(Props::from_stored(document.as_bytes()))
    }
}

fn ctid_sql() -> String {
    format!("pg_catalog.concat({ROW}.tableoid, ' ', {ROW}.ctid)")
}

fn junction_key(table: &Description) -> Option<Key> {
    let keys = table
        .unique_keys
        .iter()
        .filter_map(|names| Key::new(table, names).ok());
    // A parent's unique index says nothing of the tables that inherit from it.
    let mut keys = keys.filter(|_| table.members.len() == 1);
    keys.find(|key| key.is_canonical() && key.columns().iter().all(|column| column.is_not_null))
}

fn junction_properties(edges: &EdgeType) -> Vec<&Column> {
    let is_shape = |name: &str| {
        has_column(&edges.source.columns, name)
            || has_column(&edges.target.columns, name)
            || edges.label_column.iter().any(|column| column.name == name)
    };
    edges
        .table
        .columns
        .iter()
        .filter(|column| !is_shape(&column.name))
        .collect()
}

/// A column's value in the form that the engine reads: JSON alone would make a whole float an
/// integer, and NaN a string.
struct Cell<'a>(&'a Column, Json<'a>);

impl ToJsonb for Cell<'_> {
    fn write(&self, out: &mut Builder) -> Entry {
        match self.1 {
            Json::Number(number) if number.scale() == 0 && self.0.is_float() => {
                out.number(&format!("{number}.0"))
            }
            Json::String(text) if self.0.is_number() => Tag(tag::DOUBLE, text).write(out),
            json => json.write(out),
        }
    }
}
