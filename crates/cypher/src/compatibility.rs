//! The list of what the engine supports, and where it differs from Neo4j.

/// Each feature with its status and notes.
pub fn compatibility() -> impl Iterator<Item = [&'static str; 3]> {
    include_str!("compatibility.txt").lines().map(|line| {
        let mut cells = line.split(" | ");
        std::array::from_fn(|_| cells.next().unwrap_or_default())
    })
}
