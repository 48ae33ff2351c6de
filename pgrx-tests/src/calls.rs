//! A valid call of every function, made from the catalog, so that tests of "each function" also
//! cover those that are added later. The calls fit the data of [`crate::fixture`].

use crate::{Failure, Session, Value, items};

/// A value for each argument that has no default, by `function.argument` or else by `argument`.
/// The first form also replaces a default.
const SAMPLES: &[(&str, &str)] = &[
    ("alias", "g"),
    (
        "apply_mutations.request",
        r#"{"alias": "g", "operations": []}"#,
    ),
    (
        "command.request",
        r#"{"command": "download_session_object", "alias": "g"}"#,
    ),
    ("component_id", "1"),
    ("create_edge_index.index_name", "new"),
    ("create_vertex_index.index_name", "new"),
    ("data", "source,target\nv1,imported"),
    ("direction", "out"),
    ("fields", "n DESC"),
    ("index_name", "by weight"),
    ("label", "link"),
    ("sources", "{v1}"),
    ("start", "v1"),
    ("targets", "{v2,v3}"),
    ("create_graph.alias", "new"),
    ("cypher.alias", "g"),
    ("cypher_explain.alias", "g"),
    ("element_id", "v1"),
    ("element_ids", "{v1,e1}"),
    ("filters", r#"{"{\"op\": \"is_null\", \"key\": \"n\"}"}"#),
    ("format", "jsonl"),
    ("from_id", "v1"),
    ("from_ids", "{v1}"),
    ("gql.alias", "g"),
    ("gql_explain.alias", "g"),
    (
        "gremlin.request",
        r#"{"@type": "g:Bytecode", "@value": {"step": [["V", "v1"], ["outE"]]}}"#,
    ),
    ("high", "2"),
    ("in.value", "[1]"),
    ("is_readable.key", "1"),
    ("key", "n"),
    ("low", "1"),
    ("not_in.value", "[1]"),
    ("op", "eq"),
    (
        "operations",
        r#"[{"op": "delete_vertex", "element_id": "v1"}]"#,
    ),
    ("options", "{}"),
    ("privilege", "read"),
    ("property_key", "name"),
    ("property_value", "v1"),
    ("query", "MATCH (a)-->(b) SET a.seen = true RETURN b"),
    (
        "query.query",
        r#"{"start": ["V", "v1"], "steps": [["both"], ["path"]]}"#,
    ),
    ("role", "pg_monitor"),
    ("session_id", "default"),
    ("since", "0"),
    ("start_id", "v1"),
    ("start_ids", "{v1,v2}"),
    ("to_id", "v5"),
    ("topological_sort.alias", "pruned"),
    ("upload_envelope.value", r#"{"type": "graph"}"#),
    ("value", "1"),
    ("column_name", "name"),
    ("from_column", "boss"),
    ("from_table", "staff.people"),
    ("id_column", "id"),
    ("id_columns", "{id}"),
    ("node_id", "1"),
    ("node_table", "staff.people"),
    ("remove_edge.label", "boss"),
    ("seed_id", "1"),
    ("seed_ids", "{1}"),
    ("seed_table", "staff.people"),
    ("seed_tables", "{staff.people}"),
    ("seeds", r#"{"(staff.people,1)"}"#),
    ("source_id", "1"),
    ("source_key", "name"),
    ("source_table", "staff.people"),
    ("source_value", "v1"),
    ("table_name", "staff.people"),
    ("target_id", "3"),
    ("target_key", "name"),
    ("target_table", "staff.people"),
    ("target_value", "v3"),
    ("to_column", "id"),
    ("to_table", "staff.people"),
];

pub struct Function {
    pub name: String,
    pub is_volatile: bool,
    pub arguments: Vec<Argument>,
}

pub struct Argument {
    pub name: String,
    pub sql_type: String,
    pub is_required: bool,
}

/// The functions that a client can call: not those that serve a type, a view or a trigger.
pub fn functions(session: &mut Session) -> Vec<Function> {
    let rows = session.rows(
        "SELECT proname, provolatile, pronargs - pronargdefaults AS required,
                coalesce(proargnames, '{}') AS names, proargtypes::regtype[]::text[] AS types
         FROM pg_proc
         WHERE pronamespace = 'graph'::regnamespace
           AND NOT (proargtypes::oid[] || prorettype)::regtype[]
               && '{graph.role_ref, graph.table_ref, cstring, internal, trigger, event_trigger}'
         ORDER BY proname, pronargs, proargtypes::regtype[]::text",
    );
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    let function = |row: &Value| {
        let argument = |(index, sql_type)| Argument {
            name: text(&row["names"][index]),
            sql_type: text(sql_type),
            is_required: (index as u64) < row["required"].as_u64().unwrap(),
        };
        let types = items(&row["types"]).iter();
        Function {
            name: text(&row["proname"]),
            is_volatile: row["provolatile"] == "v",
            arguments: types.enumerate().map(argument).collect(),
        }
    };
    items(&rows).iter().map(function).collect()
}

impl Function {
    /// A query that calls it and gives one text, with NULL for the argument named `null`.
    pub fn call(&self, null: Option<&str>) -> String {
        format!(
            "SELECT ARRAY(SELECT r::text FROM {} r)::text",
            self.invocation(null)
        )
    }

    /// The call as it stands after FROM.
    pub fn invocation(&self, null: Option<&str>) -> String {
        let pass = |argument: &Argument| {
            let Argument { name, sql_type, .. } = argument;
            // A polymorphic argument needs a type of its own.
            let sql_type = match sql_type.as_str() {
                "anyelement" | "anycompatible" => "integer",
                "anyarray" => "integer[]",
                // A view cannot hold a constant of this type.
                "regrole" => "text::regrole",
                concrete => concrete,
            };
            let value = if null == Some(name) {
                "NULL".to_owned()
            } else if sql_type == "integer[]" {
                "'{1}'".to_owned()
            } else if argument.is_required || self.own_sample(name).is_some() {
                format!("$sample${}$sample$", self.sample(name))
            } else {
                return None;
            };
            Some(format!("\"{name}\" => {value}::{sql_type}"))
        };
        let arguments: Vec<String> = self.arguments.iter().filter_map(pass).collect();
        let (name, arguments) = (&self.name, arguments.join(", "));
        format!("graph.\"{name}\"({arguments})")
    }

    /// Makes the call in a transaction that is rolled back.
    pub fn try_out(&self, session: &mut Session, null: Option<&str>) -> Result<String, Failure> {
        session.run("BEGIN");
        let outcome = session.try_value(&self.call(null), &[]);
        session.run("ROLLBACK");
        outcome
    }

    fn own_sample(&self, argument: &str) -> Option<&'static str> {
        find_sample(&format!("{}.{argument}", self.name))
    }

    fn sample(&self, argument: &str) -> &'static str {
        let sample = self.own_sample(argument).or_else(|| find_sample(argument));
        sample.unwrap_or_else(|| panic!("add {}.{argument} to SAMPLES", self.name))
    }
}

fn find_sample(key: &str) -> Option<&'static str> {
    SAMPLES
        .iter()
        .find(|sample| sample.0 == key)
        .map(|sample| sample.1)
}

/// A call of each function that only reads.
pub fn reads(session: &mut Session) -> Vec<String> {
    let functions = functions(session).into_iter();
    let reads = functions.filter(|function| !function.is_volatile);
    reads.map(|function| function.call(None)).collect()
}
