-- The relation $1, if it exists. description.rs says what the fields mean.
WITH RECURSIVE tree (member) AS (
    SELECT $1
    UNION
    SELECT inhrelid FROM tree JOIN pg_inherits ON inhparent = member
),
members AS (
    SELECT c.oid, c.relkind, c.relispartition, c.reltuples, triggers.any_count,
           concat_ws(' ', c.oid, c.relfilenode, triggers.signature) AS signature,
           triggers.sound_count = 4 AS is_watched,
           CASE
               WHEN c.relkind NOT IN ('r', 'p') THEN 'is a foreign table'
               WHEN c.relpersistence <> 'p' THEN 'is not a logged table'
               WHEN parents.is_leaving THEN 'is being detached'
               WHEN parents.has_stranger THEN 'can be written through a parent table'
               WHEN c.oid IN (SELECT srrelid FROM pg_subscription_rel) THEN 'is written by a subscription'
           END AS unsupported_reason,
           ARRAY(
               SELECT attname FROM pg_index
               JOIN pg_attribute ON (attrelid, attnum) = (indrelid, indkey[0])
               WHERE indrelid = c.oid AND indisvalid AND indpred IS NULL
                 AND (SELECT amname IN ('btree', 'hash') FROM pg_class i JOIN pg_am ON pg_am.oid = i.relam
                      WHERE i.oid = indexrelid)
           ) AS index_leaders,
           ARRAY(SELECT indexrelid::int8 FROM pg_index WHERE indrelid = c.oid ORDER BY 1) AS indexes,
           -- From version 18 on, NOT NULL can be NOT VALID. Nothing enforces it in a foreign table.
           ARRAY(
               SELECT attname FROM pg_attribute
               WHERE attrelid = c.oid AND attnum > 0 AND attnotnull AND c.relkind <> 'f'
                 AND attnum <> ALL (ARRAY(
                     SELECT conkey[1] FROM pg_constraint
                     WHERE conrelid = c.oid AND contype = 'n' AND NOT convalidated))
           ) AS not_null
    FROM pg_class c
    CROSS JOIN LATERAL (
        SELECT bool_or(inhdetachpending) AS is_leaving,
               bool_or(inhparent NOT IN (TABLE tree)) AS has_stranger
        FROM pg_inherits WHERE inhrelid = c.oid
    ) parents
    CROSS JOIN LATERAL (
        -- The types are AFTER STATEMENT on INSERT, DELETE, UPDATE and TRUNCATE.
        SELECT count(*) AS any_count,
               count(DISTINCT tgtype) FILTER (
                   WHERE tgtype IN (4, 8, 16, 32) AND tgenabled = 'A' AND tgqual IS NULL
                     AND cardinality(tgattr::int2[]) = 0) AS sound_count,
               string_agg(concat(t.oid, '/', t.xmin), ' ' ORDER BY t.oid) AS signature
        FROM pg_trigger t
        WHERE tgrelid = c.oid AND tgfoid = (SELECT to_regprocedure('graph.note_changes()')::oid)
    ) triggers
    WHERE c.oid = ANY (ARRAY(TABLE tree))
),
foreign_keys AS (
    SELECT k.oid, conkey, conrelid = $1 AND NOT has_period AS is_fit, jsonb_build_object(
        'table', confrelid::int8,
        'declared_by', conrelid::int8,
        'has_period', has_period,
        'columns', ARRAY(
            SELECT (SELECT attname FROM pg_attribute WHERE (attrelid, attnum) = (conrelid, number))
            FROM unnest(conkey) WITH ORDINALITY part (number, place) ORDER BY place),
        'references', ARRAY(
            SELECT (SELECT attname FROM pg_attribute WHERE (attrelid, attnum) = (confrelid, number))
            FROM unnest(confkey) WITH ORDINALITY part (number, place) ORDER BY place)) AS key
    FROM pg_constraint k
    -- The column is there from version 18 on.
    CROSS JOIN LATERAL (SELECT to_jsonb(k.*) @> '{"conperiod": true}' AS has_period) period
    WHERE contype = 'f' AND conrelid = ANY (ARRAY(SELECT oid FROM members WHERE oid = $1 OR relispartition))
      -- A key has a copy in each partition of its table, and one for each partition that it refers to.
      AND (conparentid = 0 OR conrelid = $1 AND NOT EXISTS (
          SELECT FROM pg_constraint WHERE oid = k.conparentid AND conrelid = $1))
)
SELECT jsonb_build_object(
    'oid', c.oid::int8,
    'schema_oid', n.oid::int8,
    'schema', n.nspname,
    'name', c.relname,
    'sql', format('%I.%I', n.nspname, c.relname),
    'kind', c.relkind,
    'is_temporary', c.relpersistence = 't',
    'estimated_rows', (
        SELECT coalesce(sum(greatest(reltuples, 0)), 0)::int8 FROM members WHERE relkind <> 'p'),
    'members', ARRAY(
        SELECT jsonb_build_object(
            'oid', oid::int8, 'signature', signature, 'is_watched', is_watched,
            'has_triggers', any_count > 0, 'indexes', indexes, 'unsupported_reason', unsupported_reason)
        FROM members ORDER BY oid),
    'columns', ARRAY(
        SELECT jsonb_build_object(
            'name', attname,
            'sql', quote_ident(attname),
            'number', attnum,
            'type_oid', t.oid::int8,
            'type_schema_oid', t.typnamespace::int8,
            'type_sql', format('%s."%s"', t.typnamespace::regnamespace, replace(t.typname, '"', '""')),
            'is_domain', t.oid <> atttypid,
            'category', t.typcategory,
            'type_schema', t.typnamespace::regnamespace::text,
            -- Anyone who may create in the type's schema can define an operator on it. So it
            -- must be in an operator family, which takes a superuser, or a superuser's in an extension.
            'own_operators', CASE WHEN t.typnamespace = 'pg_catalog'::regnamespace THEN '{}' ELSE ARRAY(
                SELECT oprname FROM pg_operator o
                WHERE oprname IN ('=', '<', '<=', '>', '>=')
                  AND (oprleft, oprright, oprnamespace) = (t.oid, t.oid, t.typnamespace)
                  AND (EXISTS (SELECT FROM pg_amop WHERE amopopr = o.oid OFFSET 0) OR EXISTS (
                      SELECT FROM pg_depend JOIN pg_roles ON pg_roles.oid = o.oprowner
                      WHERE (classid, objid, deptype) = (o.tableoid, o.oid, 'e') AND rolsuper OFFSET 0))
                OFFSET 0) END,
            'collation', own_collation.name,
            'is_deterministic', own_collation.collisdeterministic IS NOT false,
            'enum_values', CASE WHEN t.typtype <> 'e' THEN '{}' ELSE ARRAY(
                SELECT enumlabel FROM pg_enum WHERE enumtypid = t.oid ORDER BY oid) END,
            'is_not_null', NOT EXISTS (SELECT FROM members WHERE attname <> ALL (not_null)),
            'is_generated', attgenerated <> '' OR attidentity = 'a',
            'precision', coalesce(substring(format_type(t.oid, atttypmod) FROM '[(][-0-9,]+[)]'), ''),
            'is_virtual', attgenerated = 'v',
            'leads_index', NOT EXISTS (
                SELECT FROM members WHERE relkind = 'r' AND attname <> ALL (index_leaders)))
        FROM pg_attribute a
        CROSS JOIN LATERAL (
            WITH RECURSIVE types AS (
                SELECT oid, typname, typnamespace, typtype, typcategory, typbasetype
                FROM pg_type WHERE oid = a.atttypid
                UNION ALL
                SELECT base.oid, base.typname, base.typnamespace, base.typtype, base.typcategory, base.typbasetype
                FROM types, LATERAL (SELECT * FROM pg_type WHERE oid = types.typbasetype OFFSET 0) base
                WHERE types.typbasetype <> 0
            )
            SELECT * FROM types WHERE typbasetype = 0
        ) t
        LEFT JOIN LATERAL (
            SELECT format('%s.%I', collnamespace::regnamespace, collname) AS name, collisdeterministic
            FROM pg_collation WHERE oid = attcollation AND collprovider <> 'd' OFFSET 0
        ) own_collation ON true
        WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped
        ORDER BY attnum),
    'unique_keys', ARRAY(
        SELECT to_jsonb(ARRAY(
            SELECT (SELECT attname FROM pg_attribute WHERE (attrelid, attnum) = (indrelid, indkey[place]))
            FROM generate_series(0, indnkeyatts - 1) place ORDER BY place))
        FROM pg_index
        WHERE indrelid = c.oid AND indisunique AND indisvalid AND indpred IS NULL AND indexprs IS NULL
        ORDER BY indisprimary DESC, indexrelid),
    'foreign_keys', ARRAY(SELECT key FROM foreign_keys WHERE is_fit ORDER BY conkey, oid),
    'unfit_keys', ARRAY(SELECT key FROM foreign_keys WHERE NOT is_fit ORDER BY oid)
)
FROM pg_class c
JOIN pg_namespace n ON n.oid = c.relnamespace
WHERE c.oid = $1
