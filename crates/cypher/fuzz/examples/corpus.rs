//! Writes the TCK's queries to `corpus/statement`, for the fuzzer to start from.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

fn main() -> std::io::Result<()> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus/statement");
    fs::create_dir_all(&folder)?;
    let scenarios = graph_tck::Suite::from_environment()
        .into_iter()
        .flat_map(|suite| suite.scenarios);
    let queries: BTreeSet<String> = scenarios
        .flat_map(|scenario| scenario.steps)
        .map(|step| step.query)
        .collect();
    (queries.iter().enumerate())
        .try_for_each(|(number, query)| fs::write(folder.join(format!("tck-{number}")), query))
}
