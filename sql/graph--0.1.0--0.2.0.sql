\echo Use "ALTER EXTENSION graph UPDATE" to load this file. \quit

-- Users' views depend on the released functions and views, and owners may have changed their grants.
-- So nothing here is dropped, and only new objects are granted.

-- The schema may hold another role's namesakes of built-in functions. The setting ends with the script.
SET LOCAL search_path = pg_catalog, pg_temp;

-- The views check the rights of this moment, and not those of their snapshot.
CREATE FUNCTION graph.is_readable(key bigint) RETURNS boolean
    LANGUAGE c STABLE PARALLEL SAFE COST 100 AS 'MODULE_PATHNAME', 'graph_is_readable';
COMMENT ON FUNCTION graph.is_readable IS 'Internal: whether the caller may read the graph with this key now.';
-- The views run it as their caller, whatever ALTER DEFAULT PRIVILEGES says.
GRANT EXECUTE ON FUNCTION graph.is_readable TO PUBLIC;

CREATE OR REPLACE VIEW graph.graphs WITH (security_barrier) AS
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

CREATE OR REPLACE VIEW graph.vertices WITH (security_barrier) AS
SELECT g.session_id, g.alias, v.element_id, 'vertex'::text AS type, v.label::text[] AS labels,
       v.props, v.rev, v.created_at, v.updated_at, v.user_id
FROM graph.stored_graphs g
JOIN graph.stored_elements v ON v.graph = g.key AND v.source IS NULL
WHERE graph.is_readable(g.key);

CREATE OR REPLACE VIEW graph.edges WITH (security_barrier) AS
SELECT g.session_id, g.alias, e.element_id, 'edge'::text AS type, e.label,
       s.element_id AS from_id, t.element_id AS to_id,
       e.props, e.rev, e.created_at, e.updated_at, e.user_id
FROM graph.stored_graphs g
JOIN graph.stored_elements e ON e.graph = g.key AND e.source IS NOT NULL
LEFT JOIN graph.stored_elements s ON s.graph = e.graph AND s.key = e.source AND s.source IS NULL
LEFT JOIN graph.stored_elements t ON t.graph = e.graph AND t.key = e.target AND t.source IS NULL
WHERE graph.is_readable(g.key);

CREATE OR REPLACE VIEW graph.indexes WITH (security_barrier) AS
SELECT g.session_id, g.alias, i.name AS index_name,
       CASE i.kind WHEN 'edge' THEN 'edge' ELSE 'vertex' END AS type,
       i.label, i.fields, i.kind = 'unique_vertex' AS is_unique
FROM graph.stored_graphs g
JOIN graph.stored_indexes i ON i.graph = g.key AND i.name IS NOT NULL
WHERE graph.is_readable(g.key);

-- Label scans. Sets of several labels stand apart, cut to fit a B-tree (src/store/label_scan.rs).
CREATE INDEX stored_vertices_by_label ON graph.stored_elements (
    graph,
    (CASE WHEN pg_catalog.strpos(label, '","') = 0 THEN label ELSE '+' || pg_catalog.left(label, 500) END),
    (key >> 6)
) WHERE target IS NULL;
