-- All that the extension has put into the catalog, one line for each fact, and no OIDs.
WITH extension AS (SELECT * FROM pg_extension WHERE extname = 'graph'),
members AS (
    SELECT classid, objid FROM pg_depend, extension
    WHERE refclassid = 'pg_extension'::regclass AND refobjid = extension.oid AND deptype = 'e'
      -- Whether an array or row type counts as a member depends on the server's version.
      AND NOT (classid = 'pg_type'::regclass AND objid IN (
          SELECT oid FROM pg_type WHERE typcategory IN ('A', 'C')))
),
relations AS (
    SELECT c.* FROM members JOIN pg_class c ON (classid, objid) = (c.tableoid, c.oid)
)
SELECT concat_ws(' ', 'version', extversion) FROM extension
UNION ALL
SELECT concat_ws(' ', pg_describe_object(classid, objid, 0), 'comment',
                 obj_description(objid, classid::regclass::name))
FROM members
UNION ALL
SELECT concat_ws(' ', pg_get_functiondef(p.oid),
                 ARRAY(SELECT unnest(coalesce(proacl, acldefault('f', proowner)))::text ORDER BY 1))
FROM members JOIN pg_proc p ON (classid, objid) = (p.tableoid, p.oid)
UNION ALL
SELECT concat_ws(' ', t.oid::regtype, typlen, typbyval, typalign, typinput, typoutput, typreceive)
FROM members JOIN pg_type t ON (classid, objid) = (t.tableoid, t.oid)
UNION ALL
SELECT concat_ws(' ', relname, relkind, relpersistence, reloptions, pg_get_viewdef(r.oid),
                 ARRAY(SELECT unnest(relacl)::text ORDER BY 1),
                 'dumped', r.oid = ANY (extconfig), extcondition[array_position(extconfig, r.oid)])
FROM relations r, extension
UNION ALL
SELECT concat_ws(' ', relname, attnum, attname, format_type(atttypid, atttypmod), attnotnull,
                 attstorage, attcollation::regcollation, pg_get_expr(adbin, adrelid))
FROM relations r
JOIN pg_attribute ON attrelid = r.oid AND attnum > 0
LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum)
UNION ALL
SELECT pg_get_indexdef(indexrelid) FROM relations r JOIN pg_index ON indrelid = r.oid
UNION ALL
SELECT concat_ws(' ', relname, conname, pg_get_constraintdef(c.oid))
FROM relations r JOIN pg_constraint c ON conrelid = r.oid
UNION ALL
SELECT concat_ws(' ', evtname, evtevent, evtfoid::regproc, evtenabled, evttags)
FROM members JOIN pg_event_trigger e ON (classid, objid) = (e.tableoid, e.oid)
UNION ALL
SELECT pg_get_triggerdef(t.oid) FROM relations r JOIN pg_trigger t ON tgrelid = r.oid
