//! Import, export and Gremlin through the SQL functions.

pub mod bounds;
mod concurrency;
mod dialects;
mod export;
mod gremlin;
mod import;
mod interop;
mod samples;

use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};

use graph_tests::{Failure, Session, Value, environment, json, skip, unique_name};

pub const LOSSLESS: [&str; 8] = [
    "jsonl",
    "csv",
    "graphml",
    "graphson-1",
    "graphson-2",
    "graphson-3",
    "gryo-1",
    "gryo-3",
];

pub trait Files {
    fn try_import(&mut self, alias: &str, file: &[u8], options: Value) -> Result<Value, Failure>;

    fn export(&mut self, alias: &str, format: &str) -> Vec<u8>;

    /// The elements without their history, in order. An id that was generated is left out.
    fn essence(&mut self, alias: &str) -> Vec<String>;

    #[track_caller]
    fn import(&mut self, alias: &str, file: impl AsRef<[u8]>) -> Value {
        self.try_import(alias, file.as_ref(), Value::Null).unwrap()
    }

    #[track_caller]
    fn import_failure(&mut self, alias: &str, file: impl AsRef<[u8]>) -> Failure {
        self.try_import(alias, file.as_ref(), Value::Null)
            .unwrap_err()
    }
}

impl Files for Session {
    fn try_import(&mut self, alias: &str, file: &[u8], options: Value) -> Result<Value, Failure> {
        let sql = "SELECT graph.import($1, $2, options => $3)";
        self.try_value(sql, &[&alias, &file, &options])
    }

    fn export(&mut self, alias: &str, format: &str) -> Vec<u8> {
        let sql =
            "SELECT coalesce(string_agg(block, ''), '') FROM graph.export_binary($1, $2) block";
        self.value(sql, &[&alias, &format])
    }

    fn essence(&mut self, alias: &str) -> Vec<String> {
        let sql = "SELECT ARRAY(
            SELECT jsonb_build_array(element_id, labels, props)::text
            FROM graph.vertices WHERE alias = $1
            UNION ALL
            SELECT jsonb_build_array(regexp_replace(element_id, '^[-0-9a-f]{36}$', ''),
                                     label, from_id, to_id, props)::text
            FROM graph.edges WHERE alias = $1
            ORDER BY 1)";
        self.value(sql, &[&alias])
    }
}

pub fn counts(result: &Value) -> Value {
    json!([result["vertices"], result["edges"]])
}

/// A ring of `size` vertices as Gremlin CSV: the header, the vertices, then the edges.
pub fn ring(size: usize) -> String {
    let vertices = (0..size).map(|n| format!("v{n},node,,,{n}\n"));
    let edges = (0..size).map(|n| format!("e{n},link,v{n},v{},{}\n", (n + 1) % size, n % 7));
    let rows: String = vertices.chain(edges).collect();
    format!("~id,~label,~from,~to,n:int\n{rows}")
}

/// A new folder, which goes with the test run's clusters.
pub fn scratch_folder() -> PathBuf {
    let folder = PathBuf::from(environment("GRAPH_CLUSTERS")).join(unique_name("files"));
    std::fs::create_dir(&folder).unwrap();
    folder
}

/// Runs a program on `input`. If it is not installed the test is skipped, except in CI.
pub fn feed(command: &mut Command, input: &[u8]) -> Option<Output> {
    let command = command.stdin(Stdio::piped()).stdout(Stdio::piped());
    let Ok(mut child) = command.stderr(Stdio::piped()).spawn() else {
        let program = command.get_program().to_string_lossy();
        assert!(std::env::var_os("CI").is_none(), "{program} is missing");
        skip(&program);
        return None;
    };
    let mut pipe = child.stdin.take().unwrap();
    std::thread::scope(|scope| {
        scope.spawn(move || pipe.write_all(input));
        child.wait_with_output().ok()
    })
}

/// The standard output of a program that must have succeeded.
#[track_caller]
pub fn success(output: Output) -> String {
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{errors}");
    String::from_utf8(output.stdout).unwrap()
}
