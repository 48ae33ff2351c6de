-- Makes a database the router of some shards (docs/scaling.md). It needs PL/Proxy, and must not
-- have the extension graph. Run it as a superuser:  psql -v ON_ERROR_STOP=1 -f router.sql
--
-- Schema graph gets what clients call, graph_router the map, and graph_remote the PL/Proxy
-- functions. refresh writes the routed functions from a shard's catalog, so they cannot differ.
-- Nothing here changes role: PL/Proxy logs in to a shard as the caller, and the shard decides.
--
-- A function pins search_path, or names the schema of all that it uses. What PL/Proxy sends to a
-- shard must do the latter, since it runs under the search_path that the role has there.

BEGIN;
SET LOCAL client_min_messages = warning;
SET LOCAL search_path = pg_catalog, pg_temp;

DO $$
BEGIN
    IF EXISTS (SELECT FROM pg_extension WHERE extname = 'graph') THEN
        RAISE object_not_in_prerequisite_state USING
            MESSAGE = 'a router cannot have the extension "graph"',
            HINT = 'Give the router a database of its own.';
    END IF;
END $$;

CREATE SCHEMA IF NOT EXISTS graph;
CREATE SCHEMA IF NOT EXISTS graph_router;
CREATE EXTENSION IF NOT EXISTS plproxy SCHEMA graph_router;

CREATE TABLE IF NOT EXISTS graph_router.shards (
    shard   text PRIMARY KEY,
    host    text NOT NULL,
    port    integer NOT NULL,
    dbname  text NOT NULL,
    options text NOT NULL CONSTRAINT options_name_no_user_or_password CHECK (options !~ '(user|password)\s*=')
);
COMMENT ON TABLE graph_router.shards IS 'Where each shard is. options are more parameters for libpq.';

CREATE TABLE IF NOT EXISTS graph_router.buckets (
    bucket    bigint PRIMARY KEY CHECK (bucket BETWEEN 0 AND 4095),
    shard     text NOT NULL REFERENCES graph_router.shards,
    moving_to text REFERENCES graph_router.shards
);
COMMENT ON TABLE graph_router.buckets IS 'The shard of each bucket. Only graphctl move may change it.';

GRANT USAGE ON SCHEMA graph_router TO PUBLIC;
GRANT SELECT ON graph_router.shards, graph_router.buckets TO PUBLIC;

-- Finding a shard

CREATE OR REPLACE FUNCTION graph.bucket(session_id text) RETURNS bigint
LANGUAGE sql STABLE PARALLEL SAFE
RETURN ('x' || encode(sha256(convert_to(session_id, 'UTF8')), 'hex'))::bit(12)::bigint;
COMMENT ON FUNCTION graph.bucket IS
    'Returns the bucket, from 0 to 4095, that decides the shard of a session.';

CREATE OR REPLACE FUNCTION graph_router.session(given text) RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE
RETURN coalesce(given, nullif(current_setting('graph.session_id', true), ''), 'default');

-- It is volatile, so that a call that tries again sees the newest map.
CREATE OR REPLACE FUNCTION graph_router.shard_of(session_id text) RETURNS text
LANGUAGE plpgsql AS $$
DECLARE
    wanted bigint := graph.bucket(session_id);
    holder pg_catalog.text;
BEGIN
    SELECT shard INTO holder FROM graph_router.buckets WHERE bucket OPERATOR(pg_catalog.=) wanted;
    IF NOT FOUND THEN
        PERFORM graph_router.fail('shard_unavailable', 'PT503',
            pg_catalog.format('bucket %s has no shard', wanted), 'Give it one with graph_router.add_shard.');
    END IF;
    RETURN holder;
END $$;

CREATE OR REPLACE FUNCTION graph.locate(session_id text DEFAULT NULL)
RETURNS TABLE (bucket bigint, shard text, host text, port integer, dbname text)
LANGUAGE sql SET search_path = pg_catalog, pg_temp AS $$
    SELECT graph.bucket(session), shard, host, port, dbname
    FROM graph_router.session(session_id) session, graph_router.shard_of(session) shard
    JOIN graph_router.shards USING (shard)
