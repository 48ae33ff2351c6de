//! The predicates that start with IS, and the names of types.

use graph_query::error::Span;
use graph_temporal::Kind as Temporal;
use graph_value::{Kinds, Meter, TYPE_NAMES, ValueType};

use super::Parser;
use super::ast::{Comparison, Expr, ExprKind};
use crate::Result;

pub const NORMAL_FORMS: [&str; 4] = ["NFC", "NFD", "NFKC", "NFKD"];

/// Synonyms for the names of types. A name that is a prefix of another is listed after it.
const SYNONYMS: [(&str, ValueType); 19] = [
    ("BOOL", ValueType::Of(Kinds::BOOLEAN)),
    ("VARCHAR", ValueType::Of(Kinds::STRING)),
    ("INT", ValueType::Of(Kinds::INTEGER)),
    ("INT64", ValueType::Of(Kinds::INTEGER)),
    ("SIGNED INTEGER", ValueType::Of(Kinds::INTEGER)),
    ("FLOAT64", ValueType::Of(Kinds::FLOAT)),
    ("DOUBLE", ValueType::Of(Kinds::FLOAT)),
    (
        "TIME WITHOUT TIME ZONE",
        ValueType::Temporal(Temporal::LocalTime),
    ),
    ("TIME WITH TIME ZONE", ValueType::Temporal(Temporal::Time)),
    (
        "TIMESTAMP WITHOUT TIME ZONE",
        ValueType::Temporal(Temporal::LocalDateTime),
    ),
    (
        "TIMESTAMP WITH TIME ZONE",
        ValueType::Temporal(Temporal::DateTime),
    ),
    ("VERTEX", ValueType::Of(Kinds::NODE)),
    ("EDGE", ValueType::Of(Kinds::RELATIONSHIP)),
    ("ANY NODE", ValueType::Of(Kinds::NODE)),
    ("ANY RELATIONSHIP", ValueType::Of(Kinds::RELATIONSHIP)),
    ("ANY MAP", ValueType::Of(Kinds::MAP)),
    ("ANY VALUE", ValueType::Of(Kinds::ANY)),
    ("ANY", ValueType::Of(Kinds::ANY)),
    ("NULL", ValueType::Of(Kinds::NONE)),
];

impl Parser<'_> {
    /// Whether `IS [NOT] TRUE`, `FALSE` or `UNKNOWN` follows, which binds more loosely than `=`.
    pub(super) fn truth_test_follows(&self) -> bool {
        let at = self.at + 1 + usize::from(self.is_at(self.at + 1, "NOT"));
        ["TRUE", "FALSE", "UNKNOWN"]
            .iter()
            .any(|word| self.is_at(at, word))
    }

    pub(super) fn is_test(&mut self, left: Expr) -> Result<ExprKind> {
        let start = left.span;
        let negated = self.eat("IS") && self.eat("NOT");
        let test = if self.eat("NULL") {
            return Ok(ExprKind::IsNull(left, negated));
        } else if self.eat("::") || self.eat("TYPED") {
            ExprKind::IsType(left, self.value_type()?)
        } else if self.eat("LABELED") {
            ExprKind::HasLabels(left, self.label_expr()?)
        } else if self.eat("TRUE") {
            ExprKind::IsTruth(left, Some(true))
        } else if self.eat("FALSE") {
            ExprKind::IsTruth(left, Some(false))
        } else if self.eat("UNKNOWN") {
            ExprKind::IsTruth(left, None)
        } else if self.is_any(&["SOURCE", "DESTINATION"]) {
            self.endpoint_test(left)?
        } else if self.is("NORMALIZED") || self.is_any(&NORMAL_FORMS) {
            let arguments = [left].into_iter().chain(self.normal_form()).collect();
            self.expect("NORMALIZED")?;
            ExprKind::call("is normalized", arguments)
        } else {
            return Err(self.expected("NULL, TRUE, FALSE, LABELED, NORMALIZED or \"::\""));
        };
        if !negated {
            return Ok(test);
        }
        self.implied_operand(start, test).map(ExprKind::Not)
    }

    /// Makes an operand that the query implies but does not spell out, and counts its depth.
    pub(super) fn implied_operand(&mut self, start: Span, kind: ExprKind) -> Result<Expr> {
        self.deepen().map(|()| self.node(start, kind))
    }

    /// `node IS SOURCE OF edge`
    fn endpoint_test(&mut self, node: Expr) -> Result<ExprKind> {
        let (start, function) = (
            self.span(),
            if self.is("SOURCE") {
                "startnode"
            } else {
                "endnode"
            },
        );
        self.at += 1;
        self.expect("OF")?;
        let end = ExprKind::call(function, vec![self.operand()?]);
        Ok(ExprKind::Comparison(
            node,
            vec![(Comparison::Equal, self.implied_operand(start, end)?)],
        ))
    }

    /// Parses the name of a Unicode normal form, if one follows, as a string literal.
    pub(super) fn normal_form(&mut self) -> Option<Expr> {
        let start = self.span();
        let form = NORMAL_FORMS.into_iter().find(|form| self.eat(form))?;
        Some(self.node(start, ExprKind::String(form.into())))
    }

    pub(super) fn value_type(&mut self) -> Result<ValueType> {
        self.nested(|parser| {
            let mut choices = vec![parser.list_type()?];
            while parser.at != parser.closing_bar && parser.eat("|") {
                parser.interrupts.tick()?;
                choices.push(parser.list_type()?);
            }
            Ok(super::pattern::joined(choices, ValueType::Union))
        })
    }

    /// Parses a type with any `NOT NULL` and `LIST` after it.
    fn list_type(&mut self) -> Result<ValueType> {
        let mut of = self.plain_type()?;
        loop {
            of = if self.eat_all(&["NOT", "NULL"]) || self.eat("!") {
                ValueType::NotNull(Box::new(of))
            } else if self.eat("LIST") || self.eat("ARRAY") {
                ValueType::List(Box::new(of))
            } else {
                return Ok(of);
            };
            self.deepen()?;
        }
    }

    /// Parses the type between `<` and `>`, where a `|` is a union and never ends a comprehension's
    /// filter.
    fn enclosed_type(&mut self) -> Result<ValueType> {
        let outer_bar = std::mem::take(&mut self.closing_bar);
        let inner = self.value_type()?;
        self.closing_bar = outer_bar;
        self.expect(">").map(|()| inner)
    }

    fn plain_type(&mut self) -> Result<ValueType> {
        if self.eat_all(&["ANY", "<"]) {
            return self.enclosed_type();
        }
        if self.eat("LIST") || self.eat("ARRAY") {
            if !self.eat("<") {
                return Ok(ValueType::Of(Kinds::LIST));
            }
            return Ok(ValueType::List(Box::new(self.enclosed_type()?)));
        }
        if self.eat("NOTHING") {
            return Ok(ValueType::NotNull(Box::new(ValueType::Of(Kinds::NONE))));
        }
        if self.is_any(&["POINT", "PROPERTY", "VECTOR"]) {
            return Err(self
                .span()
                .unsupported(&format!("the type {}", self.current())));
        }
        let mut known = TYPE_NAMES.into_iter().chain(SYNONYMS);
        let found = known.find(|(name, _)| self.eat_all(&name.split(' ').collect::<Vec<_>>()));
        found
            .map(|(_, of)| of)
            .ok_or_else(|| self.expected("a type, such as INTEGER"))
    }
}
