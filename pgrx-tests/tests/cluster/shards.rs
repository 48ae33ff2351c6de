//! A sharded database of a test's own.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use graph_tests::{Session, Value, environment, json, unique_name};

/// Sessions whose buckets start on shard `a` and on shard `b`.
pub const ON_A: &str = "team-1";
pub const ON_B: &str = "another";

pub struct Shards {
    pub database: String,
}

pub fn folder(server: &str) -> PathBuf {
    Path::new(&environment("GRAPH_CLUSTERS")).join(server)
}

pub fn port(server: &str) -> u16 {
    let port = fs::read_to_string(folder(server).join("port")).unwrap();
    port.trim().parse().unwrap()
}

fn password() -> String {
    let line = fs::read_to_string(environment("PGPASSFILE")).unwrap();
    line.trim().rsplit(':').next().unwrap().to_owned()
}

pub fn try_connect(port: u16, database: &str, role: &str) -> Result<Session, postgres::Error> {
    let mut config = postgres::Config::new();
    config.host("127.0.0.1").port(port).dbname(database);
    config.user(role).password(password());
    config.connect(postgres::NoTls).map(Session::new)
}

/// Makes a role that can log in to these servers.
pub fn new_role(servers: &[&str]) -> String {
    let role = unique_name("role");
    for server in servers {
        let mut db = try_connect(port(server), "postgres", "postgres").unwrap();
        db.run(&format!(
            "CREATE ROLE {role} LOGIN PASSWORD '{}' IN ROLE app",
            password()
        ));
    }
    role
}

impl Shards {
    pub fn new() -> Self {
        let database = unique_name("db");
        for server in ["a", "b", "router"] {
            let mut db = try_connect(port(server), "postgres", "postgres").unwrap();
            db.run(&format!("CREATE DATABASE {database} TEMPLATE sharded"));
        }
        let shards = Self { database };
        let mut router = shards.admin("router");
        router.run("UPDATE graph_router.shards SET dbname = current_database()");
        shards
    }

    pub fn connect(&self, server: &str, role: &str) -> Session {
        try_connect(port(server), &self.database, role).unwrap()
    }

    pub fn admin(&self, server: &str) -> Session {
        self.connect(server, "postgres")
    }

    /// A connection of the role `app`, whose calls are in that session.
    pub fn in_session(&self, server: &str, session: &str) -> Session {
        let mut db = self.connect(server, "app");
        db.run(&format!("SET graph.session_id = '{session}'"));
        db
    }

    pub fn shard_of(&self, session: &str) -> String {
        let query = "SELECT shard FROM graph.locate($1)";
        self.admin("router").value(query, &[&session])
    }

    /// The client, connected through the pooler.
    pub fn graphctl(&self, arguments: &str) -> Command {
        let mut command = Command::new(environment("GRAPHCTL"));
        command
            .args(arguments.split(' '))
            .env("PGDATABASE", &self.database);
        command.stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    /// What a command printed: its results, or else its error.
    pub fn try_graphctl(&self, arguments: &str) -> Result<String, String> {
        let output = self.graphctl(arguments).output().unwrap();
        match output.status.success() {
            true => Ok(String::from_utf8(output.stdout).unwrap()),
            false => Err(String::from_utf8(output.stderr).unwrap()),
        }
    }

    #[track_caller]
    pub fn move_to(&self, session: &str, shard: &str) {
        self.try_graphctl(&format!("move --session {session} --to {shard}"))
            .unwrap();
        assert_eq!(self.shard_of(session), shard);
    }

    /// Checks that no table of a shard has a row of any graph.
    #[track_caller]
    pub fn assert_empty(&self, shard: &str) {
        let filled = self.admin(shard).rows(
            "SELECT relname FROM pg_class
             WHERE relkind = 'r' AND relnamespace::regnamespace::text IN ('graph', 'graph_shard')
               AND CASE WHEN relkind = 'r' AND relname ~ '^stored_(?!buckets)|arrivals|waiting' THEN
                   query_to_xml('TABLE ' || oid::regclass, false, true, '')::text <> '' END",
        );
        assert_eq!(filled, json!([]), "shard {shard}");
    }
}

/// The one value of the last statement, as JSON. Nothing is prepared, so it suits the pooler.
#[track_caller]
pub fn simple(db: &mut Session, statements: &str) -> Value {
    let messages = db.client.simple_query(statements).unwrap();
    let last = messages.iter().rev().find_map(|message| match message {
        postgres::SimpleQueryMessage::Row(row) => row.get(0),
        _ => None,
    });
    last.unwrap().parse().unwrap()
}
