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
