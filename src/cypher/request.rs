//! One call of `graph.cypher`: its arguments, and the execution settings that follow from them.

use graph_cypher::{Clock, Execution, Settings, StatementRng};
use graph_jsonb::{Jsonb, Object};

use super::procedures::SqlFunctions;
use crate::pg::transaction;
use crate::settings;

pub struct Request<'a> {
    pub text: &'a str,
    pub parameters: Object<'a>,
    pub hydrate: bool,
    pub rng: &'a StatementRng,
}

/// Takes each row of the result.
pub type Emit<'e> = dyn FnMut(Jsonb) -> graph_cypher::Result<()> + 'e;

impl<'a> Request<'a> {
    pub(super) fn execution(
        &self,
        graph: &'a dyn graph_cypher::Graph,
        free_labels: bool,
        functions: &'a SqlFunctions,
    ) -> Execution<'a> {
        let (transaction, statement) = transaction::start_times();
        Execution {
            graph,
            procedures: functions,
            parameters: self.parameters,
            rng: self.rng,
            settings: Settings {
                clock: Clock {
                    transaction_micros: transaction.unix_microseconds(),
                    statement_micros: statement.unix_microseconds(),
                },
                memory_limit: settings::query_memory_bytes(),
                free_labels,
                hydrate: self.hydrate,
            },
        }
    }
}
