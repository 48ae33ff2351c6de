-- These run the user's SQL, policies included, so none is marked safe for a parallel query.

CREATE FUNCTION graph.shortest_path(
    source_table regclass,
    source_id text,
    target_table regclass,
    target_id text,
    max_depth bigint DEFAULT 20,
    hydrate boolean DEFAULT true,
    edge_types text[] DEFAULT NULL,
    direction text DEFAULT 'any',
    tenant text DEFAULT NULL
)
RETURNS TABLE (
    step integer, node_table oid, node_id text, edge_label text, node jsonb,
    node_table_name text
)
LANGUAGE c STABLE ROWS 5
AS 'MODULE_PATHNAME', 'graph_table_shortest_path';
COMMENT ON FUNCTION graph.shortest_path(
    regclass, text, regclass, text, bigint, boolean, text[], text, text
) IS
    'Returns the steps of a path with the fewest edges between two rows.';

CREATE FUNCTION graph.weighted_shortest_path(
    source_table regclass,
    source_id text,
    target_table regclass,
    target_id text,
    edge_types text[] DEFAULT NULL,
    direction text DEFAULT 'any',
    tenant text DEFAULT NULL
)
RETURNS TABLE (
    step integer, node_table oid, node_table_name text, node_id text, edge_label text,
    edge_weight bigint, step_cost bigint, total_cost bigint
)
LANGUAGE c STABLE ROWS 5
AS 'MODULE_PATHNAME', 'graph_table_weighted_shortest_path';
COMMENT ON FUNCTION graph.weighted_shortest_path(
    regclass, text, regclass, text, text[], text, text
) IS
    'Returns the steps of a path with the least weight between two rows.';

CREATE FUNCTION graph.path(
    source_table regclass,
    source_id text,
    target_table regclass,
    target_id text,
    max_depth bigint DEFAULT 20,
    hydrate boolean DEFAULT true,
    edge_types text[] DEFAULT NULL,
    direction text DEFAULT 'any',
    tenant text DEFAULT NULL
)
RETURNS TABLE (
    step integer, node_table oid, node_table_name text, node_id text, edge_label text,
    readable_path text, node jsonb
)
LANGUAGE c STABLE ROWS 5
AS 'MODULE_PATHNAME', 'graph_table_path';
COMMENT ON FUNCTION graph.path IS
    'Returns a shortest path between two rows, also as a text.';

CREATE FUNCTION graph.connection(
    source_key text,
    source_value text,
    target_key text,
    target_value text,
    source_table regclass DEFAULT NULL,
    target_table regclass DEFAULT NULL,
    source_k bigint DEFAULT 3,
    target_k bigint DEFAULT 3,
    max_depth bigint DEFAULT 6,
    hydrate boolean DEFAULT true,
    edge_types text[] DEFAULT NULL,
    direction text DEFAULT 'any',
    tenant text DEFAULT NULL,
    mode text DEFAULT 'contains',
    case_sensitive boolean DEFAULT false
)
RETURNS TABLE (
    source_table_name text, source_id text, target_table_name text, target_id text,
    hop_count integer, step integer, node_table oid, node_table_name text, node_id text,
    edge_label text, readable_path text, node jsonb
)
LANGUAGE c STABLE ROWS 5
AS 'MODULE_PATHNAME', 'graph_table_connection';
COMMENT ON FUNCTION graph.connection IS
    'Searches for both ends, and returns a shortest path between the first pair that has one.';
