//! What a header row says about each column, in each dialect.
//!
//! Special names and types ignore letter case and the spaces around them; property keys keep their case.

use std::collections::HashSet;

use super::cell::unescape_formula;
use super::record::Cell;
use crate::Result;
use crate::kind::Kind;
use crate::message::{invalid, quote};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    Gremlin,
    Neo4j,
    Apoc,
    Plain,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Role {
    Id,
    From,
    To,
    Labels,
    /// An edge's label, in the dialects that name it apart from a vertex's.
    Type,
    Ignored,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Contents {
    Vertices,
    Edges,
    /// Edges, and perhaps vertices among them.
    Mixed,
    /// Edges whose endpoints imply vertices.
    EdgeList {
        has_ids: bool,
    },
}

#[derive(Default)]
pub struct Column {
    pub role: Option<Role>,
    /// Neo4j's id space and a colon, or nothing.
    pub id_prefix: String,
    pub property: Option<Property>,
}

pub struct Property {
    pub key: String,
    /// `None` where the header gives no type.
    pub kind: Option<Kind>,
    pub is_list: bool,
    /// Whether the column's type is one that is kept as text, such as a date, and has no empty
    /// value.
    pub is_converted: bool,
}

pub struct Header {
    pub dialect: Dialect,
    pub columns: Vec<Column>,
    /// Whether names have spaces around them, as in `id, name`. Then the values have them too.
    pub padded: bool,
    pub warnings: Vec<String>,
}

const ENDPOINT_NAMES: [(&str, &str); 6] = [
    ("source", "target"),
    ("from", "to"),
    ("from_id", "to_id"),
    ("source_id", "target_id"),
    ("src", "dst"),
    ("start_id", "end_id"),
];

/// Types that JSON lacks, and whose text each program writes in its own way.
const TEXT_TYPES: [&str; 7] = [
    "date",
    "datetime",
    "localdatetime",
    "localtime",
    "time",
    "duration",
    "point",
];

/// The dialect of a row that could be a header, and the role of each cell.
pub fn recognize(cells: &[Cell]) -> Option<(Dialect, Vec<Option<Role>>)> {
    let mut names: Vec<_> = cells.iter().map(|cell| normalize(cell.text)).collect();
    if names
        .iter()
        .any(|name| name == "_labels:label" || name == "_start:id")
    {
        names.iter_mut().for_each(strip_apoc_type);
    }
    let has = |name: &str| names.iter().any(|known| known == name);
    let ends = ENDPOINT_NAMES.into_iter().find(|(a, b)| has(a) && has(b));
    let role = |dialect, name: &str| match (dialect, name) {
        (Dialect::Neo4j, _) => neo4j_role(name),
        (Dialect::Gremlin, "~id") | (Dialect::Apoc, "_id") => Some(Role::Id),
        (Dialect::Gremlin, "~from") | (Dialect::Apoc, "_start") => Some(Role::From),
        (Dialect::Gremlin, "~to") | (Dialect::Apoc, "_end") => Some(Role::To),
        (Dialect::Gremlin, "~label") | (Dialect::Apoc, "_labels") => Some(Role::Labels),
        (Dialect::Apoc, "_type") => Some(Role::Type),
        (Dialect::Plain, "id" | "element_id") => Some(Role::Id),
        (Dialect::Plain, "label" | "labels") => Some(Role::Labels),
        (Dialect::Plain, _) if ends.is_some_and(|(from, _)| from == name) => Some(Role::From),
        (Dialect::Plain, _) if ends.is_some_and(|(_, to)| to == name) => Some(Role::To),
        _ => None,
    };
    // A name such as `osm:id` is more likely a key, if there is another way to read the header.
    let is_neo4j = cells.iter().zip(&names).any(|(cell, name)| {
        let is_marked = |typed: Typed<'_>| {
            typed.key.trim().is_empty() || !typed.type_name.contains(char::is_lowercase)
        };
        neo4j_role(name).is_some() && Typed::split(cell.text).is_some_and(is_marked)
    });
    let dialects = match is_neo4j {
        true => [
            Dialect::Gremlin,
            Dialect::Neo4j,
            Dialect::Apoc,
            Dialect::Plain,
        ],
        false => [
            Dialect::Gremlin,
            Dialect::Apoc,
            Dialect::Plain,
            Dialect::Neo4j,
        ],
    };
    let is_apoc = has("_labels") || has("_start");
    let mut dialects = (dialects.into_iter()).filter(|d| *d != Dialect::Apoc || is_apoc);
    dialects.find_map(|dialect| {
        let roles: Vec<_> = names.iter().map(|name| role(dialect, name)).collect();
        let identifies = |role: &_| matches!(role, Some(Role::Id | Role::From | Role::To));
        roles.iter().any(identifies).then_some((dialect, roles))
    })
}

