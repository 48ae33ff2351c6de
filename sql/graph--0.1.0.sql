\echo Use "CREATE EXTENSION graph" to load this file. \quit

-- types.sql

-- The schema may have been there before, holding another role's namesakes of built-in functions.
-- The setting ends with the script.
SET LOCAL search_path = pg_catalog, pg_temp;

DO $$
BEGIN
    IF pg_catalog.getdatabaseencoding() <> 'UTF8' THEN
        RAISE EXCEPTION 'extension "graph" needs a database with encoding UTF8, not %',
            pg_catalog.getdatabaseencoding()
            USING ERRCODE = 'feature_not_supported',
                  DETAIL = 'Ids, labels and props are Unicode text, ordered and limited by their bytes in UTF-8.',
                  HINT = 'Use CREATE DATABASE ... ENCODING ''UTF8'' TEMPLATE template0.';
    END IF;
END $$;

-- A role's OID that is dumped as its name. Unlike regrole, a name that is missing on restore reads
-- as nobody in place of failing the table, and a dropped role never dumps as a number.
CREATE TYPE graph.role_ref;
CREATE FUNCTION graph.role_ref_in(cstring) RETURNS graph.role_ref
    LANGUAGE c STABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'graph_role_ref_in';
CREATE FUNCTION graph.role_ref_out(graph.role_ref) RETURNS cstring
    LANGUAGE c STABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'graph_role_ref_out';
CREATE TYPE graph.role_ref (INPUT = graph.role_ref_in, OUTPUT = graph.role_ref_out, LIKE = oid);
CREATE CAST (graph.role_ref AS oid) WITHOUT FUNCTION;

-- The same for a table.
CREATE TYPE graph.table_ref;
CREATE FUNCTION graph.table_ref_in(cstring) RETURNS graph.table_ref
    LANGUAGE c STABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'graph_table_ref_in';
CREATE FUNCTION graph.table_ref_out(graph.table_ref) RETURNS cstring
    LANGUAGE c STABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'graph_table_ref_out';
CREATE TYPE graph.table_ref (INPUT = graph.table_ref_in, OUTPUT = graph.table_ref_out, LIKE = oid);

COMMENT ON TYPE graph.table_ref IS 'A table, written as a JSON array of its schema and its name.';
COMMENT ON FUNCTION graph.table_ref_in IS 'Reads a table_ref.';
COMMENT ON FUNCTION graph.table_ref_out IS 'Writes a table_ref.';
COMMENT ON TYPE graph.role_ref IS 'A role, written as its name; the empty name is nobody.';
COMMENT ON FUNCTION graph.role_ref_in IS 'Reads a role_ref.';
COMMENT ON FUNCTION graph.role_ref_out IS 'Writes a role_ref.';

-- tables.sql

-- The library reads and writes these tables by column position and by index name (src/store).
-- There are no foreign keys: the writer takes their locks itself, and a restore needs no order.

CREATE SEQUENCE graph.graph_keys;
CREATE SEQUENCE graph.element_keys;

CREATE TABLE graph.stored_graphs (
    key                    bigint NOT NULL,
    created_at             timestamptz NOT NULL,
    epoch                  uuid NOT NULL,
    owner                  graph.role_ref NOT NULL,
    session_id             text COLLATE "C" NOT NULL,
    alias                  text COLLATE "C" NOT NULL,
    readers                graph.role_ref[] NOT NULL,
    writers                graph.role_ref[] NOT NULL,
    options                jsonb NOT NULL,
    retention_microseconds bigint NOT NULL,
    envelope               jsonb NOT NULL,
    index_count            bigint NOT NULL,
    CONSTRAINT stored_graphs_by_key PRIMARY KEY (key),
    CONSTRAINT stored_graphs_by_name UNIQUE (session_id, alias)
) USING heap;
-- An update takes a key that was stored compressed for one that has changed, and then waits for
-- key-share locks. MAIN columns are compressed last, and by then the row is short enough.
ALTER TABLE graph.stored_graphs ALTER session_id SET STORAGE MAIN, ALTER alias SET STORAGE MAIN;
COMMENT ON TABLE graph.stored_graphs IS 'Internal: one row for each graph. Read the view graph.graphs.';

-- A vertex has no source or target, and its label is an array literal of all its labels.
CREATE TABLE graph.stored_elements (
    graph      bigint NOT NULL,
    key        bigint NOT NULL,
    rev        bigint NOT NULL,
    created_at timestamptz NOT NULL,
    updated_at timestamptz NOT NULL,
    source     bigint,
    target     bigint,
    element_id text COLLATE "C" NOT NULL,
    label      text COLLATE "C" NOT NULL,
    user_id    text NOT NULL,
    props      jsonb NOT NULL,
    CONSTRAINT stored_elements_by_id PRIMARY KEY (graph, element_id),
    CONSTRAINT edges_have_two_ends CHECK ((source IS NULL) = (target IS NULL))
) USING heap;
-- The id is never compressed, for the reason given at stored_graphs.
ALTER TABLE graph.stored_elements ALTER element_id SET STORAGE MAIN;
COMMENT ON TABLE graph.stored_elements IS
    'Internal: the vertices and edges of all graphs. Read the views graph.vertices and graph.edges.';

