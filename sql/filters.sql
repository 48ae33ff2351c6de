CREATE FUNCTION graph.make_filter(op text, key text, value jsonb)
RETURNS jsonb LANGUAGE c IMMUTABLE PARALLEL SAFE
AS 'MODULE_PATHNAME', 'graph_make_filter';
COMMENT ON FUNCTION graph.make_filter IS
    'Internal: builds and checks the filter that a helper such as graph.eq returns.';

-- A helper that takes a value of any type has a twin for text, which an untyped literal chooses.
DO $$
DECLARE
    helper record;
BEGIN
    FOR helper IN
        WITH comparison (op, meaning) AS (
            VALUES ('eq', 'equals'), ('neq', 'differs from'),
                   ('gt', 'is greater than'), ('gte', 'is at least'),
                   ('lt', 'is less than'), ('lte', 'is at most')
        ), membership (op, meaning) AS (
            VALUES ('in', 'one'), ('not_in', 'none')
        )
        SELECT op, 'key text, value ' || type AS arguments, 'key, pg_catalog.to_jsonb(value)' AS passed,
               format('a property %s a value', meaning) AS meaning
        FROM comparison, unnest('{text, anyelement}'::text[]) type
        UNION ALL
        SELECT op, 'key text, value ' || type, passed, format('a property is %s of some values', meaning)
        FROM membership, (VALUES
            ('jsonb', 'key, value'),
            ('anyarray', 'key, pg_catalog.to_jsonb(value)'),
            ('text', $passed$key, CASE WHEN pg_catalog.starts_with(value, '{')
                THEN pg_catalog.to_jsonb(value::pg_catalog.text[]) ELSE value::pg_catalog.jsonb END$passed$)
        ) list (type, passed)
        UNION ALL
        SELECT 'between', format('key text, low %1$s, high %1$s', type),
               'key, pg_catalog.jsonb_build_array(low, high)', 'a property is from low to high'
        FROM unnest('{text, anycompatible}'::text[]) type
        UNION ALL
        VALUES ('is_null', 'key text', 'key, NULL', 'a property is missing or null'),
               ('is_not_null', 'key text', 'key, NULL', 'a property is there and not null'),
               ('contains_text', 'key text, value text', 'key, pg_catalog.to_jsonb(value)',
                'a property contains a text'),
               ('prefix_text', 'key text, value text', 'key, pg_catalog.to_jsonb(value)',
                'a property starts with a text'),
               ('all', 'filters jsonb[]', 'NULL, pg_catalog.to_jsonb(filters)', 'all the filters hold'),
               ('any', 'filters jsonb[]', 'NULL, pg_catalog.to_jsonb(filters)', 'one of the filters holds')
    LOOP
        EXECUTE format(
            'CREATE FUNCTION graph.%I(%s) RETURNS jsonb LANGUAGE sql STABLE PARALLEL SAFE AS %L',
            helper.op, helper.arguments,
            format('SELECT graph.make_filter(%L, %s)', helper.op, helper.passed));
        EXECUTE format('COMMENT ON FUNCTION graph.%I(%s) IS %L',
            helper.op, helper.arguments, format('A filter: %s.', helper.meaning));
    END LOOP;
END $$;
