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
