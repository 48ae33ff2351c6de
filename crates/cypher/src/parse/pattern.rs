//! Path patterns and label expressions, in Cypher's forms and in GQL's.

use graph_value::Meter;

use super::Parser;
use super::ast::{
    Arrow, Bounds, ElementPattern, ExprKind, Group, LabelExpr, Match, Mode, Part, Path,
    Relationship, Selector,
};
use super::lexer::Kind;
use crate::Result;

const MODES: [(&str, Mode); 4] = [
    ("WALK", Mode::Walk),
    ("TRAIL", Mode::Trail),
    ("SIMPLE", Mode::Simple),
    ("ACYCLIC", Mode::Acyclic),
];

impl Parser<'_> {
    pub(super) fn match_body(&mut self, optional: bool) -> Result<Match> {
        let repeatable = self.eat_all(&["REPEATABLE", "ELEMENTS"]);
        let _ =
            self.eat_all(&["DIFFERENT", "RELATIONSHIPS"]) || self.eat_all(&["DIFFERENT", "EDGES"]);
        let mode = if repeatable { Mode::Walk } else { Mode::Trail };
        let paths = self.separated(",", |parser| parser.path_in(mode))?;
        if self.is("USING") {
            return Err(self.span().unsupported("a planner hint (USING)"));
        }
        Ok(Match {
            optional,
            paths,
            filter: self.expr_after("WHERE")?,
        })
    }

    /// Whether a node and a relationship start here, rather than arithmetic in parentheses.
    pub(super) fn pattern_starts_at(&self, index: usize) -> bool {
        let inside = index + 1 + usize::from(self.is_name_at(index + 1));
        let fills = |word: &&str| self.is_at(inside, word);
        if !self.is_at(index, "(") || ![")", ":", "{", "$", "WHERE", "IS"].iter().any(fills) {
            return false;
        }
        let mut at = self.past_brackets(index);
        at += usize::from(self.is_at(at, "<"));
        if !self.is_at(at, "-") {
            return false;
        }
        at += 1;
        if self.is_at(at, "[") {
            at = self.past_brackets(at);
        } else if self.is_at(at, ">") {
            return true;
        }
        self.is_at(at, "-") && ["(", ">", "{"].iter().any(|next| self.is_at(at + 1, next))
    }

    pub(super) fn path_prefix_follows(&self) -> bool {
        self.is_any(&["ANY", "ALL", "SHORTEST", "shortestPath", "allShortestPaths"])
            || MODES.iter().any(|(word, _)| self.is(word))
    }

    pub(super) fn path(&mut self) -> Result<Path> {
        self.path_in(Mode::Trail)
    }

    fn path_in(&mut self, default_mode: Mode) -> Result<Path> {
        let start = self.span();
        let mut variable = self.path_variable()?;
        let mut selector = self.selector()?;
        let mode = MODES.into_iter().find(|(word, _)| self.eat(word));
        if selector.is_some() || mode.is_some() {
            let _ = self.eat("PATH") || self.eat("PATHS");
        }
        if let Some(selector) = &mut selector {
            selector.groups |= self.eat("GROUP") || self.eat("GROUPS");
        }
        if variable.is_none() {
            variable = self.path_variable()?;
        }
        let all = self.is("allShortestPaths");
        let parts =
            if selector.is_none() && (self.eat("shortestPath") || self.eat("allShortestPaths")) {
                selector = Some(Selector {
                    count: 1,
                    groups: all,
                    function: true,
                });
                self.expect("(")?;
                let parts = self.parts()?;
                self.expect(")")?;
                parts
            } else {
                self.parts()?
            };
        Ok(Path {
            variable,
            selector,
            mode: mode.map_or(default_mode, |(_, mode)| mode),
            parts,
            span: self.span_since(start),
        })
    }

    fn path_variable(&mut self) -> Result<Option<super::ast::Name>> {
        if !self.is_at(self.at + 1, "=") {
            return Ok(None);
        }
        let name = self.name("a variable")?;
        self.at += 1;
        Ok(Some(name))
    }

    fn selector(&mut self) -> Result<Option<Selector>> {
        let (count, groups) = if self.eat_all(&["ALL", "SHORTEST"]) {
            (1, true)
        } else if self.eat_all(&["ANY", "SHORTEST"]) {
            (1, false)
        } else if self.eat("SHORTEST") || self.eat("ANY") {
            (self.count()?.unwrap_or(1), false)
        } else {
            let _ = self.eat("ALL") && (self.eat("PATH") || self.eat("PATHS"));
            return Ok(None);
        };
        if count == 0 {
            return Err(self.span().syntax("the number of paths must be at least 1"));
        }
        Ok(Some(Selector {
            count,
            groups,
            function: false,
        }))
    }

    fn count(&mut self) -> Result<Option<usize>> {
        if self.kind() != Kind::Integer {
            return Ok(None);
        }
        Ok(match self.number()? {
            ExprKind::Integer(count) => usize::try_from(count).ok(),
            _ => None,
        })
    }

    /// Parses the parts of a path, adding an anonymous node on each side of a group that has none.
    fn parts(&mut self) -> Result<Vec<Part>> {
        let mut parts = Vec::new();
        let blank = |span| {
            Part::Node(ElementPattern {
                span,
                ..ElementPattern::default()
            })
        };
        loop {
            self.interrupts.tick()?;
            let (span, after_node) = (self.span(), matches!(parts.last(), Some(Part::Node(_))));
            let after_group = matches!(parts.last(), Some(Part::Group(_)));
            let link = if self.are_at(self.at, &["(", "("]) {
                Part::Group(Box::new(self.nested(Self::group)?))
            } else if !after_node && self.eat("(") {
                parts.push(Part::Node(self.element(")")?.0));
                continue;
            } else if !after_node && !after_group {
                return Err(self.expected("a node pattern, such as (n)"));
            } else if self.is("~") || self.are_at(self.at, &["<", "~"]) {
                return Err(span.unsupported("an undirected relationship (~)"));
            } else if self.is("-") || self.are_at(self.at, &["<", "-"]) {
                Part::Relationship(self.relationship()?)
            } else {
                parts.extend(after_group.then(|| blank(span)));
                return Ok(parts);
            };
            parts.extend((!after_node).then(|| blank(span)));
            parts.push(link);
        }
    }

    fn group(&mut self) -> Result<Group> {
        let start = self.span();
        self.expect("(")?;
        let parts = self.parts()?;
        let filter = self.expr_after("WHERE")?;
        self.expect(")")?;
        Ok(Group {
            parts,
            filter,
            repeat: self.quantifier()?,
            span: self.span_since(start),
        })
    }

    fn relationship(&mut self) -> Result<Relationship> {
        let start = self.span();
        let left = self.eat("<");
        self.expect("-")?;
        let (mut element, mut repeat) = (ElementPattern::default(), None);
        if self.eat("[") {
            (element, repeat) = self.element("]")?;
            self.expect("-")?;
        } else {
            self.eat("-");
        }
        let direction = match (left, self.eat(">")) {
            (true, false) => Arrow::Left,
            (false, true) => Arrow::Right,
            _ => Arrow::Either,
        };
        if repeat.is_none() {
            repeat = self.quantifier()?;
        }
        element.span = self.span_since(start);
        Ok(Relationship {
            element,
            direction,
            repeat,
        })
    }

    /// Parses the inside of a node or relationship pattern, and then `closer`.
    fn element(&mut self, closer: &str) -> Result<(ElementPattern, Option<Bounds>)> {
        let start = self.token(self.at.saturating_sub(1)).span;
        let keyword = self.is_any(&["WHERE", "IS"])
            && ![closer, ":", "{"]
                .iter()
                .any(|next| self.is_at(self.at + 1, next));
        let named = self.is_name_at(self.at) && !keyword;
        let variable = named.then(|| self.name("a variable")).transpose()?;
        let labelled = self.eat(":") || self.eat("IS");
        let labels = labelled.then(|| self.label_expr()).transpose()?;
        let starred = closer == "]" && self.eat("*");
        let repeat = starred.then(|| self.star_bounds()).transpose()?;
        let has_properties = self.is("{") || self.is("$");
        let properties = has_properties
            .then(|| self.nested(Self::atom))
            .transpose()?;
        let filter = self.expr_after("WHERE")?;
        self.expect(closer)?;
        let element = ElementPattern {
            variable,
            labels,
            properties,
            filter,
            span: self.span_since(start),
        };
        Ok((element, repeat))
    }

    fn star_bounds(&mut self) -> Result<Bounds> {
        let min = self.count()?;
        let max = if self.eat("..") { self.count()? } else { min };
        if self.is("$") {
            return Err(self
                .span()
                .unsupported("a parameter as the length of a path")
                .with_hint("Give an upper bound, and test length(path) in WHERE."));
        }
        let min = min.unwrap_or(1);
        Ok(Bounds { min, max })
    }

    fn quantifier(&mut self) -> Result<Option<Bounds>> {
        let start = self.span();
        let (min, max) = if self.eat("*") {
            (0, None)
        } else if self.eat("+") {
            (1, None)
        } else if self.eat("?") {
            (0, Some(1))
        } else if self.eat("{") {
            let min = self.count()?;
            let max = match min {
                _ if self.eat(",") => self.count()?,
                None => return Err(self.expected("a number of repetitions")),
                exact => exact,
            };
            self.expect("}")?;
            (min.unwrap_or(0), max)
        } else {
            return Ok(None);
        };
        if max.is_some_and(|max| max < min) {
            return Err(start.syntax("a quantifier's lower bound is above its upper bound"));
        }
        Ok(Some(Bounds { min, max }))
    }

    /// Parses a label expression, after its first colon.
    pub(super) fn label_expr(&mut self) -> Result<LabelExpr> {
        let mut choices = vec![self.label_conjunction()?];
        while self.at != self.closing_bar && self.eat("|") {
            self.eat(":");
            choices.push(self.label_conjunction()?);
        }
        Ok(joined(choices, LabelExpr::Or))
    }

    fn label_conjunction(&mut self) -> Result<LabelExpr> {
        let mut terms = vec![self.label_term()?];
        while self.eat("&") || self.eat(":") {
            terms.push(self.label_term()?);
        }
        Ok(joined(terms, LabelExpr::And))
    }

    fn label_term(&mut self) -> Result<LabelExpr> {
        self.interrupts.tick()?;
        if self.eat("!") {
            Ok(LabelExpr::Not(Box::new(self.nested(Self::label_term)?)))
        } else if self.eat("%") {
            Ok(LabelExpr::Any)
        } else if self.eat("(") {
            let inner = self.nested(Self::label_expr)?;
            self.expect(")")?;
            Ok(inner)
        } else if self.eat("$") {
            let any = !self.eat("all") && self.eat("any");
            self.expect("(")?;
            let names = std::rc::Rc::new(self.expr()?);
            self.expect(")")?;
            Ok(LabelExpr::Computed { names, any })
        } else {
            Ok(LabelExpr::Label(self.name("a label or type")?.text))
        }
    }
}

pub fn joined<T>(terms: Vec<T>, join: fn(Vec<T>) -> T) -> T {
    match <[T; 1]>::try_from(terms) {
        Ok([only]) => only,
        Err(terms) => join(terms),
    }
}
