//! Calls of functions, and the forms that look like one but have a grammar of their own.

use graph_temporal::Kind as Temporal;
use graph_value::{Kinds, ValueType};

use super::Parser;
use super::ast::{Expr, ExprKind, Quantifier, SubqueryKind};
use super::predicate::NORMAL_FORMS;
use crate::Result;

/// If one of these words follows `all`, then `all` is a variable and not a keyword.
const AFTER_A_VARIABLE: &str = "AS IS IN AND OR XOR STARTS ENDS CONTAINS WHERE GROUP ORDER SKIP OFFSET
    LIMIT UNION EXCEPT INTERSECT OTHERWISE NEXT MATCH OPTIONAL CALL RETURN WITH UNWIND FOR FILTER LET
    FINISH CREATE INSERT MERGE SET REMOVE DELETE DETACH NODETACH FOREACH";

impl Parser<'_> {
    pub(super) fn call(&mut self) -> Result<ExprKind> {
        if self.is_any(&["shortestPath", "allShortestPaths"]) {
            return Ok(ExprKind::Pattern(self.single_path_match()?));
        }
        if self.are_at(self.at + 1, &["(", "MATCH"]) && self.eat("EXISTS") {
            return self.subquery(SubqueryKind::Exists, ["(", ")"]);
        }
        let name = self.dotted_name()?.join(".").to_lowercase();
        self.expect("(")?;
        let quantifier = match name.as_str() {
            "count" if self.eat_all(&["*", ")"]) => return Ok(ExprKind::CountAll),
            "reduce" => return self.reduce(),
            "trim" => return self.trim(),
            "cast" => return self.cast(),
            "normalize" => return self.normalize(),
            "property_exists" => return self.property_exists(),
            "all_different" | "same" => {
                let start = self.span();
                let elements = ExprKind::List(self.until(")", Self::expr)?);
                return Ok(ExprKind::call(
                    &name,
                    vec![self.implied_operand(start, elements)?],
                ));
            }
            "all" => Quantifier::All,
            "any" => Quantifier::Any,
            "none" => Quantifier::None,
            "single" => Quantifier::Single,
            _ => {
                return Ok(ExprKind::Call {
                    name,
                    distinct: self.set_quantifier(),
                    arguments: self.until(")", Self::expr)?,
                });
            }
        };
        self.comprehension(Some(quantifier), ")")
    }

    /// Consumes DISTINCT, or ALL where it cannot be a variable or a function. Returns whether it
    /// was DISTINCT.
    pub(super) fn set_quantifier(&mut self) -> bool {
        if self.is_name_at(self.at + 1)
            && !AFTER_A_VARIABLE
                .split_whitespace()
                .any(|word| self.is_at(self.at + 1, word))
            && self.eat("ALL")
        {
            return false;
        }
        self.eat("DISTINCT")
    }

    fn reduce(&mut self) -> Result<ExprKind> {
        let accumulator = self.name("a variable")?;
        self.expect("=")?;
        let initial = self.expr()?;
        self.expect(",")?;
        let variable = self.name("a variable")?;
        self.expect("IN")?;
        let list = self.expr()?;
        self.expect("|")?;
        let step = self.expr()?;
        self.expect(")")?;
        Ok(ExprKind::Reduce {
            accumulator,
            initial,
            variable,
            list,
            step,
        })
    }

    fn closed_call(&mut self, name: &str, first: Expr, second: Option<Expr>) -> Result<ExprKind> {
        self.expect(")")?;
        Ok(ExprKind::call(
            name,
            [first].into_iter().chain(second).collect(),
        ))
    }

    /// `trim([[LEADING | TRAILING | BOTH] [characters] FROM] text)`
    fn trim(&mut self) -> Result<ExprKind> {
        let ends = [
            ("LEADING", "ltrim"),
            ("TRAILING", "rtrim"),
            ("BOTH", "btrim"),
        ];
        let is_variable = [")", ".", "[", "+"]
            .iter()
            .any(|next| self.is_at(self.at + 1, next));
        let end = ends
            .into_iter()
            .find(|(word, _)| !is_variable && self.eat(word));
        let function = end.map_or("btrim", |(_, function)| function);
        let bare = end.is_some() && self.eat("FROM");
        let first = self.expr()?;
        match self.expr_after("FROM")? {
            Some(text) => self.closed_call(function, text, Some(first)),
            None if end.is_some() && !bare => Err(self.expected("FROM")),
            None => self.closed_call(function, first, None),
        }
    }

    fn normalize(&mut self) -> Result<ExprKind> {
        let (text, mut form) = (self.expr()?, None);
        if self.eat(",") {
            let forms = NORMAL_FORMS.join(", ");
            form = Some(
                self.normal_form()
                    .ok_or_else(|| self.expected(&format!("one of {forms}")))?,
            );
        }
        self.closed_call("normalize", text, form)
    }

    fn property_exists(&mut self) -> Result<ExprKind> {
        let owner = self.expr()?;
        self.expect(",")?;
        let (start, key) = (owner.span, self.name("a property key")?.text);
        self.expect(")")?;
        let property = self.implied_operand(start, ExprKind::Property(owner, key))?;
        Ok(ExprKind::IsNull(property, true))
    }

    fn cast(&mut self) -> Result<ExprKind> {
        let value = self.expr()?;
        self.expect("AS")?;
        let start = self.span();
        let function = match self.value_type()? {
            ValueType::Of(Kinds::BOOLEAN) => "cast as boolean",
            ValueType::Of(Kinds::INTEGER) => "cast as integer",
            ValueType::Of(Kinds::FLOAT) => "cast as float",
            ValueType::Of(Kinds::STRING) => "tostring",
            ValueType::Temporal(Temporal::Date) => "date",
            ValueType::Temporal(Temporal::Time) => "time",
            ValueType::Temporal(Temporal::LocalTime) => "localtime",
            ValueType::Temporal(Temporal::DateTime) => "datetime",
            ValueType::Temporal(Temporal::LocalDateTime) => "localdatetime",
            ValueType::Temporal(Temporal::Duration) => "duration",
            _ => return Err(start.unsupported("CAST to this type")),
        };
        self.closed_call(function, value, None)
    }
}