$$;
COMMENT ON FUNCTION graph.locate IS 'Returns the shard of a session, and its address.';

-- The time limits end a call to a machine that has gone silent.
CREATE OR REPLACE FUNCTION graph_router.address(name text) RETURNS text
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN (
        SELECT pg_catalog.format(
            'host=''%s'' port=%s dbname=''%s'' application_name=graph_router '
            'tcp_user_timeout=10000 keepalives_idle=5 keepalives_interval=1 %s',
            pg_catalog.regexp_replace(host, '[\\'']', '\\\&', 'g'), port,
            pg_catalog.regexp_replace(dbname, '[\\'']', '\\\&', 'g'), options)
        FROM graph_router.shards WHERE shard OPERATOR(pg_catalog.=) name);
END $$;

-- Errors

CREATE OR REPLACE FUNCTION graph_router.fail(name text, state text, message text, hint text)
RETURNS void LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RAISE USING ERRCODE = state, MESSAGE = format('%s: %s', name, message),
        DETAIL = format('{"error":"%s"}', name), HINT = hint;
END $$;

-- Returns if the call is to be made again. Otherwise it raises the shard's error as the shard did,
-- without what PL/Proxy puts in front.
CREATE OR REPLACE FUNCTION graph_router.pass_on(
    shard text, attempt integer, state text, message text, detail text, hint text
) RETURNS void LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    -- The last steps of a move take a moment. Eight pauses add up to five seconds.
    IF state = 'PT421' AND attempt <= 8 THEN
        PERFORM pg_sleep(0.01 * 2 ^ attempt);
        RETURN;
    END IF;
    -- A server that is stopping may not get as far as an error, and then libpq makes one up.
    IF state ~ '^(08|57P0)' OR state = 'XX000' AND message ~ '^PL/Proxy function |server closed the connection' THEN
        PERFORM graph_router.fail('shard_unavailable', 'PT503',
            format('shard %s cannot be reached: %s', to_json(shard),
                   btrim(regexp_replace(message, '^.*?\] (PQ[A-Za-z]+?|REMOTE [^:]+?): ', ''), E' \n')),
            CASE WHEN message ~ '\] PQconnect' THEN 'Nothing was sent. Retry once the shard is back.'
                 ELSE 'A write may or may not have been committed. Retry only what cannot apply twice.' END);
    END IF;
    message := regexp_replace(message, '^.*?\] REMOTE [^:]+?: ', '');
    detail := regexp_replace(detail, '^Remote detail: ', '');
    hint := CASE state WHEN 'PT421' THEN 'Its move has not finished. If it was interrupted, run graphctl move again.'
                       ELSE regexp_replace(hint, '^Remote hint: ', '') END;
    CASE WHEN detail <> '' AND hint <> '' THEN
        RAISE USING ERRCODE = state, MESSAGE = message, DETAIL = detail, HINT = hint;
    WHEN detail <> '' THEN RAISE USING ERRCODE = state, MESSAGE = message, DETAIL = detail;
    WHEN hint <> '' THEN RAISE USING ERRCODE = state, MESSAGE = message, HINT = hint;
    ELSE RAISE USING ERRCODE = state, MESSAGE = message;
    END CASE;
END $$;

-- What is not routed

CREATE OR REPLACE FUNCTION graph.listen(alias text, session_id text DEFAULT NULL) RETURNS text
LANGUAGE sql AS $$
    SELECT graph_router.fail('feature_not_supported', '0A000', 'a router passes on no events',
        'Listen on the shard that graph.locate names, or poll graph.changes.')::pg_catalog.text
$$;
COMMENT ON FUNCTION graph.listen IS 'Fails: events come from the shard that graph.locate names.';

