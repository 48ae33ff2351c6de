//! Operators, by precedence climbing.

use graph_query::error::Span;

use super::Parser;
use super::ast::{Arithmetic, Comparison, Expr, ExprKind, Logic, Test};
use super::lexer::Kind;
use crate::Result;

/// The precedence of operators, from the loosest to the tightest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Or,
    Xor,
    And,
    Not,
    Truth,
    Comparison,
    Test,
    Sum,
    Product,
    Power,
    Sign,
}

#[derive(Clone, Copy)]
enum Operator {
    Logic(Logic),
    Comparison(Comparison),
    Arithmetic(Arithmetic),
    Test(Test),
    Is,
}

impl Level {
    fn tighter(self) -> Self {
        match self {
            Self::Or => Self::Xor,
            Self::Xor => Self::And,
            Self::And => Self::Not,
            Self::Not => Self::Truth,
            Self::Truth => Self::Comparison,
            Self::Comparison => Self::Test,
            Self::Test => Self::Sum,
            Self::Sum => Self::Product,
            Self::Product => Self::Power,
            Self::Power | Self::Sign => Self::Sign,
        }
    }
}

impl Parser<'_> {
    pub(super) fn expr(&mut self) -> Result<Expr> {
        self.expr_from(Level::Or)
    }

    /// An expression without operators between operands, as on the left of an assignment.
    pub(super) fn operand(&mut self) -> Result<Expr> {
        self.expr_from(Level::Sign)
    }

    pub(super) fn expr_after(&mut self, keyword: &str) -> Result<Option<Expr>> {
        self.eat(keyword).then(|| self.expr()).transpose()
    }

    pub(super) fn node(&self, start: Span, kind: ExprKind) -> Expr {
        let (kind, span) = (Box::new(kind), self.span_since(start));
        Expr { kind, span }
    }

    fn expr_from(&mut self, loosest: Level) -> Result<Expr> {
        self.nested(|parser| {
            let start = parser.span();
            let mut left = parser.prefixed(loosest)?;
            while let Some((level, operator)) = parser.operator().filter(|op| op.0 >= loosest) {
                parser.deepen()?;
                let kind = parser.infix(left, level, operator)?;
                left = parser.node(start, kind);
            }
            Ok(left)
        })
    }

    /// One choice after the WHEN of a simple CASE: a value, or a test without its left side.
    pub(super) fn when_test(&mut self) -> Result<Expr> {
        self.nested(|parser| {
            let (start, kind) = (parser.span(), Box::new(ExprKind::Subject));
            let subject = Expr { kind, span: start };
            let test = match parser.operator() {
                Some((level @ (Level::Truth | Level::Comparison | Level::Test), operator)) => {
                    parser.infix(subject, level, operator)?
                }
                _ => ExprKind::Comparison(subject, vec![(Comparison::Equal, parser.expr()?)]),
            };
            Ok(parser.node(start, test))
        })
    }

    fn operator(&self) -> Option<(Level, Operator)> {
        let compare = |op| (Level::Comparison, Operator::Comparison(op));
        let test = |op| (Level::Test, Operator::Test(op));
        let compute = |level, op| (level, Operator::Arithmetic(op));
        Some(match self.current() {
            "=" => compare(Comparison::Equal),
            "<>" | "!=" => compare(Comparison::NotEqual),
            "<" => compare(Comparison::Less),
            "<=" => compare(Comparison::LessOrEqual),
            ">" => compare(Comparison::Greater),
            ">=" => compare(Comparison::GreaterOrEqual),
            "=~" => test(Test::Matches),
            "::" => (Level::Test, Operator::Is),
            "+" => compute(Level::Sum, Arithmetic::Add),
            "-" => compute(Level::Sum, Arithmetic::Subtract),
            "||" => compute(Level::Sum, Arithmetic::Concatenate),
            "*" => compute(Level::Product, Arithmetic::Multiply),
            "/" => compute(Level::Product, Arithmetic::Divide),
            "%" => compute(Level::Product, Arithmetic::Modulo),
            "^" => compute(Level::Power, Arithmetic::Power),
            _ if self.kind() != Kind::Word => return None,
            _ if self.is("OR") => (Level::Or, Operator::Logic(Logic::Or)),
            _ if self.is("XOR") => (Level::Xor, Operator::Logic(Logic::Xor)),
            _ if self.is("AND") => (Level::And, Operator::Logic(Logic::And)),
            _ if self.is("IN") => test(Test::In),
            _ if self.is("STARTS") => test(Test::StartsWith),
            _ if self.is("ENDS") => test(Test::EndsWith),
            _ if self.is("CONTAINS") => test(Test::Contains),
            _ if self.is("IS") && self.truth_test_follows() => (Level::Truth, Operator::Is),
            _ if self.is("IS") => (Level::Test, Operator::Is),
            _ => return None,
        })
    }

    /// Parses a run of operators of one precedence, each with its right operand.
    fn chain<T>(
        &mut self,
        level: Level,
        pick: fn(Operator) -> Option<T>,
    ) -> Result<Vec<(T, Expr)>> {
        let mut rest = Vec::new();
        while let Some(op) = self.operator().filter(|op| op.0 == level) {
            let Some(op) = pick(op.1) else { break };
            self.at += 1;
            rest.push((op, self.expr_from(level.tighter())?));
        }
        Ok(rest)
    }

    fn infix(&mut self, left: Expr, level: Level, operator: Operator) -> Result<ExprKind> {
        Ok(match operator {
            Operator::Logic(op) => {
                let rest = self.chain(level, |_| Some(()))?.into_iter();
                let operands = std::iter::once(left).chain(rest.map(|((), right)| right));
                ExprKind::Logic(op, operands.collect())
            }
            Operator::Comparison(_) => {
                let rest = self.chain(level, |op| match op {
                    Operator::Comparison(op) => Some(op),
                    _ => None,
                });
                ExprKind::Comparison(left, rest?)
            }
            Operator::Arithmetic(_) => {
                let rest = self.chain(level, |op| match op {
                    Operator::Arithmetic(op) => Some(op),
                    _ => None,
                });
                ExprKind::Arithmetic(left, rest?)
            }
            Operator::Test(op) => {
                self.at += 1;
                if matches!(op, Test::StartsWith | Test::EndsWith) {
                    self.expect("WITH")?;
                }
                ExprKind::Test(op, left, self.expr_from(level.tighter())?)
            }
            Operator::Is => self.is_test(left)?,
        })
    }

    fn prefixed(&mut self, loosest: Level) -> Result<Expr> {
        let start = self.span();
        let number_follows = matches!(self.token(self.at + 1).kind, Kind::Integer | Kind::Float);
        let kind = if loosest <= Level::Not && self.eat("NOT") {
            ExprKind::Not(self.expr_from(Level::Not)?)
        } else if !number_follows && self.eat("-") {
            ExprKind::Negate(self.operand()?)
        } else if self.eat("+") {
            ExprKind::Plus(self.operand()?)
        } else {
            let atom = self.atom()?;
            return self.postfixed(start, atom);
        };
        Ok(self.node(start, kind))
    }

    fn postfixed(&mut self, start: Span, mut left: Expr) -> Result<Expr> {
        while matches!(self.current(), "." | "[" | ":") {
            self.deepen()?;
            let kind = if self.eat(".") {
                ExprKind::Property(left, self.name("a property key")?.text)
            } else if self.eat(":") {
                ExprKind::HasLabels(left, self.label_expr()?)
            } else {
                self.subscript(left)?
            };
            left = self.node(start, kind);
        }
        Ok(left)
    }

    fn subscript(&mut self, left: Expr) -> Result<ExprKind> {
        self.expect("[")?;
        let from = (!self.is("..")).then(|| self.expr()).transpose()?;
        let kind = match (from, self.eat("..")) {
            (Some(index), false) => ExprKind::Index(left, index),
            (from, _) => {
                let to = (!self.is("]")).then(|| self.expr()).transpose()?;
                ExprKind::Slice(left, from, to)
            }
        };
        self.expect("]")?;
        Ok(kind)
    }
}
