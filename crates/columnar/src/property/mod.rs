//! Property columns: one property of all of a snapshot's vertices or edges, in a file of its own.
//!
//! A column holds the values of the snapshot's version. It may be built at any later one, since an
//! element that has changed by then is marked as an exception, which is read from its row.

mod build;
mod file;
mod select;
mod values;

use std::rc::Rc;

use graph_model::ElementType;

pub use build::ColumnBuilder;
pub(crate) use build::{EXCEPTION, JSON_NULL};
pub use file::{ColumnName, PropertyFile};
pub(crate) use file::{Kind, OpenColumn, Stored};
pub use select::{ColumnSelection, ColumnsBuilder};

/// Where a snapshot's columns are kept.
pub trait PropertyFiles {
    fn open(&self, of: ElementType, key: &str) -> Option<Rc<PropertyFile>>;
}

/// Columns in private memory.
impl PropertyFiles for Vec<Rc<PropertyFile>> {
    fn open(&self, of: ElementType, key: &str) -> Option<Rc<PropertyFile>> {
        self.iter().find(|file| file.name().is(of, key)).cloned()
    }
}
