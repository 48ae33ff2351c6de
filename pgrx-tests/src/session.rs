//! One connection, with the calls that tests make most.

use postgres::fallible_iterator::FallibleIterator;
use postgres::types::{FromSqlOwned, ToSql};
use serde_json::Value;

pub type Params<'a> = &'a [&'a (dyn ToSql + Sync)];

pub struct Session {
    pub client: postgres::Client,
}

/// An error from the server. Without a SQLSTATE, the connection failed.
#[derive(Debug, Clone, PartialEq)]
pub struct Failure {
    pub sqlstate: String,
    pub message: String,
    /// Null unless DETAIL is JSON.
    pub detail: Value,
    pub hint: String,
}

impl Failure {
    /// The name of one of the extension's errors, or else the SQLSTATE.
    pub fn name(&self) -> &str {
        self.detail["error"].as_str().unwrap_or(&self.sqlstate)
    }

    /// Checks the name and SQLSTATE, and that the error has the form that all of ours have.
    #[track_caller]
    pub fn assert_is(&self, name: &str, sqlstate: &str) -> &Self {
        assert_eq!(
            (self.name(), self.sqlstate.as_str()),
            (name, sqlstate),
            "{self:?}"
        );
        assert!(self.message.starts_with(&format!("{name}: ")), "{self:?}");
        assert!(!self.hint.is_empty(), "{self:?}");
        self
    }

    #[track_caller]
    pub fn assert_mentions(&self, text: &str) -> &Self {
        assert!(self.message.contains(text), "{text:?} is not in {self:?}");
        self
    }
}

impl From<postgres::Error> for Failure {
    fn from(error: postgres::Error) -> Self {
        let server = error.as_db_error();
        let detail = server.and_then(|server| serde_json::from_str(server.detail()?).ok());
        Self {
            sqlstate: server.map_or("", |server| server.code().code()).to_owned(),
            message: server.map_or_else(
                || format!("{error:?}"),
                |server| server.message().to_owned(),
            ),
            detail: detail.unwrap_or_default(),
            hint: server
                .and_then(|server| server.hint())
                .unwrap_or_default()
                .to_owned(),
        }
    }
}

impl Session {
    pub fn new(client: postgres::Client) -> Self {
        Self { client }
    }

    /// Runs one or more statements.
    pub fn try_run(&mut self, sql: &str) -> Result<(), Failure> {
        Ok(self.client.batch_execute(sql)?)
    }

    #[track_caller]
    pub fn run(&mut self, sql: &str) {
        if let Err(failure) = self.try_run(sql) {
            panic!("{sql}: {failure:?}");
        }
    }

    /// The error of statements that must fail.
    #[track_caller]
    pub fn failure(&mut self, sql: &str) -> Failure {
        match self.try_run(sql) {
            Ok(()) => panic!("should have failed: {sql}"),
            Err(failure) => failure,
        }
    }

    /// The first column of a query's only row.
    pub fn try_value<T: FromSqlOwned>(
        &mut self,
        sql: &str,
        params: Params<'_>,
    ) -> Result<T, Failure> {
        Ok(self.client.query_one(sql, params)?.try_get(0)?)
    }

    #[track_caller]
    pub fn value<T: FromSqlOwned>(&mut self, sql: &str, params: Params<'_>) -> T {
        match self.try_value(sql, params) {
            Ok(value) => value,
            Err(failure) => panic!("{sql}: {failure:?}"),
        }
    }

    /// The value of a SQL expression, as JSON.
    #[track_caller]
    pub fn json(&mut self, expression: &str) -> Value {
        self.value(
            &format!("SELECT coalesce(to_jsonb({expression}), 'null')"),
            &[],
        )
    }

    /// The rows of a query, each as a JSON object.
    #[track_caller]
    pub fn rows(&mut self, sql: &str) -> Value {
        self.value(
            &format!("SELECT coalesce(jsonb_agg(to_jsonb(r)), '[]') FROM ({sql}) r"),
            &[],
        )
    }

    pub fn try_apply(&mut self, alias: &str, operations: &Value) -> Result<Value, Failure> {
        self.try_value(
            "SELECT graph.apply_mutations($1, $2)",
            &[&alias, operations],
        )
    }

    #[track_caller]
    pub fn apply(&mut self, alias: &str, operations: Value) -> Value {
        self.try_apply(alias, &operations).unwrap()
    }

    /// The error of a batch that must fail.
    #[track_caller]
    pub fn refusal(&mut self, alias: &str, operations: Value) -> Failure {
        self.try_apply(alias, &operations).unwrap_err()
    }

    /// Applies any number of operations, in batches of 100.
    #[track_caller]
    pub fn apply_all(&mut self, alias: &str, operations: impl IntoIterator<Item = Value>) {
        for batch in operations.into_iter().collect::<Vec<_>>().chunks(100) {
            self.apply(alias, batch.into());
        }
    }

    #[track_caller]
    pub fn element(&mut self, alias: &str, id: &str) -> Value {
        self.value(
            "SELECT graph.get_element($1, $2) -> 'element'",
            &[&alias, &id],
        )
    }

    /// The results of a step query.
    pub fn try_query(&mut self, alias: &str, start: Value, steps: Value) -> Result<Value, Failure> {
        let query = serde_json::json!({"start": start, "steps": steps});
        self.try_value("SELECT graph.query($1, $2) -> 'results'", &[&alias, &query])
    }

    #[track_caller]
    pub fn query(&mut self, alias: &str, start: Value, steps: Value) -> Value {
        self.try_query(alias, start, steps).unwrap()
    }

    #[track_caller]
    pub fn version(&mut self, alias: &str) -> i64 {
        self.value("SELECT graph.version($1)", &[&alias])
    }

    #[track_caller]
    pub fn assert_sound(&mut self, alias: &str) {
        let problems = self.rows(&format!("SELECT * FROM graph.check('{alias}')"));
        assert_eq!(problems, serde_json::json!([]));
    }

    /// Every element of a graph, by id, read through the views.
    #[track_caller]
    pub fn contents(&mut self, alias: &str) -> serde_json::Map<String, Value> {
        let sql = "
            SELECT coalesce(jsonb_object_agg(e ->> 'element_id', e - 'alias' - 'session_id'
                || jsonb_build_object(
                    'created_at', to_char(created_at AT TIME ZONE 'UTC', $2),
                    'updated_at', to_char(updated_at AT TIME ZONE 'UTC', $2))), '{}')
            FROM (SELECT to_jsonb(v), created_at, updated_at FROM graph.vertices v WHERE alias = $1
                  UNION ALL
                  SELECT to_jsonb(e), created_at, updated_at FROM graph.edges e WHERE alias = $1
            ) elements (e)";
        let format = r#"YYYY-MM-DD"T"HH24:MI:SS.US"+00:00""#;
        serde_json::from_value(self.value(sql, &[&alias, &format])).unwrap()
    }

    /// The payloads of the notifications since the last call, from all that has committed by now.
    #[track_caller]
    pub fn payloads(&mut self) -> Vec<String> {
        // The server sends what is waiting before it reports that it is ready again.
        self.run("SELECT");
        let mut notifications = self.client.notifications();
        notifications
            .iter()
            .map(|event| Ok(event.payload().to_owned()))
            .collect()
            .unwrap()
    }

    #[track_caller]
    pub fn events(&mut self) -> Vec<Value> {
        self.payloads()
            .iter()
            .map(|payload| serde_json::from_str(payload).unwrap())
            .collect()
    }
}
