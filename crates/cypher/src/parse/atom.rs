//! Expressions that need no operator: literals, calls, comprehensions and subqueries.

use graph_model::quoted;

use super::Parser;
use super::ast::{
    Clause, ClauseKind, Expr, ExprKind, Match, Quantifier, Query, SubqueryKind, Text,
};
use super::lexer::Kind;
use crate::Result;

/// Words that start or continue a clause, and so show that an expression is missing.
const RESERVED: [&str; 14] = [
    "MATCH", "RETURN", "WITH", "WHERE", "UNWIND", "CREATE", "MERGE", "DELETE", "UNION", "AS",
    "AND", "WHEN", "THEN", "NOT",
];

impl Parser<'_> {
    pub(super) fn atom(&mut self) -> Result<Expr> {
        let start = self.span();
        let kind = match (self.kind(), self.current()) {
            (Kind::Integer | Kind::Float, _) | (_, "-") => self.number()?,
            (Kind::String, _) => {
                let text = self.unquoted()?;
                self.at += 1;
                ExprKind::String(text)
            }
            (Kind::Word | Kind::Escaped, _) => self.word()?,
            (_, "$") => self.parameter()?,
            (_, "{") => self.map()?,
            (_, "[") => self.bracketed()?,
            (_, "(") if self.pattern_starts_at(self.at) => {
                ExprKind::Pattern(self.single_path_match()?)
            }
            (_, "(") => {
                self.at += 1;
                let inner = self.expr()?;
                self.expect(")")?;
                return Ok(inner);
            }
            _ => return Err(self.expected("an expression")),
        };
        Ok(self.node(start, kind))
    }

    /// Parses a number with its sign, without which the least integer could not be written.
    pub(super) fn number(&mut self) -> Result<ExprKind> {
        let sign = if self.eat("-") { "-" } else { "" };
        let (kind, span, written) = (self.kind(), self.span(), self.current());
        self.at += 1;
        let fault = |what| span.syntax(format!("the number {} is {what}", quoted(written)));
        if written.ends_with('_') || written.contains("__") {
            return Err(fault("malformed"));
        }
        let digits = written.replace('_', "");
        if kind == Kind::Float {
            return match format!("{sign}{digits}").parse::<f64>() {
                Ok(value) if value.is_finite() => Ok(ExprKind::Float(value.to_bits())),
                Ok(_) => Err(fault("too large")),
                Err(_) => Err(fault("malformed")),
            };
        }
        let (radix, digits) = match digits.split_at_checked(2) {
            Some(("0x" | "0X", rest)) => (16, rest),
            Some(("0o", rest)) => (8, rest),
            Some(_) if digits.starts_with('0') => (8, digits.as_str()),
            _ => (10, digits.as_str()),
        };
        if digits.is_empty() || !digits.chars().all(|c| c.is_digit(radix)) {
            return Err(fault("malformed"));
        }
        let value = i64::from_str_radix(&format!("{sign}{digits}"), radix);
        value.map(ExprKind::Integer).map_err(|_| fault("too large"))
    }

    pub(super) fn parameter(&mut self) -> Result<ExprKind> {
        self.expect("$")?;
        if self.kind() != Kind::Integer {
            return Ok(ExprKind::Parameter(self.name("a parameter's name")?.text));
        }
        let name = self.current().into();
        self.at += 1;
        Ok(ExprKind::Parameter(name))
    }

    pub(super) fn map(&mut self) -> Result<ExprKind> {
        self.expect("{")?;
        let entries = self.until("}", |parser| {
            let key = parser.name("a property key")?.text;
            parser.expect(":")?;
            Ok((key, parser.expr()?))
        });
        entries.map(ExprKind::Map)
    }

    fn bracketed(&mut self) -> Result<ExprKind> {
        let bar = self.token(self.at).last_bar as usize;
        self.at += 1;
        let named = self.is_name_at(self.at) && !self.is_any(&["TRUE", "FALSE", "NULL"]);
        let path_at = self.at
            + if named && self.is_at(self.at + 1, "=") {
                2
            } else {
                0
            };
        let outer_bar = std::mem::replace(&mut self.closing_bar, bar);
        let kind = if named && self.is_at(self.at + 1, "IN") && !self.is_membership_item() {
            self.comprehension(None, "]")?
        } else if bar != 0 && self.pattern_starts_at(path_at) {
            let mut pattern = self.single_path_match()?;
            pattern.filter = self.expr_after("WHERE")?;
            self.expect("|")?;
            let map = self.expr()?;
            self.expect("]")?;
            ExprKind::PatternComprehension(pattern, map)
        } else {
            self.closing_bar = 0;
            ExprKind::List(self.until("]", Self::expr)?)
        };
        self.closing_bar = outer_bar;
        Ok(kind)
    }

    /// Whether `[x IN list` starts a list whose first item is a membership test, and not a
    /// comprehension.
    fn is_membership_item(&self) -> bool {
        let mut at = self.at;
        loop {
            let token = self.token(at);
            at = match token.span.of(self.text) {
                "," => return true,
                "]" | "|" | "" => return false,
                "(" | "[" | "{" => self.past_brackets(at),
                _ => at + 1,
            };
        }
    }

    pub(super) fn comprehension(
        &mut self,
        quantifier: Option<Quantifier>,
        closer: &str,
    ) -> Result<ExprKind> {
        let variable = self.name("a variable")?;
        self.expect("IN")?;
        let list = self.expr()?;
        let filter = self.expr_after("WHERE")?;
        let map = match quantifier {
            Some(_) if filter.is_none() => return Err(self.expected("WHERE")),
            Some(_) => None,
            None => self.expr_after("|")?,
        };
        self.expect(closer)?;
        Ok(ExprKind::Comprehension {
            quantifier,
            variable,
            list,
            filter,
            map,
        })
    }

    fn word(&mut self) -> Result<ExprKind> {
        let literals = [
            ("NULL", ExprKind::Null),
            ("TRUE", ExprKind::Bool(true)),
            ("FALSE", ExprKind::Bool(false)),
        ];
        if let Some((_, literal)) = literals.into_iter().find(|(word, _)| self.eat(word)) {
            return Ok(literal);
        }
        if self.eat("CASE") {
            return self.case();
        }
        if self.is_any(&RESERVED) {
            return Err(self.expected("an expression"));
        }
        if self.is_at(self.at + 1, "{") {
            return self.braced();
        }
        if let Some(literal) = self.temporal_literal()? {
            return Ok(literal);
        }
        let mut last = self.at;
        while self.is_at(last + 1, ".") && self.is_name_at(last + 2) {
            last += 2;
        }
        if self.is_at(last + 1, "(") {
            return self.call();
        }
        Ok(ExprKind::Variable(self.name("a variable")?.text))
    }

    /// Parses a typed literal such as `DATE '2020-01-31'`, if one follows.
    fn temporal_literal(&mut self) -> Result<Option<ExprKind>> {
        let kinds = ["date", "time", "datetime", "timestamp", "duration"];
        let quoted = self.token(self.at + 1).kind == Kind::String;
        let Some(word) = kinds.into_iter().find(|word| quoted && self.eat(word)) else {
            return Ok(None);
        };
        let text = self.unquoted()?;
        let clock = text.find(':').and_then(|colon| text.get(colon..));
        let zoned = clock.is_some_and(|clock| clock.contains(['Z', 'z', '+', '-', '[']));
        let function = match (word, zoned) {
            ("time", false) => "localtime",
            ("datetime" | "timestamp", false) => "localdatetime",
            ("timestamp", true) => "datetime",
            _ => word,
        };
        Ok(Some(ExprKind::call(
            function,
            vec![self.nested(Self::atom)?],
        )))
    }

    fn braced(&mut self) -> Result<ExprKind> {
        let kinds = [
            ("EXISTS", SubqueryKind::Exists),
            ("COUNT", SubqueryKind::Count),
            ("COLLECT", SubqueryKind::Collect),
        ];
        let (start, opens_query) = (
            self.span(),
            [
                "MATCH", "OPTIONAL", "RETURN", "FOR", "LET", "UNWIND", "CALL",
            ],
        );
        let is_key = [":", ",", "}"]
            .iter()
            .any(|next| self.is_at(self.at + 3, next));
        if !is_key
            && opens_query.iter().any(|word| self.is_at(self.at + 2, word))
            && self.eat("VALUE")
        {
            let all = self.subquery(SubqueryKind::Collect, ["{", "}"])?;
            return Ok(ExprKind::call(
                "head",
                vec![self.implied_operand(start, all)?],
            ));
        }
        match kinds.into_iter().find(|(word, _)| self.eat(word)) {
            Some((_, kind)) => self.subquery(kind, ["{", "}"]),
            None => self.map_projection(),
        }
    }

    pub(super) fn subquery(
        &mut self,
        kind: SubqueryKind,
        [opener, closer]: [&str; 2],
    ) -> Result<ExprKind> {
        self.expect(opener)?;
        let bare = self.is("(") || self.is_at(self.at + 1, "=") || self.path_prefix_follows();
        let query = if bare {
            let span = self.span();
            let kind = ClauseKind::Match(self.nested(|parser| parser.match_body(false))?);
            Query {
                branches: vec![vec![Clause { kind, span }]],
                combination: Default::default(),
            }
        } else {
            self.query()?
        };
        self.expect(closer)?;
        Ok(ExprKind::Subquery(kind, query))
    }

    fn map_projection(&mut self) -> Result<ExprKind> {
        let name = self.name("a variable")?;
        let source = self.node(name.span, ExprKind::Variable(name.text));
        self.expect("{")?;
        let mut all = false;
        let entries = self.until("}", |parser| {
            if parser.eat_all(&[".", "*"]) {
                all = true;
                return Ok(None);
            }
            let own = parser.eat(".");
            let key = parser.name("a property key")?;
            let value = if own {
                None
            } else if parser.eat(":") {
                Some(parser.expr()?)
            } else {
                Some(parser.node(key.span, ExprKind::Variable(key.text.clone())))
            };
            Ok(Some((key.text, value)))
        })?;
        Ok(ExprKind::MapProjection {
            source,
            all,
            entries: entries.into_iter().flatten().collect(),
        })
    }

    pub(super) fn dotted_name(&mut self) -> Result<Vec<Text>> {
        self.separated(".", |parser| Ok(parser.name("a name")?.text))
    }

    fn case(&mut self) -> Result<ExprKind> {
        let subject = (!self.is("WHEN")).then(|| self.expr()).transpose()?;
        let mut arms = Vec::new();
        while arms.is_empty() || self.is("WHEN") {
            self.expect("WHEN")?;
            let tests = match subject {
                Some(_) => self.separated(",", Self::when_test)?,
                None => vec![self.expr()?],
            };
            self.expect("THEN")?;
            arms.push((tests, self.expr()?));
        }
        let otherwise = self.expr_after("ELSE")?;
        self.expect("END")?;
        Ok(ExprKind::Case {
            subject,
            arms,
            otherwise,
        })
    }

    pub(super) fn single_path_match(&mut self) -> Result<Match> {
        Ok(Match {
            optional: false,
            paths: vec![self.nested(Self::path)?],
            filter: None,
        })
    }
}
