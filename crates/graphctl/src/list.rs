//! `graphctl list`.

use postgres::types::Type;
use serde_json::Value;

use crate::connection::Server;
use crate::error::Result;
use crate::output::{self, printable};
use crate::{router, search_path};

const EXAMPLES: &str = "\
Examples:
  graphctl list
  graphctl list --session team-7 --counts
  graphctl list --json | jq -r .alias";

const QUERY: &str = "
    SELECT jsonb_strip_nulls(jsonb_build_object(
        'session_id', session_id, 'alias', alias, 'version', version, 'owner', owner, 'name', name,
        'vertices', CASE WHEN $2 THEN (SELECT count(*) FROM graph.vertices v
            WHERE v.session_id = g.session_id AND v.alias = g.alias) END,
        'edges', CASE WHEN $2 THEN (SELECT count(*) FROM graph.edges e
            WHERE e.session_id = g.session_id AND e.alias = g.alias) END))
    FROM graph.graphs g WHERE $1 IS NULL OR session_id = $1";

/// List the graphs that you may read, in all sessions unless one is named
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct List {
    /// Count the vertices and edges, which reads them all
    #[arg(long)]
    counts: bool,
    /// Write one JSON object for each graph
    #[arg(long)]
    json: bool,
}

fn name(graph: &Value) -> [Option<&str>; 2] {
    ["session_id", "alias"].map(|key| graph[key].as_str())
}

impl List {
    pub fn run(self, server: &Server, session: Option<&str>) -> Result<()> {
        let mut graphs: Vec<Value> = Vec::new();
        for mut client in router::connect_all(server, session)? {
            let parameters = [(&session as _, Type::TEXT), (&self.counts as _, Type::BOOL)];
            for row in search_path::query(&mut client, QUERY, &parameters)? {
                graphs.push(row.try_get(0)?);
            }
        }
        graphs.sort_by(|one, other| name(one).cmp(&name(other)));
        let lines = match self.json {
            true => graphs.iter().map(Value::to_string).collect(),
            false => self.table(&graphs),
        };
        output::write_to(None, |out| {
            Ok(lines.iter().try_for_each(|line| writeln!(out, "{line}"))?)
        })
    }

    fn table(&self, graphs: &[Value]) -> Vec<String> {
        let counts: &[&str] = if self.counts {
            &["vertices", "edges"]
        } else {
            &[]
        };
        let columns = [
            &["session_id", "alias", "version"],
            counts,
            &["owner", "name"],
        ];
        let mut lines = vec![String::new(); graphs.len() + 1];
        for column in columns.concat() {
            let cells = graphs.iter().map(|graph| match &graph[column] {
                Value::Null => String::new(),
                Value::String(text) => printable(text),
                other => other.to_string(),
            });
            let cells: Vec<_> = [column.to_uppercase()].into_iter().chain(cells).collect();
            let width = cells.iter().map(|cell| cell.chars().count()).max();
            let width = width.unwrap_or(0).min(60);
            for (line, cell) in lines.iter_mut().zip(cells) {
                *line += &format!("{cell:width$}  ");
            }
        }
        lines.iter().map(|line| line.trim_end().into()).collect()
    }
}
