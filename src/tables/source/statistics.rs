//! Estimates for the planner, from those that the server keeps of the tables.

use std::hash::BuildHasher;

use graph_model::source::{Index, Statistics};
use graph_model::{LabelFilter, Result};
use rustc_hash::FxBuildHasher;

use super::state::TableSource;
use crate::store::statistics;
use crate::tables::description::Description;

const BATCH_ROWS: usize = 2048;
/// The size of a table that has never been analyzed.
const GUESSED_ROWS: u64 = 1000;

fn size(table: &Description) -> u64 {
    if table.estimated_rows == 0 {
        GUESSED_ROWS
    } else {
        table.estimated_rows
    }
}

impl Statistics for TableSource<'_> {
    fn epoch(&self) -> Result<u64> {
        Ok(FxBuildHasher.hash_one((
            self.schema.fingerprint,
            self.reader.tenant.name().is_some(),
            statistics::period(),
        )))
    }

    fn vertex_count(&self, label: Option<&str>) -> Result<u64> {
        Ok(self
            .tables_of(label)
            .map(|table| size(&self.schema.nodes[table].table))
            .sum())
    }

    fn mean_degree(&self, label: Option<&str>) -> Result<f64> {
        let labels = LabelFilter::only(label);
        let degree = |kind: usize| {
            let edges = &self.schema.edges[kind];
            size(&edges.table) as f64 / size(&self.schema.nodes[edges.source.nodes].table) as f64
        };
        Ok(self.kinds(&labels).map(degree).sum())
    }

    fn indexes(&self, label: Option<&str>) -> Result<Vec<Index>> {
        let Some(nodes) = label
            .and_then(|label| self.table_of(label))
            .map(|table| &self.schema.nodes[table])
        else {
            return Ok(Vec::new());
        };
        let unique = nodes
            .table
            .unique_keys
            .iter()
            .map(|keys| (keys.clone(), true));
        let leading = nodes
            .table
            .columns
            .iter()
            .filter(|column| column.leads_index);
        let index = |(keys, unique): (Vec<String>, bool)| Index {
            name: format!("on ({})", keys.join(", ")),
            label: nodes.label.clone(),
            keys,
            unique,
        };
        Ok(unique
            .chain(leading.map(|column| (vec![column.name.clone()], false)))
            .map(index)
            .collect())
    }

    fn batch_size(&self) -> usize {
        BATCH_ROWS
    }
}
