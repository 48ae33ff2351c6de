//! A scalar function as the logical plan points to it, and what its body may ask of an execution.
//!
//! A function's body sees only arguments of the types that it declares. Null for a parameter
//! that does not list it makes the result null without a call.

use std::rc::Rc;

use graph_model::{EdgeRef, ElementId, ElementRef, Key, Label};
use graph_temporal::Clock;
use graph_value::{Kinds, Meter, Value};

use crate::Result;
use crate::interrupt::InterruptCheck;

/// The part of an execution that a scalar function can see.
pub trait FunctionContext {
    fn interrupts(&self) -> &InterruptCheck<'_>;

    fn clock(&self) -> &Clock;

    fn random_bits(&self) -> u128;

    /// Refuses a value of this weight, whether or not it shares its parts.
    fn check_size(&self, bytes: usize) -> Result<()>;

    /// Room to put a string of this length together, and then to copy it into a value.
    fn string_buffer(&self, length: usize) -> Result<String> {
        self.check_size(length)?;
        self.interrupts().reserve(length.saturating_mul(2))?;
        Ok(String::with_capacity(length))
    }

    fn element_id(&self, element: ElementRef) -> Result<ElementId>;

    /// The labels that a label test sees.
    fn labels(&self, element: ElementRef) -> Result<Rc<[Label]>>;

    /// The labels that `labels()` lists.
    fn node_labels(&self, key: Key) -> Result<Rc<[Label]>>;

    fn edge_type(&self, edge: EdgeRef) -> Result<Value>;

    /// The properties of an element as a map. A map or null gives itself.
    fn properties(&self, owner: &Value) -> Result<Value>;

    /// A value as it would read back from the property `key` of an element with this label.
    fn as_stored(&self, label: &str, key: &str, value: Value) -> Result<Value>;
}

pub type Body = fn(&dyn FunctionContext, &[Value]) -> Result<Value>;

#[derive(Debug)]
pub struct Function {
    pub name: &'static str,
    pub parameters: &'static [Kinds],
    pub required: usize,
    pub returns: Kinds,
    /// Whether two calls with the same arguments can differ.
    pub volatile: bool,
    body: Body,
}

pub const fn function(
    name: &'static str,
    parameters: &'static [Kinds],
    returns: Kinds,
    body: Body,
) -> Function {
    Function {
        name,
        parameters,
        required: parameters.len(),
        returns,
        volatile: false,
        body,
    }
}

impl Function {
    pub const fn requiring(self, required: usize) -> Self {
        Self { required, ..self }
    }

    pub const fn volatile(self) -> Self {
        Self {
            volatile: true,
            ..self
        }
    }

    /// Whether it gives the id of an element.
    pub fn gives_id(&self) -> bool {
        matches!(self.name, "id" | "elementId" | "element_id")
    }

    pub fn reads_all_properties(&self) -> bool {
        matches!(self.name, "properties" | "keys")
    }

    /// Whether it gives the length of a list or a path, and reads nothing else of it.
    pub fn is_length(&self) -> bool {
        matches!(self.name, "length" | "path_length" | "size" | "cardinality")
    }

    #[inline]
    pub fn call(&self, context: &impl FunctionContext, arguments: &[Value]) -> Result<Value> {
        for (argument, wanted) in arguments.iter().zip(self.parameters) {
            // A function that walks a list or a map counts that work itself.
            if argument.depth() == 0 {
                context.interrupts().spend_bytes(argument.weight())?;
            }
            match argument {
                _ if argument.kind().intersects(*wanted) => {}
                Value::Null => return Ok(Value::Null),
                _ => return Err(argument.mismatch(*wanted).into()),
            }
        }
        (self.body)(context, arguments)
    }
}

/// [`FunctionContext::as_stored`] as a function, for the conditions of MERGE.
pub const AS_STORED: Function = function(
    "$stored",
    &[Kinds::STRING, Kinds::STRING, Kinds::ANY],
    Kinds::ANY,
    |context, args| match args {
        [Value::String(label), Value::String(key), value] => {
            context.as_stored(label, key, value.clone())
        }
        _ => Ok(Value::Null),
    },
);
