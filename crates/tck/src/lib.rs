//! Runs the openCypher Technology Compatibility Kit against anything that answers as
//! `graph.cypher` does. A test implements [`Engine`] and calls [`verify`].
//!
//! Rows, their order, integer against float, side effects, and an error's type and phase must all
//! be as the scenario says. A step that the runner does not know is a failure.
//!
//! `GRAPH_TEST_DATA` names the folder that holds `tck/`. `TCK_FILTER` keeps only the scenarios
//! whose name contains it, as in `TCK_FILTER='Match5 [12]'`.

#![forbid(unsafe_code)]

mod effects;
mod engine;
mod literal;
mod procedure;
mod report;
mod run;
mod suite;
mod value;

pub use engine::{Engine, Failure};
pub use procedure::{Column, Procedure};
pub use report::Report;
pub use suite::{Scenario, Step, Suite};

/// Runs the suite and prints the count.
///
/// `exceptions` lists the scenarios that are known to fail: a name on one line, and the reason,
/// indented, on the next. Lines that start with `#` are comments.
///
/// # Panics
///
/// If a scenario fails and is not listed, or is listed and does not fail.
pub fn verify(engine: &mut dyn Engine, exceptions: &str) {
    let Some(suite) = Suite::from_environment() else {
        return;
    };
    let filter = std::env::var("TCK_FILTER").unwrap_or_default();
    let report = Report::new(&suite, engine, &filter);
    graph_test_data::say(&format!("TCK: {report}"));
    let complaints = report.complaints(exceptions);
    assert!(
        complaints.is_empty(),
        "\n{}\n\nTCK: {report}",
        complaints.join("\n\n")
    );
}

impl Suite {
    /// The suite in `GRAPH_TEST_DATA`. If it is missing, says that the test is skipped.
    ///
    /// # Panics
    ///
    /// If the suite cannot be read, or is missing while `CI` is set.
    pub fn from_environment() -> Option<Self> {
        let folder = graph_test_data::find("tck")?;
        Some(Self::load(&folder).unwrap_or_else(|error| panic!("{error}")))
    }
}
