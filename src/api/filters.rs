//! What the filter helpers call, so that a bad filter is refused where it is made.

use graph_jsonb::{Json, Jsonb, object};
use graph_model::predicate::parse_filter;
use graph_model::{ErrorKind, Result, limits};

use crate::pg::call::Call;
use crate::pg::entry::sql_functions;
use crate::settings;

sql_functions!(make_filter);

fn make_filter(call: &Call) -> Result<Jsonb> {
    let op = &*call.required(0, "op")?.text();
    let is_join = matches!(op, "all" | "any");
    let filter = if matches!(op, "is_null" | "is_not_null") {
        let key = &*call.required(1, "key")?.text();
        Jsonb::new(&object! {"op" => op, "key" => key})?
    } else {
        let name = if is_join { "filters" } else { "value" };
        let operand = call.required(2, name)?.jsonb();
        let operand = Json::document(&operand);
        limits::check_depth(operand, name)?;
        if is_join {
            Jsonb::new(&object! {"op" => op, "filters" => operand})?
        } else {
            if op == "between" {
                require_bounds(operand)?;
            }
            let key = &*call.required(1, "key")?.text();
            Jsonb::new(&object! {"op" => op, "key" => key, "value" => operand})?
        }
    };
    let budget = settings::budget();
    parse_filter(filter.view(), &format!("graph.{op}"), &|| {
        budget.checkpoint()
    })?;
    Ok(filter)
}

fn require_bounds(bounds: Json<'_>) -> Result<()> {
    let bounds = bounds.as_array().into_iter().flat_map(|array| array.iter());
    match bounds
        .zip(["low", "high"])
        .find(|(bound, _)| bound.is_null())
    {
        None => Ok(()),
        Some((_, name)) => Err(ErrorKind::InvalidRequest
            .error(format!("argument \"{name}\" must not be NULL"))
            .with_hint("For one bound, use graph.gte or graph.lte.")),
    }
}
