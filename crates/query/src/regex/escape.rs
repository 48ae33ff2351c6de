//! Escape sequences: assertions, back-references, classes and characters after a backslash.

use graph_model::quoted;
use regex_syntax::hir::ClassUnicode;

use super::assertion::{Assertion, WordTest};
use super::ast::Kind;
use super::charset::negated_if;
use super::parse::Parser;
use super::property;
use crate::Result;

/// Forms of `\b` for one side of a word. Java lacks them, and gives their syntax no other meaning.
const WORD_EDGES: [(&str, WordTest); 4] = [
    ("{start}", |before, after| !before && after),
    ("{end}", |before, after| before && !after),
    ("{start-half}", |before, _| !before),
    ("{end-half}", |_, after| !after),
];

impl<'a> Parser<'a> {
    /// Parses an escape outside brackets. `start` is the pattern from its backslash on.
    pub fn escape(&mut self, start: &'a str) -> Result<Kind> {
        if let Some(assertion) = self.assertion()? {
            return Ok(Kind::Assert(assertion));
        }
        if let Some(group) = self.referenced_group()? {
            self.has_back_references = true;
            return Ok(Kind::BackReference(group, self.flags.folding()));
        }
        if self.eat("R") {
            let pair = Kind::Sequence(vec![Kind::Char('\r').into(), Kind::Char('\n').into()]);
            let single = property::shorthand('v', self.flags).unwrap_or_else(ClassUnicode::empty);
            let single = self.set(start, single)?;
            return Ok(Kind::Alternation(vec![pair.into(), single.into()]));
        }
        match self.escaped_class()? {
            Some(class) => self.set(start, class),
            None => {
                let code = self.escaped_code()?;
                self.literal(start, code)
            }
        }
    }

    fn assertion(&mut self) -> Result<Option<Assertion>> {
        let unicode = self.flags.unicode;
        let word = |test| Assertion::Word { test, unicode };
        Ok(Some(if self.eat("A") || self.eat("G") {
            Assertion::TextStart
        } else if self.eat("z") {
            Assertion::TextEnd
        } else if self.eat("Z") {
            Assertion::LastLineEnd(self.flags.terminators())
        } else if self.eat("B") {
            word(|before, after| before == after)
        } else if self.eat("b{g}") {
            return Err(self.invalid(r"\b{g} is not supported"));
        } else if self.eat("b") {
            match WORD_EDGES.into_iter().find(|(name, _)| self.eat(name)) {
                Some((_, test)) => word(test),
                None => word(|before, after| before != after),
            }
        } else {
            return Ok(None);
        }))
    }

    fn referenced_group(&mut self) -> Result<Option<usize>> {
        if self.eat("k<") {
            let name = self.until('>')?;
            let unknown = || self.invalid(&format!("no earlier group is named {}", quoted(name)));
            return self.names.get(name).copied().ok_or_else(unknown).map(Some);
        }
        // After the first, a digit counts only if there is a group with the longer number.
        let mut number = 0;
        while let Some(digit) = self.rest.chars().next().and_then(|c| c.to_digit(10)) {
            let longer = number * 10 + digit as usize;
            if longer == 0 || (number > 0 && longer > self.groups) {
                break;
            }
            number = longer;
            self.next_char();
        }
        Ok(number.checked_sub(1))
    }

    /// After a backslash: the class that follows, if one does.
    pub fn escaped_class(&mut self) -> Result<Option<ClassUnicode>> {
        let letter = self.rest.chars().next().unwrap_or_default();
        let class = if self.eat("p") || self.eat("P") {
            self.property()?
        } else if let Some(class) = property::shorthand(letter.to_ascii_lowercase(), self.flags) {
            self.next_char();
            class
        } else {
            return Ok(None);
        };
        Ok(Some(negated_if(letter.is_ascii_uppercase(), class)))
    }

    fn property(&mut self) -> Result<ClassUnicode> {
        let name = match self.next_char() {
            Some('{') => self.until('}')?.to_owned(),
            letter => letter.into_iter().collect(),
        };
        self.interrupts.checkpoint()?;
        property::named(&name, self.flags).ok_or_else(|| {
            let is_block = ["In", "blk=", "block="]
                .iter()
                .any(|at| name.starts_with(at));
            self.invalid(&if is_block {
                format!(
                    "Unicode blocks, such as {}, are not supported",
                    quoted(&name)
                )
            } else {
                format!("unknown character property {}", quoted(&name))
            })
        })
    }

    /// After a backslash: one code point, which may be a surrogate.
    pub fn escaped_code(&mut self) -> Result<u32> {
        let Some(letter) = self.next_char() else {
            return Err(self.invalid("it ends with a backslash"));
        };
        let code = match letter {
            'a' => Some(0x07),
            't' => Some(0x09),
            'n' => Some(0x0A),
            'v' => Some(0x0B),
            'f' => Some(0x0C),
            'r' => Some(0x0D),
            'e' => Some(0x1B),
            'c' => self.next_char().map(|c| u32::from(c) ^ 0x40),
            '0' => (self.digits(3, 8, 0o377))
                .or_else(|| self.digits(2, 8, 0o77))
                .or_else(|| self.digits(1, 8, 0o7)),
            'x' | 'u' | 'U' if self.eat("{") => {
                let length = self.rest.find('}').unwrap_or(0);
                let code = self.digits(length, 16, char::MAX.into());
                code.filter(|_| self.eat("}"))
            }
            'x' => self.digits(2, 16, 0xFF),
            'u' => self.utf16(),
            'U' => self.digits(8, 16, char::MAX.into()),
            'N' | 'X' => return Err(self.invalid(&format!(r"\{letter} is not supported"))),
            _ => Some(letter.into()).filter(|_| !letter.is_ascii_alphanumeric()),
        };
        code.ok_or_else(|| self.invalid(&format!(r"the escape \{letter} is unknown or malformed")))
    }

    /// Parses a number of exactly `count` digits that is at most `max`, or else consumes nothing.
    fn digits(&mut self, count: usize, radix: u32, max: u32) -> Option<u32> {
        let (digits, rest) = self.rest.split_at_checked(count)?;
        let number = u32::from_str_radix(digits, radix).ok()?;
        (number <= max && !digits.starts_with('+')).then(|| {
            self.rest = rest;
            number
        })
    }

    /// After `\u`. Two escapes that are a surrogate pair are one character.
    fn utf16(&mut self) -> Option<u32> {
        let (unit, after) = (self.digits(4, 16, 0xFFFF)?, self.rest);
        if (0xD800..0xDC00).contains(&unit)
            && self.eat(r"\u")
            && let Some(low @ 0xDC00..) = self.digits(4, 16, 0xDFFF)
        {
            return Some(0x10000 + ((unit - 0xD800) << 10) + (low - 0xDC00));
        }
        self.rest = after;
        Some(unit)
    }
}
