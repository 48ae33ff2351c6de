-- A walk reads its transaction's own writes from the backend's memory, so none runs in a worker.

CREATE FUNCTION graph.traverse(
    alias text,
    start_id text,
    max_depth bigint DEFAULT 5,
    edge_types text[] DEFAULT NULL,
    direction text DEFAULT 'out',
    node_labels text[] DEFAULT NULL,
    filter jsonb DEFAULT NULL,
    through jsonb DEFAULT NULL,
    strategy text DEFAULT 'bfs',
    uniqueness text DEFAULT 'node_global',
    include_start boolean DEFAULT true,
    hydrate boolean DEFAULT true,
    paths boolean DEFAULT true,
    max_rows bigint DEFAULT 1000,
    row_offset bigint DEFAULT 0,
    max_nodes bigint DEFAULT NULL,
    max_frontier bigint DEFAULT NULL,
    session_id text DEFAULT NULL
)
RETURNS TABLE (
    root_id text, node_id text, depth integer, path jsonb, edge_path jsonb, node jsonb, capped boolean
)
LANGUAGE c STABLE PARALLEL RESTRICTED ROWS 1000
AS 'MODULE_PATHNAME', 'graph_traverse';
COMMENT ON FUNCTION graph.traverse IS
    'Returns the vertices within some hops of one, by depth and id.';

CREATE FUNCTION graph.traverse_many(
    alias text,
    start_ids text[],
    max_depth bigint DEFAULT 5,
    edge_types text[] DEFAULT NULL,
    direction text DEFAULT 'out',
    node_labels text[] DEFAULT NULL,
    filter jsonb DEFAULT NULL,
    through jsonb DEFAULT NULL,
    strategy text DEFAULT 'bfs',
    uniqueness text DEFAULT 'node_global',
    include_start boolean DEFAULT true,
    hydrate boolean DEFAULT true,
    paths boolean DEFAULT true,
    max_rows bigint DEFAULT 1000,
    row_offset bigint DEFAULT 0,
    max_nodes bigint DEFAULT NULL,
    max_frontier bigint DEFAULT NULL,
    session_id text DEFAULT NULL
)
RETURNS TABLE (
    root_id text, node_id text, depth integer, path jsonb, edge_path jsonb, node jsonb, capped boolean
)
LANGUAGE c STABLE PARALLEL RESTRICTED ROWS 1000
AS 'MODULE_PATHNAME', 'graph_traverse_many';
COMMENT ON FUNCTION graph.traverse_many IS
    'Returns the vertices within some hops of several, by root, depth and id.';

CREATE FUNCTION graph.shortest_path(
    alias text,
    from_id text,
    to_id text,
    max_depth bigint DEFAULT 20,
    edge_types text[] DEFAULT NULL,
    direction text DEFAULT 'out',
    hydrate boolean DEFAULT true,
    session_id text DEFAULT NULL
)
RETURNS TABLE (step integer, node_id text, edge_id text, edge_label text, node jsonb)
LANGUAGE c STABLE PARALLEL RESTRICTED ROWS 5
AS 'MODULE_PATHNAME', 'graph_shortest_path';
COMMENT ON FUNCTION graph.shortest_path IS
    'Returns the steps of a path with the fewest edges.';

CREATE FUNCTION graph.weighted_shortest_path(
    alias text,
    from_id text,
    to_id text,
    weight text DEFAULT 'weight',
    edge_types text[] DEFAULT NULL,
    direction text DEFAULT 'out',
    session_id text DEFAULT NULL
)
RETURNS TABLE (
    step integer, node_id text, edge_id text, edge_label text,
    edge_weight float8, step_cost float8, total_cost float8
)
LANGUAGE c STABLE PARALLEL RESTRICTED ROWS 5
AS 'MODULE_PATHNAME', 'graph_weighted_shortest_path';
COMMENT ON FUNCTION graph.weighted_shortest_path IS
    'Returns the steps of a path with the least weight.';

CREATE FUNCTION graph.search_vertices(
    alias text,
    property_key text,
    property_value text,
    label text DEFAULT NULL,
    mode text DEFAULT 'contains',
    case_sensitive boolean DEFAULT false,
    max_rows bigint DEFAULT 100,
    row_offset bigint DEFAULT 0,
    hydrate boolean DEFAULT true,
    session_id text DEFAULT NULL
)
RETURNS TABLE (node_id text, match_type text, score float8, verified boolean, node jsonb)
LANGUAGE c STABLE PARALLEL RESTRICTED ROWS 100
AS 'MODULE_PATHNAME', 'graph_search_vertices';
COMMENT ON FUNCTION graph.search_vertices IS
    'Returns the vertices whose property matches a text, by id.';
