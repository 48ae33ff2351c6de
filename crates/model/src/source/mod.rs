//! [`GraphSource`], through which every engine and algorithm reads a graph, and its vocabulary.

mod adjacency_list;
mod columnar_view;
mod dense_view;
mod fetch;
mod graph_source;
mod scan;
mod scanned_view;
mod schema;
mod statistics;
mod weights;

pub use adjacency_list::{
    AdjacencyList, CHECKPOINT_STRIDE, DenseEdge, EdgeNumbers, ListVisitor, visit_list,
};
pub use columnar_view::{Adjacency, ColumnarView, NULL, PropertyColumn, Run, search_dictionary};
pub use dense_view::{DenseView, EdgeSelection};
pub use fetch::{FetchVisitor, Fetched, FieldSet, Hydrated, PropertyKeys};
pub use graph_source::{GraphSource, compose_element, expand_by_pages, fetch_singly};
pub use scan::{Batch, EdgeScan, Scan, VertexScan};
pub use scanned_view::dense_view;
pub use schema::{ColumnType, ElementTable, Rules, Schema, Schemaless};
pub use statistics::{Connection, GraphSummary, Index, Statistics};
pub use weights::{as_weight, read_weights};
