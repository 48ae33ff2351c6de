-- These run the user's SQL, policies included, so none is marked safe for a parallel query.

CREATE FUNCTION graph.search(
    property_key text,
    property_value text,
    table_filter regclass DEFAULT NULL,
    mode text DEFAULT 'contains',
    case_sensitive boolean DEFAULT false,
    max_rows bigint DEFAULT 100,
    row_offset bigint DEFAULT 0,
    tenant text DEFAULT NULL,
    hydrate boolean DEFAULT true
)
RETURNS TABLE (
    node_table oid, node_id text, match_type text, score float8, verified boolean, node jsonb,
    node_table_name text
)
LANGUAGE c STABLE ROWS 100
AS 'MODULE_PATHNAME', 'graph_table_search';
COMMENT ON FUNCTION graph.search IS
    'Returns the rows of node tables whose column matches a text.';

CREATE FUNCTION graph.search_nodes(
    property_key text,
    property_value text,
    table_filter regclass DEFAULT NULL,
    mode text DEFAULT 'contains',
    case_sensitive boolean DEFAULT false,
    max_rows bigint DEFAULT 100,
    row_offset bigint DEFAULT 0,
    tenant text DEFAULT NULL
)
RETURNS TABLE (
    node_table oid, node_id text, match_type text, score float8, verified boolean,
    node_table_name text
)
LANGUAGE c STABLE ROWS 100
AS 'MODULE_PATHNAME', 'graph_table_search_nodes';
COMMENT ON FUNCTION graph.search_nodes IS
    'The same as graph.search, without the rows.';

CREATE FUNCTION graph.find(
    property_key text,
    property_value text,
    table_name regclass DEFAULT NULL,
    mode text DEFAULT 'contains',
    case_sensitive boolean DEFAULT false,
    max_rows bigint DEFAULT 20,
    row_offset bigint DEFAULT 0,
    tenant text DEFAULT NULL,
    hydrate boolean DEFAULT true
)
RETURNS TABLE (
    node_table oid, node_id text, match_type text, score float8, verified boolean, node jsonb,
    node_table_name text, rank bigint
)
LANGUAGE c STABLE ROWS 20
AS 'MODULE_PATHNAME', 'graph_table_find';
COMMENT ON FUNCTION graph.find IS
    'The same as graph.search, with a rank.';