fn normalize(name: &str) -> String {
    name.trim().to_ascii_lowercase().replace([' ', '-'], "_")
}

/// APOC writes its own columns with types too, if it is asked for types.
fn strip_apoc_type(name: &mut String) {
    if let Some(
        (own @ ("_id" | "_start" | "_end"), "id") | (own @ ("_labels" | "_type"), "label"),
    ) = name.split_once(':')
    {
        name.truncate(own.len());
    }
}

fn neo4j_role(name: &str) -> Option<Role> {
    match Typed::split(name)?.type_name.trim_matches('_') {
        "id" => Some(Role::Id),
        "start_id" => Some(Role::From),
        "end_id" => Some(Role::To),
        "label" => Some(Role::Labels),
        "type" => Some(Role::Type),
        "ignore" => Some(Role::Ignored),
        _ => None,
    }
}

/// A name of the form `key:type(argument)[]{options}`.
struct Typed<'a> {
    key: &'a str,
    type_name: &'a str,
    /// An id space, or a cardinality.
    argument: &'a str,
    is_list: bool,
    has_options: bool,
}

impl<'a> Typed<'a> {
    fn split(name: &'a str) -> Option<Self> {
        let name = name.trim_end();
        let options = name.strip_suffix('}').and_then(|n| n.rsplit_once('{'));
        let (key, suffix) = options.map_or(name, |(name, _)| name).rsplit_once(':')?;
        let end = suffix.find(['(', '[']).unwrap_or(suffix.len());
        let argument = suffix.split(['(', ')']).nth(1);
        Some(Self {
            key,
            type_name: suffix.get(..end)?.trim(),
            argument: argument.unwrap_or_default().trim(),
            is_list: suffix.contains("[]"),
            has_options: options.is_some(),
        })
    }
}

impl Header {
    pub fn parse(cells: &[Cell], line: u64) -> Result<Self> {
        let Some((dialect, roles)) = recognize(cells) else {
            return Err(invalid(
                line,
                "read as CSV, the file has no header that names its columns: expected id, source \
                 and target, from and to, ~id or :ID; for a file without one, set the option \"columns\"",
            ));
        };
        let is_padded = |cell: &Cell| !cell.quoted && cell.text.trim() != cell.text;
        let mut header = Self {
            dialect,
            columns: Vec::new(),
            padded: cells.iter().any(is_padded),
            warnings: Vec::new(),
        };
        for (cell, role) in cells.iter().zip(roles) {
            let column = match role {
                Some(role) => header.special(cell.text, role),
                None if cell.is_blank() => Column::default(),
                None => Column {
                    property: Some(header.property(*cell, line)?),
                    ..Column::default()
                },
            };
            header.columns.push(column);
        }
        header.check(cells, line)?;
        Ok(header)
    }

    fn has(&self, role: Role) -> bool {
        self.columns.iter().any(|column| column.role == Some(role))
    }

