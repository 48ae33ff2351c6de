//! The structure of a pattern: alternatives, groups, flags and quantifiers.

use graph_model::quoted;
use graph_value::Meter;
use regex_syntax::hir::ClassUnicode;
use rustc_hash::FxHashMap;

use super::assertion::Assertion;
use super::ast::{Kind, Node, Pattern, Quantifier};
use super::charset::{CaseFolding, CharSet, negated_if};
use super::flags::Flags;
use super::limits::{MAX_NESTING, too_large};
use crate::interrupt::InterruptCheck;
use crate::{Class, Error, Result};

/// How many quantifiers may follow each other, as in `a{2}{3}`. Each deepens the tree.
const MAX_QUANTIFIERS: usize = 3;

pub struct Parser<'a> {
    pattern: &'a str,
    pub rest: &'a str,
    pub flags: Flags,
    pub interrupts: &'a InterruptCheck<'a>,
    /// How many capturing groups have been opened, and the numbers of those with names.
    pub groups: usize,
    pub names: FxHashMap<&'a str, usize>,
    pub has_back_references: bool,
    depth: usize,
    sets: Vec<CharSet>,
    /// A set that is written twice is kept once: `\w` alone takes kilobytes.
    set_by_source: FxHashMap<(&'a str, Flags), usize>,
}

pub fn parse(pattern: &str, interrupts: &InterruptCheck) -> Result<Pattern> {
    let mut parser = Parser {
        pattern,
        rest: &expand_quotes(pattern),
        flags: Flags {
            unicode: true,
            ..Flags::default()
        },
        interrupts,
        groups: 0,
        names: FxHashMap::default(),
        has_back_references: false,
        depth: 0,
        sets: Vec::new(),
        set_by_source: FxHashMap::default(),
    };
    let root = parser.alternation()?;
    if !parser.rest.is_empty() {
        return Err(parser.invalid("a `)` closes no group"));
    }
    Ok(Pattern {
        root,
        captures: parser.groups * usize::from(parser.has_back_references),
        sets: parser.sets,
    })
}

impl<'a> Parser<'a> {
    pub fn invalid(&self, reason: &str) -> Error {
        let pattern = quoted(self.pattern);
        Class::Argument.error(format!("invalid regular expression {pattern}: {reason}"))
    }

    /// Under `(?x)`, passes over blanks and comments.
    pub fn skip_ignored(&mut self) {
        while self.flags.comments {
            self.rest = (self.rest).trim_start_matches([' ', '\t', '\n', '\x0B', '\x0C', '\r']);
            if !self.rest.starts_with('#') {
                break;
            }
            let ends = self.flags.terminators().chars();
            self.rest = self.rest.trim_start_matches(|c| !ends.contains(&c));
        }
    }

    pub fn eat(&mut self, prefix: &str) -> bool {
        let rest = self.rest.strip_prefix(prefix);
        rest.map(|rest| self.rest = rest).is_some()
    }

    pub fn next_char(&mut self) -> Option<char> {
        let mut chars = self.rest.chars();
        let next = chars.next();
        self.rest = chars.as_str();
        next
    }

