//! The transaction of an import. Unless it is committed, nothing of it remains.

use graph_formats::Warnings;
use postgres::{Client, Transaction};
use serde_json::{Value, json};

use super::chunks::Chunk;
use crate::error::{Error, Result};
use crate::search_path;

pub struct Upload<'a> {
    transaction: Transaction<'a>,
    alias: &'a str,
    session: Option<&'a str>,
    on_conflict: &'a Value,
    vertices: u64,
    edges: u64,
    warnings: Warnings,
}

impl<'a> Upload<'a> {
    /// Creates the graph if it is missing, and fails at once if the role may not write to it.
    pub fn begin(
        client: &'a mut Client,
        alias: &'a str,
        session: Option<&'a str>,
        on_conflict: &'a Value,
    ) -> Result<Self> {
        let mut upload = Self {
            transaction: client.transaction()?,
            alias,
            session,
            on_conflict,
            vertices: 0,
            edges: 0,
            warnings: Warnings::default(),
        };
        search_path::pin(&mut upload.transaction)?;
        upload.send(&Chunk::default(), &[])?;
        Ok(upload)
    }

    pub fn has_free_labels(&mut self) -> Result<bool> {
        let query = "SELECT FROM graph.graphs WHERE alias = $1 AND options ->> 'labels' = 'free'
            AND session_id = coalesce($2, nullif(current_setting('graph.session_id'), ''), 'default')";
        let row = self
            .transaction
            .query_opt(query, &[&self.alias, &self.session])?;
        Ok(row.is_some())
    }

    /// `names` are those of the files.
    pub fn send(&mut self, chunk: &Chunk, names: &[String]) -> Result<()> {
        let skip = json!("skip");
        let options = json!({
            "on_conflict": if chunk.is_implied { &skip } else { self.on_conflict },
            // Whatever is to get a label has one by now.
            "keep_unlabelled": true,
        });
        let query = "SELECT graph.import_text($1, $2, 'jsonl', $3, $4)";
        let row = (self.transaction)
            .query_one(query, &[&self.alias, &chunk.lines, &options, &self.session])
            .map_err(|error| in_file(&error, chunk, names).unwrap_or(error.into()))?;
        let result: Value = row.try_get(0)?;
        self.vertices += result["vertices"].as_u64().unwrap_or(0);
        self.edges += result["edges"].as_u64().unwrap_or(0);
        let warnings = result["warnings"].as_array().filter(|_| !chunk.is_implied);
        for warning in warnings.into_iter().flatten().filter_map(Value::as_str) {
            self.warnings.add_counted(warning);
        }
        Ok(())
    }

    pub fn counts(&self) -> String {
        let count = |count, one, many| format!("{count} {}", if count == 1 { one } else { many });
        let vertices = count(self.vertices, "vertex", "vertices");
        format!("{vertices} and {}", count(self.edges, "edge", "edges"))
    }

    /// Gives the parser's warnings with the server's added.
    pub fn commit(self, mut warnings: Warnings) -> Result<Warnings> {
        self.transaction.commit()?;
        for warning in self.warnings.messages() {
            warnings.add_counted(&warning);
        }
        Ok(warnings)
    }
}

/// An error at a line of a chunk, as one at its place in the user's file.
fn in_file(error: &postgres::Error, chunk: &Chunk, names: &[String]) -> Option<Error> {
    let error = error.as_db_error()?;
    let line = error.detail()?.parse::<Value>().ok()?["line"].as_u64()?;
    let origin = chunk
        .origins
        .get(usize::try_from(line).ok()?.checked_sub(1)?)?;
    let message = error.message().strip_suffix(&format!(" (line {line})"))?;
    let (kind, problem) = message.split_once(": ")?;
    Some(Error::Other {
        message: format!(
            "{kind}: {}: {}: {problem}",
            names.get(origin.file)?,
            origin.at
        ),
        hint: error.hint().map(Into::into),
    })
}
