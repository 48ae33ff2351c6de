//! `graphctl draw`: reads a part of a graph from one snapshot, lays it out and writes it as SVG.

mod layout;
mod svg;

use std::collections::HashMap;
use std::path::PathBuf;

use postgres::{IsolationLevel, Row, Transaction};

use crate::connection::Server;
use crate::error::{Error, Result};
use crate::output::{self, tell};
use crate::{ending, search_path};

const EXAMPLES: &str = "\
Examples:
  graphctl draw --graph tasks -o tasks.svg
  graphctl draw --graph air --vertex 65 --caption code -o wellington.svg
  graphctl draw --graph social --vertex ann --depth 2 --limit 100 > ann.svg";

const MAX_ARROWS: usize = 20_000;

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

struct Dot {
    id: String,
    /// All labels, joined.
    label: String,
    caption: String,
    is_centre: bool,
}

/// The edges of one label from one dot to another, which are given by their index.
struct Arrow {
    from: usize,
    to: usize,
    label: String,
    count: i64,
}

impl Draw {
    pub fn run(self, server: &Server, session: Option<&str>) -> Result<()> {
        self.output.as_deref().map_or(Ok(()), ending::check_svg)?;
        let mut client = crate::router::connect(server, session)?;
        let builder = client.build_transaction().read_only(true);
        let mut snapshot = builder
            .isolation_level(IsolationLevel::RepeatableRead)
            .start()?;
        search_path::pin(&mut snapshot)?;
        let dots = self.dots(&mut snapshot, session)?;
        let arrows = self.arrows(&mut snapshot, session, &dots)?;
        drop(snapshot);
        let links: Vec<_> = arrows.iter().map(|arrow| (arrow.from, arrow.to)).collect();
        let picture = svg::render(&dots, &arrows, &layout::place(dots.len(), &links));
        output::write_to(self.output.as_deref(), |out| {
            Ok(out.write_all(picture.as_bytes())?)
        })
    }

    fn dots(&self, snapshot: &mut Transaction<'_>, session: Option<&str>) -> Result<Vec<Dot>> {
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
        rows.iter().take(limit).map(|row| self.dot(row)).collect()
    }

    fn dot(&self, vertex: &Row) -> Result<Dot> {
        let (id, caption): (&str, Option<&str>) = (vertex.try_get(0)?, vertex.try_get(2)?);
        Ok(Dot {
            id: id.to_owned(),
            label: vertex.try_get::<_, Vec<&str>>(1)?.join(", "),
            caption: caption.unwrap_or(id).to_owned(),
            is_centre: self.vertex.as_deref() == Some(id),
        })
    }

    fn arrows(
        &self,
        snapshot: &mut Transaction<'_>,
        session: Option<&str>,
        dots: &[Dot],
    ) -> Result<Vec<Arrow>> {
        let ids: Vec<&str> = dots.iter().map(|dot| dot.id.as_str()).collect();
        let rows = snapshot.query(
            "SELECT from_id, to_id, label, count(*) FROM graph.edges
             WHERE alias = $1 AND from_id = ANY ($2) AND to_id = ANY ($2) AND session_id =
                 coalesce($3, nullif(current_setting('graph.session_id'), ''), 'default')
             GROUP BY 1, 2, 3 ORDER BY 1, 2, 3 LIMIT $4",
            &[&self.graph, &ids, &session, &(MAX_ARROWS as i64 + 1)],
        )?;
        if rows.len() > MAX_ARROWS {
            tell("warning", &format!("only {MAX_ARROWS} edges are drawn"));
        }
        let places: HashMap<&str, usize> = ids.iter().copied().zip(0..).collect();
        let mut arrows = Vec::new();
        for row in rows.iter().take(MAX_ARROWS) {
            let (from, to): (&str, &str) = (row.try_get(0)?, row.try_get(1)?);
            if let (Some(&from), Some(&to)) = (places.get(from), places.get(to)) {
                arrows.push(Arrow {
                    from,
                    to,
                    label: row.try_get(2)?,
                    count: row.try_get(3)?,
                });
            }
        }
        Ok(arrows)
    }
}
