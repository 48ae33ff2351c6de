//! The columns that name a row, and the text that stands for their values: a node's id.
//!
//! The id of one column is its text. That of several is a JSON array of their texts.

use std::borrow::Cow;
use std::fmt::Write;

use graph_model::Result;
use uuid::Uuid;

use super::description::{CanonicalType, Column, Description};
use crate::pg::datum::{Field, Value};

#[derive(Debug, Clone)]
pub struct Key(Vec<Column>);

/// A node's id as a row gives it. A number stands for its decimal text. All the ids of one table
/// come in one form.
#[derive(Debug, Clone, Copy)]
pub enum RowId<'a> {
    Int(i64),
    Text(&'a str),
}

impl<'a> RowId<'a> {
    /// The id's text. A number is written into `buffer`.
    pub fn text<'b>(self, buffer: &'b mut String) -> &'b str
    where
        'a: 'b,
    {
        match self {
            Self::Text(text) => text,
            Self::Int(number) => {
                buffer.clear();
                write!(buffer, "{number}").unwrap_or_default();
                buffer
            }
        }
    }
}

/// Some ids as the parameters of [`Key::list_sql`]: an array for each column.
pub struct IdList<'a>(Vec<Part<'a>>);

enum Part<'a> {
    Ints(Vec<i64>),
    Texts(Vec<Cow<'a, str>>),
}

/// The text of a value whose bytes are given, as a trigger has them.
pub fn text_of_bytes(canonical_type: CanonicalType, bytes: &[u8]) -> Option<String> {
    Some(match canonical_type {
        CanonicalType::Integer => i64::from_ne_bytes(bytes.try_into().ok()?).to_string(),
        CanonicalType::Uuid => Uuid::from_slice(bytes).ok()?.to_string(),
        CanonicalType::Text => str::from_utf8(bytes).ok()?.to_owned(),
    })
}

/// What [`Key::text_sql`] gives for columns that have these texts.
pub fn id_of_parts(mut texts: Vec<String>) -> String {
    if texts.len() == 1 {
        return texts.remove(0);
    }
    let items = texts.into_iter().map(serde_json::Value::from);
    format!(
        "[{}]",
        Vec::from_iter(items.map(|item| item.to_string())).join(", ")
    )
}

impl Key {
    pub fn new(table: &Description, names: &[String]) -> Result<Self> {
        let columns = names.iter().map(|name| table.column(name).cloned());
        columns.collect::<Result<_>>().map(Self)
    }

    pub fn columns(&self) -> &[Column] {
        &self.0
    }

    pub fn is_canonical(&self) -> bool {
        self.0
            .iter()
            .all(|column| column.canonical_type().is_some())
    }

    /// Whether values that are equal in the two have one id.
    pub fn is_written_like(&self, other: &Self) -> bool {
        let kinds = |key: &Self| Vec::from_iter(key.0.iter().map(Column::canonical_type));
        self.is_canonical() && kinds(self) == kinds(other)
    }

    fn is_one_integer(&self) -> bool {
        matches!(&self.0[..], [column] if column.canonical_type() == Some(CanonicalType::Integer))
    }

    /// An expression for the id as text.
    pub fn text_sql(&self, alias: &str) -> String {
        let text = |column: &Column| format!("{}::pg_catalog.text", column.of(alias));
        match &self.0[..] {
            [column] => text(column),
            columns => format!(
                "pg_catalog.jsonb_build_array({})::pg_catalog.text",
                Vec::from_iter(columns.iter().map(text)).join(", ")
            ),
        }
    }

    /// An expression for the id in the form that [`with_id`](Self::with_id) takes.
    pub fn id_sql(&self, alias: &str) -> String {
        if self.is_one_integer() {
            return format!("{}::pg_catalog.int8", self.0[0].of(alias));
        }
        self.text_sql(alias)
    }

