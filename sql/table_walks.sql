-- These run the user's SQL, policies included, so none is marked safe for a parallel query.

CREATE TYPE graph.node_ref AS (node_table regclass, node_id text);
COMMENT ON TYPE graph.node_ref IS 'A node of the table graph.';

CREATE FUNCTION graph.node_ref(node_table regclass, node_id text)
RETURNS graph.node_ref
LANGUAGE c IMMUTABLE PARALLEL SAFE
AS 'MODULE_PATHNAME', 'graph_node_ref';
COMMENT ON FUNCTION graph.node_ref IS
    'Names a node of the table graph, for graph.traverse.';

CREATE FUNCTION graph.traverse(
    seed_table regclass,
    seed_id text,
    max_depth bigint DEFAULT 5,
    edge_types text[] DEFAULT NULL,
    direction text DEFAULT 'any',
    node_tables regclass[] DEFAULT NULL,
    filter jsonb DEFAULT NULL,
    tenant text DEFAULT NULL,
    strategy text DEFAULT 'bfs',
    uniqueness text DEFAULT 'node_global',
    include_start boolean DEFAULT true,
    hydrate boolean DEFAULT true,
    max_rows bigint DEFAULT 1000,
    row_offset bigint DEFAULT 0,
    max_nodes bigint DEFAULT NULL,
    max_frontier bigint DEFAULT NULL,
    paths boolean DEFAULT true
)
RETURNS TABLE (
    root_table oid, root_id text, node_table oid, node_id text, depth integer, path jsonb,
    edge_path jsonb, node jsonb, root_table_name text, node_table_name text
)
LANGUAGE c STABLE ROWS 1000
AS 'MODULE_PATHNAME', 'graph_table_traverse';
COMMENT ON FUNCTION graph.traverse(
    regclass, text, bigint, text[], text, regclass[], jsonb, text, text, text, boolean, boolean,
    bigint, bigint, bigint, bigint, boolean
) IS
    'Returns the rows within some hops of one, by depth, table and id.';

CREATE FUNCTION graph.traverse(
    seed_tables regclass[],
    seed_ids text[],
    max_depth bigint DEFAULT 5,
    edge_types text[] DEFAULT NULL,
    direction text DEFAULT 'any',
    node_tables regclass[] DEFAULT NULL,
    filter jsonb DEFAULT NULL,
    tenant text DEFAULT NULL,
    strategy text DEFAULT 'bfs',
    uniqueness text DEFAULT 'node_global',
    include_start boolean DEFAULT true,
    hydrate boolean DEFAULT true,
    max_rows bigint DEFAULT 1000,
    row_offset bigint DEFAULT 0,
    max_nodes bigint DEFAULT NULL,
    max_frontier bigint DEFAULT NULL,
    paths boolean DEFAULT true
)
RETURNS TABLE (
    root_table oid, root_id text, node_table oid, node_id text, depth integer, path jsonb,
    edge_path jsonb, node jsonb, root_table_name text, node_table_name text
)
LANGUAGE c STABLE ROWS 1000
AS 'MODULE_PATHNAME', 'graph_table_traverse_arrays';
COMMENT ON FUNCTION graph.traverse(
    regclass[], text[], bigint, text[], text, regclass[], jsonb, text, text, text, boolean,
    boolean, bigint, bigint, bigint, bigint, boolean
) IS
    'Returns the rows within some hops of several, by root, depth, table and id.';

