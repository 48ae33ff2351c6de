//! Classes in brackets.
//!
//! Beyond Java's forms there are `[:alpha:]`, and `--` and `~~` before a class. Java would take their
//! characters one by one, which nobody who writes them means.

use graph_value::Meter;
use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};

use super::charset::negated_if;
use super::parse::Parser;
use super::property;
use crate::Result;

type SetOperation = fn(&mut ClassUnicode, &ClassUnicode);

/// Ranges are merged when they have doubled and grown by this many, so that merging stays linear.
const UNMERGED_RANGES: usize = 1024;

/// The operator that `text` starts with, which is two bytes long.
fn operator(text: &str) -> Option<SetOperation> {
    let (sign, operand) = text.split_at_checked(2)?;
    let is_class = operand.starts_with('[')
        || (operand.strip_prefix('\\'))
            .is_some_and(|name| name.starts_with(['d', 'D', 'p', 'P', 's', 'S', 'w', 'W']));
    match sign {
        "&&" => Some(ClassUnicode::intersect),
        "--" if is_class => Some(ClassUnicode::difference),
        "~~" if is_class => Some(ClassUnicode::symmetric_difference),
        _ => None,
    }
}

impl Parser<'_> {
    /// Parses a character class, after its `[`.
    pub fn bracket(&mut self) -> Result<ClassUnicode> {
        let negated = self.eat("^");
        let mut class = self.union(true)?;
        while let Some(apply) = operator(self.rest) {
            self.rest = self.rest.get(2..).unwrap_or_default();
            // An operand that is left out changes nothing.
            match (&mut class, self.union(false)?) {
                (Some(left), Some(right)) => {
                    self.interrupts.spend(left.ranges().len())?;
                    apply(left, &right);
                }
                (None, right) => class = right,
                (_, None) => {}
            }
        }
        match class {
            Some(class) if self.eat("]") => Ok(negated_if(negated, class)),
            _ => Err(self.invalid("a class is empty or not closed")),
        }
    }

    /// Parses the items up to a set operator or the closing `]`. A `]` that opens a class is an
    /// item.
    fn union(&mut self, opens: bool) -> Result<Option<ClassUnicode>> {
        let (mut ranges, mut merged, mut any) = (Vec::<ClassUnicodeRange>::new(), 0, false);
        loop {
            self.skip_ignored();
            let closes = self.rest.starts_with(']') && (any || !opens);
            let operates = operator(self.rest).is_some() && (any || self.rest.starts_with('&'));
            if self.rest.is_empty() || closes || operates {
                return Ok(any.then(|| ClassUnicode::new(ranges)));
            }
            let item = self.item()?;
            self.interrupts.spend(1 + item.ranges().len())?;
            ranges.extend(item.iter());
            any = true;
            if ranges.len() > 2 * merged + UNMERGED_RANGES {
                ranges = ClassUnicode::new(ranges).ranges().to_vec();
                merged = ranges.len();
            }
        }
    }

    fn item(&mut self) -> Result<ClassUnicode> {
        if let Some(class) = self.posix_class() {
            return Ok(class);
        }
        if self.eat("[") {
            return self.nested(Self::bracket);
        }
        let start = self.rest;
        // As an end of a range, `\v` is the vertical tab and not a class.
        if !start.starts_with(r"\v-")
            && self.eat("\\")
            && let Some(class) = self.escaped_class()?
        {
            return Ok(class);
        }
        self.rest = start;
        let first = self.code()?;
        self.skip_ignored();
        let is_range = operator(self.rest).is_none()
            && (self.rest.strip_prefix('-')).is_some_and(|rest| !rest.starts_with(['[', ']']));
        if !is_range {
            return Ok(self.flags.folding().range(first, first));
        }
        self.next_char();
        self.skip_ignored();
        let last = self.code()?;
        if last < first {
            return Err(self.invalid("a range ends before it starts"));
        }
        self.interrupts.spend((last - first) as usize)?;
        Ok(self.flags.folding().range(first, last))
    }

    fn code(&mut self) -> Result<u32> {
        match self.next_char() {
            Some('\\') => self.escaped_code(),
            Some(c) => Ok(c.into()),
            None => Err(self.invalid("a class is not closed")),
        }
    }

    fn posix_class(&mut self) -> Option<ClassUnicode> {
        let inside = self.rest.strip_prefix("[:")?;
        let (negated, inside) = inside
            .strip_prefix('^')
            .map_or((false, inside), |at| (true, at));
        let (name, rest) = inside.split_at(inside.find(|c: char| !c.is_ascii_lowercase())?);
        let (rest, class) = (rest.strip_prefix(":]")?, property::ascii(name, self.flags)?);
        self.rest = rest;
        Some(negated_if(negated, class))
    }
}