CREATE UNIQUE INDEX stored_vertices_by_key ON graph.stored_elements (graph, key)
    INCLUDE (element_id) WHERE source IS NULL;
-- Keys are unique across graphs, so adjacency needs no graph column.
CREATE INDEX stored_edges_out ON graph.stored_elements (source, key)
    INCLUDE (target, label) WHERE source IS NOT NULL;
CREATE INDEX stored_edges_in ON graph.stored_elements (target, key)
    INCLUDE (source, label) WHERE source IS NOT NULL;
-- These serve listings. With 64 keys to an entry, deduplication makes them a fifth of the size.
-- They test target where the views test source, so the planner never mistakes them for a look-up.
CREATE INDEX stored_edges_by_key ON graph.stored_elements (graph, (key >> 6))
    WHERE target IS NOT NULL;
CREATE INDEX stored_vertices_by_update ON graph.stored_elements (graph, updated_at, (key >> 6))
    WHERE target IS NULL;
CREATE INDEX stored_edges_by_update ON graph.stored_elements (graph, updated_at, (key >> 6))
    WHERE target IS NOT NULL;

-- oldest is the first version not yet pruned, and last_bulk the last whose changes are NULL.
CREATE TABLE graph.stored_feed (
    graph        bigint NOT NULL,
    version      bigint NOT NULL,
    committed_at timestamptz NOT NULL,
    oldest       bigint NOT NULL,
    last_bulk    bigint NOT NULL,
    changes      bytea,
    CONSTRAINT stored_feed_by_version PRIMARY KEY (graph, version)
) USING heap WITH (toast_tuple_target = 8160);
-- The row is written under the graph's commit lock, where compression would hold up others.
ALTER TABLE graph.stored_feed ALTER changes SET STORAGE EXTERNAL;
COMMENT ON TABLE graph.stored_feed IS 'Internal: the changes of each version. Call graph.changes.';

CREATE TABLE graph.stored_merge_locks (
    graph   bigint NOT NULL,
    pattern bigint NOT NULL,
    CONSTRAINT stored_merge_locks_by_pattern PRIMARY KEY (graph, pattern)
) USING heap;
COMMENT ON TABLE graph.stored_merge_locks IS
    'Internal: always empty. A transaction adds and deletes a row to lock what its MERGE creates.';

CREATE TABLE graph.stored_commit_locks (
    graph bigint NOT NULL CONSTRAINT stored_commit_locks_by_graph PRIMARY KEY
) USING heap;
COMMENT ON TABLE graph.stored_commit_locks IS
    'Internal: the row that a transaction locks while it gives a graph its next version.';

CREATE TABLE graph.stored_buckets (
    bucket  bigint NOT NULL CONSTRAINT stored_buckets_by_number PRIMARY KEY,
    is_here boolean NOT NULL
) USING heap;
COMMENT ON TABLE graph.stored_buckets IS
    'Internal: on a shard, every bucket and whether it is held here. Otherwise empty.';

-- The option unique_edges is kept here too, as an index of kind unique_edge without a name.
CREATE TABLE graph.stored_indexes (
    graph  bigint NOT NULL,
    key    bigint NOT NULL,
    label  text COLLATE "C" NOT NULL,
    name   text COLLATE "C",
    kind   text NOT NULL CHECK (kind IN ('vertex', 'unique_vertex', 'edge', 'unique_edge')),
    fields text NOT NULL,
    CONSTRAINT stored_indexes_by_label PRIMARY KEY (graph, label, key)
) USING heap;
COMMENT ON TABLE graph.stored_indexes IS 'Internal: the declared indexes. Read the view graph.indexes.';

-- src/store/index/entry.rs describes the bytes. far_end is the other endpoint of an edge, or 0.
CREATE TABLE graph.stored_index_entries (
    graph   bigint NOT NULL,
    element bigint NOT NULL,
    far_end bigint NOT NULL,
    entry   bytea NOT NULL,
    CONSTRAINT stored_index_entries_in_order PRIMARY KEY (graph, entry) INCLUDE (element, far_end)
) USING heap;
COMMENT ON TABLE graph.stored_index_entries IS 'Internal: the entries of all declared indexes.';

-- A count is the sum of its rows. side is 0 for the edges out of the vertex, and 1 for those in.
CREATE TABLE graph.stored_edge_counts (
    graph  bigint NOT NULL,
    vertex bigint NOT NULL,
    side   bigint NOT NULL,
    serial bigint NOT NULL,
    delta  bigint NOT NULL,
    label  text COLLATE "C" NOT NULL,
    CONSTRAINT stored_edge_counts_by_vertex PRIMARY KEY (graph, vertex, side, label, serial)
) USING heap;
COMMENT ON TABLE graph.stored_edge_counts IS
    'Internal: the number of edges at each vertex, for the labels that have an edge index.';

