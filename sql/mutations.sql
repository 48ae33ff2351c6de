CREATE FUNCTION graph.apply_mutations(alias text, operations jsonb, session_id text DEFAULT NULL)
RETURNS jsonb LANGUAGE c VOLATILE PARALLEL UNSAFE
AS 'MODULE_PATHNAME', 'graph_apply_mutations';
COMMENT ON FUNCTION graph.apply_mutations(text, jsonb, text) IS
    'Applies a batch of operations atomically, and returns its elements and changes.';

CREATE FUNCTION graph.apply_mutations(request jsonb)
RETURNS jsonb LANGUAGE c VOLATILE PARALLEL UNSAFE
AS 'MODULE_PATHNAME', 'graph_apply_request';
COMMENT ON FUNCTION graph.apply_mutations(jsonb) IS
    'Applies the batch of a request with alias, operations and optionally session_id.';

CREATE FUNCTION graph.command(request jsonb)
RETURNS jsonb LANGUAGE c VOLATILE PARALLEL UNSAFE
AS 'MODULE_PATHNAME', 'graph_command';
COMMENT ON FUNCTION graph.command IS
    'Runs the read or write that the field "command" of a JSON request names.';

CREATE FUNCTION graph.listen(alias text, session_id text DEFAULT NULL)
RETURNS text LANGUAGE c VOLATILE PARALLEL UNSAFE
AS 'MODULE_PATHNAME', 'graph_listen';
COMMENT ON FUNCTION graph.listen IS
    'Listens to the events of a graph, and returns its channel.';

CREATE FUNCTION graph.version(alias text, session_id text DEFAULT NULL)
RETURNS bigint LANGUAGE c STABLE PARALLEL SAFE
AS 'MODULE_PATHNAME', 'graph_version';
COMMENT ON FUNCTION graph.version IS
    'Returns the number of committed transactions that have changed a graph.';

CREATE FUNCTION graph.changes(
    alias text,
    since bigint,
    max_rows bigint DEFAULT 1000,
    epoch uuid DEFAULT NULL,
    session_id text DEFAULT NULL
)
RETURNS jsonb LANGUAGE c STABLE PARALLEL SAFE
AS 'MODULE_PATHNAME', 'graph_changes';
COMMENT ON FUNCTION graph.changes IS
    'Returns the changes of whole versions after a given one.';

CREATE FUNCTION graph.reset_feed(alias text, session_id text DEFAULT NULL)
RETURNS uuid LANGUAGE c VOLATILE PARALLEL UNSAFE
AS 'MODULE_PATHNAME', 'graph_reset_feed';
COMMENT ON FUNCTION graph.reset_feed IS
    'Gives a graph a new epoch, so that its followers read it anew.';
