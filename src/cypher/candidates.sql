-- The functions that `CALL $1.$2` may mean: those of that name, or else of it in lower case.
-- Left out are those whose types only a SQL call can resolve. It runs with pg_catalog as its path.
SELECT jsonb_build_object(
    'exact', n.nspname = $1 AND p.proname = $2,
    'name', format('%I.%I', n.nspname, p.proname),
    'volatile', p.provolatile = 'v',
    'variadic', p.provariadic <> 0,
    'required', p.pronargs - p.pronargdefaults,
    'scalar', result.typtype <> 'c' OR p.proargmodes && '{o,b,t}',
    'parameters', coalesce(parts.parameters, '[]'),
    'columns', coalesce(parts.columns, '[]'))
FROM pg_proc p
JOIN pg_namespace n ON n.oid = p.pronamespace
JOIN pg_type result ON result.oid = p.prorettype
CROSS JOIN LATERAL (
    SELECT jsonb_agg(fact ORDER BY place) FILTER (WHERE mode IN ('i', 'b', 'v')) AS parameters,
           jsonb_agg(fact ORDER BY place) FILTER (WHERE mode IN ('o', 'b', 't')) AS columns,
           bool_or(t.typtype = 'p') AS unresolved
    FROM (
        SELECT a.type, a.name, coalesce(a.mode, 'i'), a.place
        FROM ROWS FROM (
            unnest(coalesce(p.proallargtypes, p.proargtypes::oid[])),
            unnest(p.proargnames),
            unnest(p.proargmodes)) WITH ORDINALITY AS a (type, name, mode, place)
        UNION ALL
        SELECT atttypid, attname::text, 'o', attnum
        FROM pg_attribute
        WHERE attrelid = result.typrelid AND attnum > 0 AND NOT attisdropped
          AND NOT coalesce(p.proargmodes && '{o,b,t}', false)
        UNION ALL
        SELECT p.prorettype, p.proname::text, 'o', 0
        WHERE result.typtype <> 'c' AND p.prorettype <> 'void'::regtype
          AND NOT coalesce(p.proargmodes && '{o,b,t}', false)
    ) AS part (type, name, mode, place)
    JOIN pg_type t ON t.oid = part.type
    JOIN pg_namespace tn ON tn.oid = t.typnamespace
    CROSS JOIN LATERAL jsonb_build_object(
        'name', coalesce(nullif(part.name, ''), p.proname::text),
        'type', format('%I.%I', tn.nspname, t.typname),
        'category', t.typcategory) AS fact
) AS parts
WHERE n.nspname IN ($1, lower($1))
  AND p.proname = ANY (ARRAY[$2, lower($2)]::name[])
  AND p.prokind = 'f' AND parts.unresolved IS NOT TRUE
ORDER BY p.oid