    /// Takes all up to and including `closer`, and returns what stood before it.
    pub fn until(&mut self, closer: char) -> Result<&'a str> {
        let missing = || self.invalid(&format!("a `{closer}` is missing"));
        let (inside, rest) = self.rest.split_once(closer).ok_or_else(missing)?;
        self.rest = rest;
        Ok(inside)
    }

    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == MAX_NESTING {
            return Err(too_large(MAX_NESTING, "levels of nesting"));
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    /// Interns a character class, whose source runs from `start` to the current position.
    pub fn set(&mut self, start: &'a str, class: ClassUnicode) -> Result<Kind> {
        self.interrupts.spend(class.ranges().len())?;
        let source = start.get(..start.len() - self.rest.len()).unwrap_or(start);
        let known = self.set_by_source.entry((source, self.flags));
        Ok(Kind::Set(*known.or_insert_with(|| {
            self.sets.push(CharSet::new(class));
            self.sets.len() - 1
        })))
    }

    pub fn literal(&mut self, start: &'a str, code: u32) -> Result<Kind> {
        match char::from_u32(code) {
            Some(c) if !self.flags.ignore_case => Ok(Kind::Char(c)),
            _ => self.set(start, self.flags.folding().range(code, code)),
        }
    }

    fn alternation(&mut self) -> Result<Node> {
        let mut choices = vec![self.sequence()?];
        while self.eat("|") {
            choices.push(self.sequence()?);
        }
        Ok(Kind::Alternation(choices).into())
    }

    fn sequence(&mut self) -> Result<Node> {
        let mut parts = Vec::new();
        loop {
            self.interrupts.tick()?;
            self.skip_ignored();
            if self.rest.is_empty() || self.rest.starts_with(['|', ')']) {
                return Ok(Kind::Sequence(parts).into());
            }
            if let Some(atom) = self.atom()? {
                parts.push(self.quantified(atom.into())?);
            }
        }
    }

    /// Parses one item without its quantifier. `None` for a group that only sets flags.
    fn atom(&mut self) -> Result<Option<Kind>> {
        let (start, ends) = (self.rest, self.flags.terminators());
        Ok(Some(match self.next_char().unwrap_or_default() {
            '(' => return self.nested(Self::group),
            '\\' => self.escape(start)?,
            '[' => {
                let class = self.nested(Self::bracket)?;
                self.set(start, class)?
            }
            '.' => {
                let mut excluded = ClassUnicode::empty();
                for &end in ends.chars().iter().filter(|_| !self.flags.dot_all) {
                    excluded.union(&CaseFolding::None.range(end.into(), end.into()));
                }
                self.set(start, negated_if(true, excluded))?
            }
            '^' if self.flags.multiline => Kind::Assert(Assertion::LineStart(ends)),
            '$' if self.flags.multiline => Kind::Assert(Assertion::LineEnd(ends)),
            '^' => Kind::Assert(Assertion::TextStart),
            '$' => Kind::Assert(Assertion::LastLineEnd(ends)),
            c @ ('*' | '+' | '?' | '{') => {
                return Err(self.invalid(&format!("a `{c}` has nothing to repeat")));
            }
            c => self.literal(start, c.into())?,
        }))
    }

    /// Parses a group, after its `(`.
    fn group(&mut self) -> Result<Option<Kind>> {
        let outer = self.flags;
        self.skip_ignored();
        let looks = [
            ("?=", false, false),
            ("?!", false, true),
            ("?<=", true, false),
            ("?<!", true, true),
        ];
        let look = looks.into_iter().find(|(opener, ..)| self.eat(opener));
        let kind = if let Some((_, behind, negated)) = look {
            Kind::LookAround {
                behind,
                negated,
                body: self.alternation()?.into(),
            }
        } else if self.eat("?>") {
            Kind::Atomic(self.alternation()?.into())
        } else if self.eat("?<") || self.eat("?P<") {
            self.name_group()?;
            self.capture()?
        } else if self.eat("?") {
            self.set_flags();
            if self.eat(")") {
                return Ok(None);
            }
            if !self.eat(":") {
                return Err(self.invalid("unknown flag or kind of group after `(?`"));
            }
            self.alternation()?.kind
        } else {
            self.capture()?
        };
        if !self.eat(")") {
            return Err(self.invalid("a group is not closed"));
        }
        self.flags = outer;
        Ok(Some(kind))
    }

    fn capture(&mut self) -> Result<Kind> {
        let number = self.groups;
        self.groups += 1;
        Ok(Kind::Capture(number, self.alternation()?.into()))
    }

    fn name_group(&mut self) -> Result<()> {
        let name = self.until('>')?;
        let is_valid = name.starts_with(|c: char| c.is_alphabetic() || c == '_')
            && (name.chars()).all(|c| c.is_alphanumeric() || "_.[]".contains(c));
        if !is_valid || self.names.insert(name, self.groups).is_some() {
            let name = quoted(name);
            return Err(self.invalid(&format!("the group name {name} is malformed or taken")));
        }
        Ok(())
    }

    fn set_flags(&mut self) {
        let (flags, mut on) = (&mut self.flags, true);
        self.rest = self.rest.trim_start_matches(|letter| {
            match letter {
                '-' if on => on = false,
                'i' => flags.ignore_case = on,
                'm' => flags.multiline = on,
                's' => flags.dot_all = on,
                'd' => flags.unix_lines = on,
                'x' => flags.comments = on,
                'u' => flags.unicode = on,
                'U' => (flags.unicode, flags.unicode_posix) = (on, on),
                // Java lacks this flag. It makes `\r
                // ` end a line, which is the default here.
                'R' => {}
                _ => return false,
            }
            true
        });
    }

    fn quantified(&mut self, mut node: Node) -> Result<Node> {
        for _ in 0..MAX_QUANTIFIERS {
            self.skip_ignored();
            let signs = [("*", (0, None)), ("+", (1, None)), ("?", (0, Some(1)))];
            let (min, max) = match signs.into_iter().find(|(sign, _)| self.eat(sign)) {
                Some((_, counts)) => counts,
                None if self.eat("{") => self.counts()?,
                None => break,
            };
            self.skip_ignored();
            let lazy = self.eat("?");
            let possessive = !lazy && self.eat("+");
            // Java does not backtrack into one round for the sake of another that is required.
            if possessive && min > 1 {
                node = Kind::Atomic(node.into()).into();
            }
            node = Kind::Repeat(Quantifier { min, max, lazy }, node.into()).into();
            if possessive {
                node = Kind::Atomic(node.into()).into();
            }
        }
        Ok(node)
    }

    /// Parses the bounds of a counted repetition, after its `{`.
    fn counts(&mut self) -> Result<(usize, Option<usize>)> {
        let inside = self.until('}')?;
        let (min, max) = inside.split_once(',').unwrap_or((inside, inside));
        match (min.trim().parse(), max.trim().parse()) {
            (Ok(min), Ok(max)) if min <= max => Ok((min, Some(max))),
            (Ok(min), _) if max.trim().is_empty() => Ok((min, None)),
            _ => Err(self.invalid("a count must be {n}, {n,} or {n,m} with n at most m")),
        }
    }
}

/// Replaces each `\Q...\E` with its characters, escaped one by one.
fn expand_quotes(pattern: &str) -> String {
    let (mut out, mut rest) = (String::new(), pattern);
    while let Some((before, escape)) = rest.split_once('\\') {
        out.push_str(before);
        let mut after = escape.chars();
        let escaped = after.next();
        rest = after.as_str();
        if escaped != Some('Q') {
            out.extend(['\\'].into_iter().chain(escaped));
            continue;
        }
        let literal;
        (literal, rest) = rest.split_once(r"\E").unwrap_or((rest, ""));
        for c in literal.chars() {
            match c {
                // A bare digit could lengthen a back-reference before it.
                '0'..='9' => out.push_str(r"\x3"),
                _ if !c.is_ascii_alphabetic() => out.push('\\'),
                _ => {}
            }
            out.push(c);
        }
    }
    out + rest
}
