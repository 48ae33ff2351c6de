//! Receives the warnings of a value's conversion, and can interrupt it.
//!
//! A value can take twenty times the memory once it is converted, so a conversion checks for
//! interrupts at each item of a collection.

use std::convert::Infallible;

use super::Warn;
use crate::{Error, InterruptCheck, Sink, Source};

pub trait Monitor {
    type Error;

    /// Reports what the conversion could not keep.
    fn warn(&mut self, message: &str);

    fn check_interrupts(&mut self) -> Result<(), Self::Error>;
}

impl Monitor for dyn Sink + '_ {
    type Error = Error;

    fn warn(&mut self, message: &str) {
        Sink::warn(self, message);
    }

    fn check_interrupts(&mut self) -> Result<(), Error> {
        Sink::check_interrupts(self)
    }
}

impl Monitor for dyn Source + '_ {
    type Error = Error;

    fn warn(&mut self, message: &str) {
        Source::warn(self, message);
    }

    fn check_interrupts(&mut self) -> Result<(), Error> {
        Source::check_interrupts(self)
    }
}

/// A monitor that drops warnings, since a Gremlin reply has no field for them.
pub struct Silent<'a>(pub InterruptCheck<'a>);

impl Monitor for Silent<'_> {
    type Error = Error;

    fn warn(&mut self, _: &str) {}

    fn check_interrupts(&mut self) -> Result<(), Error> {
        (self.0)()
    }
}

/// A monitor that never interrupts, for a value that is known to be small.
pub struct Unlimited<'a>(pub Warn<'a>);

impl Monitor for Unlimited<'_> {
    type Error = Infallible;

    fn warn(&mut self, message: &str) {
        (self.0)(message);
    }

    fn check_interrupts(&mut self) -> Result<(), Infallible> {
        Ok(())
    }
}
