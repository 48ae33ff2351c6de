//! `graphctl watch`. An event only says when to look; what is printed comes from the feed, so each
//! change appears once and in order, whatever happens to the connection.

use std::io::{self, Write};
use std::time::Duration;

use postgres::Client;
use postgres::error::SqlState;
use postgres::fallible_iterator::FallibleIterator;
use serde_json::{Value, json};

use crate::connection::Server;
use crate::error::{Error, Result};
use crate::output::tell;
use crate::router::{self, Router};

const EXAMPLES: &str = "\
Examples:
  graphctl watch --graph tasks
  graphctl watch --graph tasks --since 0 | jq -r .element_id

A line with \"resync\": true means that changes were missed: read the graph anew.";

/// How often the feed is read without an event: a standby, for one, sends none.
const POLL: Duration = Duration::from_secs(2);
const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(5);

/// Print one JSON line for each change, until interrupted
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Watch {
    /// The graph's alias
    #[arg(short, long, value_name = "ALIAS")]
    graph: String,
    /// Start after this version [default: the present one]
    #[arg(long, value_name = "VERSION", value_parser = clap::value_parser!(i64).range(0..))]
    since: Option<i64>,
}

struct Follower<'a> {
    alias: &'a str,
    session: Option<&'a str>,
    version: Option<i64>,
    epoch: Option<String>,
}

impl Watch {
    pub fn run(self, server: &Server, session: Option<&str>) -> Result<()> {
        let mut follower = Follower {
            alias: &self.graph,
            session,
            version: self.since,
            epoch: None,
        };
        let mut client = router::connect(server, session)?;
        loop {
            match follower.follow(&mut client) {
                Err(error) if is_transient(&error) => tell("reconnecting", &error.to_string()),
                Err(error) if error.is_wrong_shard() && Router::connect(server)?.is_router()? => {
                    tell("reconnecting", &error.to_string());
                }
                outcome => return outcome,
            }
            client = reconnect(server, session)?;
        }
    }
}

fn reconnect(server: &Server, session: Option<&str>) -> Result<Client> {
    let mut pause = FIRST_PAUSE;
    loop {
        std::thread::sleep(pause);
        match router::connect(server, session) {
            Err(error) if is_transient(&error) => pause = LONGEST_PAUSE.min(pause * 2),
            outcome => return outcome,
        }
    }
}

/// Whether a reconnect may cure the error: a lost connection, a conflict with recovery, or a server
/// that is full, stopping or starting.
fn is_transient(error: &Error) -> bool {
    let passes = |code: &SqlState| matches!(code.code().get(..2), Some("08" | "40" | "53" | "57"));
    match error {
        Error::Server(error) => error.code().is_none_or(passes),
        Error::At(_, error) => is_transient(error),
        Error::Unavailable(_) => true,
        _ => false,
    }
}

impl Follower<'_> {
    fn follow(&mut self, client: &mut Client) -> Result<()> {
        let is_standby: bool = client
            .query_one("SELECT pg_catalog.pg_is_in_recovery()", &[])?
            .try_get(0)?;
        loop {
            // Listening first leaves no gap, and doing it each time follows a new channel.
            if !is_standby {
                client.execute("SELECT graph.listen($1, $2)", &[&self.alias, &self.session])?;
            }
            while self.print_page(client)? {}
            let mut events = client.notifications();
            events.timeout_iter(POLL).next()?;
            events.iter().count()?;
        }
    }

    /// Prints one page of the feed, and returns whether there is more.
    fn print_page(&mut self, client: &mut Client) -> Result<bool> {
        let query = "SELECT graph.changes($1, coalesce($3, graph.version($1, $2)),
                         epoch => $4::pg_catalog.text::pg_catalog.uuid, session_id => $2)";
        let row = client.query_one(
            query,
            &[&self.alias, &self.session, &self.version, &self.epoch],
        )?;
        let page: Value = row.try_get(0)?;
        let (version, epoch) = (&page["version"], &page["epoch"]);
        if self.epoch.is_none() {
            let start = self.version.or(version.as_i64()).unwrap_or(0);
            tell("watching", &format!("changes after version {start}"));
        }
        let mut out = io::BufWriter::new(io::stdout().lock());
        if page["resync"] == true {
            writeln!(
                out,
                "{}",
                json!({"resync": true, "version": version, "epoch": epoch})
            )?;
        }
        for change in page["changes"].as_array().into_iter().flatten() {
            writeln!(out, "{change}")?;
        }
        out.flush()?;
        (self.version, self.epoch) = (version.as_i64(), epoch.as_str().map(Into::into));
        Ok(page["more"] == true)
    }
}
