-- The library reads and writes these tables by column position and by index name (src/store).
-- It computes the entries of most indexes of stored_elements itself (src/store/element_indexes.rs).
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
-- Label scans. Sets of several labels stand apart, cut to fit a B-tree (src/store/label_scan.rs).
CREATE INDEX stored_vertices_by_label ON graph.stored_elements (
    graph,
    (CASE WHEN pg_catalog.strpos(label, '","') = 0 THEN label ELSE '+' || pg_catalog.left(label, 500) END),
    (key >> 6)
) WHERE target IS NULL;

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
