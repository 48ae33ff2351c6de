//! The sources that need no server. `pgrx-tests` runs the same suite on the others.

mod cache;
mod conformance;
mod engines;
