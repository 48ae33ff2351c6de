//! `search`, `search_nodes` and `find`.

use std::borrow::Cow;

use graph_algo::Page;
use graph_algo::text_search::Mode;
use graph_model::Result;

use super::{TableCall, count};
use crate::api::arguments::Arguments;
use crate::pg::call::Call;
use crate::pg::datum::{Field, Value};
use crate::pg::entry::sql_functions;
use crate::pg::relation::Relation;
use crate::pg::rows::Rows;
use crate::tables::read::search::Search;

sql_functions!(table_search, table_search_nodes, table_find);

/// The property, the text and the table that a call searches for.
pub(super) struct SearchTerm<'c> {
    property: Cow<'c, str>,
    text: Cow<'c, str>,
    pub table: Option<Relation>,
}

/// The arguments `mode` and `case_sensitive`.
#[derive(Clone, Copy)]
pub(super) struct MatchOptions(Mode, bool);

impl MatchOptions {
    pub fn take(arguments: &mut Arguments<'_>) -> Result<Self> {
        Ok(Self(
            Mode::parse(&arguments.text_or("contains"))?,
            arguments.flag_or(false),
        ))
    }
}

impl<'c> SearchTerm<'c> {
    /// Takes the arguments `<prefix>_key` and `<prefix>_value`.
    pub fn take(arguments: &mut Arguments<'c>, prefix: &str) -> Result<Self> {
        Ok(Self {
            property: arguments.required(&format!("{prefix}_key"))?.text(),
            text: arguments.required(&format!("{prefix}_value"))?.text(),
            table: None,
        })
    }

    /// Takes `property_key`, `property_value` and a table.
    pub fn take_with_table(arguments: &mut Arguments<'c>) -> Result<Self> {
        let term = Self::take(arguments, "property")?;
        Ok(Self {
            table: arguments.optional().map(Field::relation),
            ..term
        })
    }

    /// The table and the id of each match.
    pub fn run(
        &self,
        context: &TableCall,
        MatchOptions(mode, case_sensitive): MatchOptions,
        page: Page,
    ) -> Result<Vec<(usize, String)>> {
        let table = self.table.map(|table| context.table(table)).transpose()?;
        Search {
            property: &self.property,
            text: &self.text,
            table,
            mode,
            case_sensitive,
            page,
        }
        .run(&context.reader)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Form {
    Search,
    Coordinates,
    Find,
}

fn table_search(call: &Call) -> Result<Rows> {
    matches(call, Form::Search, 100)
}

fn table_search_nodes(call: &Call) -> Result<Rows> {
    matches(call, Form::Coordinates, 100)
}

fn table_find(call: &Call) -> Result<Rows> {
    matches(call, Form::Find, 20)
}

fn matches(call: &Call, form: Form, default_rows: usize) -> Result<Rows> {
    let mut arguments = Arguments::from_first(call);
    let term = SearchTerm::take_with_table(&mut arguments)?;
    let (matching, page) = (
        MatchOptions::take(&mut arguments)?,
        arguments.page_or(default_rows)?,
    );
    let context = TableCall::open(arguments.text().as_deref())?;
    let hydrate = form != Form::Coordinates && arguments.flag_or(true);
    let found = term.run(&context, matching, page)?;
    let (mut rows, mut rank) = (Rows::new(call), page.offset);
    context.each_hydrated(
        &found,
        hydrate,
        |(table, id)| Ok((*table, id)),
        |(table, id), node| {
            let [table, table_name, id] = context.node_ref_at(*table, id).values();
            let mut row = vec![
                table,
                id,
                Value::Text(matching.0.name()),
                Value::Float(1.0),
                Value::Bool(true),
            ];
            rank += 1;
            row.extend((form != Form::Coordinates).then_some(node));
            row.push(table_name);
            row.extend((form == Form::Find).then_some(count(rank)));
            rows.push(&row);
            Ok(())
        },
    )?;
    Ok(rows)
}
