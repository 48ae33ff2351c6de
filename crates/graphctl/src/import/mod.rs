//! `graphctl import`: one thread parses the files while another sends what it has found, in chunks
//! of `jsonl` within one transaction.

mod chunks;
mod progress;
mod upload;

use std::io::Write;
use std::path::PathBuf;
use std::sync::mpsc;

use graph_formats::{Format, ImportOptions, Input, Summary};
use serde_json::Value;

use crate::arguments;
use crate::connection::Server;
use crate::error::{Error, Result};
use crate::output::tell;
use chunks::Chunker;
use progress::TrackedInput;
use upload::Upload;

const EXAMPLES: &str = "\
Examples:
  graphctl import nodes.csv edges.csv.gz --graph air
  graphctl import changed.graphml --graph air --on-conflict merge
  graphctl import links.tsv --graph web --option 'columns=[\"source\",\"target\"]'
  graphctl import old.csv --graph old --option encoding=latin1";

/// Add the elements of files to a graph, all or none; the graph is created if it is missing
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Import {
    /// Files of any formats, in any order; - is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The graph's alias
    #[arg(short, long, value_name = "ALIAS")]
    graph: String,
    /// graphml, graphson-1, -2 or -3, gryo-1 or -3, csv or jsonl [default: by the content]
    #[arg(short, long, value_parser = arguments::format)]
    format: Option<Format>,
    /// What to do with an id that the graph already has [default: error]
    #[arg(long, value_parser = ["error", "skip", "merge"], ignore_case = true)]
    on_conflict: Option<String>,
    /// An option of the format; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = arguments::option)]
    option: Vec<(String, Value)>,
}

impl Import {
    pub fn run(self, server: &Server, session: Option<&str>) -> Result<()> {
        let mut given = arguments::options(&self.option);
        given.extend(
            self.on_conflict
                .map(|policy| ("on_conflict".into(), policy.into())),
        );
        let given = Value::Object(given);
        let mut options = ImportOptions::new(self.format, &given)?;
        let bar = progress::bar();
        let files = self.files.iter().map(|path| TrackedInput::new(path, &bar));
        let files: Vec<_> = files.collect::<Result<_>>()?;
        let names: Vec<_> = files.iter().filter_map(Input::name).collect();

        let mut client = crate::router::connect(server, session)?;
        let mut upload = Upload::begin(&mut client, &self.graph, session, &given["on_conflict"])?;
        if upload.has_free_labels()? {
            options = options.for_free_labels();
        }
        let (sender, chunks) = mpsc::sync_channel(1);
        let (sent, parsed) = std::thread::scope(|scope| {
            let parser = scope.spawn(|| parse(&files, &options, Chunker::new(sender)));
            let sent = chunks.into_iter().try_for_each(|chunk| {
                upload.send(&chunk, &names)?;
                bar.set_message(upload.counts());
                Ok::<_, Error>(())
            });
            (sent, parser.join())
        });
        bar.finish_and_clear();
        // The server's error comes first: when it refuses a chunk, the parser fails only because
        // its channel is closed.
        sent?;
        let summary = parsed.unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        let counts = upload.counts();
        for warning in upload.commit(summary.warnings)?.messages() {
            tell("warning", &warning);
        }
        Ok(writeln!(std::io::stdout(), "imported {counts}")?)
    }
}

fn parse(files: &[TrackedInput], options: &ImportOptions, mut chunker: Chunker) -> Result<Summary> {
    let inputs: Vec<_> = files.iter().map(|file| file as &dyn Input).collect();
    let summary = graph_formats::import(&inputs, options, &mut chunker).map_err(|failure| {
        Error::new(match failure.error {
            graph_formats::Error::Invalid { .. } => format!("invalid_file: {failure}"),
            graph_formats::Error::Limit { .. } => format!("limit_exceeded: {failure}"),
            _ => failure.to_string(),
        })
    })?;
    chunker.flush()?;
    Ok(summary)
}
