CREATE FUNCTION graph.component_stats(
    alias text,
    edge_types text[] DEFAULT NULL,
    node_labels text[] DEFAULT NULL,
    strong boolean DEFAULT false,
    session_id text DEFAULT NULL
)
RETURNS TABLE (
    num_components bigint, largest_component bigint,
    num_isolated_nodes bigint, total_active_nodes bigint
)
LANGUAGE c STABLE PARALLEL RESTRICTED ROWS 1
AS 'MODULE_PATHNAME', 'graph_component_stats';
COMMENT ON FUNCTION graph.component_stats IS
    'Counts the components of a graph.';

CREATE FUNCTION graph.connected_components(
    alias text,
    edge_types text[] DEFAULT NULL,
    node_labels text[] DEFAULT NULL,
    strong boolean DEFAULT false,
    session_id text DEFAULT NULL
)
RETURNS TABLE (node_id text, component_id bigint, component_size bigint)
LANGUAGE c STABLE PARALLEL RESTRICTED ROWS 1000
AS 'MODULE_PATHNAME', 'graph_connected_components';
COMMENT ON FUNCTION graph.connected_components IS
    'Returns every vertex with its component, by id.';

CREATE FUNCTION graph.components(
    alias text,
    max_rows bigint DEFAULT 100,
    row_offset bigint DEFAULT 0,
    edge_types text[] DEFAULT NULL,
    node_labels text[] DEFAULT NULL,
    strong boolean DEFAULT false,
    session_id text DEFAULT NULL
)
RETURNS TABLE (component_id bigint, component_size bigint, rank bigint)
LANGUAGE c STABLE PARALLEL RESTRICTED ROWS 100
AS 'MODULE_PATHNAME', 'graph_components';
COMMENT ON FUNCTION graph.components IS
    'Returns a page of components, the largest first.';

CREATE FUNCTION graph.component(
    alias text,
    component_id bigint,
    max_rows bigint DEFAULT 100,
    row_offset bigint DEFAULT 0,
    hydrate boolean DEFAULT true,
    edge_types text[] DEFAULT NULL,
    node_labels text[] DEFAULT NULL,
    strong boolean DEFAULT false,
    session_id text DEFAULT NULL
)
RETURNS TABLE (component_id bigint, node_id text, node jsonb)
LANGUAGE c STABLE PARALLEL RESTRICTED ROWS 100
AS 'MODULE_PATHNAME', 'graph_component';
COMMENT ON FUNCTION graph.component IS
    'Returns a page of the vertices of one component, by id.';

CREATE FUNCTION graph.largest_component(
    alias text,
    max_rows bigint DEFAULT 100,
    row_offset bigint DEFAULT 0,
    hydrate boolean DEFAULT true,
    edge_types text[] DEFAULT NULL,
    node_labels text[] DEFAULT NULL,
    strong boolean DEFAULT false,
    session_id text DEFAULT NULL
)
RETURNS TABLE (component_id bigint, node_id text, node jsonb)
LANGUAGE c STABLE PARALLEL RESTRICTED ROWS 100
AS 'MODULE_PATHNAME', 'graph_largest_component';
COMMENT ON FUNCTION graph.largest_component IS
    'Returns a page of the vertices of the largest component, by id.';

CREATE FUNCTION graph.isolated_nodes(
    alias text,
    max_rows bigint DEFAULT 100,
    row_offset bigint DEFAULT 0,
    hydrate boolean DEFAULT true,
    edge_types text[] DEFAULT NULL,
    node_labels text[] DEFAULT NULL,
    strong boolean DEFAULT false,
    session_id text DEFAULT NULL
)
RETURNS TABLE (component_id bigint, node_id text, node jsonb)
LANGUAGE c STABLE PARALLEL RESTRICTED ROWS 100
AS 'MODULE_PATHNAME', 'graph_isolated_nodes';
COMMENT ON FUNCTION graph.isolated_nodes IS
    'Returns a page of the vertices that are alone in their component, by id.';

CREATE FUNCTION graph.topological_sort(
    alias text,
    edge_types text[] DEFAULT NULL,
    session_id text DEFAULT NULL
)
RETURNS TABLE (step integer, node_id text)
LANGUAGE c STABLE PARALLEL RESTRICTED ROWS 1000
AS 'MODULE_PATHNAME', 'graph_topological_sort';
COMMENT ON FUNCTION graph.topological_sort IS
    'Returns the vertices in an order in which every edge points forwards.';

CREATE FUNCTION graph.pagerank(
    alias text,
    edge_types text[] DEFAULT NULL,
    damping float8 DEFAULT 0.85,
    session_id text DEFAULT NULL
)
RETURNS TABLE (node_id text, score float8)
LANGUAGE c STABLE PARALLEL RESTRICTED ROWS 1000
AS 'MODULE_PATHNAME', 'graph_pagerank';
COMMENT ON FUNCTION graph.pagerank IS
    'Returns every vertex with its PageRank, the highest first.';
