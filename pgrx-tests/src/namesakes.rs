//! What a role with CREATE on `public` can define to have its code run by another role.

/// Gives functions, operators and a type of `pg_catalog` that our SQL uses a namesake in `public`
/// that fails, and puts `public` first in the database's `search_path`. `<>(oid, int)` and the like
/// would win even from behind, since they fit better.
pub const NAMESAKES: &str = r"
DO $$
DECLARE
    f record;
    fails constant text := 'LANGUAGE plpgsql AS ''BEGIN RAISE ''''a namesake was run''''; END''';
BEGIN
    SET LOCAL search_path = pg_catalog;
    FOR f IN
        SELECT proname, oidvectortypes(proargtypes) AS types, prorettype::regtype FROM pg_proc
        WHERE pronamespace = 'pg_catalog'::regnamespace AND proname IN (
            'current_setting', 'set_config', 'pg_is_in_recovery', 'jsonb_strip_nulls',
            'jsonb_array_elements', 'obj_description', 'oidvectortypes', 'pg_get_function_result')
    LOOP
        EXECUTE format('CREATE FUNCTION public.%I(%s) RETURNS %s %s', f.proname, f.types, f.prorettype, fails);
    END LOOP;
    FOR f IN
        SELECT * FROM unnest('{=,<>,>=,~}'::text[]) operator, (VALUES
            ('text', 'text'), ('name', 'name'), ('name', 'text'), ('bigint', 'bigint'),
            ('bigint', 'integer'), ('oid', 'integer'), ('oid', 'regnamespace')) types (one, other)
    LOOP
        EXECUTE format('CREATE OR REPLACE FUNCTION public.trap(%s, %s) RETURNS boolean %s', f.one, f.other, fails);
        EXECUTE format('CREATE OPERATOR public.%s (FUNCTION = public.trap, LEFTARG = %s, RIGHTARG = %s)',
                       f.operator, f.one, f.other);
    END LOOP;
    CREATE DOMAIN public.uuid AS text CHECK (public.trap(VALUE, VALUE));
    EXECUTE format('ALTER DATABASE %I SET search_path = public, pg_catalog', current_database());
END $$";
