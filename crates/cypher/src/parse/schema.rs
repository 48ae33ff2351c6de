//! The commands that declare and drop indexes and unique constraints.

use crate::schema_command::{IndexDeclaration, SchemaCommand};

use super::Parser;
use super::ast::Name;
use crate::Result;

const OTHER_INDEXES: [&str; 5] = ["TEXT", "POINT", "FULLTEXT", "VECTOR", "LOOKUP"];

impl Parser<'_> {
    pub(super) fn schema_command(&mut self) -> Result<Option<SchemaCommand>> {
        let is_constraint = self.eat_all(&["DROP", "CONSTRAINT"]);
        if is_constraint || self.eat_all(&["DROP", "INDEX"]) {
            if self.is("ON") && (self.is_at(self.at + 1, ":") || self.is_at(self.at + 1, "(")) {
                return Err(self.span().unsupported("DROP without the index's name"));
            }
            return Ok(Some(SchemaCommand::Drop {
                name: self.name("the index's name")?.text.to_string(),
                is_constraint,
                if_exists: self.eat_all(&["IF", "EXISTS"]),
            }));
        }
        // `CREATE index = (a)-[:T]->(b)` names a path.
        if self.is_at(self.at + 2, "=") {
            return Ok(None);
        }
        let other = |kind: &&&str| self.are_at(self.at, &["CREATE", kind, "INDEX"]);
        if let Some(kind) = OTHER_INDEXES.iter().find(other) {
            return Err(self.span().unsupported(&format!("a {kind} index")));
        }
        let unique = self.eat_all(&["CREATE", "CONSTRAINT"]);
        if unique
            || self.eat_all(&["CREATE", "INDEX"])
            || self.eat_all(&["CREATE", "RANGE", "INDEX"])
        {
            return Ok(Some(SchemaCommand::Create(self.declaration(unique)?)));
        }
        Ok(None)
    }

    fn declaration(&mut self, unique: bool) -> Result<IndexDeclaration> {
        let named = !self.is_any(&["IF", "FOR", "ON"]);
        let name = named.then(|| self.name("a name or FOR")).transpose()?;
        let if_not_exists = self.eat_all(&["IF", "NOT", "EXISTS"]);
        let (label, on_edges, keys);
        if !unique && self.eat_all(&["ON", ":"]) {
            (label, on_edges) = (self.name("a label")?, false);
            self.expect("(")?;
            keys = self.separated(",", |parser| parser.name("a property key"))?;
            self.expect(")")?;
        } else {
            if !self.eat("ON") {
                self.expect("FOR")?;
            }
            let variable;
            (variable, label, on_edges) = self.indexed_pattern()?;
            if !(unique && self.eat("ASSERT")) {
                self.expect(if unique { "REQUIRE" } else { "ON" })?;
            }
            keys = self.indexed_keys(&variable)?;
        }
        if unique && (on_edges || !self.eat_all(&["IS", "UNIQUE"])) {
            return Err(self
                .span()
                .unsupported("a constraint other than IS UNIQUE on nodes"));
        }
        if self.is("OPTIONS") {
            return Err(self.span().unsupported("OPTIONS"));
        }
        Ok(IndexDeclaration {
            name: name.map(|name| name.text.to_string()),
            label: label.text.to_string(),
            keys: keys.iter().map(|key| key.text.to_string()).collect(),
            on_edges,
            unique,
            if_not_exists,
        })
    }

    /// `(n:Label)` or `()-[r:TYPE]-()`: the variable, the label, and whether it is an edge's.
    fn indexed_pattern(&mut self) -> Result<(Name, Name, bool)> {
        self.expect("(")?;
        let on_edges = self.eat(")");
        if on_edges {
            self.eat("<");
            self.expect("-")?;
            self.expect("[")?;
        }
        let variable = self.name("a variable")?;
        self.expect(":")?;
        let label = self.name("a label or type")?;
        if on_edges {
            self.expect("]")?;
            self.expect("-")?;
            self.eat(">");
            self.expect("(")?;
        }
        self.expect(")")?;
        Ok((variable, label, on_edges))
    }

    fn indexed_keys(&mut self, variable: &Name) -> Result<Vec<Name>> {
        let quoted_length = self.eat("(");
        let keys = self.separated(",", |parser| {
            let owner = parser.name("a property, such as n.key")?;
            if owner.text != variable.text {
                return Err(owner
                    .span
                    .syntax(format!("variable `{}` is not defined", owner.text)));
            }
            parser.expect(".")?;
            parser.name("a property key")
        })?;
        if quoted_length {
            self.expect(")")?;
        }
        Ok(keys)
    }
}
