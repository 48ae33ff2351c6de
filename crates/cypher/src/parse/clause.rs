//! Queries, and the clauses that read and project.

use graph_value::Meter;

use super::Parser;
use super::ast::{
    Clause, ClauseKind, Combination, Imports, Item, Order, ProcedureCall, Projection, Query,
    SetOperator,
};
use crate::Result;

/// Clauses of other systems that are not supported: the first word, and the name for the error
/// message.
const UNSUPPORTED: [(&str, &str); 8] = [
    ("CYPHER", "the prefix CYPHER"),
    ("LOAD", "LOAD CSV"),
    ("START", "START"),
    ("USE", "USE"),
    ("SHOW", "SHOW"),
    ("USING", "USING"),
    ("WHEN", "a conditional query (WHEN)"),
    ("MANDATORY", "MANDATORY MATCH"),
];

impl Parser<'_> {
    pub(super) fn query(&mut self) -> Result<Query> {
        self.nested(|parser| {
            let mut stages = Vec::new();
            loop {
                let span = parser.span();
                let query = parser.union()?;
                let more = parser.eat("NEXT");
                if !more && stages.is_empty() {
                    return Ok(query);
                }
                let kind = ClauseKind::Stage(query);
                stages.push(Clause { kind, span });
                if !more {
                    return Ok(Query {
                        branches: vec![stages],
                        combination: Combination::default(),
                    });
                }
            }
        })
    }

    fn union(&mut self) -> Result<Query> {
        let mut branches = vec![self.clauses()?];
        let operators = [
            ("UNION", SetOperator::Union),
            ("EXCEPT", SetOperator::Except),
            ("INTERSECT", SetOperator::Intersect),
            ("OTHERWISE", SetOperator::Otherwise),
        ];
        let mut first = None;
        while let Some((_, operator)) = operators.into_iter().find(|(word, _)| self.is(word)) {
            let span = self.span();
            self.at += 1;
            let distinct =
                operator != SetOperator::Otherwise && (self.eat("DISTINCT") || !self.eat("ALL"));
            let this = Combination { operator, distinct };
            if *first.get_or_insert(this) != this {
                return Err(span
                    .syntax("UNION, UNION ALL and their kin cannot be mixed")
                    .with_hint("Put one of them inside CALL { }."));
            }
            branches.push(self.clauses()?);
        }
        let combination = first.unwrap_or_default();
        Ok(Query {
            branches,
            combination,
        })
    }

    pub(super) fn clauses(&mut self) -> Result<Vec<Clause>> {
        let mut clauses = Vec::new();
        loop {
            self.interrupts.tick()?;
            let start = self.span();
            let Some(kind) = self.clause()? else { break };
            let last = matches!(kind, ClauseKind::Return(_) | ClauseKind::Finish);
            let span = self.span_since(start);
            clauses.push(Clause { kind, span });
            if last {
                break;
            }
        }
        if let Some((_, what)) = UNSUPPORTED.iter().find(|(word, _)| self.is(word)) {
            return Err(self.span().unsupported(what));
        }
        if clauses.is_empty() {
            return Err(self.expected("a clause, such as MATCH, CREATE or RETURN"));
        }
        Ok(clauses)
    }

    fn clause(&mut self) -> Result<Option<ClauseKind>> {
        let optional = self.eat("OPTIONAL");
        Ok(Some(if self.eat("MATCH") {
            ClauseKind::Match(self.match_body(optional)?)
        } else if self.eat("CALL") {
            self.call_clause(optional)?
        } else if optional && self.is_any(&["{", "("]) {
            return Err(self
                .span()
                .unsupported("OPTIONAL with a block (use OPTIONAL CALL)"));
        } else if optional {
            return Err(self.expected("MATCH or CALL"));
        } else if self.eat("RETURN") {
            ClauseKind::Return(self.projection()?)
        } else if self.eat("WITH") {
            let mut projection = self.projection()?;
            projection.filter = self.expr_after("WHERE")?;
            ClauseKind::With(projection)
        } else if self.is_any(&["ORDER", "SKIP", "OFFSET", "LIMIT"]) {
            let mut projection = Box::<Projection>::default();
            projection.star = true;
            self.order_and_page(&mut projection)?;
            ClauseKind::With(projection)
        } else if self.is_any(&["UNWIND", "FOR"]) {
            self.unwind()?
        } else if self.eat("FILTER") {
            self.eat("WHERE");
            ClauseKind::Filter(self.expr()?)
        } else if self.eat("LET") {
            ClauseKind::Let(self.separated(",", |parser| {
                let name = parser.name("a variable")?;
                parser.expect("=")?;
                Ok((name, parser.expr()?))
            })?)
        } else if self.eat("FINISH") {
            ClauseKind::Finish
        } else {
            return self.update_clause();
        }))
    }

    fn unwind(&mut self) -> Result<ClauseKind> {
        let (list, variable, mut position);
        position = None;
        if self.eat("UNWIND") {
            list = self.expr()?;
            self.expect("AS")?;
            variable = self.name("a variable")?;
        } else {
            self.expect("FOR")?;
            variable = self.name("a variable")?;
            self.expect("IN")?;
            list = self.expr()?;
            for (word, first) in [("OFFSET", 0), ("ORDINALITY", 1)] {
                if position.is_none() && self.eat_all(&["WITH", word]) {
                    position = Some((self.name("a variable")?, first));
                }
            }
        }
        Ok(ClauseKind::Unwind {
            list,
            variable,
            position,
        })
    }

    fn projection(&mut self) -> Result<Box<Projection>> {
        let mut projection = Box::<Projection>::default();
        projection.distinct = self.set_quantifier();
        projection.star = self.eat("*");
        if !projection.star || self.eat(",") {
            projection.items = self.separated(",", |parser| {
                let start = parser.span();
                let expr = parser.expr()?;
                let span = parser.span_since(start);
                let alias = parser.eat("AS").then(|| parser.name("an alias"));
                let alias = alias.transpose()?;
                Ok(Item { expr, alias, span })
            })?;
        }
        if self.eat_all(&["GROUP", "BY", "(", ")"]) {
            projection.group_by = Some(Vec::new());
        } else if self.eat_all(&["GROUP", "BY"]) {
            projection.group_by = Some(self.separated(",", Self::expr)?);
        }
        self.order_and_page(&mut projection)?;
        Ok(projection)
    }

    fn order_and_page(&mut self, projection: &mut Projection) -> Result<()> {
        if self.eat("ORDER") {
            self.expect("BY")?;
            projection.order = self.separated(",", |parser| {
                let key = parser.expr()?;
                let descending = parser.is_any(&["DESC", "DESCENDING"]);
                parser.at += usize::from(descending || parser.is_any(&["ASC", "ASCENDING"]));
                let nulls_first = parser.eat_all(&["NULLS", "FIRST"])
                    || (!parser.eat_all(&["NULLS", "LAST"]) && descending);
                Ok((
                    key,
                    Order {
                        descending,
                        nulls_first,
                    },
                ))
            })?;
        }
        if self.eat("SKIP") || self.eat("OFFSET") {
            projection.skip = Some(self.expr()?);
        }
        projection.limit = self.expr_after("LIMIT")?;
        Ok(())
    }

    fn call_clause(&mut self, optional: bool) -> Result<ClauseKind> {
        let imports = if self.eat_all(&["(", "*", ")"]) {
            Imports::All
        } else if self.eat("(") {
            Imports::Listed(self.until(")", |parser| parser.name("a variable"))?)
        } else if self.is("{") {
            Imports::LeadingWith
        } else {
            return self.procedure_call(optional);
        };
        self.expect("{")?;
        let query = self.query()?;
        self.expect("}")?;
        if self.is("IN") {
            return Err(self.span().unsupported("CALL { } IN TRANSACTIONS"));
        }
        Ok(ClauseKind::Subquery {
            imports,
            query,
            optional,
        })
    }

    fn procedure_call(&mut self, optional: bool) -> Result<ClauseKind> {
        let name = self.dotted_name()?;
        let arguments = self.eat("(").then(|| self.until(")", Self::expr));
        let mut call = Box::new(ProcedureCall {
            name,
            arguments: arguments.transpose()?,
            yields: Vec::new(),
            yields_all: self.eat_all(&["YIELD", "*"]),
            filter: None,
            optional,
        });
        if !call.yields_all && self.eat("YIELD") {
            call.yields = self.separated(",", |parser| {
                let column = parser.name("a column of the procedure")?;
                let alias = parser.eat("AS").then(|| parser.name("a variable"));
                let variable = alias.transpose()?.unwrap_or_else(|| column.clone());
                Ok((column, variable))
            })?;
            call.filter = self.expr_after("WHERE")?;
        }
        Ok(ClauseKind::Procedure(call))
    }
}