-- views.sql

-- Readers, writers and the owner see a graph. The functions apply the same rule in the library.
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
WHERE graph.can_read(g.owner, g.readers || g.writers);
COMMENT ON VIEW graph.graphs IS 'The graphs that the caller may read.';

CREATE VIEW graph.vertices WITH (security_barrier) AS
SELECT g.session_id, g.alias, v.element_id, 'vertex'::text AS type, v.label::text[] AS labels,
       v.props, v.rev, v.created_at, v.updated_at, v.user_id
FROM graph.stored_graphs g
JOIN graph.stored_elements v ON v.graph = g.key AND v.source IS NULL
WHERE graph.can_read(g.owner, g.readers || g.writers);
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
WHERE graph.can_read(g.owner, g.readers || g.writers);
COMMENT ON VIEW graph.edges IS 'The edges of the graphs that the caller may read.';

-- graphs.sql

CREATE FUNCTION graph.create_graph(
    alias text,
    name text DEFAULT NULL,
    description text DEFAULT NULL,
    metadata jsonb DEFAULT NULL,
    if_not_exists boolean DEFAULT false,
    session_id text DEFAULT NULL
)
RETURNS jsonb LANGUAGE c VOLATILE PARALLEL UNSAFE
AS 'MODULE_PATHNAME', 'graph_create_graph';
COMMENT ON FUNCTION graph.create_graph IS
    'Creates a graph that the caller owns, and returns its envelope.';

CREATE FUNCTION graph.upload_envelope(alias text, value jsonb, session_id text DEFAULT NULL)
RETURNS jsonb LANGUAGE c VOLATILE PARALLEL UNSAFE
AS 'MODULE_PATHNAME', 'graph_upload_envelope';
COMMENT ON FUNCTION graph.upload_envelope IS
    'Creates a graph, or replaces its envelope and keeps its elements.';

CREATE FUNCTION graph.download_envelope(alias text, session_id text DEFAULT NULL)
RETURNS jsonb LANGUAGE c STABLE PARALLEL SAFE
AS 'MODULE_PATHNAME', 'graph_download_envelope';
COMMENT ON FUNCTION graph.download_envelope IS
    'Returns the envelope as it was uploaded.';

CREATE FUNCTION graph.drop_graph(
    alias text,
    if_exists boolean DEFAULT false,
    session_id text DEFAULT NULL
)
RETURNS boolean LANGUAGE c VOLATILE PARALLEL UNSAFE
AS 'MODULE_PATHNAME', 'graph_drop_graph';
COMMENT ON FUNCTION graph.drop_graph IS
    'Drops a graph with its elements and feed, and says whether there was one.';

CREATE FUNCTION graph.drop_session(session_id text)
RETURNS bigint LANGUAGE c VOLATILE PARALLEL UNSAFE
AS 'MODULE_PATHNAME', 'graph_drop_session';
COMMENT ON FUNCTION graph.drop_session IS
    'Drops every graph of a session, and returns their number.';

CREATE FUNCTION graph.configure(alias text, options jsonb, session_id text DEFAULT NULL)
RETURNS jsonb LANGUAGE c VOLATILE PARALLEL UNSAFE
AS 'MODULE_PATHNAME', 'graph_configure';
COMMENT ON FUNCTION graph.configure IS
    'Merges options into those of a graph, and returns them all.';

CREATE FUNCTION graph."grant"(
    alias text,
    role regrole,
    privilege text,
    session_id text DEFAULT NULL
)
RETURNS void LANGUAGE c VOLATILE PARALLEL UNSAFE
AS 'MODULE_PATHNAME', 'graph_grant';
COMMENT ON FUNCTION graph."grant" IS
    'Lets a role read a graph, or read and write it.';

CREATE FUNCTION graph.revoke(alias text, role regrole, privilege text, session_id text DEFAULT NULL)
RETURNS void LANGUAGE c VOLATILE PARALLEL UNSAFE
AS 'MODULE_PATHNAME', 'graph_revoke';
COMMENT ON FUNCTION graph.revoke IS
    'Takes back a grant. Revoking read revokes write too.';

CREATE FUNCTION graph.set_owner(alias text, role regrole, session_id text DEFAULT NULL)
RETURNS void LANGUAGE c VOLATILE PARALLEL UNSAFE
AS 'MODULE_PATHNAME', 'graph_set_owner';
COMMENT ON FUNCTION graph.set_owner IS
    'Gives a graph to another role.';

-- Twins for drivers that cannot bind a regrole, or that give every string a type.
CREATE FUNCTION graph."grant"(alias text, role text, privilege text, session_id text DEFAULT NULL)
RETURNS void LANGUAGE sql VOLATILE PARALLEL UNSAFE
RETURN graph."grant"(alias, role::regrole, privilege, session_id);
COMMENT ON FUNCTION graph."grant"(text, text, text, text) IS
    'The same, for a role that is named as in SQL.';

