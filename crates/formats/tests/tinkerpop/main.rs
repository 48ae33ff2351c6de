//! GraphSON, Gryo and Gremlin's messages, tested through the crate's public interface.

mod bytecode;
mod graph;
mod graphson;
mod gryo;
mod hostile;
mod replies;
mod round_trip;
mod samples;
mod values;
