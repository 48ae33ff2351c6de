//! What `CALL` needs from the host.

use graph_jsonb::Jsonb;
use graph_value::Kinds;

use crate::Result;

/// What `CALL name(...)` can call.
pub trait Procedures {
    /// `arguments` holds what each argument may be, if the call lists them.
    fn signature(&self, name: &[&str], arguments: Option<&[Kinds]>) -> Result<Option<Signature>>;

    /// Each row is an array with a value for each column.
    fn call(&self, signature: &Signature, arguments: &[Jsonb]) -> Result<Vec<Jsonb>>;
}

#[derive(Debug, Clone)]
pub struct Signature {
    /// The host's own handle for the procedure. The greatest few numbers are the engine's.
    pub id: u64,
    pub parameters: Vec<(String, Kinds)>,
    /// How many parameters have no default.
    pub required: usize,
    pub columns: Vec<(String, Kinds)>,
}

pub struct NoProcedures;

impl Procedures for NoProcedures {
    fn signature(&self, _: &[&str], _: Option<&[Kinds]>) -> Result<Option<Signature>> {
        Ok(None)
    }

    fn call(&self, _: &Signature, _: &[Jsonb]) -> Result<Vec<Jsonb>> {
        Ok(Vec::new())
    }
}
