//! A database of a test's own, in the shared cluster, with the extension installed.

use std::process::Command;
use std::sync::mpsc::{self, Receiver};
use std::thread::{self, JoinHandle};

use crate::{Cluster, Session, unique_name, wait_until};

pub struct Database {
    pub name: String,
    pub cluster: Cluster,
}

impl Database {
    pub fn new() -> Self {
        Self::from_template("with_graph")
    }

    pub fn from_template(template: &str) -> Self {
        let database = Self {
            name: unique_name("db"),
            cluster: Cluster::shared(),
        };
        database.administer(&format!(
            "CREATE DATABASE {} TEMPLATE {template}",
            database.name
        ));
        database
    }

    /// A database with an empty graph named `g`, and a superuser's connection to it.
    pub fn with_graph() -> (Self, Session) {
        let database = Self::new();
        let mut session = database.connect();
        session.run("SELECT graph.create_graph('g')");
        (database, session)
    }

    /// Connects as a superuser.
    pub fn connect(&self) -> Session {
        self.connect_as("postgres")
    }

    pub fn connect_as(&self, role: &str) -> Session {
        self.cluster.connect(&self.name, role)
    }

    /// A superuser's connection, and the notices and warnings that it gets.
    pub fn connect_with_notices(&self) -> (Session, Receiver<String>) {
        let (sender, notices) = mpsc::channel();
        let mut config = self.cluster.configuration(&self.name, "postgres");
        config.notice_callback(move |notice| drop(sender.send(notice.to_string())));
        let client = config.connect(postgres::NoTls);
        (Session::new(client.unwrap()), notices)
    }

    /// Makes a role that can log in and has the documented grant, and nothing else.
    pub fn new_role(&self) -> String {
        let role = unique_name("role");
        let statements = format!("CREATE ROLE {role} LOGIN; GRANT USAGE ON SCHEMA graph TO {role}");
        self.connect().run(&statements);
        role
    }

    /// A client program, with the `PG*` variables pointing at this database.
    pub fn client(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = Command::new(program);
        command
            .env("PGHOST", &self.cluster.folder)
            .env("PGDATABASE", &self.name);
        command
    }

    /// Starts `work` on a thread, and returns once it is waiting for another connection's lock.
    #[track_caller]
    pub fn start_blocked<T: Send + 'static>(
        &self,
        mut session: Session,
        work: impl FnOnce(&mut Session) -> T + Send + 'static,
    ) -> JoinHandle<(Session, T)> {
        let process: i32 = session.value("SELECT pg_backend_pid()", &[]);
        let thread = thread::spawn(move || {
            let result = work(&mut session);
            (session, result)
        });
        let mut observer = self.connect();
        wait_until("the connection is blocked", || {
            assert!(!thread.is_finished(), "the work finished without waiting");
            observer.value("SELECT pg_blocking_pids($1) <> '{}'", &[&process])
        });
        thread
    }

    /// Runs `work` on `count` connections that start together. It gets each one's number.
    pub fn race<T: Send>(
        &self,
        count: usize,
        work: impl Fn(&mut Session, usize) -> T + Sync,
    ) -> Vec<T> {
        let start = std::sync::Barrier::new(count);
        let sessions: Vec<Session> = (0..count).map(|_| self.connect()).collect();
        thread::scope(|scope| {
            let (start, work) = (&start, &work);
            let spawn = |(number, mut session)| {
                scope.spawn(move || {
                    start.wait();
                    work(&mut session, number)
                })
            };
            let threads: Vec<_> = sessions.into_iter().enumerate().map(spawn).collect();
            threads
                .into_iter()
                .map(|thread| thread.join().unwrap())
                .collect()
        })
    }

    fn administer(&self, statement: &str) {
        self.cluster.connect("postgres", "postgres").run(statement);
    }
}

impl Default for Database {
    fn default() -> Self {
        Self::new()
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        if !thread::panicking() {
            self.administer(&format!("DROP DATABASE {} WITH (FORCE)", self.name));
        }
    }
}
