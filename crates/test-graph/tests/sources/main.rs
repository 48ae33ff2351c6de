//! The sources that need no server. `pgrx-tests` runs the same suite on the others.

mod conformance;
mod engines;
