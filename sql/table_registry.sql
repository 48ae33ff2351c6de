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