-- max_rows stands third so that, from there on, each place has the kind of type that it has in the
-- other forms. The server can then tell that three or more untyped arguments mean a stored graph.
CREATE FUNCTION graph.traverse(
    seeds graph.node_ref[],
    max_depth bigint DEFAULT 5,
    max_rows bigint DEFAULT 1000,
    edge_types text[] DEFAULT NULL,
    direction text DEFAULT 'any',
    node_tables regclass[] DEFAULT NULL,
    filter jsonb DEFAULT NULL,
    tenant text DEFAULT NULL,
    strategy text DEFAULT 'bfs',
    uniqueness text DEFAULT 'node_global',
    include_start boolean DEFAULT true,
    hydrate boolean DEFAULT true,
    row_offset bigint DEFAULT 0,
    max_nodes bigint DEFAULT NULL,
    max_frontier bigint DEFAULT NULL,
    paths boolean DEFAULT true
)
RETURNS TABLE (
    root_table oid, root_id text, node_table oid, node_id text, depth integer, path jsonb,
    edge_path jsonb, node jsonb, root_table_name text, node_table_name text
)
LANGUAGE c STABLE ROWS 1000
AS 'MODULE_PATHNAME', 'graph_table_traverse_refs';
COMMENT ON FUNCTION graph.traverse(
    graph.node_ref[], bigint, bigint, text[], text, regclass[], jsonb, text, text, text,
    boolean, boolean, bigint, bigint, bigint, boolean
) IS
    'Returns the rows within some hops of several, which graph.node_ref names.';

CREATE FUNCTION graph.expand(
    seed_table regclass,
    seed_id text,
    max_depth bigint DEFAULT 3,
    edge_types text[] DEFAULT NULL,
    direction text DEFAULT 'any',
    target_table regclass DEFAULT NULL,
    where_node jsonb DEFAULT NULL,
    tenant text DEFAULT NULL,
    max_rows bigint DEFAULT 100,
    row_offset bigint DEFAULT 0,
    include_start boolean DEFAULT false,
    hydrate boolean DEFAULT true
)
RETURNS TABLE (
    root_table oid, root_id text, node_table oid, node_id text, depth integer, path jsonb,
    edge_path jsonb, node jsonb, root_table_name text, node_table_name text, rank bigint,
    readable_path text, truncated boolean
)
LANGUAGE c STABLE ROWS 100
AS 'MODULE_PATHNAME', 'graph_table_expand';
COMMENT ON FUNCTION graph.expand IS
    'Returns a page of the rows near one, each with its rank and a readable path.';

CREATE FUNCTION graph.find_related(
    property_key text,
    property_value text,
    source_table regclass DEFAULT NULL,
    max_depth bigint DEFAULT 3,
    edge_types text[] DEFAULT NULL,
    direction text DEFAULT 'any',
    target_table regclass DEFAULT NULL,
    where_node jsonb DEFAULT NULL,
    tenant text DEFAULT NULL,
    max_rows bigint DEFAULT 100,
    row_offset bigint DEFAULT 0,
    include_start boolean DEFAULT false,
    hydrate boolean DEFAULT true,
    mode text DEFAULT 'contains',
    case_sensitive boolean DEFAULT false,
    candidate_limit bigint DEFAULT 10000,
    include_counts boolean DEFAULT true
)
RETURNS TABLE (
    root_table oid, root_id text, node_table oid, node_id text, depth integer, path jsonb,
    edge_path jsonb, node jsonb, root_table_name text, node_table_name text, rank bigint,
    readable_path text, truncated boolean, score float8, candidate_count bigint,
    filtered_count bigint
)
LANGUAGE c STABLE ROWS 100
AS 'MODULE_PATHNAME', 'graph_table_find_related';
COMMENT ON FUNCTION graph.find_related IS
    'Searches for rows, and returns a page of the rows near them.';

CREATE FUNCTION graph.neighborhood(
    property_key text,
    property_value text,
    source_table regclass DEFAULT NULL,
    max_depth bigint DEFAULT 4,
    edge_types text[] DEFAULT NULL,
    direction text DEFAULT 'any',
    tenant text DEFAULT NULL,
    sample_k bigint DEFAULT 5,
    node_limit bigint DEFAULT 10000,
    mode text DEFAULT 'contains',
    case_sensitive boolean DEFAULT false
)
RETURNS TABLE (
    depth integer, node_table oid, node_table_name text, node_count bigint, sample_nodes jsonb,
    truncated boolean
)
LANGUAGE c STABLE ROWS 10
AS 'MODULE_PATHNAME', 'graph_table_neighborhood';
COMMENT ON FUNCTION graph.neighborhood IS
    'Searches for rows, and counts the rows near them by depth and table.';
