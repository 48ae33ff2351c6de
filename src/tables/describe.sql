-- One row for each of the relations $1 that exists. description.rs says what the fields mean.
WITH RECURSIVE tree (root, member) AS (
    SELECT oid, oid FROM pg_class WHERE oid = ANY ($1::oid[])
    UNION
    SELECT root, inhrelid FROM tree JOIN pg_inherits ON inhparent = member
),
members AS (
    SELECT root, c.oid, c.relkind, c.reltuples, triggers.any_count,
           concat_ws(' ', c.oid, c.relfilenode, triggers.facts) AS facts,
           triggers.sound_count = 4 AS is_watched,
           CASE
               WHEN c.relkind NOT IN ('r', 'p') THEN 'is a foreign table'
               WHEN c.relpersistence <> 'p' THEN 'is not a logged table'
               WHEN EXISTS (SELECT FROM pg_inherits WHERE inhrelid = c.oid AND inhdetachpending)
                   THEN 'is being detached'
               WHEN EXISTS (SELECT FROM pg_inherits WHERE inhrelid = c.oid AND inhparent NOT IN (
                       SELECT kin.member FROM tree kin WHERE kin.root = tree.root))
                   THEN 'can be written through a parent table'
               WHEN EXISTS (SELECT FROM pg_subscription_rel WHERE srrelid = c.oid)
                   THEN 'is written by a subscription'
           END AS obstacle
    FROM tree
    JOIN pg_class c ON c.oid = member
    CROSS JOIN LATERAL (
        -- The types are AFTER STATEMENT on INSERT, DELETE, UPDATE and TRUNCATE.
        SELECT count(*) AS any_count,
               count(DISTINCT tgtype) FILTER (
                   WHERE tgtype IN (4, 8, 16, 32) AND tgenabled = 'A' AND tgqual IS NULL
                     AND cardinality(tgattr::int2[]) = 0) AS sound_count,
               string_agg(concat(t.oid, '/', t.xmin), ' ' ORDER BY t.oid) AS facts
        FROM pg_trigger t
        JOIN pg_proc p ON p.oid = tgfoid
        JOIN pg_namespace n ON n.oid = pronamespace
        WHERE tgrelid = c.oid AND proname = 'note_changes' AND nspname = 'graph'
    ) triggers
)
SELECT jsonb_build_object(
    'oid', c.oid::int8,
    'schema', n.nspname,
    'name', c.relname,
    'sql', format('%I.%I', n.nspname, c.relname),
    'kind', c.relkind,
    'is_temporary', c.relpersistence = 't',
    'estimated_rows', (
        SELECT coalesce(sum(greatest(reltuples, 0)), 0)::int8
        FROM members WHERE root = c.oid AND relkind <> 'p'),
    'members', ARRAY(
        SELECT jsonb_build_object(
            'oid', oid::int8, 'facts', facts, 'is_watched', is_watched,
            'has_triggers', any_count > 0, 'obstacle', obstacle)
        FROM members WHERE root = c.oid ORDER BY oid),
    'columns', ARRAY(
        SELECT jsonb_build_object(
            'name', attname,
            'sql', quote_ident(attname),
            'number', attnum,
            'type_oid', t.oid::int8,
            'type_sql', format('%s."%s"', t.typnamespace::regnamespace, replace(t.typname, '"', '""')),
            'category', t.typcategory,
            'operator_schema', coalesce((
                SELECT oprnamespace::regnamespace::text FROM pg_operator
                WHERE (oprname, oprleft, oprright, oprnamespace) = ('=', t.oid, t.oid, t.typnamespace)
            ), 'pg_catalog'),
            'collation', (
                SELECT format('%s.%I', collnamespace::regnamespace, collname)
                FROM pg_collation WHERE oid = attcollation AND collprovider <> 'd'),
            'is_deterministic', NOT EXISTS (
                SELECT FROM pg_collation WHERE oid = attcollation AND NOT collisdeterministic),
            'enum_values', ARRAY(
                SELECT concat(oid, ' ', enumlabel) FROM pg_enum WHERE enumtypid = t.oid ORDER BY oid),
            'is_not_null', attnotnull,
            'is_virtual', attgenerated = 'v',
            'leads_index', NOT EXISTS (
                SELECT FROM members m
                WHERE m.root = c.oid AND m.relkind = 'r' AND NOT EXISTS (
                    SELECT FROM pg_index
                    JOIN pg_class i ON i.oid = indexrelid
                    JOIN pg_am am ON am.oid = i.relam
                    JOIN pg_attribute first ON (first.attrelid, first.attnum) = (indrelid, indkey[0])
                    WHERE indrelid = m.oid AND indisvalid AND indpred IS NULL
                      AND amname IN ('btree', 'hash') AND first.attname = a.attname)))
        FROM pg_attribute a
        JOIN pg_type t ON t.oid = (
            WITH RECURSIVE bases (oid, base) AS (
                SELECT oid, typbasetype FROM pg_type WHERE oid = a.atttypid
                UNION ALL
                SELECT pg_type.oid, typbasetype FROM bases JOIN pg_type ON pg_type.oid = base
            )
            SELECT oid FROM bases WHERE base = 0)
        WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped
        ORDER BY attnum),
    'unique_keys', ARRAY(
        SELECT to_jsonb(ARRAY(
            SELECT attname FROM generate_series(0, indnkeyatts - 1) place
            JOIN pg_attribute ON (attrelid, attnum) = (indrelid, indkey[place]) ORDER BY place))
        FROM pg_index
        WHERE indrelid = c.oid AND indisunique AND indisvalid AND indpred IS NULL AND indexprs IS NULL
        ORDER BY indisprimary DESC, indexrelid),
    'foreign_keys', ARRAY(
        SELECT jsonb_build_object(
            'table', confrelid::int8,
            'columns', ARRAY(
                SELECT attname FROM unnest(conkey) WITH ORDINALITY part (number, place)
                JOIN pg_attribute ON (attrelid, attnum) = (conrelid, number) ORDER BY place),
            'references', ARRAY(
                SELECT attname FROM unnest(confkey) WITH ORDINALITY part (number, place)
                JOIN pg_attribute ON (attrelid, attnum) = (confrelid, number) ORDER BY place))
        FROM pg_constraint k
        WHERE conrelid = c.oid AND contype = 'f'
          -- A key to a partitioned table has a copy for each partition of it.
          AND NOT EXISTS (SELECT FROM pg_constraint WHERE oid = k.conparentid AND conrelid = c.oid)
        ORDER BY conkey, oid)
)
FROM pg_class c
JOIN pg_namespace n ON n.oid = c.relnamespace
WHERE c.oid = ANY ($1::oid[])
ORDER BY c.oid
