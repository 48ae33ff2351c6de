-- This runs last, over whatever the extension holds, so that nothing new can be forgotten.
DO $$
DECLARE
    member record;
    grantee text;
BEGIN
    FOR member IN
        SELECT d.objid::regclass::text AS name, d.objid AS oid, c.relkind, c.relacl, c.relowner
        FROM pg_depend d
        JOIN pg_extension e ON d.refclassid = 'pg_extension'::regclass AND d.refobjid = e.oid
        JOIN pg_class c ON d.classid = 'pg_class'::regclass AND d.objid = c.oid
        WHERE e.extname = 'graph' AND d.deptype = 'e' AND c.relkind IN ('r', 'S', 'v')
        ORDER BY c.relname
    LOOP
        -- ALTER DEFAULT PRIVILEGES may have opened the relation to others.
        FOR grantee IN
            SELECT DISTINCT CASE acl.grantee WHEN 0 THEN 'PUBLIC' ELSE acl.grantee::regrole::text END
            FROM aclexplode(member.relacl) acl WHERE acl.grantee <> member.relowner
        LOOP
            EXECUTE format('REVOKE ALL ON %s FROM %s', member.name, grantee);
        END LOOP;
        IF member.relkind = 'v' THEN
            EXECUTE format('GRANT SELECT ON %s TO PUBLIC', member.name);
        ELSIF member.oid <> 'graph.table_feed'::regclass THEN
            -- pg_dump includes the rows, and the database's owner can run it.
            PERFORM pg_extension_config_dump(member.oid, '');
            EXECUTE format('GRANT SELECT ON %s TO pg_database_owner', member.name);
        END IF;
    END LOOP;
END $$;

GRANT USAGE ON SCHEMA graph TO pg_database_owner;
