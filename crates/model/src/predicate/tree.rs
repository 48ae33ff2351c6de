//! Conditions joined by AND and OR.

use graph_jsonb::Object;

use super::condition::Condition;
use crate::error::Result;

#[derive(Debug)]
pub enum Predicate {
    All(Vec<Predicate>),
    Any(Vec<Predicate>),
    Condition(Condition),
}

impl Predicate {
    /// The property key of each condition.
    pub fn keys(&self) -> Vec<&str> {
        match self {
            Self::All(parts) | Self::Any(parts) => parts.iter().flat_map(Self::keys).collect(),
            Self::Condition(condition) => vec![&condition.key],
        }
    }

    /// Each of many conditions may read a large value, so each passes a checkpoint.
    pub fn accepts(&self, props: Object<'_>, checkpoint: &dyn Fn() -> Result<()>) -> Result<bool> {
        let (parts, short_circuit) = match self {
            Self::All(parts) => (parts, false),
            Self::Any(parts) => (parts, true),
            Self::Condition(condition) => return Ok(condition.holds(props)),
        };
        for part in parts {
            checkpoint()?;
            if part.accepts(props, checkpoint)? == short_circuit {
                return Ok(short_circuit);
            }
        }
        Ok(!short_circuit)
    }
}