CREATE FUNCTION graph.revoke(alias text, role text, privilege text, session_id text DEFAULT NULL)
RETURNS void LANGUAGE sql VOLATILE PARALLEL UNSAFE
RETURN graph.revoke(alias, role::regrole, privilege, session_id);
COMMENT ON FUNCTION graph.revoke(text, text, text, text) IS
    'The same, for a role that is named as in SQL.';

CREATE FUNCTION graph.set_owner(alias text, role text, session_id text DEFAULT NULL)
RETURNS void LANGUAGE sql VOLATILE PARALLEL UNSAFE
RETURN graph.set_owner(alias, role::regrole, session_id);
COMMENT ON FUNCTION graph.set_owner(text, text, text) IS
    'The same, for a role that is named as in SQL.';

CREATE FUNCTION graph."check"(alias text, session_id text DEFAULT NULL)
RETURNS TABLE (problem text, element_id text, detail text) LANGUAGE c STABLE PARALLEL SAFE
AS 'MODULE_PATHNAME', 'graph_check';
COMMENT ON FUNCTION graph."check" IS
    'Returns one row for each inconsistency in a graph, and none for a sound one.';

CREATE FUNCTION graph.bucket(session_id text)
RETURNS bigint LANGUAGE c IMMUTABLE PARALLEL SAFE
AS 'MODULE_PATHNAME', 'graph_bucket';
COMMENT ON FUNCTION graph.bucket IS
    'Returns the bucket, from 0 to 4095, that decides the shard of a session.';

-- mutations.sql

CREATE FUNCTION graph.apply_mutations(alias text, operations jsonb, session_id text DEFAULT NULL)
RETURNS jsonb LANGUAGE c VOLATILE PARALLEL UNSAFE
AS 'MODULE_PATHNAME', 'graph_apply_mutations';
COMMENT ON FUNCTION graph.apply_mutations(text, jsonb, text) IS
    'Applies a batch of operations atomically, and returns its elements and changes.';

CREATE FUNCTION graph.apply_mutations(request jsonb)
RETURNS jsonb LANGUAGE c VOLATILE PARALLEL UNSAFE
AS 'MODULE_PATHNAME', 'graph_apply_request';
COMMENT ON FUNCTION graph.apply_mutations(jsonb) IS
    'Applies the batch of a request with alias, operations and optionally session_id.';

CREATE FUNCTION graph.command(request jsonb)
RETURNS jsonb LANGUAGE c VOLATILE PARALLEL UNSAFE
AS 'MODULE_PATHNAME', 'graph_command';
COMMENT ON FUNCTION graph.command IS
    'Runs the read or write that the field "command" of a JSON request names.';

CREATE FUNCTION graph.listen(alias text, session_id text DEFAULT NULL)
RETURNS text LANGUAGE c VOLATILE PARALLEL UNSAFE
AS 'MODULE_PATHNAME', 'graph_listen';
COMMENT ON FUNCTION graph.listen IS
    'Listens to the events of a graph, and returns its channel.';

CREATE FUNCTION graph.version(alias text, session_id text DEFAULT NULL)
RETURNS bigint LANGUAGE c STABLE PARALLEL SAFE
AS 'MODULE_PATHNAME', 'graph_version';
COMMENT ON FUNCTION graph.version IS
    'Returns the number of committed transactions that have changed a graph.';

CREATE FUNCTION graph.changes(
    alias text,
    since bigint,
    max_rows bigint DEFAULT 1000,
    epoch uuid DEFAULT NULL,
    session_id text DEFAULT NULL
)
RETURNS jsonb LANGUAGE c STABLE PARALLEL SAFE
AS 'MODULE_PATHNAME', 'graph_changes';
COMMENT ON FUNCTION graph.changes IS
    'Returns the changes of whole versions after a given one.';

CREATE FUNCTION graph.reset_feed(alias text, session_id text DEFAULT NULL)
RETURNS uuid LANGUAGE c VOLATILE PARALLEL UNSAFE
AS 'MODULE_PATHNAME', 'graph_reset_feed';
COMMENT ON FUNCTION graph.reset_feed IS
    'Gives a graph a new epoch, so that its followers read it anew.';

-- reads.sql

CREATE FUNCTION graph.get_element(alias text, element_id text, session_id text DEFAULT NULL)
RETURNS jsonb LANGUAGE c STABLE PARALLEL SAFE
AS 'MODULE_PATHNAME', 'graph_get_element';
COMMENT ON FUNCTION graph.get_element IS
    'Returns one vertex or edge.';

CREATE FUNCTION graph.get_elements(alias text, element_ids text[], session_id text DEFAULT NULL)
RETURNS jsonb LANGUAGE c STABLE PARALLEL SAFE
AS 'MODULE_PATHNAME', 'graph_get_elements';
COMMENT ON FUNCTION graph.get_elements IS
    'Returns those of the elements that exist, in the order asked.';

