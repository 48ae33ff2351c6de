//! A cursor over the text of a temporal value. It never goes back, so reading is linear.

use crate::Error;

#[derive(Debug)]
pub(super) enum Failure {
    /// The text does not have the form.
    Malformed,
    /// It has the form, and a component is out of range.
    Invalid(Error),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Invalid(error)
    }
}

pub(super) type Scan<T> = Result<T, Failure>;

#[derive(Debug, Clone, Copy)]
pub(super) struct Scanner<'a>(&'a [u8]);

impl<'a> Scanner<'a> {
    pub(super) fn read_all<T>(text: &'a str, read: impl FnOnce(&mut Self) -> Scan<T>) -> Scan<T> {
        let mut input = Self(text.as_bytes());
        let value = read(&mut input)?;
        if input.is_empty() {
            Ok(value)
        } else {
            Err(Failure::Malformed)
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The byte `distance` ahead, in upper case.
    pub(super) fn peek(&self, distance: usize) -> Option<u8> {
        self.0.get(distance).map(u8::to_ascii_uppercase)
    }

    fn take(&mut self, count: usize) -> &'a [u8] {
        let (taken, rest) = self.0.split_at(count.min(self.0.len()));
        self.0 = rest;
        taken
    }

    /// Steps over `byte`, in either case, if it is next.
    pub(super) fn eat(&mut self, byte: u8) -> bool {
        let found = self.peek(0) == Some(byte);
        self.take(found.into());
        found
    }

    pub(super) fn expect(&mut self, byte: u8) -> Scan<()> {
        self.eat(byte).then_some(()).ok_or(Failure::Malformed)
    }

    /// Steps over a sign, and gives it as 1 or -1.
    pub(super) fn sign(&mut self) -> Option<i64> {
        if self.eat(b'-') {
            Some(-1)
        } else {
            self.eat(b'+').then_some(1)
        }
    }

    /// How many digits come next.
    pub(super) fn digit_count(&self) -> usize {
        self.0
            .iter()
            .take_while(|byte| byte.is_ascii_digit())
            .count()
    }

    pub(super) fn digits(&mut self) -> &'a [u8] {
        self.take(self.digit_count())
    }

    /// The digits after a decimal point or comma, if one comes next.
    pub(super) fn decimals(&mut self) -> Scan<&'a [u8]> {
        if !self.eat(b'.') && !self.eat(b',') {
            return Ok(&[]);
        }
        Some(self.digits())
            .filter(|digits| !digits.is_empty())
            .ok_or(Failure::Malformed)
    }

    /// A number of exactly `width` digits.
    pub(super) fn fixed(&mut self, width: usize) -> Scan<i64> {
        if self.digit_count() < width {
            return Err(Failure::Malformed);
        }
        Ok(number(self.take(width)))
    }

    /// All the digits that come next, of which there must be from 1 to `width`.
    pub(super) fn up_to(&mut self, width: usize) -> Scan<i64> {
        match self.digit_count() {
            digit_count if (1..=width).contains(&digit_count) => self.fixed(digit_count),
            _ => Err(Failure::Malformed),
        }
    }

    /// The text between square brackets, if they come next.
    pub(super) fn bracketed(&mut self) -> Scan<Option<&'a str>> {
        if !self.eat(b'[') {
            return Ok(None);
        }
        let inside = self.take(self.0.iter().take_while(|byte| **byte != b']').count());
        self.expect(b']')?;
        std::str::from_utf8(inside)
            .map(Some)
            .map_err(|_| Failure::Malformed)
    }
}

/// The value of at most 18 digits.
pub(super) fn number(digits: &[u8]) -> i64 {
    digits
        .iter()
        .fold(0, |sum, digit| sum * 10 + i64::from(digit - b'0'))
}