    pub fn contents(&self) -> Contents {
        let has_ids = self.has(Role::Id);
        match self.dialect {
            _ if !self.has(Role::From) => Contents::Vertices,
            Dialect::Plain => Contents::EdgeList { has_ids },
            _ if has_ids => Contents::Mixed,
            _ => Contents::Edges,
        }
    }

    fn special(&mut self, name: &str, role: Role) -> Column {
        let mut column = Column {
            role: Some(role),
            ..Column::default()
        };
        let Some(typed) = Typed::split(name).filter(|_| self.dialect == Dialect::Neo4j) else {
            return column;
        };
        self.note_options(&typed);
        if !typed.argument.is_empty() && matches!(role, Role::Id | Role::From | Role::To) {
            column.id_prefix = format!("{}:", typed.argument);
            let prefix = quote(&column.id_prefix);
            let warning = format!("the ids of an id space get the prefix {prefix}");
            self.warnings.push(warning);
        }
        if role == Role::Id && !typed.key.trim().is_empty() {
            column.property = Some(Property {
                key: typed.key.trim().to_owned(),
                kind: Some(Kind::String),
                is_list: false,
                is_converted: false,
            });
        }
        column
    }

    fn property(&mut self, cell: Cell, line: u64) -> Result<Property> {
        let is_gremlin = self.dialect == Dialect::Gremlin;
        let name = if is_gremlin {
            unescape_formula(cell.text)
        } else {
            cell.text
        };
        let untyped = Property {
            key: name.trim().replace("\\:", ":"),
            kind: None,
            is_list: false,
            is_converted: false,
        };
        let Some(typed) = Typed::split(name) else {
            return Ok(untyped);
        };
        let type_name = typed.type_name.to_ascii_lowercase();
        let is_converted = TEXT_TYPES.contains(&type_name.as_str());
        let kind = match type_name.as_str() {
            "number" => Kind::Number,
            "json" => Kind::Json,
            known if let Some(kind) = Kind::named(known) => kind,
            _ if is_converted => {
                let warning = format!("the column {} is kept as text", quote(name.trim()));
                self.warnings.push(warning);
                Kind::String
            }
            _ if typed.key.ends_with('\\') => return Ok(untyped),
            _ if matches!(self.dialect, Dialect::Plain | Dialect::Apoc) => return Ok(untyped),
            _ => {
                let name = quote(name);
                let message =
                    format!("the column {name} has an unknown type; a colon in a key is \\:");
                return Err(invalid(line, message));
            }
        };
        self.note_options(&typed);
        let key = if cell.quoted && is_gremlin {
            typed.key
        } else {
            typed.key.trim()
        };
        Ok(Property {
            key: key.replace("\\:", ":"),
            kind: Some(kind),
            is_list: typed.is_list && kind != Kind::Json,
            is_converted,
        })
    }

    fn note_options(&mut self, typed: &Typed) {
        if typed.has_options {
            let warning = "options in braces in the header are ignored";
            self.warnings.push(warning.into());
        }
    }

    fn check(&self, cells: &[Cell], line: u64) -> Result<()> {
        let has_edges = self.has(Role::From);
        if has_edges != self.has(Role::To) {
            let message = "the header names only one of an edge's two endpoints";
            return Err(invalid(line, message));
        }
        let (mut keys, mut roles) = (HashSet::new(), HashSet::new());
        for (column, cell) in self.columns.iter().zip(cells) {
            let single = |role: &Role| match role {
                Role::Labels => has_edges,
                _ => *role != Role::Ignored,
            };
            let role = column.role.filter(single);
            let key = column.property.as_ref().map(|property| &property.key);
            if role.is_some_and(|role| !roles.insert(role))
                || key.is_some_and(|key| !keys.insert(key))
            {
                let message = format!("the column {} repeats an earlier one", quote(cell.text));
                return Err(invalid(line, message));
            }
        }
        Ok(())
    }
}