CREATE FUNCTION graph.list_elements(
    alias text,
    type text DEFAULT NULL,
    updated_since timestamptz DEFAULT NULL,
    ascending boolean DEFAULT false,
    ids_only boolean DEFAULT false,
    cursor text DEFAULT NULL,
    max_rows bigint DEFAULT 100,
    session_id text DEFAULT NULL
)
RETURNS jsonb LANGUAGE c STABLE PARALLEL SAFE
AS 'MODULE_PATHNAME', 'graph_list_elements';
COMMENT ON FUNCTION graph.list_elements IS
    'Returns a page of elements, by creation or by last change.';

CREATE FUNCTION graph.list_neighbors(
    alias text,
    from_ids text[],
    direction text DEFAULT 'both',
    label text DEFAULT NULL,
    neighbor_label text DEFAULT NULL,
    cursor text DEFAULT NULL,
    max_rows bigint DEFAULT 100,
    session_id text DEFAULT NULL
)
RETURNS jsonb LANGUAGE c STABLE PARALLEL SAFE
AS 'MODULE_PATHNAME', 'graph_list_neighbors';
COMMENT ON FUNCTION graph.list_neighbors IS
    'Returns a page of the edges at some vertices, and the vertices that they lead to.';

CREATE FUNCTION graph.query(
    alias text,
    query jsonb,
    format text DEFAULT 'json',
    session_id text DEFAULT NULL
)
RETURNS jsonb LANGUAGE c STABLE PARALLEL RESTRICTED
AS 'MODULE_PATHNAME', 'graph_query';
COMMENT ON FUNCTION graph.query IS
    'Runs a step query.';

-- filters.sql

CREATE FUNCTION graph.make_filter(op text, key text, value jsonb)
RETURNS jsonb LANGUAGE c IMMUTABLE PARALLEL SAFE
AS 'MODULE_PATHNAME', 'graph_make_filter';
COMMENT ON FUNCTION graph.make_filter IS
    'Internal: builds and checks the filter that a helper such as graph.eq returns.';

-- A helper that takes a value of any type has a twin for text, which an untyped literal chooses.
DO $$
DECLARE
    helper record;
BEGIN
    FOR helper IN
        WITH comparison (op, meaning) AS (
            VALUES ('eq', 'equals'), ('neq', 'differs from'),
                   ('gt', 'is greater than'), ('gte', 'is at least'),
                   ('lt', 'is less than'), ('lte', 'is at most')
        ), membership (op, meaning) AS (
            VALUES ('in', 'one'), ('not_in', 'none')
        )
        SELECT op, 'key text, value ' || type AS arguments, 'key, pg_catalog.to_jsonb(value)' AS passed,
               format('a property %s a value', meaning) AS meaning
        FROM comparison, unnest('{text, anyelement}'::text[]) type
        UNION ALL
        SELECT op, 'key text, value ' || type, passed, format('a property is %s of some values', meaning)
        FROM membership, (VALUES
            ('jsonb', 'key, value'),
            ('anyarray', 'key, pg_catalog.to_jsonb(value)'),
            ('text', $passed$key, CASE WHEN pg_catalog.starts_with(value, '{')
                THEN pg_catalog.to_jsonb(value::pg_catalog.text[]) ELSE value::pg_catalog.jsonb END$passed$)
        ) list (type, passed)
        UNION ALL
        SELECT 'between', format('key text, low %1$s, high %1$s', type),
               'key, pg_catalog.jsonb_build_array(low, high)', 'a property is from low to high'
        FROM unnest('{text, anycompatible}'::text[]) type
        UNION ALL
        VALUES ('is_null', 'key text', 'key, NULL', 'a property is missing or null'),
               ('is_not_null', 'key text', 'key, NULL', 'a property is there and not null'),
               ('contains_text', 'key text, value text', 'key, pg_catalog.to_jsonb(value)',
                'a property contains a text'),
               ('prefix_text', 'key text, value text', 'key, pg_catalog.to_jsonb(value)',
                'a property starts with a text'),
               ('all', 'filters jsonb[]', 'NULL, pg_catalog.to_jsonb(filters)', 'all the filters hold'),
               ('any', 'filters jsonb[]', 'NULL, pg_catalog.to_jsonb(filters)', 'one of the filters holds')
    LOOP
        EXECUTE format(
            'CREATE FUNCTION graph.%I(%s) RETURNS jsonb LANGUAGE sql STABLE PARALLEL SAFE AS %L',
            helper.op, helper.arguments,
            format('SELECT graph.make_filter(%L, %s)', helper.op, helper.passed));
        EXECUTE format('COMMENT ON FUNCTION graph.%I(%s) IS %L',
            helper.op, helper.arguments, format('A filter: %s.', helper.meaning));
    END LOOP;
END $$;

-- walks.sql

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

-- analysis.sql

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

-- caches.sql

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

-- files.sql

