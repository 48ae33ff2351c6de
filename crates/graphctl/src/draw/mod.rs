//! `graphctl draw`: reads a part of a graph from one snapshot, lays it out and writes it as SVG.

mod layout;
mod svg;

use std::collections::HashMap;
use std::path::PathBuf;

use postgres::{IsolationLevel, Row, Transaction};

use crate::connection::Server;
use crate::error::{Error, Result};
use crate::output::{self, tell};
use crate::{file_extension, search_path};
use svg::{DrawnEdge, DrawnVertex};

const EXAMPLES: &str = "\
Examples:
  graphctl draw --graph tasks -o tasks.svg
  graphctl draw --graph air --vertex 65 --caption code -o wellington.svg
  graphctl draw --graph social --vertex ann --depth 2 --limit 100 > ann.svg";

const MAX_EDGES: usize = 20_000;

/// Draw a graph, or one vertex's neighbourhood, as SVG coloured by label
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Draw {
    /// The graph's alias
    #[arg(short, long, value_name = "ALIAS")]
    graph: String,
    /// Draw only what lies around this vertex
    #[arg(long, value_name = "ID")]
    vertex: Option<String>,
    /// How many edges away from it, in either direction
    #[arg(long, default_value_t = 1, requires = "vertex")]
    depth: u16,
    /// The most vertices to draw
    #[arg(long, default_value_t = 300, value_parser = clap::value_parser!(u16).range(1..=2000))]
    limit: u16,
    /// The property to show under a vertex; one without it shows its id
    #[arg(long, default_value = "name", value_name = "KEY")]
    caption: String,
    /// The SVG file to write, packed if it ends in .gz or .svgz [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Draw {
    pub fn run(self, server: &Server, session: Option<&str>) -> Result<()> {
        self.output
            .as_deref()
            .map_or(Ok(()), file_extension::check_svg)?;
        let mut client = crate::router::connect(server, session)?;
        let builder = client.build_transaction().read_only(true);
        let mut snapshot = builder
            .isolation_level(IsolationLevel::RepeatableRead)
            .start()?;
        search_path::pin(&mut snapshot)?;
        let vertices = self.vertices(&mut snapshot, session)?;
        let edges = self.edges(&mut snapshot, session, &vertices)?;
        drop(snapshot);
        let links: Vec<_> = edges.iter().map(|edge| (edge.from, edge.to)).collect();
        let picture = svg::render(&vertices, &edges, &layout::place(vertices.len(), &links));
        output::write_to(self.output.as_deref(), |out| {
            Ok(out.write_all(picture.as_bytes())?)
        })
    }

    fn vertices(
        &self,
        snapshot: &mut Transaction<'_>,
        session: Option<&str>,
    ) -> Result<Vec<DrawnVertex>> {
        let (limit, asked) = (usize::from(self.limit), i64::from(self.limit) + 1);
        // The server takes the props apart: serde_json refuses deep ones, and misreads some keys.
        let query = |source: &str| {
            format!(
                "SELECT node ->> 'element_id', ARRAY(SELECT jsonb_array_elements_text(node -> 'labels')),
                        node -> 'props' ->> $1::text FROM {source}"
            )
        };
        let (caption, graph) = (&self.caption, &self.graph);
        let rows = match &self.vertex {
            Some(centre) => snapshot.query(
                &query(
                    "graph.traverse($2::text, $3, $4, direction => 'both',
                         paths => false, max_rows => $5, session_id => $6)",
                ),
                &[
                    caption,
                    graph,
                    centre,
                    &i64::from(self.depth),
                    &asked,
                    &session,
                ],
            ),
            None => snapshot.query(
                &query(
                    "jsonb_array_elements(graph.list_elements($2, 'vertex', ascending => true,
                         max_rows => $3, session_id => $4) -> 'elements') node",
                ),
                &[caption, graph, &asked, &session],
            ),
        }?;
        if let (Some(centre), true) = (&self.vertex, rows.is_empty()) {
            return Err(Error::new(format!(
                "not_found: there is no vertex {centre:?}"
            )));
        }
        if rows.len() > limit {
            let message = format!("only {limit} vertices are drawn; see --limit and --vertex");
            tell("warning", &message);
        }
        rows.iter()
            .take(limit)
            .map(|row| self.drawn_vertex(row))
            .collect()
    }

    fn drawn_vertex(&self, vertex: &Row) -> Result<DrawnVertex> {
        let (id, caption): (&str, Option<&str>) = (vertex.try_get(0)?, vertex.try_get(2)?);
        Ok(DrawnVertex {
            id: id.to_owned(),
            label: vertex.try_get::<_, Vec<&str>>(1)?.join(", "),
            caption: caption.unwrap_or(id).to_owned(),
            is_centre: self.vertex.as_deref() == Some(id),
        })
    }

    fn edges(
        &self,
        snapshot: &mut Transaction<'_>,
        session: Option<&str>,
        vertices: &[DrawnVertex],
    ) -> Result<Vec<DrawnEdge>> {
        let ids: Vec<&str> = vertices
            .iter()
            .map(|drawn_vertex| drawn_vertex.id.as_str())
            .collect();
        let rows = snapshot.query(
            "SELECT from_id, to_id, label, count(*) FROM graph.edges
             WHERE alias = $1 AND from_id = ANY ($2) AND to_id = ANY ($2) AND session_id =
                 coalesce($3, nullif(current_setting('graph.session_id'), ''), 'default')
             GROUP BY 1, 2, 3 ORDER BY 1, 2, 3 LIMIT $4",
            &[&self.graph, &ids, &session, &(MAX_EDGES as i64 + 1)],
        )?;
        if rows.len() > MAX_EDGES {
            tell("warning", &format!("only {MAX_EDGES} edges are drawn"));
        }
        let places: HashMap<&str, usize> = ids.iter().copied().zip(0..).collect();
        let mut edges = Vec::new();
        for row in rows.iter().take(MAX_EDGES) {
            let (from, to): (&str, &str) = (row.try_get(0)?, row.try_get(1)?);
            if let (Some(&from), Some(&to)) = (places.get(from), places.get(to)) {
                edges.push(DrawnEdge {
                    from,
                    to,
                    label: row.try_get(2)?,
                    count: row.try_get(3)?,
                });
            }
        }
        Ok(edges)
    }
}
