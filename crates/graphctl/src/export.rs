//! `graphctl export`.

use std::path::{Path, PathBuf};

use graph_formats::Format;
use postgres::fallible_iterator::FallibleIterator;
use postgres::types::ToSql;
use serde_json::Value;

use crate::connection::Server;
use crate::error::Result;
use crate::{arguments, file_extension, output};

const EXAMPLES: &str = "\
Examples:
  graphctl export --graph air -o air.graphml
  graphctl export --graph air -o backup.jsonl.gz
  graphctl export --graph air --format csv --option elements=edges
  graphctl export --graph tasks --format dot | dot -Tpng > tasks.png";

/// Write a graph as a file
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Export {
    /// The graph's alias
    #[arg(short, long, value_name = "ALIAS")]
    graph: String,
    /// graphml, graphson-1, -2 or -3, gryo-1 or -3, csv, jsonl, dot or mermaid
    /// [default: by the file's name, or else jsonl]
    #[arg(short, long, value_parser = arguments::format)]
    format: Option<Format>,
    /// The file to write, packed if it ends in .gz [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// An option of the format; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = arguments::option)]
    option: Vec<(String, Value)>,
}

impl Export {
    pub fn run(self, server: &Server, session: Option<&str>) -> Result<()> {
        let format = match &self.output {
            Some(path) if path != Path::new("-") => {
                file_extension::export_format(path, self.format)?
            }
            _ => self.format.unwrap_or(Format::Jsonl),
        };
        let options = Value::Object(arguments::options(&self.option));
        let mut client = crate::router::connect(server, session)?;
        let parameters: [&dyn ToSql; 4] = [&self.graph, &format.name(), &options, &session];
        output::write_to(self.output.as_deref(), |out| {
            let query = "SELECT graph.export_binary($1, $2, $3, $4)";
            let mut blocks = client.query_raw(query, parameters)?;
            while let Some(block) = blocks.next()? {
                out.write_all(block.try_get(0)?)?;
            }
            Ok(())
        })
    }
}
