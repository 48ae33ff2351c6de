-- Makes a database ready to be a shard (docs/scaling.md). Run it as a superuser, and again after
-- each update of the extension:  psql -v ON_ERROR_STOP=1 -f shard.sql
--
-- graphctl move calls these functions, in three transactions:
--
--   source: freeze ....................................... depart, COMMIT
--   target:         expect, COPY, unpack, COMMIT                            admit, COMMIT
--
-- Until the source commits, it holds the bucket and the target's copy is out of sight. From then
-- on its row in departures says which copy the target is to admit. So at most one shard serves a
-- bucket at any time, and anyone can finish a move that was interrupted.

BEGIN;
SET LOCAL client_min_messages = warning;
SET LOCAL search_path = pg_catalog, pg_temp;

CREATE EXTENSION IF NOT EXISTS graph;
CREATE SCHEMA IF NOT EXISTS graph_shard;

CREATE TABLE IF NOT EXISTS graph_shard.departures (
    bucket   bigint PRIMARY KEY,
    to_shard text NOT NULL,
    ticket   uuid NOT NULL
);
COMMENT ON TABLE graph_shard.departures IS 'Where each bucket went when it last left this shard.';

CREATE TABLE IF NOT EXISTS graph_shard.arrivals (
    bucket bigint PRIMARY KEY,
    ticket uuid NOT NULL
);
COMMENT ON TABLE graph_shard.arrivals IS 'The buckets that have been copied here and not yet admitted.';

CREATE TABLE IF NOT EXISTS graph_shard.waiting_graphs (
    bucket bigint NOT NULL,
    fields jsonb NOT NULL
);
COMMENT ON TABLE graph_shard.waiting_graphs IS
    'The rows for graph.stored_graphs of those buckets. All their other rows are already in place.';

-- The database's owner can still run pg_dump.
GRANT USAGE ON SCHEMA graph_shard TO pg_database_owner;
GRANT SELECT ON ALL TABLES IN SCHEMA graph_shard TO pg_database_owner;

CREATE OR REPLACE FUNCTION graph_shard.routed_functions()
RETURNS TABLE (
    name text, arguments text, types text, names text[], result text, columns text, comment text,
    definition text
) LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
    SELECT proname::text AS name, pg_get_function_arguments(oid) AS arguments,
           oidvectortypes(proargtypes) AS types, proargnames[:pronargs] AS names,
           pg_get_function_result(oid) AS result,
           substring(pg_get_function_result(oid) FROM '^TABLE(.*,.*)') AS columns,
           obj_description(oid, 'pg_proc') AS comment,
           CASE WHEN prosrc ~ 'graph[.]make_filter' THEN pg_get_functiondef(oid) END AS definition
    FROM pg_proc
    WHERE pronamespace = 'graph'::regnamespace AND proname NOT IN ('bucket', 'listen')
      AND (proargnames[:pronargs] && '{session_id, request}' OR prosrc ~ 'graph[.]make_filter'
           OR proname = 'cypher_compatibility');
$$;
COMMENT ON FUNCTION graph_shard.routed_functions IS 'Describes the functions that a router offers.';

-- The settings exist once the library is loaded, which the call of graph.bucket sees to.
CREATE OR REPLACE FUNCTION graph_shard.routed_settings() RETURNS SETOF text
LANGUAGE sql SET search_path = pg_catalog, pg_temp AS $$
    SELECT name FROM pg_settings
    WHERE graph.bucket('') >= 0 AND name ~ '^graph[.]' AND name <> 'graph.session_id'
      AND context IN ('user', 'superuser');
$$;
COMMENT ON FUNCTION graph_shard.routed_settings IS 'Names the settings that a router sends with each call.';

CREATE OR REPLACE FUNCTION graph_shard.enrol(buckets int8range) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    stray text;
BEGIN
    LOCK TABLE graph.stored_graphs IN SHARE MODE;
    SELECT session_id INTO stray FROM graph.stored_graphs
    WHERE NOT graph.bucket(session_id) <@ buckets LIMIT 1;
    IF FOUND THEN
        RAISE invalid_parameter_value USING
            MESSAGE = format('invalid_request: the database has graphs of session %s, '
                             'whose bucket it is not given', to_json(stray)),
            HINT = 'Give it all buckets, from 0 to 4095, and then move some away.';
    END IF;
    INSERT INTO graph.stored_buckets
    SELECT bucket, bucket <@ buckets FROM generate_series(0::bigint, 4095) bucket
    ON CONFLICT DO NOTHING;
    IF EXISTS (SELECT FROM graph.stored_buckets WHERE is_here <> (bucket <@ buckets)) THEN
        RAISE invalid_parameter_value USING
            MESSAGE = 'invalid_request: the database is already a shard, with other buckets',
            HINT = 'Move buckets with graphctl move.';
    END IF;
