//! Clusters: the one that most tests share, and private ones for those that stop or copy a server.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::{Session, environment, project_path, unique_name};

/// A private cluster is stopped when it is dropped.
pub struct Cluster {
    /// Holds `data`, `log` and the socket.
    pub folder: PathBuf,
    is_private: bool,
    /// Variables for `scripts/cluster.sh`, such as `GRAPH_BINDIR`.
    pub variables: Vec<(&'static str, String)>,
}

impl Cluster {
    pub fn shared() -> Self {
        Self {
            folder: Path::new(&environment("GRAPH_CLUSTERS")).join("shared"),
            is_private: false,
            variables: Vec::new(),
        }
    }

    /// A new, running cluster with these lines in its configuration.
    pub fn private(settings: &[&str]) -> Self {
        Self::private_with(Vec::new(), settings)
    }

    pub fn private_with(variables: Vec<(&'static str, String)>, settings: &[&str]) -> Self {
        let mut cluster = Self::unborn();
        cluster.variables = variables;
        cluster.script("init", &[]);
        // What a server has written survives its crash without being synced.
        cluster.script("set", &[&["fsync = off"], settings].concat());
        cluster.start();
        cluster
    }

    /// A private cluster whose folder does not exist yet.
    pub fn unborn() -> Self {
        let folder = Path::new(&environment("GRAPH_CLUSTERS")).join(unique_name("c"));
        Self {
            folder,
            is_private: true,
            variables: Vec::new(),
        }
    }

    pub fn start(&self) {
        self.script("start", &[]);
    }

    /// Stops the server without a checkpoint, and has it recover.
    pub fn crash(&self) {
        self.script("stop", &["immediate"]);
        self.start();
    }

    /// Runs an action of `scripts/cluster.sh`, which must succeed, and gives its output.
    #[track_caller]
    pub fn script(&self, action: &str, arguments: &[&str]) -> String {
        let output = self.command(action).args(arguments).output().unwrap();
        let errors = String::from_utf8_lossy(&output.stderr);
        let printed = String::from_utf8_lossy(&output.stdout).into_owned();
        assert!(
            output.status.success(),
            "cluster.sh {action} {arguments:?}: {printed}{errors}"
        );
        printed
    }

    /// An action of `scripts/cluster.sh`, with the `PG*` variables pointing at this cluster.
    pub fn command(&self, action: &str) -> Command {
        let mut command = Command::new(project_path("scripts/cluster.sh"));
        command
            .arg(action)
            .arg(&self.folder)
            .env("PGHOST", &self.folder)
            .envs(self.variables.iter().cloned());
        command
    }

    pub fn configuration(&self, database: &str, user: &str) -> postgres::Config {
        let mut config = postgres::Config::new();
        config
            .host_path(&self.folder)
            .port(5432)
            .dbname(database)
            .user(user);
        config
    }

    pub fn try_connect(&self, database: &str, user: &str) -> Result<Session, postgres::Error> {
        let config = self.configuration(database, user);
        config.connect(postgres::NoTls).map(Session::new)
    }

    pub fn connect(&self, database: &str, user: &str) -> Session {
        self.try_connect(database, user).unwrap()
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        if self.is_private {
            // It may have been stopped already.
            let _ = self.command("stop").arg("immediate").output();
        }
    }
}
