CREATE FUNCTION graph.import(
    alias text,
    data bytea,
    format text DEFAULT NULL,
    options jsonb DEFAULT NULL,
    session_id text DEFAULT NULL
)
RETURNS jsonb LANGUAGE c VOLATILE PARALLEL UNSAFE
AS 'MODULE_PATHNAME', 'graph_import';
COMMENT ON FUNCTION graph.import IS
    'Adds the elements of a file to a graph, all or none, and creates the graph if it is missing.';

CREATE FUNCTION graph.import_text(
    alias text,
    data text,
    format text DEFAULT NULL,
    options jsonb DEFAULT NULL,
    session_id text DEFAULT NULL
)
RETURNS jsonb LANGUAGE c VOLATILE PARALLEL UNSAFE
AS 'MODULE_PATHNAME', 'graph_import_text';
COMMENT ON FUNCTION graph.import_text IS
    'Imports a file that is given as text.';

CREATE FUNCTION graph.export(
    alias text,
    format text,
    options jsonb DEFAULT NULL,
    session_id text DEFAULT NULL
)
RETURNS SETOF text LANGUAGE c STABLE PARALLEL RESTRICTED
AS 'MODULE_PATHNAME', 'graph_export';
COMMENT ON FUNCTION graph.export IS
    'Returns a graph as the lines of a file.';

CREATE FUNCTION graph.export_binary(
    alias text,
    format text,
    options jsonb DEFAULT NULL,
    session_id text DEFAULT NULL
)
RETURNS SETOF bytea LANGUAGE c STABLE PARALLEL RESTRICTED
AS 'MODULE_PATHNAME', 'graph_export_binary';
COMMENT ON FUNCTION graph.export_binary IS
    'Returns a graph as blocks of bytes that together make a file.';

CREATE FUNCTION graph.gremlin(alias text, request jsonb, session_id text DEFAULT NULL)
RETURNS jsonb LANGUAGE c STABLE PARALLEL RESTRICTED
AS 'MODULE_PATHNAME', 'graph_gremlin';
COMMENT ON FUNCTION graph.gremlin IS
    'Runs Gremlin bytecode in GraphSON, and returns a ResponseMessage.';