CREATE FUNCTION graph.import(
    alias text,
    data bytea,
    format text DEFAULT NULL,
    options jsonb DEFAULT NULL,
    session_id text DEFAULT NULL
)
RETURNS jsonb LANGUAGE c VOLATILE PARALLEL UNSAFE
AS 'MODULE_PATHNAME', 'graph_import';
COMMENT ON FUNCTION graph.import IS
    'Adds the elements of a file to a graph, all or none, and creates the graph if it is missing.';

CREATE FUNCTION graph.import_text(
    alias text,
    data text,
    format text DEFAULT NULL,
    options jsonb DEFAULT NULL,
    session_id text DEFAULT NULL
)
RETURNS jsonb LANGUAGE c VOLATILE PARALLEL UNSAFE
AS 'MODULE_PATHNAME', 'graph_import_text';
COMMENT ON FUNCTION graph.import_text IS
    'Imports a file that is given as text.';

CREATE FUNCTION graph.export(
    alias text,
    format text,
    options jsonb DEFAULT NULL,
    session_id text DEFAULT NULL
)
RETURNS SETOF text LANGUAGE c STABLE PARALLEL RESTRICTED
AS 'MODULE_PATHNAME', 'graph_export';
COMMENT ON FUNCTION graph.export IS
    'Returns a graph as the lines of a file.';

CREATE FUNCTION graph.export_binary(
    alias text,
    format text,
    options jsonb DEFAULT NULL,
    session_id text DEFAULT NULL
)
RETURNS SETOF bytea LANGUAGE c STABLE PARALLEL RESTRICTED
AS 'MODULE_PATHNAME', 'graph_export_binary';
COMMENT ON FUNCTION graph.export_binary IS
    'Returns a graph as blocks of bytes that together make a file.';

CREATE FUNCTION graph.gremlin(alias text, request jsonb, session_id text DEFAULT NULL)
RETURNS jsonb LANGUAGE c STABLE PARALLEL RESTRICTED
AS 'MODULE_PATHNAME', 'graph_gremlin';
COMMENT ON FUNCTION graph.gremlin IS
    'Runs Gremlin bytecode in GraphSON, and returns a ResponseMessage.';

-- indexes.sql

CREATE VIEW graph.indexes WITH (security_barrier) AS
SELECT g.session_id, g.alias, i.name AS index_name,
       CASE i.kind WHEN 'edge' THEN 'edge' ELSE 'vertex' END AS type,
       i.label, i.fields, i.kind = 'unique_vertex' AS is_unique
FROM graph.stored_graphs g
JOIN graph.stored_indexes i ON i.graph = g.key AND i.name IS NOT NULL
WHERE graph.can_read(g.owner, g.readers || g.writers);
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

-- cypher.sql

CREATE FUNCTION graph.cypher(
    query text,
    params jsonb DEFAULT NULL,
    hydrate boolean DEFAULT true,
    alias text DEFAULT '',
    session_id text DEFAULT NULL
)
RETURNS TABLE ("row" jsonb) LANGUAGE c VOLATILE PARALLEL UNSAFE
AS 'MODULE_PATHNAME', 'graph_cypher';
COMMENT ON FUNCTION graph.cypher IS
    'Runs a statement in openCypher or GQL, and returns an object for each row.';

CREATE FUNCTION graph.cypher_explain(query text, alias text DEFAULT '', session_id text DEFAULT NULL)
RETURNS text LANGUAGE c STABLE PARALLEL UNSAFE
AS 'MODULE_PATHNAME', 'graph_cypher_explain';
COMMENT ON FUNCTION graph.cypher_explain IS
    'Shows how a statement would run, without running it.';

CREATE FUNCTION graph.gql(
    query text,
    params jsonb DEFAULT NULL,
    hydrate boolean DEFAULT true,
    alias text DEFAULT '',
    session_id text DEFAULT NULL
)
RETURNS TABLE ("row" jsonb) LANGUAGE c VOLATILE PARALLEL UNSAFE
AS 'MODULE_PATHNAME', 'graph_cypher';
COMMENT ON FUNCTION graph.gql IS
    'Runs a statement in openCypher or GQL, and returns an object for each row.';

CREATE FUNCTION graph.gql_explain(query text, alias text DEFAULT '', session_id text DEFAULT NULL)
RETURNS text LANGUAGE c STABLE PARALLEL UNSAFE
AS 'MODULE_PATHNAME', 'graph_cypher_explain';
COMMENT ON FUNCTION graph.gql_explain IS
    'Shows how a statement would run, without running it.';

CREATE FUNCTION graph.cypher_compatibility()
RETURNS TABLE (feature text, status text, notes text) LANGUAGE c IMMUTABLE PARALLEL SAFE ROWS 50
AS 'MODULE_PATHNAME', 'graph_cypher_compatibility';
COMMENT ON FUNCTION graph.cypher_compatibility IS
    'Lists the features of Cypher and GQL, and how far each is supported.';

