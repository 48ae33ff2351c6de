CREATE FUNCTION graph.cypher(
    query text,
    params jsonb DEFAULT NULL,
    hydrate boolean DEFAULT true,
    alias text DEFAULT '',
    session_id text DEFAULT NULL
)
RETURNS TABLE ("row" jsonb) LANGUAGE c VOLATILE PARALLEL UNSAFE
AS 'MODULE_PATHNAME', 'graph_cypher';
COMMENT ON FUNCTION graph.cypher IS
    'Runs a statement in openCypher or GQL, and returns an object for each row.';

CREATE FUNCTION graph.cypher_explain(query text, alias text DEFAULT '', session_id text DEFAULT NULL)
RETURNS text LANGUAGE c STABLE PARALLEL UNSAFE
AS 'MODULE_PATHNAME', 'graph_cypher_explain';
COMMENT ON FUNCTION graph.cypher_explain IS
    'Shows how a statement would run, without running it.';

CREATE FUNCTION graph.gql(
    query text,
    params jsonb DEFAULT NULL,
    hydrate boolean DEFAULT true,
    alias text DEFAULT '',
    session_id text DEFAULT NULL
)
RETURNS TABLE ("row" jsonb) LANGUAGE c VOLATILE PARALLEL UNSAFE
AS 'MODULE_PATHNAME', 'graph_cypher';
COMMENT ON FUNCTION graph.gql IS
    'Runs a statement in openCypher or GQL, and returns an object for each row.';

CREATE FUNCTION graph.gql_explain(query text, alias text DEFAULT '', session_id text DEFAULT NULL)
RETURNS text LANGUAGE c STABLE PARALLEL UNSAFE
AS 'MODULE_PATHNAME', 'graph_cypher_explain';
COMMENT ON FUNCTION graph.gql_explain IS
    'Shows how a statement would run, without running it.';

CREATE FUNCTION graph.cypher_compatibility()
RETURNS TABLE (feature text, status text, notes text) LANGUAGE c IMMUTABLE PARALLEL SAFE ROWS 50
AS 'MODULE_PATHNAME', 'graph_cypher_compatibility';
COMMENT ON FUNCTION graph.cypher_compatibility IS
    'Lists the features of Cypher and GQL, and how far each is supported.';
