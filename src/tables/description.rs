//! What the catalog says of a table.

use std::collections::BTreeSet;

use graph_model::{Error, ErrorKind, Result, quoted};
use serde::Deserialize;

use crate::pg::catalog::{self, Invalidation};
use crate::pg::datum::Value;
use crate::pg::relation::{Lock, Relation};

#[derive(Debug, Deserialize)]
pub struct Description {
    oid: u32,
    schema_oid: u32,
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
    /// Foreign keys that do not say which row each of the table's rows refers to.
    pub unfit_keys: Vec<ForeignKey>,
    /// The catalog invalidations that make this description stale.
    #[serde(skip)]
    pub dependencies: Vec<Invalidation>,
}

#[derive(Debug, Deserialize)]
pub struct Member {
    oid: u32,
    /// A text that changes when the table's file or its triggers do.
    pub signature: String,
    /// Whether the cache's triggers are all there, and always fire.
    pub is_watched: bool,
    pub has_triggers: bool,
    indexes: Vec<u32>,
    /// Why triggers would not see all its changes: the rest of a sentence about it.
    pub unsupported_reason: Option<String>,
}

/// The type is that of the column, or the one behind its domain.
#[derive(Debug, Clone, Deserialize)]
pub struct Column {
    pub name: String,
    /// Its name as a statement needs it.
    pub sql: String,
    pub number: i16,
    pub type_oid: u32,
    type_schema_oid: u32,
    is_domain: bool,
    /// Has no length or precision, so a cast to it cuts nothing off.
    pub type_sql: String,
    /// As `pg_type.typcategory`.
    pub category: char,
    type_schema: String,
    /// The comparisons that come with the type, unless it is built in.
    own_operators: Vec<String>,
    /// Unless it is the database's.
    pub collation: Option<String>,
    pub is_deterministic: bool,
    pub enum_values: Vec<String>,
    /// In each partition or child too, and by a constraint that has been validated.
    pub is_not_null: bool,
    /// The server sets it, and refuses any other value.
    pub is_generated: bool,
    /// Such as `(10,2)`, or empty.
    pub precision: String,
    pub is_virtual: bool,
    /// In each partition too.
    pub leads_index: bool,
}

#[derive(Debug, Deserialize)]
pub struct ForeignKey {
    table: u32,
    pub columns: Vec<String>,
    pub references: Vec<String>,
    /// Whether its last column is a range that need only be covered, by any number of rows.
    pub has_period: bool,
    /// The table that declares it, which may be a partition.
    declared_by: u32,
}

/// A type whose values are equal exactly if their texts are, under any settings.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CanonicalType {
    Integer,
    Uuid,
    Text,
}

impl CanonicalType {
    /// A text type qualifies only under a deterministic collation, which the caller must check.
    pub fn of_type(oid: u32) -> Option<Self> {
        use pgrx::pg_sys::{INT2OID, INT4OID, INT8OID, TEXTOID, UUIDOID, VARCHAROID};
        match oid.into() {
            INT2OID | INT4OID | INT8OID => Some(Self::Integer),
            UUIDOID => Some(Self::Uuid),
            TEXTOID | VARCHAROID => Some(Self::Text),
            _ => None,
        }
    }
}

/// Those of the relations that exist, each once, in the order of their OIDs.
pub fn describe(relations: impl IntoIterator<Item = Relation>) -> Result<Vec<Description>> {
    let mut tables: Vec<Description> = Vec::new();
    for relation in BTreeSet::from_iter(relations) {
        tables.extend(catalog::query(
            include_str!("describe.sql"),
            &[Value::Relation(relation)],
        )?);
    }
    for table in &mut tables {
        let members = table
            .members
            .iter()
            .map(|at| Invalidation::Relation(at.relation()));
        table.dependencies = members
            .chain([Invalidation::of_schema(table.schema_oid)])
            .collect();
        for column in table.columns.iter().filter(|at| !at.is_built_in()) {
            table.dependencies.extend([
                Invalidation::of_type(column.type_oid),
                Invalidation::of_schema(column.type_schema_oid),
            ]);
            table
                .dependencies
                .extend((column.category == 'E').then_some(Invalidation::Enum));
        }
    }
    Ok(tables)
}

/// The cache's triggers, as `t`.
const TRIGGERS: &str = "
    FROM pg_depend JOIN pg_trigger t ON (classid, objid) = (t.tableoid, t.oid)
    WHERE refclassid = 'pg_proc'::regclass AND refobjid = to_regprocedure('graph.note_changes()')";

fn relations(sql: &str) -> Result<Vec<Relation>> {
    let numbers = catalog::query(sql, &[])?;
    Ok(numbers.into_iter().map(Relation::from_number).collect())
}