-- table_search.sql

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

-- table_walks.sql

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

-- table_paths.sql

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

-- table_components.sql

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

-- table_cache.sql

-- src/tables/feed.rs describes it. It serves only the cache and holds ids from the user's tables, so
-- it is not dumped and no role may read it. Rows come and go quickly, hence the early vacuum.
CREATE TABLE graph.table_feed (
    tag     uuid NOT NULL CONSTRAINT table_feed_by_tag PRIMARY KEY,
    entries bytea
) USING heap WITH (autovacuum_vacuum_scale_factor = 0);
COMMENT ON TABLE graph.table_feed IS 'Internal: the nodes that writes to built tables have touched.';

CREATE FUNCTION graph.note_changes()
RETURNS trigger
LANGUAGE c VOLATILE
AS 'MODULE_PATHNAME', 'graph_note_changes';
COMMENT ON FUNCTION graph.note_changes IS
    'Internal: the trigger that graph.build puts on the registered tables.';

CREATE FUNCTION graph.build(mode text DEFAULT NULL)
RETURNS jsonb
LANGUAGE c VOLATILE
AS 'MODULE_PATHNAME', 'graph_build';
COMMENT ON FUNCTION graph.build IS
    'Turns on the adjacency cache of the table graph, or with the mode off turns it off.';

CREATE FUNCTION graph.apply_sync()
RETURNS jsonb
LANGUAGE c VOLATILE
AS 'MODULE_PATHNAME', 'graph_apply_sync';
COMMENT ON FUNCTION graph.apply_sync IS
    'Builds the table graph''s cache now, unless there is one that serves.';

CREATE FUNCTION graph.vacuum()
RETURNS jsonb
LANGUAGE c VOLATILE
AS 'MODULE_PATHNAME', 'graph_vacuum';
COMMENT ON FUNCTION graph.vacuum IS
    'Builds the table graph''s cache afresh, and empties its feed.';

CREATE FUNCTION graph.maintenance()
RETURNS jsonb
LANGUAGE c VOLATILE
AS 'MODULE_PATHNAME', 'graph_vacuum';
COMMENT ON FUNCTION graph.maintenance IS
    'The same as graph.vacuum.';

CREATE FUNCTION graph.status()
RETURNS jsonb
LANGUAGE c VOLATILE
AS 'MODULE_PATHNAME', 'graph_status';
COMMENT ON FUNCTION graph.status IS
    'Reports the problems of the table graph, its missing indexes and the state of its cache.';

-- table_registry.sql

-- src/tables/registry.rs describes the definition. It names columns, and the event triggers below
-- keep those names and table_name current.
CREATE TABLE graph.table_registrations (
    key        bigint NOT NULL CONSTRAINT table_registrations_by_key PRIMARY KEY,
    relation   graph.table_ref NOT NULL,
    table_name text NOT NULL,
    definition jsonb NOT NULL
) USING heap;
COMMENT ON TABLE graph.table_registrations IS
    'Internal: the table graph. Call graph.registered_tables and graph.registered_edges.';

CREATE FUNCTION graph.add_table(
    table_name regclass,
    id_column text,
    columns text[] DEFAULT NULL,
    tenant_column text DEFAULT NULL
)
RETURNS void
LANGUAGE c VOLATILE
AS 'MODULE_PATHNAME', 'graph_add_table';
COMMENT ON FUNCTION graph.add_table(regclass, text, text[], text) IS
    'Registers a table whose rows are nodes.';

CREATE FUNCTION graph.add_table(
    table_name regclass,
    id_columns text[],
    columns text[] DEFAULT NULL,
    tenant_column text DEFAULT NULL
)
RETURNS void
LANGUAGE c VOLATILE
AS 'MODULE_PATHNAME', 'graph_add_table_by_columns';
COMMENT ON FUNCTION graph.add_table(regclass, text[], text[], text) IS
    'Registers a table whose rows are nodes, with an id of several columns.';

CREATE FUNCTION graph.add_edge(
    from_table regclass,
    from_column text,
    to_table regclass,
    to_column text,
    label text,
    bidirectional boolean DEFAULT true,
    weight_column text DEFAULT NULL,
    label_column text DEFAULT NULL
)
RETURNS void
LANGUAGE c VOLATILE
AS 'MODULE_PATHNAME', 'graph_add_edge';
COMMENT ON FUNCTION graph.add_edge IS
    'Registers a foreign key or a junction table as edges.';

CREATE FUNCTION graph.add_filter_column(
    table_name regclass,
    column_name text,
    column_type text DEFAULT NULL
)
RETURNS void
LANGUAGE c VOLATILE
AS 'MODULE_PATHNAME', 'graph_add_filter_column';
COMMENT ON FUNCTION graph.add_filter_column IS
    'Adds a column to those of a node table that can be searched and filtered.';

