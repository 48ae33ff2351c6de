//! What a source declares about its labels and properties. The defaults declare nothing: any label
//! may occur, and any property may hold any JSON.

use graph_jsonb::Jsonb;
use graph_temporal::Kind;

use crate::error::Result;
use crate::name::Label;
use graph_value::{ElementRef, Key};

pub trait Schema {
    fn rules(&self) -> Rules {
        Rules::default()
    }

    /// The sets of elements that have fixed properties: first those of vertices, then those of
    /// edges. A query is checked against them. `None` if any label and property may occur.
    fn element_tables(&self) -> Option<Vec<ElementTable<'_>>> {
        None
    }

    /// A property of one of the [element tables](Self::element_tables), by the table's position.
    fn column(&self, _table: usize, _key: &str) -> Option<ColumnType> {
        None
    }

    fn column_names(&self, _table: usize) -> Vec<&str> {
        Vec::new()
    }

    /// The ISO 8601 form of the text that a column of durations gives.
    fn duration_as_iso(&self, _text: &str) -> Option<String> {
        None
    }

    /// The properties that tell the vertices with a label apart, within one tenant.
    fn primary_key(&self, _label: &str) -> Vec<&str> {
        Vec::new()
    }

    /// The property that holds the tenant, while the session has one.
    fn tenant_key(&self, _label: &str) -> Option<&str> {
        None
    }

    /// Whether the property is a decimal, on which arithmetic keeps every digit.
    fn is_exact(&self, _label: &str, _key: &str) -> bool {
        false
    }

    /// What the property would hold after `value` was written to it, unless that is surely `value`.
    fn coerce(&self, _label: &str, _key: &str, _value: &Jsonb) -> Result<Option<Jsonb>> {
        Ok(None)
    }

    /// Fails if an element's props lack the key only because the caller may not read it.
    fn require_readable(&self, _element: ElementRef, _key: &str) -> Result<()> {
        Ok(())
    }

    /// Fails unless a vertex may be created with these labels.
    fn check_new_labels(&self, _labels: &[Label]) -> Result<()> {
        Ok(())
    }

    /// Fails unless a vertex's labels may change.
    fn check_relabel(&self) -> Result<()> {
        Ok(())
    }

    /// A number that stands for a vertex in every connection, for use in a lock.
    fn lock_key(&self, vertex: Key) -> Result<u64> {
        Ok(vertex.0 as u64)
    }
}

/// The schema that declares nothing.
pub struct Schemaless;

impl Schema for Schemaless {}

/// The points on which the released kinds of graph give one query different meanings.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Rules {
    /// Each property has a declared type and rights of its own, so a read consults
    /// [`Schema::is_exact`] and [`Schema::require_readable`], and `MERGE` [`Schema::coerce`]. Even a
    /// null is passed to the writer, which refuses an unknown key.
    pub typed_properties: bool,
    /// Dates and times are given as strings, so a string that is compared with a temporal value is
    /// read as one.
    pub temporal_as_text: bool,
    /// A property may be a JSON document of any shape. A path into it can be set, and a path through
    /// a scalar is null and no error.
    pub document_properties: bool,
    /// A statement can still read the labels and properties of an element that it has deleted.
    pub deleted_stay_readable: bool,
    /// Defaults and triggers complete what is written. So a statement's changes are stored after its
    /// last clause that writes, and what follows reads them back.
    pub generated_values: bool,
}

/// The vertices of one label, or one kind of edge.
pub struct ElementTable<'a> {
    pub label: &'a str,
    /// The table's name without its schema, which several may share.
    pub name: &'a str,
    /// Whether an element can have another label than `label`.
    pub has_row_labels: bool,
    /// For edges, the positions of the tables that they lead from and to.
    pub ends: Option<[usize; 2]>,
}

pub struct ColumnType {
    /// The temporal type that its values, or the items of its arrays, are the texts of.
    pub temporal: Option<Kind>,
    pub is_array: bool,
}
