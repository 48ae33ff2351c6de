CREATE FUNCTION graph.warm(alias text, session_id text DEFAULT NULL)
RETURNS jsonb
LANGUAGE c VOLATILE PARALLEL RESTRICTED
AS 'MODULE_PATHNAME', 'graph_warm';
COMMENT ON FUNCTION graph.warm IS
    'Builds a graph''s adjacency cache now and reports its size.';

CREATE FUNCTION graph.cache_files()
RETURNS TABLE (
    session_id text, alias text, version bigint, vertices bigint, edges bigint, bytes bigint,
    weights jsonb, built_at timestamptz, used_at timestamptz, connection_hits bigint
)
LANGUAGE c VOLATILE PARALLEL RESTRICTED ROWS 10
AS 'MODULE_PATHNAME', 'graph_cache_files';
COMMENT ON FUNCTION graph.cache_files IS
    'Internal: the rows of the view graph.caches.';

CREATE VIEW graph.caches WITH (security_barrier) AS
SELECT * FROM graph.cache_files();
COMMENT ON VIEW graph.caches IS 'The adjacency caches of the graphs that the caller may read.';
