//! `CALL schema.function(...)`: SQL functions as Cypher's procedures.

use std::cell::{Cell, RefCell};

use graph_cypher::{Class, Kinds, Procedures, Result, Signature};
use graph_jsonb::{Json, Jsonb};

use crate::pg::datum::Value;
use crate::pg::memory::Budget;
use crate::pg::{catalog, spi};
use crate::settings;

/// The types that Cypher's own values map to. Of several overloads, one with these is chosen.
const NATURAL_TYPES: [&str; 6] = ["int8", "float8", "numeric", "text", "bool", "jsonb"];

/// The procedures of one statement.
pub struct SqlFunctions {
    chosen: RefCell<Vec<Function>>,
    had_effects: Cell<bool>,
    budget: Budget,
}

/// A row of `candidates.sql`.
struct Function(Jsonb);

/// A parameter or a column.
#[derive(Clone, Copy)]
struct Part<'a>(Json<'a>);

fn field<'a>(json: Json<'a>, key: &str) -> Json<'a> {
    json.as_object()
        .and_then(|object| object.get(key))
        .unwrap_or(Json::Null)
}

impl<'a> Part<'a> {
    fn text(self, key: &str) -> &'a str {
        field(self.0, key).as_str().unwrap_or_default()
    }

    fn builtin(self) -> &'a str {
        self.text("type")
            .strip_prefix("pg_catalog.")
            .unwrap_or_default()
    }

    fn kinds(self, is_parameter: bool) -> Kinds {
        match (self.builtin(), self.text("category")) {
            ("int2" | "int4" | "int8", _) => Kinds::INTEGER,
            ("float4" | "float8", _) if !is_parameter => Kinds::FLOAT,
            ("float4" | "float8" | "numeric", _) => Kinds::NUMBER,
            (_, "B") => Kinds::BOOLEAN,
            (_, "S") => Kinds::STRING,
            (_, "A") => Kinds::LIST,
            (_, "D" | "T") => Kinds::STRING.or(Kinds::TEMPORAL),
            _ => Kinds::ANY,
        }
    }

    /// The SQL that makes this parameter of the jsonb in `$position`. It runs under the caller's
    /// `search_path`, so it uses no operator.
    fn argument(self, position: usize) -> String {
        let (json, sql_type) = (format!("${position}"), self.text("type"));
        let text = format!("pg_catalog.jsonb_extract_path_text({json}, VARIADIC '{{}}')");
        let value = match (self.builtin(), self.text("category")) {
            ("json" | "jsonb", _) => json,
            ("_json" | "_jsonb", _) => {
                format!("ARRAY(SELECT pg_catalog.jsonb_array_elements({json}))")
            }
            (_, "A") => format!("ARRAY(SELECT pg_catalog.jsonb_array_elements_text({json}))"),
            ("float4" | "float8" | "numeric", _) => {
                format!("coalesce(pg_catalog.jsonb_object_field_text({json}, '@value'), {text})")
            }
            _ => text.clone(),
        };
        format!("(CASE WHEN {text} IS NOT NULL THEN {value} END)::{sql_type}")
    }
}

impl Function {
    fn flag(&self, key: &str) -> bool {
        field(self.0.view(), key).as_bool() == Some(true)
    }