    #[inline]
    pub fn with_id<T>(field: Field<'_>, visit: impl FnOnce(RowId<'_>) -> T) -> T {
        match field.as_int() {
            Some(number) => visit(RowId::Int(number)),
            None => visit(RowId::Text(&field.text())),
        }
    }

    /// Conditions that hold for a row that has an id.
    pub fn not_null_sql(&self, alias: &str) -> impl Iterator<Item = String> {
        let nullable = self.0.iter().filter(|column| !column.is_not_null);
        nullable.map(move |column| format!("{} IS NOT NULL", column.of(alias)))
    }

    /// A FROM item named `k`, with a row for each id of an [`IdList`] that is passed from `$first`.
    pub fn list_sql(&self, first: usize) -> String {
        let numbers = || 0..self.0.len();
        let arrays = numbers().map(|part| format!("pg_catalog.unnest(${})", first + part));
        let names = numbers().map(|part| format!("k{part}"));
        let (arrays, names) = (Vec::from_iter(arrays), Vec::from_iter(names));
        format!("ROWS FROM ({}) k ({})", arrays.join(", "), names.join(", "))
    }

    /// Conditions that hold for the row whose id is that of `k`. They compare in the columns' own
    /// types, so an index serves them.
    pub fn listed_sql(&self, alias: &str) -> impl Iterator<Item = String> {
        self.0.iter().enumerate().map(move |(part, column)| {
            let (own, equals) = (column.of(alias), column.operator("="));
            match column.canonical_type() {
                Some(CanonicalType::Integer) => format!("{own} {equals} k.k{part}"),
                _ => format!("{own} {equals} k.k{part}::{}", column.type_sql),
            }
        })
    }

    /// For one column of a [`CanonicalType`], a condition that holds for the rows of an [`IdList`]
    /// that is passed as `$number`. One index scan then serves all the ids, and reads each page of
    /// the table once. A plan without an index is quick only if it is made for the very list, which
    /// it then hashes.
    pub fn among_sql(&self, alias: &str, number: usize) -> Option<String> {
        let [column] = &self.0[..] else {
            return None;
        };
        let (own, list) = (column.of(alias), format!("${number}"));
        let list = match column.canonical_type()? {
            CanonicalType::Integer | CanonicalType::Uuid => {
                format!("{list}::{}[]", column.type_sql)
            }
            CanonicalType::Text => list,
        };
        Some(format!("{own} OPERATOR(pg_catalog.=) ANY ({list})"))
    }

    /// Conditions that hold where the two keys have equal values.
    pub fn equals_sql(&self, alias: &str, other: &Self, other_alias: &str) -> Vec<String> {
        let equals = |(a, b): (&Column, &Column)| {
            let (left, mut right) = (a.of(alias), b.of(other_alias));
            if let (Some(own), Some(_)) = (&a.collation, &b.collation) {
                right = format!("({right} COLLATE {own})");
            }
            if a.type_oid == b.type_oid || (a.is_number() && b.is_number()) {
                return format!("{left} {} {right}", a.operator("="));
            }
            let common = match (a.category, b.category) {
                ('S', 'S') | ('D', 'D') => &a.type_sql,
                _ => "pg_catalog.text",
            };
            let equals = if common == a.type_sql {
                a.operator("=")
            } else {
                "OPERATOR(pg_catalog.=)".into()
            };
            format!("{left}::{common} {equals} {right}::{common}")
        };
        self.0.iter().zip(&other.0).map(equals).collect()
    }

    /// The text of each column in an id. `None` if no row can have that id.
    pub fn parts<'a>(&self, id: &'a str) -> Option<Vec<Cow<'a, str>>> {
        let parts = match self.0.len() {
            1 => vec![id.into()],
            _ => {
                let items: Vec<serde_json::Value> = serde_json::from_str(id).ok()?;
                let text = |item| match item {
                    serde_json::Value::Null => None,
                    serde_json::Value::String(text) => Some(text.into()),
                    other => Some(other.to_string().into()),
                };
                items.into_iter().map(text).collect::<Option<_>>()?
            }
        };
        let fits = |(column, part): (&Column, &Cow<'_, str>)| column.may_read(part);
        (parts.len() == self.0.len() && self.0.iter().zip(&parts).all(fits)).then_some(parts)
    }

    /// Leaves out the ids that no row of the table can have.
    pub fn list<'a>(&self, ids: &[&'a str]) -> IdList<'a> {
        if self.is_one_integer() {
            let range = match () {
                () if self.0[0].is_of(&["int2"]) => i16::MIN.into()..=i16::MAX.into(),
                () if self.0[0].is_of(&["int4"]) => i32::MIN.into()..=i32::MAX.into(),
                () => i64::MIN..=i64::MAX,
            };
            let numbers = ids
                .iter()
                .filter_map(|id| id.parse().ok())
                .filter(|at| range.contains(at));
            return IdList(vec![Part::Ints(numbers.collect())]);
        }
        let empty = |column: &Column| match column.canonical_type() {
            Some(CanonicalType::Integer) => Part::Ints(Vec::new()),
            _ => Part::Texts(Vec::new()),
        };
        let mut list = Vec::from_iter(self.0.iter().map(empty));
        for parts in ids.iter().filter_map(|id| self.parts(id)) {
            for (array, part) in list.iter_mut().zip(parts) {
                match array {
                    Part::Ints(numbers) => numbers.extend(part.parse::<i64>()),
                    Part::Texts(texts) => texts.push(part),
                }
            }
        }
        IdList(list)
    }
}

impl IdList<'_> {
    /// Calls `run` with the parameters `before`, and then the list's own.
    pub fn pass<T>(&self, before: &[Value<'_>], run: impl FnOnce(&[Value<'_>]) -> T) -> T {
        let texts = Vec::from_iter(self.0.iter().map(|part| match part {
            Part::Texts(texts) => texts.iter().map(|text| &**text).collect(),
            Part::Ints(_) => Vec::new(),
        }));
        let arrays = self.0.iter().zip(&texts).map(|(part, texts)| match part {
            Part::Ints(numbers) => Value::Ints(numbers),
            Part::Texts(_) => Value::Texts(texts),
        });
        run(&Vec::from_iter(before.iter().copied().chain(arrays)))
    }
}