END $$;
COMMENT ON FUNCTION graph_shard.enrol IS 'Makes this database the shard of these buckets and no others.';

CREATE OR REPLACE FUNCTION graph_shard.lock_bucket(wanted bigint, must_be_here boolean) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    PERFORM FROM graph.stored_buckets WHERE bucket = wanted AND is_here = must_be_here FOR UPDATE;
    IF NOT FOUND THEN
        RAISE object_not_in_prerequisite_state USING
            MESSAGE = format('bucket %s is not where the router says', wanted),
            HINT = 'Another move may have taken it. Run graphctl move again.';
    END IF;
END $$;
COMMENT ON FUNCTION graph_shard.lock_bucket IS 'Holds up other moves of a bucket, and new graphs in it.';

-- Equal on two shards if the graphs in pg_temp.moving are, whatever their keys.
CREATE OR REPLACE FUNCTION graph_shard.fingerprint() RETURNS text
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET TimeZone = 'UTC' SET bytea_output = hex AS $$
BEGIN
    RETURN (
        SELECT concat(count(*), ':', sum(('x' || encode(substr(sha256(convert_to(
                   concat(session_id, '/', alias, '/', fact), 'UTF8')), 1, 8), 'hex'))::bit(64)::bigint))
        FROM pg_temp.moving JOIN graph.stored_graphs g USING (key), LATERAL (
            SELECT (to_jsonb(g) - 'key')::text
            UNION ALL
            SELECT (to_jsonb(f) - 'graph')::text FROM graph.stored_feed f WHERE f.graph = g.key
            UNION ALL
            SELECT (to_jsonb(i) - '{graph,key}'::text[])::text
            FROM graph.stored_indexes i WHERE i.graph = g.key
            UNION ALL
            SELECT concat(
                row_number() OVER (ORDER BY e.key), e.source IS NULL,
                to_jsonb(e) - '{graph,key,source,target}'::text[],
                ARRAY(SELECT (SELECT v.element_id FROM graph.stored_elements v
                              WHERE v.graph = g.key AND v.key = endpoint AND v.source IS NULL)
                      FROM unnest(ARRAY[e.source, e.target]) endpoint))
            FROM graph.stored_elements e WHERE e.graph = g.key
        ) facts (fact));
END $$;
COMMENT ON FUNCTION graph_shard.fingerprint IS 'Sums up all that a move must keep.';

-- The temporary views are what travels. expect makes a table for each.
CREATE OR REPLACE FUNCTION graph_shard.freeze(bucket bigint) RETURNS bigint
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    PERFORM graph_shard.lock_bucket(bucket, true);
    CREATE TEMP TABLE moving ON COMMIT DROP AS
    SELECT key FROM graph.stored_graphs WHERE graph.bucket(session_id) = bucket;
    ANALYZE pg_temp.moving;
    -- This waits for a graph's open writers and holds up new ones. A plain row lock could starve.
    PERFORM graph.configure(alias, '{}', session_id)
    FROM pg_temp.moving JOIN graph.stored_graphs USING (key) ORDER BY key;
    CREATE TEMP VIEW graphs AS
    SELECT to_jsonb(g) AS fields FROM pg_temp.moving JOIN graph.stored_graphs g USING (key);
    CREATE TEMP VIEW elements AS
    SELECT e.* FROM pg_temp.moving m JOIN graph.stored_elements e ON e.graph = m.key;
    CREATE TEMP VIEW feed AS
    SELECT f.* FROM pg_temp.moving m JOIN graph.stored_feed f ON f.graph = m.key;
    CREATE TEMP VIEW indexes AS
    SELECT i.* FROM pg_temp.moving m JOIN graph.stored_indexes i ON i.graph = m.key;
    RETURN (SELECT count(*) FROM pg_temp.moving);
END $$;
COMMENT ON FUNCTION graph_shard.freeze IS 'Holds up all writes to a bucket, and counts its graphs.';

