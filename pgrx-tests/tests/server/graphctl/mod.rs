//! The command-line client, run as a user runs it.

mod connecting;
mod files;
mod libpq;
mod looking;

use std::path::PathBuf;
use std::process::{Command, Output};

use graph_tests::{Database, Session, environment};

use crate::files::{scratch_folder, success};

/// A database, a superuser's connection to it, and the folder that the client runs in.
struct Shell {
    db: Session,
    database: Database,
    folder: PathBuf,
}

impl Shell {
    fn new() -> Self {
        let database = Database::new();
        Self {
            db: database.connect(),
            database,
            folder: scratch_folder(),
        }
    }

    fn save(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.folder.join(name), content).unwrap();
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = self.database.client(environment("GRAPHCTL"));
        command.args(arguments.split(' ')).current_dir(&self.folder);
        command
    }

    /// The standard output and the standard error of a command that must succeed.
    #[track_caller]
    fn run(&self, arguments: &str) -> (String, String) {
        let output = self.command(arguments).output().unwrap();
        let errors = String::from_utf8(output.stderr.clone()).unwrap();
        (success(output), errors)
    }

    #[track_caller]
    fn assert_fails(&self, arguments: &str, message: &str) {
        assert_failed(self.command(arguments).output().unwrap(), message);
    }
}

#[track_caller]
fn assert_failed(output: Output, message: &str) {
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(matches!(output.status.code(), Some(1 | 2)), "{output:?}");
    assert!(
        output.stdout.is_empty() && errors.contains(message),
        "{output:?}"
    );
}