CREATE FUNCTION graph.remove_table(table_name regclass)
RETURNS void
LANGUAGE c VOLATILE
AS 'MODULE_PATHNAME', 'graph_remove_table';
COMMENT ON FUNCTION graph.remove_table(regclass) IS
    'Removes a table, and the edges that end at it, from the table graph.';

CREATE FUNCTION graph.remove_table(table_name text)
RETURNS void
LANGUAGE c VOLATILE
AS 'MODULE_PATHNAME', 'graph_remove_table_by_name';
COMMENT ON FUNCTION graph.remove_table(text) IS
    'Removes a table from the table graph, also one that has been dropped.';

CREATE FUNCTION graph.remove_edge(label text)
RETURNS void
LANGUAGE c VOLATILE
AS 'MODULE_PATHNAME', 'graph_remove_edge';
COMMENT ON FUNCTION graph.remove_edge IS
    'Removes the edges with a label from the table graph.';

CREATE FUNCTION graph.auto_discover(schema_name text DEFAULT 'public')
RETURNS TABLE (item_type text, item_name text, details text)
LANGUAGE c VOLATILE ROWS 20
AS 'MODULE_PATHNAME', 'graph_auto_discover';
COMMENT ON FUNCTION graph.auto_discover IS
    'Registers the tables of a schema by their primary and foreign keys.';

CREATE FUNCTION graph.registered_tables()
RETURNS TABLE (table_name text, id_columns text[], columns text[], tenant_column text)
LANGUAGE c STABLE ROWS 20
AS 'MODULE_PATHNAME', 'graph_registered_tables';
COMMENT ON FUNCTION graph.registered_tables IS
    'Returns the node tables.';

CREATE FUNCTION graph.registered_edges()
RETURNS TABLE (
    from_table text, from_column text, to_table text, to_column text, label text,
    bidirectional boolean, weight_column text, label_column text
)
LANGUAGE c STABLE ROWS 20
AS 'MODULE_PATHNAME', 'graph_registered_edges';
COMMENT ON FUNCTION graph.registered_edges IS
    'Returns the types of edges.';

CREATE FUNCTION graph.follow_ddl()
RETURNS event_trigger
LANGUAGE c VOLATILE
AS 'MODULE_PATHNAME', 'graph_follow_ddl';
COMMENT ON FUNCTION graph.follow_ddl IS
    'Internal: has the registrations and the cache follow a change to a table.';

-- Each of these commands can rename a table or a column, or change who writes to a table.
CREATE EVENT TRIGGER graph_follow_alter ON ddl_command_end
WHEN TAG IN (
    'ALTER TABLE', 'ALTER TYPE', 'ALTER SCHEMA', 'ALTER INDEX', 'ALTER VIEW',
    'ALTER MATERIALIZED VIEW', 'ALTER FOREIGN TABLE', 'CREATE FOREIGN TABLE',
    'CREATE SUBSCRIPTION', 'ALTER SUBSCRIPTION', 'DROP SUBSCRIPTION'
)
EXECUTE FUNCTION graph.follow_ddl();
CREATE EVENT TRIGGER graph_follow_drop ON sql_drop EXECUTE FUNCTION graph.follow_ddl();
ALTER EVENT TRIGGER graph_follow_alter ENABLE ALWAYS;
ALTER EVENT TRIGGER graph_follow_drop ENABLE ALWAYS;

-- privileges.sql

-- This runs last, over whatever the extension holds, so that nothing new can be forgotten.
DO $$
DECLARE
    member record;
    grantee text;
BEGIN
    FOR member IN
        SELECT d.objid::regclass::text AS name, d.objid AS oid, c.relkind, c.relacl, c.relowner
        FROM pg_depend d
        JOIN pg_extension e ON d.refclassid = 'pg_extension'::regclass AND d.refobjid = e.oid
        JOIN pg_class c ON d.classid = 'pg_class'::regclass AND d.objid = c.oid
        WHERE e.extname = 'graph' AND d.deptype = 'e' AND c.relkind IN ('r', 'S', 'v')
        ORDER BY c.relname
    LOOP
        -- ALTER DEFAULT PRIVILEGES may have opened the relation to others.
        FOR grantee IN
            SELECT DISTINCT CASE acl.grantee WHEN 0 THEN 'PUBLIC' ELSE acl.grantee::regrole::text END
            FROM aclexplode(member.relacl) acl WHERE acl.grantee <> member.relowner
        LOOP
            EXECUTE format('REVOKE ALL ON %s FROM %s', member.name, grantee);
        END LOOP;
        IF member.relkind = 'v' THEN
            EXECUTE format('GRANT SELECT ON %s TO PUBLIC', member.name);
        ELSIF member.oid <> 'graph.table_feed'::regclass THEN
            -- pg_dump includes the rows, and the database's owner can run it.
            PERFORM pg_extension_config_dump(member.oid, '');
            EXECUTE format('GRANT SELECT ON %s TO pg_database_owner', member.name);
        END IF;
    END LOOP;
END $$;

GRANT USAGE ON SCHEMA graph TO pg_database_owner;
