//! The suite that every [`GraphSource`] must pass. It panics at the first answer that differs from
//! the model's.

mod columnar;
mod dense;
mod edges;
mod elements;
mod scans;
mod subject;

use graph_model::GraphSource;

use crate::model::Model;
use subject::Subject;

/// `source` holds the graph `model`. Returns how many seeks the source served.
pub fn check(source: &dyn GraphSource, model: &Model) -> usize {
    let subject = Subject::new(source, model);
    elements::check(&subject);
    edges::check(&subject);
    dense::check(&subject);
    columnar::check(&subject);
    scans::check(&subject)
}