-- The shard checks a filter when it is used.
CREATE OR REPLACE FUNCTION graph.make_filter(op text, key text, value jsonb) RETURNS jsonb
LANGUAGE sql STABLE PARALLEL SAFE
RETURN CASE
    WHEN op IN ('all', 'any') THEN jsonb_build_object('op', op, 'filters', value)
    WHEN value IS NULL THEN jsonb_build_object('op', op, 'key', key)
    ELSE jsonb_build_object('op', op, 'key', key, 'value', value) END;

-- Writing the routed functions

CREATE OR REPLACE FUNCTION graph_router.functions_of(text)
RETURNS TABLE (
    name text, arguments text, types text, names text[], result text, columns text, comment text,
    definition text
) LANGUAGE plproxy AS $$
    CONNECT graph_router.address($1);
    SELECT * FROM graph_shard.routed_functions();
$$;

CREATE OR REPLACE FUNCTION graph_router.settings_of(text) RETURNS SETOF text LANGUAGE plproxy AS $$
    CONNECT graph_router.address($1);
    SELECT * FROM graph_shard.routed_settings();
$$;

CREATE OR REPLACE FUNCTION graph_router.route(
    name text, arguments text, types text, names text[], result text, columns text, settings text[]
) RETURNS void LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $route$
DECLARE
    count integer := coalesce(cardinality(names), 0);
    passed text := (SELECT string_agg(', $' || n, '') FROM generate_series(1, count) n);
    -- The first argument is computed from the settings, so they are in force before the call.
    set_up text := '(SELECT pg_catalog.count(pg_catalog.set_config(key, value, true)) '
                   'FROM pg_catalog.jsonb_each_text($2) WHERE value OPERATOR(pg_catalog.<>) '''') '
                   'OPERATOR(pg_catalog.>=) 0';
    sent text := (SELECT string_agg(CASE n WHEN 3 THEN format('CASE WHEN %s THEN $3 END', set_up)
                                           ELSE '$' || n END, ', ')
                  FROM generate_series(3, count + 2) n);
BEGIN
    -- In PL/pgSQL a column of the result cannot share its name with an argument, but a field can.
    IF columns IS NOT NULL THEN
        IF to_regtype(format('graph_remote.%I', name)) IS NULL THEN
            EXECUTE format('CREATE TYPE graph_remote.%I AS %s', name, columns);
        END IF;
        result := format('SETOF graph_remote.%I', name);
    END IF;
    EXECUTE format(
        'CREATE OR REPLACE FUNCTION graph_remote.%I(%s) RETURNS %s LANGUAGE plproxy AS %L',
        name, concat_ws(', ', 'text, jsonb', nullif(types, '')), result,
        format('CONNECT graph_router.address($1); SELECT * FROM graph.%I(%s);', name, sent));
    -- Rows are collected before any is returned, since PL/Proxy holds only its latest result.
    EXECUTE format(
        'CREATE OR REPLACE FUNCTION graph.%I(%s) RETURNS %s LANGUAGE plpgsql '
        'SET search_path = pg_catalog, pg_temp '
        'SET DateStyle = ISO SET extra_float_digits = 1 SET client_min_messages = warning AS %L',
        name, arguments, result, format($body$
DECLARE
    _session text := graph_router.session(%s);
    _settings jsonb := jsonb_build_object('graph.session_id', _session, %s, 'transaction_read_only',
        CASE WHEN NOT pg_is_in_recovery() THEN nullif(current_setting('transaction_read_only'), 'off') END);
    _shard text; _detail text; _hint text;
BEGIN
    %s
    FOR _attempt IN 1..100 LOOP
        _shard := graph_router.shard_of(_session);
        BEGIN
            %s
        EXCEPTION WHEN OTHERS THEN
            GET STACKED DIAGNOSTICS _detail = PG_EXCEPTION_DETAIL, _hint = PG_EXCEPTION_HINT;
            PERFORM graph_router.pass_on(_shard, _attempt, SQLSTATE, SQLERRM, _detail, _hint);
        END;
    END LOOP;
END $body$,
        CASE WHEN 'session_id' = ANY (names) THEN 'session_id'
             WHEN 'request' = ANY (names) THEN $$request ->> 'session_id'$$ ELSE 'NULL' END,
        (SELECT string_agg(format('%1$L, current_setting(%1$L, true)', setting), ', ')
         FROM unnest(settings) setting),
        CASE WHEN arguments ~ 'alias text DEFAULT' THEN $$IF alias = '' THEN
        PERFORM graph_router.fail('invalid_request', '22023', 'a router has no table graph', 'Pass an alias.');
    END IF;$$ END,
        format(CASE WHEN result = 'void' THEN 'PERFORM %s; RETURN;'
                    WHEN result ~ '^(SETOF|TABLE)' THEN 'RETURN QUERY SELECT * FROM %s; RETURN;'
                    ELSE 'RETURN %s;' END,
               format('graph_remote.%I(_shard, _settings%s)', name, passed))));
END $route$;

-- Functions are replaced and not dropped, so that views on them and changed grants stay. No release
-- drops a function or changes its arguments or columns.
CREATE OR REPLACE FUNCTION graph_router.refresh(shard text) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET client_min_messages = warning AS $$
DECLARE
    settings text[];
    f record;
BEGIN
    IF graph_router.address(shard) IS NULL THEN
        PERFORM graph_router.fail('invalid_request', '22023', format('there is no shard %s', to_json(shard)),
            'The table graph_router.shards lists them.');
    END IF;
    settings := ARRAY(SELECT graph_router.settings_of(shard));
    CREATE SCHEMA IF NOT EXISTS graph_remote;
    GRANT USAGE ON SCHEMA graph_remote TO PUBLIC;
    FOR f IN SELECT * FROM graph_router.functions_of(shard) LOOP
        IF f.definition IS NULL THEN
            PERFORM graph_router.route(f.name, f.arguments, f.types, f.names, f.result, f.columns, settings);
        ELSE
            EXECUTE f.definition;
        END IF;
        EXECUTE format('COMMENT ON FUNCTION graph.%I(%s) IS %L', f.name, f.types, f.comment);
    END LOOP;
END $$;
COMMENT ON FUNCTION graph_router.refresh IS 'Writes the routed functions anew, from the catalog of a shard.';

-- Adding a shard

CREATE OR REPLACE FUNCTION graph_router.enrol(text, int8range) RETURNS void LANGUAGE plproxy AS $$
    CONNECT graph_router.address($1);
    SELECT * FROM graph_shard.enrol($2);
$$;

CREATE OR REPLACE FUNCTION graph_router.add_shard(
    shard text, host text, port integer, dbname text, buckets int8range DEFAULT 'empty', options text DEFAULT ''
) RETURNS void LANGUAGE plpgsql STRICT SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF NOT buckets <@ '[0,4095]'::int8range
        OR EXISTS (SELECT FROM graph_router.buckets b WHERE b.bucket <@ add_shard.buckets)
    THEN
        PERFORM graph_router.fail('invalid_request', '22023',
            'a new shard can be given only buckets from 0 to 4095 that have none',
            'Add it without buckets, and use graphctl move.');
    END IF;
    INSERT INTO graph_router.shards VALUES (shard, host, port, dbname, options);
    INSERT INTO graph_router.buckets SELECT generate_series(lower(buckets), upper(buckets) - 1), shard;
    IF to_regnamespace('graph_remote') IS NULL THEN
        PERFORM graph_router.refresh(shard);
    END IF;
    -- Last, since a rollback here does not undo it. It can be repeated.
    PERFORM graph_router.enrol(shard, buckets);
END $$;
COMMENT ON FUNCTION graph_router.add_shard IS 'Adds a database that has run shard.sql, with some buckets or none.';

REVOKE ALL ON FUNCTION graph_router.add_shard, graph_router.enrol, graph_router.refresh,
    graph_router.route FROM PUBLIC;
COMMIT;
