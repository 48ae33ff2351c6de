//! Finds nodes by the text of one column.
//!
//! The conditions are on `lower(column::text)`, or on `column::text` where case counts, and are
//! planned with the text at hand. So an expression index or a trigram index on that serves them.

use graph_algo::Page;
use graph_algo::text_search::{Mode, words};
use graph_model::Result;

use super::reader::Reader;
use super::select::{Parameter, Planning, ROW, like_literal};

pub struct Search<'a> {
    pub property: &'a str,
    pub text: &'a str,
    /// `None` is every node table that has the property.
    pub table: Option<usize>,
    pub mode: Mode,
    pub case_sensitive: bool,
    pub page: Page,
}

impl Search<'_> {
    /// The table and the id of each node that matches, in that order.
    pub fn run(&self, reader: &Reader) -> Result<Vec<(usize, String)>> {
        let all = 0..reader.schema.nodes.len();
        let tables = Vec::from_iter(all.filter(|at| self.table.is_none_or(|only| only == *at)));
        reader.schema.require_property(&tables, self.property)?;
        let mut found = Vec::new();
        for table in tables {
            if found.len() < self.page.end() {
                self.search_table(reader, table, &mut found)?;
            }
        }
        Ok(self.page.of(found).collect())
    }

    fn search_table(
        &self,
        reader: &Reader,
        table: usize,
        found: &mut Vec<(usize, String)>,
    ) -> Result<()> {
        let nodes = &reader.schema.nodes[table];
        let (Some((column, path)), Some((symbol, pattern))) =
            (nodes.property(self.property), self.pattern())
        else {
            return Ok(());
        };
        let mut select = reader.select_nodes(table);
        let value = match path.is_empty() {
            true => format!("{}::pg_catalog.text", column.of(ROW)),
            false => format!(
                "({} OPERATOR(pg_catalog.#>>) '{{}}')",
                select.json_path(column, &path)
            ),
        };
        // Both sides are folded by the same rules. Patterns need a deterministic collation.
        let collate = match &column.collation {
            Some(own) if column.is_deterministic || self.mode == Mode::Exact => {
                format!(" COLLATE {own}")
            }
            Some(_) => " COLLATE pg_catalog.default".to_owned(),
            None => String::new(),
        };
        let fold = |text: String| match self.case_sensitive {
            true => text,
            false => format!("pg_catalog.lower({text})"),
        };
        let (value, sought) = (
            fold(value),
            fold(format!("{}{collate}", select.bind_text(pattern))),
        );
        select
            .conditions
            .push(format!("{value} OPERATOR(pg_catalog.{symbol}) {sought}"));
        if self.mode == Mode::Token {
            let token = |word| format!("(^|[^[:alnum:]]){word}([^[:alnum:]]|$)");
            let tokens = select.bind(Parameter::Texts(words(self.text).map(token).collect()));
            let each = format!(
                "SELECT {} FROM pg_catalog.unnest({tokens}) token",
                fold(format!("token{collate}"))
            );
            select.conditions.push(format!(
                "{value} OPERATOR(pg_catalog.~) ALL (ARRAY({each}))"
            ));
        }
        // DISTINCT has to sort every match, where LIMIT alone keeps only a page of them.
        let distinct = if nodes.table.tells_rows_apart(nodes.id.columns()) {
            ""
        } else {
            "DISTINCT "
        };
        select.columns.push(format!(
            "{distinct}{} COLLATE pg_catalog.\"C\"",
            nodes.id.text_sql(ROW)
        ));
        (select.suffix, select.planning) = (" ORDER BY 1".to_owned(), Planning::Custom);
        select.limit(self.page.end() - found.len());
        reader.run(&select, &mut |row| {
            found.push((table, row.text(0).into_owned()));
            Ok(())
        })
    }

    /// An operator and its right side, which every match passes. `None` if nothing can match.
    fn pattern(&self) -> Option<(&'static str, String)> {
        Some(match self.mode {
            Mode::Exact => ("=", self.text.to_owned()),
            Mode::Prefix => ("~~", format!("{}%", like_literal(self.text))),
            Mode::Contains => ("~~", format!("%{}%", like_literal(self.text))),
            Mode::Token => (
                "~~",
                format!("%{}%", words(self.text).max_by_key(|at| at.len())?),
            ),
        })
    }
}
