//! Finds the public data sets that tests use, which are not part of the project.

#![forbid(unsafe_code)]

use std::io::Write;
use std::path::{Path, PathBuf};

/// A path in the folder that `GRAPH_TEST_DATA` names. If it is missing the test is skipped.
///
/// # Panics
///
/// If it is missing while `CI` is set.
pub fn find(relative: &str) -> Option<PathBuf> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let path = std::env::var_os("GRAPH_TEST_DATA").map(|data| root.join(data).join(relative));
    let path = path.filter(|path| path.exists());
    if path.is_none() {
        let needs = format!("{relative} in GRAPH_TEST_DATA");
        assert!(std::env::var_os("CI").is_none(), "CI needs {needs}");
        skip(&needs);
    }
    path
}

/// Says that the running test does nothing, for want of what it `needs`.
pub fn skip(needs: &str) {
    let test = std::thread::current();
    let test = test.name().unwrap_or("a test");
    say(&format!("SKIPPED: {test} needs {needs}"));
}

/// Writes past the capture of the test runner, which would hide the line.
pub fn say(line: &str) {
    let _ = std::io::stderr().write_all(format!("{line}\n").as_bytes());
}
