//! The command-line client. Results go to standard output; all else goes to standard error.

#![forbid(unsafe_code)]
#![cfg_attr(test, allow(clippy::unwrap_used))]

mod arguments;
mod connection;
mod draw;
mod error;
mod export;
mod file_extension;
mod import;
mod list;
mod move_buckets;
mod output;
mod router;
mod search_path;
mod watch;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use connection::Server;
use error::Result;

const EXAMPLES: &str = "\
Examples:
  graphctl import nodes.csv edges.csv --graph air
  graphctl export --graph air -o air.graphml
  graphctl draw --graph air --vertex 3 -o austin.svg
  graphctl watch --graph air
  graphctl -d 'postgresql://ann@db.example.com/app?sslmode=verify-full' list

It connects as psql does: by -d, then by the service file, then by PGHOST, PGPORT and the like.";

/// Imports, exports, lists, follows, draws and moves the graphs in a PostgreSQL database.
#[derive(Parser)]
#[command(version, after_help = EXAMPLES)]
struct Cli {
    /// A postgresql:// URL, a string such as 'host=db dbname=app', or the name of a database
    #[arg(short = 'd', long, visible_alias = "dbname", global = true)]
    url: Option<String>,
    /// The graph's session [default: the setting graph.session_id]
    #[arg(long, global = true, value_name = "ID")]
    session: Option<String>,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Import(import::Import),
    Export(export::Export),
    List(list::List),
    Watch(watch::Watch),
    Draw(draw::Draw),
    Move(move_buckets::Move),
}

fn run(cli: Cli) -> Result<()> {
    let server = &Server::new(&cli.url.unwrap_or_default())?;
    let session = cli.session.as_deref();
    match cli.command {
        Command::Import(import) => import.run(server, session),
        Command::Export(export) => export.run(server, session),
        Command::List(list) => list.run(server, session),
        Command::Watch(watch) => watch.run(server, session),
        Command::Draw(draw) => draw.run(server, session),
        Command::Move(buckets) => buckets.run(server, session),
    }
}

fn main() -> ExitCode {
    match run(Cli::parse()) {
        Err(error) if !error.is_closed_pipe() => {
            output::tell("error", &error.to_string());
            if let Some(hint) = error.hint() {
                output::tell("hint", hint);
            }
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}
