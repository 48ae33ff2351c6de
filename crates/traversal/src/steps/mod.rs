//! Step queries: a start and a list of steps with Gremlin's meanings.

mod answer;
mod barrier;
mod item;
mod parse;
mod predicate;
mod run;
mod source;
mod start;
mod step;

pub use answer::{Answer, Branch, response};
pub use step::Query;
