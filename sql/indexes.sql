CREATE VIEW graph.indexes WITH (security_barrier) AS
SELECT g.session_id, g.alias, i.name AS index_name,
       CASE i.kind WHEN 'edge' THEN 'edge' ELSE 'vertex' END AS type,
       i.label, i.fields, i.kind = 'unique_vertex' AS is_unique
FROM graph.stored_graphs g
JOIN graph.stored_indexes i ON i.graph = g.key AND i.name IS NOT NULL
WHERE graph.is_readable(g.key);
COMMENT ON VIEW graph.indexes IS 'The declared indexes of the graphs that the caller may read.';

CREATE FUNCTION graph.create_edge_index(
    alias text,
    label text,
    index_name text,
    fields text,
    session_id text DEFAULT NULL
)
RETURNS void LANGUAGE c VOLATILE PARALLEL UNSAFE
AS 'MODULE_PATHNAME', 'graph_create_edge_index';
COMMENT ON FUNCTION graph.create_edge_index IS
    'Orders the edges of a label at each vertex by some of their props, and counts them.';

CREATE FUNCTION graph.create_vertex_index(
    alias text,
    label text,
    index_name text,
    fields text,
    is_unique boolean DEFAULT false,
    session_id text DEFAULT NULL
)
RETURNS void LANGUAGE c VOLATILE PARALLEL UNSAFE
AS 'MODULE_PATHNAME', 'graph_create_vertex_index';
COMMENT ON FUNCTION graph.create_vertex_index IS
    'Indexes the vertices of a label by some of their props.';

CREATE FUNCTION graph.drop_index(
    alias text,
    index_name text,
    session_id text DEFAULT NULL
)
RETURNS void LANGUAGE c VOLATILE PARALLEL UNSAFE
AS 'MODULE_PATHNAME', 'graph_drop_index';
COMMENT ON FUNCTION graph.drop_index IS
    'Drops a declared index.';

CREATE FUNCTION graph.count_edges(
    alias text,
    label text,
    start text,
    direction text,
    ranges text DEFAULT NULL,
    session_id text DEFAULT NULL
)
RETURNS jsonb LANGUAGE c STABLE PARALLEL SAFE
AS 'MODULE_PATHNAME', 'graph_count_edges';
COMMENT ON FUNCTION graph.count_edges IS
    'Counts the edges of a label on one side of a vertex.';

CREATE FUNCTION graph.get_edges(
    alias text,
    label text,
    sources text[],
    targets text[],
    filters text DEFAULT NULL,
    session_id text DEFAULT NULL
)
RETURNS jsonb LANGUAGE c STABLE PARALLEL SAFE
AS 'MODULE_PATHNAME', 'graph_get_edges';
COMMENT ON FUNCTION graph.get_edges IS
    'Returns the edges of a label between up to 25 pairs of vertices.';

CREATE FUNCTION graph.scan_edges(
    alias text,
    label text,
    index_name text,
    start text,
    direction text,
    max_rows bigint DEFAULT 25,
    page_offset text DEFAULT NULL,
    ranges text DEFAULT NULL,
    filters text DEFAULT NULL,
    features text[] DEFAULT NULL,
    session_id text DEFAULT NULL
)
RETURNS jsonb LANGUAGE c STABLE PARALLEL SAFE
AS 'MODULE_PATHNAME', 'graph_scan_edges';
COMMENT ON FUNCTION graph.scan_edges IS
    'Returns a page of the edges on one side of a vertex, in the order of an index.';
