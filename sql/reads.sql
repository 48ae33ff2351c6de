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
