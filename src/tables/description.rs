//! What the catalog says of a table.

use graph_model::{Error, ErrorKind, Result, quoted};
use serde::Deserialize;

use crate::pg::catalog;
use crate::pg::datum::Value;
use crate::pg::relation::{Lock, Relation};

#[derive(Debug, Deserialize)]
pub struct Description {
    oid: u32,
    pub schema: String,
    pub name: String,
    /// Its name as a statement needs it.
    pub sql: String,
    kind: char,
    is_temporary: bool,
    /// 0 if it is not known.
    pub estimated_rows: u64,
    /// The table with its partitions or children, at all levels.
    pub members: Vec<Member>,
    pub columns: Vec<Column>,
    /// The primary key comes first.
    pub unique_keys: Vec<Vec<String>>,
    pub foreign_keys: Vec<ForeignKey>,
}

#[derive(Debug, Deserialize)]
pub struct Member {
    oid: u32,
    /// Changes with its file and with its triggers.
    pub facts: String,
    /// Whether the cache's triggers are all there, and always fire.
    pub is_watched: bool,
    pub has_triggers: bool,
    /// Why triggers would not see all its changes: the rest of a sentence about it.
    pub obstacle: Option<String>,
}

/// The type is that of the column, or the one behind its domain.
#[derive(Debug, Clone, Deserialize)]
pub struct Column {
    pub name: String,
    /// Its name as a statement needs it.
    pub sql: String,
    pub number: i16,
    pub type_oid: u32,
    /// Has no length or precision, so a cast to it cuts nothing off.
    pub type_sql: String,
    /// As `pg_type.typcategory`.
    pub category: char,
    operator_schema: String,
    /// Unless it is the database's.
    pub collation: Option<String>,
    is_deterministic: bool,
    pub enum_values: Vec<String>,
    pub is_not_null: bool,
    pub is_virtual: bool,
    /// In each partition too.
    pub leads_index: bool,
}

#[derive(Debug, Deserialize)]
pub struct ForeignKey {
    table: u32,
    pub columns: Vec<String>,
    pub references: Vec<String>,
}

/// A type whose values are equal exactly if their texts are, under any settings.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Plain {
    Integer,
    Uuid,
    Text,
}

/// Those of the relations that exist, in the order of their OIDs.
pub fn describe(relations: impl IntoIterator<Item = Relation>) -> Result<Vec<Description>> {
    let numbers = relations.into_iter().map(|at| i64::from(at.number()));
    let numbers = Vec::from_iter(numbers);
    catalog::query(include_str!("describe.sql"), &[Value::Ints(&numbers)])
}

/// The cache's triggers, as `t`.
const TRIGGERS: &str = "
    FROM pg_proc p
    JOIN pg_namespace n ON n.oid = pronamespace
    JOIN pg_depend ON (refclassid, refobjid) = (p.tableoid, p.oid)
    JOIN pg_trigger t ON (classid, objid) = (t.tableoid, t.oid)
    WHERE proname = 'note_changes' AND nspname = 'graph'";

/// The tables that have one of the cache's triggers.
pub fn watched() -> Result<Vec<Relation>> {
    let numbers = catalog::query(
        &format!("SELECT DISTINCT to_jsonb(tgrelid::int8) {TRIGGERS}"),
        &[],
    )?;
    Ok(numbers.into_iter().map(Relation::from_number).collect())
}

/// As a statement needs them.
pub fn trigger_names(table: Relation) -> Result<Vec<String>> {
    let sql = format!("SELECT to_jsonb(quote_ident(tgname)) {TRIGGERS} AND tgrelid = $1");
    catalog::query(&sql, &[Value::Relation(table)])
}

