-- These read every registered table whole, so a role needs a grant of its own to call them.

CREATE FUNCTION graph.component_stats()
RETURNS TABLE (
    num_components bigint, largest_component bigint, num_isolated_nodes bigint,
    total_active_nodes bigint
)
LANGUAGE c STABLE ROWS 1
AS 'MODULE_PATHNAME', 'graph_table_component_stats';
COMMENT ON FUNCTION graph.component_stats() IS
    'Counts the components of the table graph.';
REVOKE EXECUTE ON FUNCTION graph.component_stats() FROM PUBLIC;

CREATE FUNCTION graph.connected_components()
RETURNS TABLE (node_table oid, node_id text, component_id bigint, component_size bigint)
LANGUAGE c STABLE ROWS 1000
AS 'MODULE_PATHNAME', 'graph_table_connected_components';
COMMENT ON FUNCTION graph.connected_components() IS
    'Returns every node of the table graph with its component, by table and id.';
REVOKE EXECUTE ON FUNCTION graph.connected_components() FROM PUBLIC;

CREATE FUNCTION graph.components(max_rows bigint DEFAULT 100, row_offset bigint DEFAULT 0)
RETURNS TABLE (component_id bigint, component_size bigint, rank bigint)
LANGUAGE c STABLE ROWS 100
AS 'MODULE_PATHNAME', 'graph_table_components';
COMMENT ON FUNCTION graph.components(bigint, bigint) IS
    'Returns a page of the components of the table graph, the largest first.';
REVOKE EXECUTE ON FUNCTION graph.components(bigint, bigint) FROM PUBLIC;

CREATE FUNCTION graph.component(
    component_id bigint,
    max_rows bigint DEFAULT 100,
    row_offset bigint DEFAULT 0,
    hydrate boolean DEFAULT true
)
RETURNS TABLE (component_id bigint, node_table oid, node_id text, node jsonb)
LANGUAGE c STABLE ROWS 100
AS 'MODULE_PATHNAME', 'graph_table_component';
COMMENT ON FUNCTION graph.component(bigint, bigint, bigint, boolean) IS
    'Returns a page of the rows of one component, by table and id.';
REVOKE EXECUTE ON FUNCTION graph.component(bigint, bigint, bigint, boolean) FROM PUBLIC;

CREATE FUNCTION graph.largest_component(
    max_rows bigint DEFAULT 100,
    row_offset bigint DEFAULT 0,
    hydrate boolean DEFAULT true
)
RETURNS TABLE (component_id bigint, node_table oid, node_id text, node jsonb)
LANGUAGE c STABLE ROWS 100
AS 'MODULE_PATHNAME', 'graph_table_largest_component';
COMMENT ON FUNCTION graph.largest_component(bigint, bigint, boolean) IS
    'Returns a page of the rows of the largest component, by table and id.';
REVOKE EXECUTE ON FUNCTION graph.largest_component(bigint, bigint, boolean) FROM PUBLIC;

CREATE FUNCTION graph.isolated_nodes(
    max_rows bigint DEFAULT 100,
    row_offset bigint DEFAULT 0,
    hydrate boolean DEFAULT true
)
RETURNS TABLE (component_id bigint, node_table oid, node_id text, node jsonb)
LANGUAGE c STABLE ROWS 100
AS 'MODULE_PATHNAME', 'graph_table_isolated_nodes';
COMMENT ON FUNCTION graph.isolated_nodes(bigint, bigint, boolean) IS
    'Returns a page of the rows that are alone in their component, by table and id.';
REVOKE EXECUTE ON FUNCTION graph.isolated_nodes(bigint, bigint, boolean) FROM PUBLIC;
