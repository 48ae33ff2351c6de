//! What an execution offers to scalar functions, and the calls of temporal functions.

use std::rc::Rc;

use graph_model::{EdgeRef, ElementId, ElementRef, GraphSource, Key, Label};
use graph_temporal::Clock;
use graph_value::temporal::argument;
use graph_value::{Kinds, Meter, Value};

use super::context::ExecutionContext;
use crate::function::FunctionContext;
use crate::interrupt::InterruptCheck;
use crate::{Error, Result};

impl FunctionContext for ExecutionContext<'_> {
    #[inline]
    fn interrupts(&self) -> &InterruptCheck<'_> {
        self.interrupts
    }

    fn clock(&self) -> &Clock {
        &self.settings.clock
    }

    fn random_bits(&self) -> u128 {
        self.rng().draw(self.draws.replace(self.draws.get() + 1))
    }

    fn check_size(&self, bytes: usize) -> Result<()> {
        let limit = self.settings.memory_limit;
        if bytes <= limit {
            return self.interrupts.spend_bytes(bytes);
        }
        Err(Error::value_limit(
            format!("a value needs more than graph.max_query_memory, {limit} bytes"),
            limit,
            "Ask for less, or have a superuser raise graph.max_query_memory.",
        ))
    }

    fn element_id(&self, element: ElementRef) -> Result<ElementId> {
        self.source.require_stored(element, None)?;
        Ok(self.source.id(element)?)
    }

    fn labels(&self, element: ElementRef) -> Result<Rc<[Label]>> {
        self.source.shared_labels(element)
    }

    fn node_labels(&self, key: Key) -> Result<Rc<[Label]>> {
        self.source.node_labels(key)
    }

    fn edge_type(&self, edge: EdgeRef) -> Result<Value> {
        self.source.edge_type(edge)
    }

    fn properties(&self, owner: &Value) -> Result<Value> {
        match (owner, owner.as_element()) {
            (_, Some(element)) => self.source.properties(element),
            (Value::Map(_) | Value::Null, _) => Ok(owner.clone()),
            _ => Err(owner.mismatch(Kinds::KEYED).into()),
        }
    }

    fn as_stored(&self, label: &str, key: &str, value: Value) -> Result<Value> {
        self.source.as_stored(label, key, value)
    }
}

pub fn call_temporal(
    context: &ExecutionContext<'_>,
    function: graph_temporal::Function,
    args: &[Value],
) -> Result<Value> {
    context
        .interrupts
        .spend_bytes(args.iter().map(Value::weight).sum())?;
    let arguments: Vec<_> = args.iter().map(argument).collect();
    if function.is_volatile() {
        context.rng().note_clock();
    }
    let result = function.call(&arguments, &context.settings.clock)?;
    Ok(result.map_or(Value::Null, Value::from))
}