impl Description {
    /// Locks the relation, and fails unless it is a table that can be registered.
    pub fn of_table(relation: Relation) -> Result<Self> {
        relation.lock(Lock::Reading);
        let Some(table) = describe([relation])?.pop() else {
            let number = relation.number();
            return Err(ErrorKind::NotFound
                .error(format!("there is no table with OID {number}"))
                .with_hint("Pass the table's name."));
        };
        let problem = match table.kind {
            _ if table.is_temporary => "is temporary",
            _ if table.schema == "graph" => "belongs to the extension",
            'r' | 'p' => return Ok(table),
            'v' => "is a view",
            'm' => "is a materialized view",
            'f' => "is a foreign table",
            _ => "is not a table",
        };
        Err(ErrorKind::InvalidRequest
            .error(format!("{} {problem}", table.sql))
            .with_hint("Register an ordinary or a partitioned table."))
    }

    pub fn relation(&self) -> Relation {
        Relation::from_number(self.oid)
    }

    pub fn find_column(&self, name: &str) -> Option<&Column> {
        self.columns.iter().find(|column| column.name == name)
    }

    pub fn column(&self, name: &str) -> Result<&Column> {
        self.find_column(name).ok_or_else(|| self.lacks(name))
    }

    /// The column of that name, or else the JSON column and the path that a dotted name stands for.
    pub fn property<'n>(&self, name: &'n str) -> Option<(&Column, Vec<&'n str>)> {
        if let Some(column) = self.find_column(name) {
            return Some((column, Vec::new()));
        }
        name.rmatch_indices('.').find_map(|(dot, _)| {
            let column = self.find_column(&name[..dot]).filter(|at| at.is_json())?;
            Some((column, name[dot + 1..].split('.').collect()))
        })
    }

    pub fn lacks(&self, column: &str) -> Error {
        ErrorKind::InvalidRequest
            .error(format!(
                "table {} has no column {}",
                self.sql,
                quoted(column)
            ))
            .with_hint(
                "Give the name as the catalog has it, in its letter case and without quotes.",
            )
    }

    /// An expression for the row under `alias` as jsonb, with the columns that the caller may read.
    pub fn document_sql(&self, alias: &str) -> String {
        let relation = self.relation();
        if relation.is_readable() {
            return format!("pg_catalog.to_jsonb({alias}.*)");
        }
        let columns = self.columns.iter();
        let readable = columns.filter(|column| relation.has_readable_column(column.number));
        let list = Vec::from_iter(readable.map(|column| column.of(alias))).join(", ");
        format!("(SELECT pg_catalog.to_jsonb(readable.*) FROM (SELECT {list}) readable)")
    }
}

impl Member {
    pub fn relation(&self) -> Relation {
        Relation::from_number(self.oid)
    }
}

impl ForeignKey {
    pub fn table(&self) -> Relation {
        Relation::from_number(self.table)
    }
}

impl Column {
    /// `alias.column`.
    pub fn of(&self, alias: &str) -> String {
        format!("{alias}.{}", self.sql)
    }

    /// The type's own operator, whatever the `search_path`.
    pub fn operator(&self, symbol: &str) -> String {
        format!("OPERATOR({}.{symbol})", self.operator_schema)
    }

    pub fn is_of(&self, types: &[&str]) -> bool {
        let name = self.type_sql.strip_prefix("pg_catalog.");
        name.is_some_and(|name| types.contains(&name.trim_matches('"')))
    }

    pub fn plain(&self) -> Option<Plain> {
        if self.is_of(&["int2", "int4", "int8"]) {
            Some(Plain::Integer)
        } else if self.is_of(&["uuid"]) {
            Some(Plain::Uuid)
        } else {
            (self.is_of(&["text", "varchar"]) && self.is_deterministic).then_some(Plain::Text)
        }
    }

    pub fn is_number(&self) -> bool {
        self.is_of(&["int2", "int4", "int8", "float4", "float8", "numeric"])
    }

    pub fn is_json(&self) -> bool {
        self.is_of(&["jsonb", "json"])
    }

    pub fn is_built_in(&self) -> bool {
        self.type_sql.starts_with("pg_catalog.")
    }
}
