//! A harness for testing the extension through real servers and real connections.
//!
//! `scripts/test.sh` starts the shared cluster and sets the environment that this reads.

pub mod calls;
mod cluster;
mod database;
pub mod fixture;
pub mod mirror;
pub mod model;
mod namesakes;
pub mod ops;
pub mod public_data;
pub mod random;
mod session;
mod usage;

pub use cluster::Cluster;
pub use database::Database;
pub use graph_test_data::skip;
pub use namesakes::NAMESAKES;
pub use serde_json::{Value, json};
pub use session::{Failure, Params, Session};

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

/// A path within the checkout that runs the test, which need not be the one that built it.
pub fn project_path(relative: &str) -> PathBuf {
    Path::new(&environment("CARGO_MANIFEST_DIR"))
        .join("..")
        .join(relative)
}

pub fn environment(name: &str) -> String {
    std::env::var(name)
        .unwrap_or_else(|_| panic!("{name} is not set: run the tests with make test"))
}

/// `full` under `make test-full`, and otherwise `quick`.
pub fn scaled<T>(quick: T, full: T) -> T {
    match std::env::var_os("GRAPH_FULL_TESTS") {
        Some(_) => full,
        None => quick,
    }
}

/// The statement that makes an ICU collation. A server without ICU gets a copy of "C" instead.
pub fn icu_collation(name: &str, options: &str) -> String {
    let has_icu =
        "EXISTS (SELECT FROM pg_collation WHERE collprovider = 'i' AND collname = 'en-x-icu')";
    if Cluster::shared()
        .connect("postgres", "postgres")
        .json(has_icu)
        == true
    {
        return format!("CREATE COLLATION {name} (provider = icu, {options});");
    }
    skip("a server with ICU for its collation, and runs the rest");
    format!(r#"CREATE COLLATION {name} FROM "C";"#)
}

/// A name that no other test of this run has.
pub fn unique_name(prefix: &str) -> String {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    format!("{prefix}_{}", NEXT.fetch_add(1, Ordering::Relaxed))
}

/// Polls until `condition` holds, and fails if it never does.
#[track_caller]
pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(120);
    while !condition() {
        assert!(Instant::now() < deadline, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// The items of a JSON array.
#[track_caller]
pub fn items(array: &Value) -> &[Value] {
    array
        .as_array()
        .unwrap_or_else(|| panic!("not an array: {array}"))
}

/// The `element_id` of each item of a JSON array.
#[track_caller]
pub fn ids(array: &Value) -> Vec<&str> {
    items(array)
        .iter()
        .map(|item| item["element_id"].as_str().unwrap())
        .collect()
}