-- Commit this only after seeing, under its lock, that another shard still holds the bucket.
-- Otherwise what is removed here could be the only copy.
CREATE OR REPLACE FUNCTION graph_shard.expect(wanted bigint) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    PERFORM graph_shard.lock_bucket(wanted, false);
    -- The copy of an earlier attempt is dropped as any graph is, but in silence.
    PERFORM graph_shard.forget(alias, session_id) FROM graph_shard.reveal(wanted);
    CREATE TEMP TABLE graphs (fields jsonb) ON COMMIT DROP;
    CREATE TEMP TABLE elements (LIKE graph.stored_elements) ON COMMIT DROP;
    CREATE TEMP TABLE feed (LIKE graph.stored_feed) ON COMMIT DROP;
    CREATE TEMP TABLE indexes (LIKE graph.stored_indexes) ON COMMIT DROP;
END $$;
COMMENT ON FUNCTION graph_shard.expect IS 'Clears the way for a bucket, and makes the tables to copy it into.';

CREATE OR REPLACE FUNCTION graph_shard.reveal(wanted bigint) RETURNS TABLE (alias text, session_id text)
LANGUAGE sql SET search_path = pg_catalog, pg_temp AS $$
    DELETE FROM graph_shard.arrivals WHERE bucket = wanted;
    WITH waiting AS (DELETE FROM graph_shard.waiting_graphs WHERE bucket = wanted RETURNING fields)
    INSERT INTO graph.stored_graphs
    SELECT stored.* FROM waiting, jsonb_populate_record(NULL::graph.stored_graphs, fields) stored
    RETURNING alias, session_id;
$$;
COMMENT ON FUNCTION graph_shard.reveal IS 'Turns the copy of a bucket into graphs, and names them.';

CREATE OR REPLACE FUNCTION graph_shard.forget(alias text, session_id text) RETURNS void
LANGUAGE sql AS $$
    SELECT graph.configure(alias, '{"notify": false}', session_id);
    SELECT graph.drop_graph(alias, false, session_id);
$$;
COMMENT ON FUNCTION graph_shard.forget IS 'Drops a graph without telling its listeners that it was deleted.';

-- Keys are given anew, in the same order. Indexes are built anew, since their entries hold keys.
-- The feed's records hold keys too, but only for a cache that is older, and there is none here.
CREATE OR REPLACE FUNCTION graph_shard.unpack(bucket bigint, fingerprint text) RETURNS uuid
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    ticket uuid := gen_random_uuid();
    lacking text;
    highest bigint := (SELECT max((fields ->> 'key')::bigint) FROM pg_temp.graphs);
