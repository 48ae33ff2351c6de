//! Text to syntax tree, in one pass.
//!
//! The parser never backtracks, and no tree that it returns is higher than `MAX_HEIGHT`, so the
//! later stages may recurse over it.

pub mod ast;
mod atom;
mod call;
mod clause;
mod expr;
mod lexer;
mod pattern;
mod predicate;
mod schema;
mod update;

use graph_model::limits::MAX_DEPTH;
use graph_model::quoted;
use graph_query::error::{Span, too_deep};
use graph_query::interrupt::InterruptCheck;
use graph_value::Meter;

use crate::{Error, Result};
use ast::{Name, Prefix, Statement};
use lexer::{Kind, Token};

/// The highest tree that is accepted: the limit on nesting, plus a level each for the root and a
/// leaf.
const MAX_HEIGHT: usize = MAX_DEPTH + 2;

pub fn parse(text: &str, interrupts: &InterruptCheck) -> Result<(Option<Prefix>, Statement)> {
    let mut parser = Parser {
        text,
        tokens: lexer::tokenize(text, interrupts)?,
        at: 0,
        depth: 0,
        max_depth: 0,
        closing_bar: 0,
        interrupts,
    };
    let prefix_span = parser.span();
    let prefixes = [("EXPLAIN", Prefix::Explain), ("PROFILE", Prefix::Profile)];
    let prefix =
        (prefixes.into_iter()).find_map(|(word, prefix)| parser.eat(word).then_some(prefix));
    let statement = match parser.schema_command()? {
        Some(_) if prefix == Some(Prefix::Profile) => {
            return Err(prefix_span.unsupported("PROFILE of a command for indexes or constraints"));
        }
        Some(command) => Statement::Schema(command),
        None => Statement::Query(parser.query()?),
    };
    let ended = parser.eat(";");
    match parser.kind() {
        Kind::End => Ok((prefix, statement)),
        _ if ended => Err(parser
            .span()
            .unsupported("more than one statement in a call")),
        _ => Err(parser.expected("a clause or the end of the query")),
    }
}

struct Parser<'a> {
    text: &'a str,
    tokens: Vec<Token>,
    at: usize,
    /// The depth in the tree of what is being parsed.
    depth: usize,
    /// The greatest depth of anything that the innermost `nested` call has parsed so far.
    max_depth: usize,
    /// The index of the `|` that ends the innermost comprehension's filter, which is not a label's
    /// "or".
    closing_bar: usize,
    interrupts: &'a InterruptCheck<'a>,
}

impl<'a> Parser<'a> {
    fn token(&self, index: usize) -> Token {
        let token = self.tokens.get(index).or(self.tokens.last());
        token.copied().unwrap_or(Token {
            kind: Kind::End,
            span: Span::default(),
            closer: 0,
            last_bar: 0,
        })
    }

    fn kind(&self) -> Kind {
        self.token(self.at).kind
    }

    fn span(&self) -> Span {
        self.token(self.at).span
    }

    fn current(&self) -> &'a str {
        self.span().of(self.text)
    }

    /// The span from `start` to the end of the last consumed token.
    fn span_since(&self, start: Span) -> Span {
        let end = self.token(self.at.saturating_sub(1)).span.end;
        Span { end, ..start }
    }

    /// Whether a token is this keyword or symbol. A string or an escaped name never is, as its text
    /// has quotes.
    fn is_at(&self, index: usize, word: &str) -> bool {
        let text = self.token(index).span.of(self.text);
        text.eq_ignore_ascii_case(word)
    }

    fn is(&self, word: &str) -> bool {
        self.is_at(self.at, word)
    }

    fn is_any(&self, words: &[&str]) -> bool {
        words.iter().any(|word| self.is(word))
    }

    fn are_at(&self, index: usize, words: &[&str]) -> bool {
        (index..).zip(words).all(|(at, word)| self.is_at(at, word))
    }

    fn is_name_at(&self, index: usize) -> bool {
        matches!(self.token(index).kind, Kind::Word | Kind::Escaped)
    }

    /// The index after the bracket that closes the one at `index`.
    fn past_brackets(&self, index: usize) -> usize {
        match self.token(index).closer {
            0 => self.tokens.len(),
            closer => closer as usize + 1,
        }
    }

    fn eat(&mut self, word: &str) -> bool {
        self.eat_all(&[word])
    }

    fn eat_all(&mut self, words: &[&str]) -> bool {
        let found = self.are_at(self.at, words);
        self.at += if found { words.len() } else { 0 };
        found
    }

    fn expect(&mut self, word: &str) -> Result<()> {
        if self.eat(word) {
            return Ok(());
        }
        Err(self.expected(&quoted(word)))
    }

    fn expected(&self, what: &str) -> Error {
        let found = match self.kind() {
            Kind::End => "the end of the query".to_owned(),
            _ => quoted(self.current()),
        };
        self.span()
            .syntax(format!("expected {what}, found {found}"))
    }

    fn unquoted(&self) -> Result<ast::Text> {
        let text = lexer::unquote(self.current()).map_err(|fault| self.span().syntax(fault))?;
        Ok(text.into())
    }

    fn name(&mut self, what: &str) -> Result<Name> {
        let text = match self.kind() {
            Kind::Word => self.current().into(),
            Kind::Escaped => self.unquoted()?,
            _ => return Err(self.expected(what)),
        };
        let span = self.span();
        self.at += 1;
        Ok(Name { text, span })
    }

    fn separated<T>(
        &mut self,
        separator: &str,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(separator) {
            self.interrupts.tick()?;
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Parses any number of items with commas between them, and then `closer`.
    fn until<T>(
        &mut self,
        closer: &str,
        item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        if self.eat(closer) {
            return Ok(Vec::new());
        }
        let items = self.separated(",", item)?;
        if !self.eat(closer) {
            return Err(self.expected(&format!("\",\" or {}", quoted(closer))));
        }
        Ok(items)
    }

    /// Parses something that lies one level further down the tree.
    fn nested<T>(&mut self, inner: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.interrupts.tick()?;
        let outer = std::mem::replace(&mut self.max_depth, self.depth);
        self.depth += 1;
        self.deepen()?;
        let parsed = inner(self)?;
        self.depth -= 1;
        self.max_depth = self.max_depth.max(outer);
        Ok(parsed)
    }

    /// Moves everything that the innermost `nested` call has parsed one level down, as it becomes
    /// an operand. Fails if the tree gets too high.
    fn deepen(&mut self) -> Result<()> {
        self.max_depth += 1;
        if self.max_depth > MAX_HEIGHT {
            return Err(too_deep("the query"));
        }
        Ok(())
    }
}
