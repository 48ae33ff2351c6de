-- Readers, writers and the owner see a graph. A view's own snapshot could show grants that are gone.
CREATE FUNCTION graph.is_readable(key bigint) RETURNS boolean
    LANGUAGE c STABLE PARALLEL SAFE COST 100 AS 'MODULE_PATHNAME', 'graph_is_readable';
COMMENT ON FUNCTION graph.is_readable IS 'Internal: whether the caller may read the graph with this key now.';
-- The views run it as their caller, whatever ALTER DEFAULT PRIVILEGES says.
GRANT EXECUTE ON FUNCTION graph.is_readable TO PUBLIC;

CREATE FUNCTION graph.can_read(owner graph.role_ref, grantees graph.role_ref[]) RETURNS boolean
    LANGUAGE sql STABLE STRICT PARALLEL SAFE
    RETURN pg_catalog.pg_has_role(owner::oid, 'USAGE') OR EXISTS (
        SELECT FROM pg_catalog.unnest(grantees) AS grantee
        WHERE pg_catalog.pg_has_role(grantee::oid, 'USAGE'));
COMMENT ON FUNCTION graph.can_read IS 'Internal: whether the caller has the privileges of any of the roles.';

CREATE VIEW graph.graphs WITH (security_barrier) AS
SELECT g.session_id,
       g.alias,
       g.envelope #>> '{graph,attributes,name}' AS name,
       g.envelope #>> '{graph,attributes,description}' AS description,
       NULLIF(g.owner::text, '') AS owner,
       pg_catalog.array_remove(g.readers::text[], '') AS readers,
       pg_catalog.array_remove(g.writers::text[], '') AS writers,
       COALESCE((SELECT pg_catalog.max(f.version) FROM graph.stored_feed f WHERE f.graph = g.key), 0)
           AS version,
       g.epoch,
       g.created_at,
       g.options,
       g.envelope
FROM graph.stored_graphs g
WHERE graph.is_readable(g.key);
COMMENT ON VIEW graph.graphs IS 'The graphs that the caller may read.';

CREATE VIEW graph.vertices WITH (security_barrier) AS
SELECT g.session_id, g.alias, v.element_id, 'vertex'::text AS type, v.label::text[] AS labels,
       v.props, v.rev, v.created_at, v.updated_at, v.user_id
FROM graph.stored_graphs g
JOIN graph.stored_elements v ON v.graph = g.key AND v.source IS NULL
WHERE graph.is_readable(g.key);
COMMENT ON VIEW graph.vertices IS 'The vertices of the graphs that the caller may read.';

-- Statistics cannot tell a large graph from the small ones beside it, and with inner joins the
-- planner would pair every edge with every vertex of what it takes for a small graph. Outer joins
-- make it look each endpoint up, and a filter on from_id or to_id still turns that round.
CREATE VIEW graph.edges WITH (security_barrier) AS
SELECT g.session_id, g.alias, e.element_id, 'edge'::text AS type, e.label,
       s.element_id AS from_id, t.element_id AS to_id,
       e.props, e.rev, e.created_at, e.updated_at, e.user_id
FROM graph.stored_graphs g
JOIN graph.stored_elements e ON e.graph = g.key AND e.source IS NOT NULL
LEFT JOIN graph.stored_elements s ON s.graph = e.graph AND s.key = e.source AND s.source IS NULL
LEFT JOIN graph.stored_elements t ON t.graph = e.graph AND t.key = e.target AND t.source IS NULL
WHERE graph.is_readable(g.key);
COMMENT ON VIEW graph.edges IS 'The edges of the graphs that the caller may read.';