/// The tables that have a foreign table among their partitions or children, at any level.
pub fn above_foreign_tables() -> Result<Vec<Relation>> {
    relations(
        "WITH RECURSIVE above (oid) AS (
             SELECT inhparent FROM pg_foreign_table JOIN pg_inherits ON inhrelid = ftrelid
             UNION
             SELECT inhparent FROM above JOIN pg_inherits ON inhrelid = oid)
         SELECT to_jsonb(oid::int8) FROM above",
    )
}

/// The tables that have one of the cache's triggers.
pub fn watched() -> Result<Vec<Relation>> {
    relations(&format!(
        "SELECT DISTINCT to_jsonb(tgrelid::int8) {TRIGGERS}"
    ))
}

/// The OIDs of the cache's triggers on a table, and their names as a statement needs them.
pub fn triggers(table: Relation) -> Result<Vec<(u32, String)>> {
    let sql = format!(
        "SELECT jsonb_build_array(t.oid::int8, quote_ident(tgname)) {TRIGGERS} AND tgrelid = $1"
    );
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

    /// Whether an index makes these columns unique.
    pub fn is_unique(&self, columns: &[String]) -> bool {
        let mut keys = self.unique_keys.iter();
        keys.any(|key| key.iter().all(|name| columns.contains(name)))
    }

    /// Unlike partitions, children by inheritance can repeat a key.
    fn has_children(&self) -> bool {
        self.kind == 'r' && self.members.len() > 1
    }

    /// Whether no two rows have the same values in those columns.
    pub fn tells_rows_apart(&self, columns: &[Column]) -> bool {
        let names = Vec::from_iter(columns.iter().map(|column| column.name.clone()));
        self.is_unique(&names) && !self.has_children()
    }

    /// Whether the caller may read any of its columns.
    pub fn is_partly_readable(&self) -> bool {
        let relation = self.relation();
        relation.is_readable()
            || self
                .columns
                .iter()
                .any(|at| relation.has_readable_column(at.number))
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

    /// What a plan that reads it locks: itself, and then its indexes.
    pub fn with_indexes(&self) -> impl Iterator<Item = Relation> {
        let numbers = [&self.oid].into_iter().chain(&self.indexes);
        numbers.copied().map(Relation::from_number)
    }
}

impl ForeignKey {
    pub fn declared_by(&self) -> Relation {
        Relation::from_number(self.declared_by)
    }

    pub fn table(&self) -> Relation {
        Relation::from_number(self.table)
    }
}

impl Column {
    /// `alias.column`.
    pub fn of(&self, alias: &str) -> String {
        // The operators of enums do not take a domain. For any other type, an operator that someone
        // has defined on the domain would be preferred to the type's own.
        if self.is_domain && !self.is_built_in() {
            return format!("{alias}.{}::{}", self.sql, self.type_sql);
        }
        format!("{alias}.{}", self.sql)
    }

    /// The type's own operator, whatever the `search_path`.
    pub fn operator(&self, symbol: &str) -> String {
        match self.own_operators.iter().any(|own| own == symbol) {
            true => format!("OPERATOR({}.{symbol})", self.type_schema),
            false => format!("OPERATOR(pg_catalog.{symbol})"),
        }
    }

    pub fn is_of(&self, types: &[&str]) -> bool {
        let name = self.type_sql.strip_prefix("pg_catalog.");
        name.is_some_and(|name| types.contains(&name.trim_matches('"')))
    }

    pub fn canonical_type(&self) -> Option<CanonicalType> {
        CanonicalType::of_type(self.type_oid).filter(|_| self.is_deterministic)
    }

    /// False for a text that is surely no value of the type, and that a cast would fail on.
    pub fn may_read(&self, text: &str) -> bool {
        match self.canonical_type() {
            Some(CanonicalType::Integer) => text.parse::<i64>().is_ok(),
            // The server does not read the form that starts with "urn:".
            Some(CanonicalType::Uuid) => uuid::Uuid::try_parse(text).is_ok() && !text.contains(':'),
            _ if self.category == 'E' => self.enum_values.iter().any(|value| value == text),
            _ => !text.contains('\0'),
        }
    }

    pub fn is_number(&self) -> bool {
        self.is_of(&["int2", "int4", "int8", "float4", "float8", "numeric"])
    }

    pub fn is_float(&self) -> bool {
        self.is_of(&["float4", "float8"])
    }

    pub fn is_json(&self) -> bool {
        self.is_of(&["jsonb", "json"])
    }

    fn is_built_in(&self) -> bool {
        self.type_sql.starts_with("pg_catalog.")
    }
}
