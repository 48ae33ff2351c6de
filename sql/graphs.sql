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
