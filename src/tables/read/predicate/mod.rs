//! The one compiler from predicates to SQL. Each of the two [semantics](Semantics) has its own
//! comparisons.

mod json_semantics;
mod sql_semantics;

use graph_model::predicate::{Condition, Predicate, Semantics, Test};

use super::select::Select;
use crate::tables::schema::NodeTable;

/// The predicate as a condition on the rows of a node table, whose parameters it adds to `select`.
/// Under SQL's semantics it is exact. Under JSON's it may pass too many rows, but never too few.
pub fn compile(predicate: &Predicate, nodes: &NodeTable, select: &mut Select) -> String {
    let (parts, joint, empty) = match predicate {
        Predicate::All(parts) => (parts, " AND ", "true"),
        Predicate::Any(parts) => (parts, " OR ", "false"),
        Predicate::Condition(condition) => {
            return compile_condition(condition, nodes, select)
                .unwrap_or_else(|| "false".to_owned());
        }
    };
    let parts = Vec::from_iter(parts.iter().map(|part| compile(part, nodes, select)));
    match parts.is_empty() {
        true => empty.to_owned(),
        false => format!("({})", parts.join(joint)),
    }
}

/// The same for one condition. `None` if no row passes, since the table lacks the property.
pub fn compile_condition(
    condition: &Condition,
    nodes: &NodeTable,
    select: &mut Select,
) -> Option<String> {
    let Condition {
        key,
        test,
        semantics,
    } = condition;
    let sql = match (nodes.property(key), semantics) {
        (Some((column, path)), Semantics::Sql) => {
            Some(sql_semantics::compile(column, &path, test, select))
        }
        (Some((column, path)), Semantics::Json) if path.is_empty() => {
            json_semantics::compile(column, test, select)
        }
        (_, Semantics::Json) if matches!(test, Test::Missing) => None,
        _ => return None,
    };
    Some(sql.map_or_else(|| "true".to_owned(), |sql| format!("({sql})")))
}
