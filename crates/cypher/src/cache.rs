//! The statements that a connection has prepared, by their text.

use std::collections::HashMap;
use std::rc::Rc;

use crate::Statement;

/// The most statement text in one generation. A prepared statement takes some tens of times its
/// text.
const GENERATION_BYTES: usize = 128 << 10;
const ENTRY_BYTES: usize = 256;

/// Keeps the statements of two generations; one that is used moves to the newer.
#[derive(Default)]
pub struct StatementCache {
    newer: HashMap<Box<str>, Rc<Statement>>,
    older: HashMap<Box<str>, Rc<Statement>>,
    bytes: usize,
}

impl StatementCache {
    pub fn get(&mut self, text: &str) -> Option<Rc<Statement>> {
        if let Some(statement) = self.newer.get(text) {
            return Some(statement.clone());
        }
        let statement = self.older.remove(text)?;
        self.put(text, &statement);
        Some(statement)
    }

    /// Caches a statement, unless it is very long or a change to a procedure could outdate it.
    pub fn put(&mut self, text: &str, statement: &Rc<Statement>) {
        let calls = matches!(&**statement, Statement::Query(query) if query.calls_procedures());
        if calls || text.len() > GENERATION_BYTES / 4 {
            return;
        }
        if self.bytes > GENERATION_BYTES {
            self.older = std::mem::take(&mut self.newer);
            self.bytes = 0;
        }
        self.bytes += ENTRY_BYTES + text.len();
        self.newer.insert(text.into(), statement.clone());
    }
}