    fn parts(&self, key: &str) -> Vec<Part<'_>> {
        let parts = field(self.0.view(), key).as_array();
        parts
            .iter()
            .flat_map(|parts| parts.iter())
            .map(Part)
            .collect()
    }

    fn required(&self) -> usize {
        field(self.0.view(), "required").as_i64().unwrap_or(0) as usize
    }

    /// The least is the best.
    fn overload_rank(&self, arguments: Option<&[Kinds]>) -> impl Ord + use<> {
        let (parameters, given) = (self.parts("parameters"), arguments.unwrap_or_default());
        let pairs = || parameters.iter().zip(given);
        let rank = |part: &Part<'_>| {
            NATURAL_TYPES
                .iter()
                .position(|name| *name == part.builtin())
        };
        (
            arguments.is_some() && !(self.required()..=parameters.len()).contains(&given.len()),
            pairs().any(|(part, kinds)| !part.kinds(true).intersects(*kinds)),
            !self.flag("exact"),
            pairs()
                .map(|(part, _)| rank(part).unwrap_or(NATURAL_TYPES.len()))
                .collect::<Vec<_>>(),
        )
    }

    fn sql(&self, arguments: usize) -> String {
        let parameters = self.parts("parameters");
        let argument = |(position, part): (usize, &Part<'_>)| {
            let spread = self.flag("variadic") && position == parameters.len();
            format!(
                "{}{}",
                if spread { "VARIADIC " } else { "" },
                part.argument(position)
            )
        };
        let arguments: Vec<String> = (1..=arguments).zip(&parameters).map(argument).collect();
        let call = format!(
            "{}({})",
            Part(self.0.view()).text("name"),
            arguments.join(", ")
        );
        let names: Vec<String> = (0..self.parts("columns").len())
            .map(|index| format!("c{index}"))
            .collect();
        let source = match names.len() {
            0 => return format!("SELECT NULL::pg_catalog.jsonb FROM {call}"),
            // In FROM, a lone output of a row type would be spread into its fields.
            1 if self.flag("scalar") => format!("(SELECT {call})"),
            _ => call,
        };
        let cells: Vec<String> = names
            .iter()
            .map(|name| format!("pg_catalog.to_jsonb({name})"))
            .collect();
        format!(
            "SELECT pg_catalog.to_jsonb(ARRAY[{}]) FROM {source} AS result ({})",
            cells.join(", "),
            names.join(", ")
        )
    }
}

impl SqlFunctions {
    pub fn new() -> Self {
        Self {
            chosen: RefCell::default(),
            had_effects: Cell::new(false),
            budget: settings::budget(),
        }
    }

    /// Whether the statement names a volatile function.
    pub fn may_have_effects(&self) -> bool {
        (self.chosen.borrow().iter()).any(|function| function.flag("volatile"))
    }

    /// Whether a volatile function has been called, which only a rollback undoes.
    pub fn had_effects(&self) -> bool {
        self.had_effects.get()
    }
}

impl Procedures for SqlFunctions {
    fn signature(&self, name: &[&str], arguments: Option<&[Kinds]>) -> Result<Option<Signature>> {
        let [schema, _, ..] = name else {
            return Ok(None);
        };
        let function = name[1..].join(".");
        let names = [Value::Text(schema), Value::Text(&function)];
        let mut candidates = Vec::new();
        for row in catalog::query::<serde_json::Value>(include_str!("candidates.sql"), &names)? {
            candidates.push(Function(Jsonb::new(&row)?));
        }
        let Some(function) = candidates
            .into_iter()
            .min_by_key(|function| function.overload_rank(arguments))
        else {
            return Ok(None);
        };
        let typed = |key, is_parameter| {
            let parts = function.parts(key).into_iter();
            parts
                .map(|part| (part.text("name").to_owned(), part.kinds(is_parameter)))
                .collect()
        };
        let mut chosen = self.chosen.borrow_mut();
        let signature = Signature {
            id: chosen.len() as u64,
            parameters: typed("parameters", true),
            required: function.required(),
            columns: typed("columns", false),
        };
        chosen.push(function);
        Ok(Some(signature))
    }

    fn call(&self, signature: &Signature, arguments: &[Jsonb]) -> Result<Vec<Jsonb>> {
        let chosen = self.chosen.borrow();
        let function = (chosen.get(signature.id as usize))
            .ok_or_else(|| Class::Procedure.error("the procedure belongs to another statement"))?;
        self.had_effects
            .set(self.had_effects() || function.flag("volatile"));
        let mut rows = Vec::new();
        spi::select(&function.sql(arguments.len()), arguments, |row| {
            rows.push(row);
            self.budget.checkpoint()
        })?;
        Ok(rows)
    }
}