BEGIN
    SELECT string_agg(DISTINCT quote_ident(name), ', ') INTO lacking
    FROM pg_temp.graphs,
         jsonb_array_elements_text((fields -> 'readers') || (fields -> 'writers') || (fields -> 'owner')) name
    WHERE name <> '' AND name NOT IN (SELECT rolname FROM pg_roles);
    IF lacking IS NOT NULL THEN
        RAISE undefined_object USING
            MESSAGE = format('the target lacks roles that the graphs name: %s', lacking),
            HINT = 'Create the same roles on every shard.';
    END IF;

    -- A cursor is tied to its graph's key. Since that only grows, none outlives the keys within it.
    WHILE nextval('graph.graph_keys') < highest LOOP END LOOP;
    CREATE TEMP TABLE moving ON COMMIT DROP AS
    SELECT nextval('graph.graph_keys') AS key, (fields ->> 'key')::bigint AS old FROM pg_temp.graphs;
    CREATE TEMP TABLE keys ON COMMIT DROP AS
    SELECT nextval('graph.element_keys') AS new, old
    FROM (SELECT key FROM pg_temp.elements ORDER BY key) sorted (old);
    ANALYZE pg_temp.moving, pg_temp.keys, pg_temp.elements (graph, key, source, target);

    INSERT INTO graph.stored_graphs
    SELECT stored.*
    FROM pg_temp.graphs g JOIN pg_temp.moving m ON m.old = (g.fields ->> 'key')::bigint,
         jsonb_populate_record(NULL::graph.stored_graphs,
             g.fields || jsonb_build_object('key', m.key, 'index_count', 0)) stored;
    INSERT INTO graph.stored_commit_locks SELECT key FROM pg_temp.moving;
    INSERT INTO graph.stored_feed
    SELECT m.key, f.version, f.committed_at, f.oldest, f.last_bulk, f.changes
    FROM pg_temp.feed f JOIN pg_temp.moving m ON m.old = f.graph;
    INSERT INTO graph.stored_elements
    SELECT m.key, own.new, e.rev, e.created_at, e.updated_at, source.new, target.new,
           e.element_id, e.label, e.user_id, e.props
    FROM pg_temp.elements e
    JOIN pg_temp.moving m ON m.old = e.graph
    JOIN pg_temp.keys own ON own.old = e.key
    LEFT JOIN pg_temp.keys source ON source.old = e.source
    LEFT JOIN pg_temp.keys target ON target.old = e.target
    ORDER BY own.new;

    PERFORM CASE i.kind
        WHEN 'unique_edge' THEN graph.configure(g.alias, '{}', g.session_id)::text
        WHEN 'edge' THEN graph.create_edge_index(g.alias, i.label, i.name, i.fields, g.session_id)::text
        ELSE graph.create_vertex_index(g.alias, i.label, i.name, i.fields,
                                       i.kind = 'unique_vertex', g.session_id)::text END
    FROM pg_temp.indexes i
    JOIN pg_temp.moving m ON m.old = i.graph
    JOIN graph.stored_graphs g ON g.key = m.key
    ORDER BY i.key;

    IF graph_shard.fingerprint() IS DISTINCT FROM fingerprint THEN
        RAISE data_corrupted USING
            MESSAGE = format('the copy of bucket %s differs from the original', bucket),
            HINT = 'Run graph.check on its graphs, and see that both shards have the same release.';
    END IF;
    WITH copied AS (
        DELETE FROM graph.stored_graphs g USING pg_temp.moving m WHERE m.key = g.key RETURNING g)
    INSERT INTO graph_shard.waiting_graphs SELECT bucket, to_jsonb(g) FROM copied;
    INSERT INTO graph_shard.arrivals VALUES (bucket, ticket);
    RETURN ticket;
END $$;
COMMENT ON FUNCTION graph_shard.unpack IS 'Stores and verifies a copy out of sight, and returns its ticket.';

CREATE OR REPLACE FUNCTION graph_shard.depart(leaving bigint, to_shard text, ticket uuid) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET TimeZone = 'UTC' AS $$
BEGIN
    PERFORM pg_notify(options ->> 'channel', jsonb_build_object(
        'type', 'session_object_moved', 'id', gen_random_uuid(), 'session_id', session_id,
        'created_at', to_char(clock_timestamp(), 'YYYY-MM-DD"T"HH24:MI:SS.US"+00:00"'),
        'epoch', epoch, 'session_object', jsonb_build_object('alias', alias))::text)
    FROM pg_temp.moving JOIN graph.stored_graphs USING (key) WHERE (options -> 'notify')::boolean;
    PERFORM graph_shard.forget(alias, session_id) FROM pg_temp.moving JOIN graph.stored_graphs USING (key);
    DROP VIEW pg_temp.graphs, pg_temp.elements, pg_temp.feed, pg_temp.indexes;
    UPDATE graph.stored_buckets SET is_here = false WHERE bucket = leaving;
    INSERT INTO graph_shard.departures VALUES (leaving, to_shard, ticket);
END $$;
COMMENT ON FUNCTION graph_shard.depart IS 'Gives up a frozen bucket, once its copy is committed.';

CREATE OR REPLACE FUNCTION graph_shard.admit(coming bigint, its_ticket uuid) RETURNS boolean
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    PERFORM FROM graph.stored_buckets WHERE bucket = coming FOR UPDATE;
    IF EXISTS (SELECT FROM graph_shard.arrivals WHERE bucket = coming AND ticket = its_ticket) THEN
        PERFORM graph_shard.reveal(coming);
        UPDATE graph.stored_buckets SET is_here = true WHERE bucket = coming;
        DELETE FROM graph_shard.departures WHERE bucket = coming;
    END IF;
    RETURN (SELECT is_here FROM graph.stored_buckets WHERE bucket = coming);
END $$;
COMMENT ON FUNCTION graph_shard.admit IS
    'Serves the copy with that ticket if it is still waiting, and says whether the bucket is here.';

REVOKE ALL ON ALL FUNCTIONS IN SCHEMA graph_shard FROM PUBLIC;
COMMIT;
