\echo Use "ALTER EXTENSION graph UPDATE" to load this file. \quit

-- Users' views depend on the released functions and views, and owners may have changed their grants.
-- So nothing here is dropped, and only new objects are granted.

-- The schema may hold another role's namesakes of built-in functions. The setting ends with the script.
SET LOCAL search_path = pg_catalog, pg_temp;
