//! What the table graph declares to an engine: its tables, their columns, and its rules.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use graph_jsonb::Jsonb;
use graph_model::source::{ColumnType, ElementTable, Rules, Schema};
use graph_model::{ElementRef, Error, ErrorKind, Key, Label, Result};

use super::columns;
use super::state::TableSource;
use crate::pg::interval;

impl Schema for TableSource<'_> {
    fn rules(&self) -> Rules {
        Rules {
            typed_properties: true,
            temporal_as_text: true,
            document_properties: true,
            deleted_stay_readable: true,
            generated_values: true,
        }
    }

    fn element_tables(&self) -> Option<Vec<ElementTable<'_>>> {
        let nodes = self.schema.nodes.iter().map(|nodes| ElementTable {
            label: &nodes.label,
            name: &nodes.table.name,
            has_row_labels: false,
            ends: None,
        });
        let edges = self.schema.edges.iter().map(|edges| ElementTable {
            label: &edges.kind.label,
            name: &edges.table.name,
            has_row_labels: edges.kind.has_row_labels,
            ends: Some([edges.source.nodes, edges.target.nodes]),
        });
        Some(nodes.chain(edges).collect())
    }

    fn column(&self, table: usize, key: &str) -> Option<ColumnType> {
        let column = self.mapping(self.set_at(table)).property(key);
        column.map(columns::type_of)
    }

    fn column_names(&self, table: usize) -> Vec<&str> {
        let columns = self.mapping(self.set_at(table)).properties.iter();
        columns.map(|column| column.name.as_str()).collect()
    }

    fn duration_as_iso(&self, text: &str) -> Option<String> {
        interval::as_iso(text)
    }

    fn primary_key(&self, label: &str) -> Vec<&str> {
        let Some(nodes) = self.table_of(label).map(|table| &self.schema.nodes[table]) else {
            return Vec::new();
        };
        // Within one tenant, the rest of the key is enough.
        let tenant = self.tenant_key(label);
        let names = nodes.id.columns().iter().map(|column| column.name.as_str());
        names.filter(|name| Some(*name) != tenant).collect()
    }

    fn tenant_key(&self, label: &str) -> Option<&str> {
        let column = self.schema.nodes[self.table_of(label)?].tenant.as_ref()?;
        self.reader.tenant.name().and(Some(&column.name))
    }

    fn is_exact(&self, label: &str, key: &str) -> bool {
        self.columns(label, key).any(columns::is_exact)
    }

    fn coerce(&self, label: &str, key: &str, value: &Jsonb) -> Result<Option<Jsonb>> {
        let column = self.uniform_column(label, key);
        column.map_or(Ok(None), |column| self.convert(column, value))
    }

    fn require_readable(&self, element: ElementRef, key: &str) -> Result<()> {
        let set = self.identity_map.borrow().get(element.key())?.set;
        self.mapping(set).require_readable(key)
    }

    fn check_new_labels(&self, labels: &[Label]) -> Result<()> {
        match labels {
            [_] => Ok(()),
            _ => Err(one_table("a new node needs exactly one label")),
        }
    }

    fn check_relabel(&self) -> Result<()> {
        Err(one_table("it cannot change"))
    }

    /// A row's key lasts only for the statement, so this hashes its table and its id.
    fn lock_key(&self, vertex: Key) -> Result<u64> {
        let identity = self.identity(vertex)?;
        Ok(BuildHasherDefault::<DefaultHasher>::new()
            .hash_one((self.label_of(&identity), identity.id)))
    }
}

fn one_table(consequence: &str) -> Error {
    ErrorKind::InvalidVertexLabels
        .error(format!(
            "a node's label is the name of its table, so {consequence}"
        ))
        .with_hint("Keep the distinction in a column.")
}
