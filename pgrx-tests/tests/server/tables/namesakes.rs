//! No statement of the table graph uses a function, an operator, a type or a table that another
//! role has put on the `search_path`, or beside a column's type.

use graph_tests::{Session, Value};

use super::{database, table};

const TABLES: &str = r#"
    CREATE EXTENSION citext;
    CREATE TYPE mood AS ENUM ('calm', 'wild'); CREATE DOMAIN email AS citext;
    CREATE TABLE moods (id mood PRIMARY KEY); CREATE TABLE mails (id email PRIMARY KEY);
    CREATE TABLE pairs (a int, b uuid, PRIMARY KEY (a, b));
    CREATE TABLE n (id int PRIMARY KEY, name text COLLATE "C", day date, price numeric, facts jsonb, org text,
                    mood mood REFERENCES moods, mail email REFERENCES mails, a int, b uuid,
                    FOREIGN KEY (a, b) REFERENCES pairs);
    CREATE TABLE e (a int REFERENCES n, b int REFERENCES n, note text);
    INSERT INTO moods VALUES ('calm'), ('wild'); INSERT INTO mails VALUES ('A@b');
    INSERT INTO pairs VALUES (1, md5('')::uuid);
    INSERT INTO n SELECT i, 'n ' || i, '2026-01-01', i, '{"k": "v"}', 'o', 'calm', 'a@B', 1, md5('')::uuid
    FROM generate_series(1, 3) i;
    INSERT INTO e VALUES (1, 2), (2, 3);
    SELECT graph.add_table('n', 'id', tenant_column => 'org'); SELECT graph.auto_discover();
    -- The checks of foreign keys are PostgreSQL's own statements.
    ALTER TABLE n DROP CONSTRAINT n_mood_fkey, DROP CONSTRAINT n_mail_fkey"#;

/// Namesakes that fail when they are used, of all that a statement could name.
const DECOYS: &str = r#"
    DO $$ DECLARE o record; t text; BEGIN
        FOR o IN SELECT oprname AS name, oprleft::regtype AS l, oprright::regtype AS r FROM pg_operator
                 WHERE oprname IN ('=', '<>', '<', '<=', '>', '>=', '+', '-', '~', '~~', '#>', '#>>', '@>')
                   AND oprnamespace = 'pg_catalog'::regnamespace
                   AND oprleft = ANY ('{int2, int4, int8, oid, tid, text, name, uuid, date, numeric, jsonb}'::regtype[])
                 UNION ALL
                 SELECT name, l, r FROM unnest('{=, <, >=}'::text[]) name,
                     (VALUES ('mood'::regtype, 'mood'::regtype), ('email', 'email'), ('email', 'citext'),
                             ('oid', 'int4')) types (l, r)
        LOOP
            EXECUTE format('CREATE OR REPLACE FUNCTION @.trap(%s, %s) RETURNS bool LANGUAGE plpgsql
                            AS ''BEGIN RAISE ''''a namesake ran''''; END''', o.l, o.r);
            EXECUTE format('CREATE OPERATOR @.%s (LEFTARG = %s, RIGHTARG = %s, FUNCTION = @.trap)', o.name, o.l, o.r);
        END LOOP;
        FOREACH t IN ARRAY '{to_jsonb(anyelement), lower(text), unnest(anyarray), jsonb_typeof(jsonb),
            "strpos(text, text)", "split_part(text, text, int)", "concat(oid, text, tid)", to_regclass(text),
            "jsonb_build_array(text, text)", jsonb_to_record(jsonb), jsonb_to_recordset(jsonb), quote_ident(name),
            "has_any_column_privilege(oid, text)"}'::text[]
        LOOP
            EXECUTE format('CREATE FUNCTION @.%s RETURNS bool LANGUAGE plpgsql
                            AS ''BEGIN RAISE ''''a namesake ran''''; END''', t);
        END LOOP;
    END $$;
    CREATE COLLATION @."C" FROM pg_catalog."POSIX""#;

/// A table is also a type.
const TEMPORARY: &str = "
    DO $$ DECLARE t text; BEGIN
        FOREACH t IN ARRAY '{text, int8, uuid, jsonb, date, numeric, float8, oid, tid, pg_class, pg_index,
                             pg_constraint, pg_operator, n, e, mood}'::text[]
        LOOP EXECUTE format('CREATE TEMP TABLE %I ()', t); END LOOP;
    END $$";

const CALLS: [&str; 12] = [
    "traverse('public.n'::pg_catalog.regclass, '1', 3, tenant => 'o')",
    "traverse('public.moods'::pg_catalog.regclass, 'calm', 1)",
    "traverse('public.mails'::pg_catalog.regclass, 'a@b', 1)",
    "expand('public.n', '1', where_node => graph.gte('mood', 'calm'))",
    "expand('public.n', '1', where_node => graph.eq('mail', 'A@B'))",
    "expand('public.n', '1', where_node => graph.eq('facts.k', 'v'))",
    "expand('public.n', '1', where_node => graph.gt('price', 2))",
    "search('name', 'N 2', mode => 'token')",
    "cypher($$MATCH (a:n {price: 1})-->(b) WHERE a.name STARTS WITH 'n' AND a.day >= date('2026-01-01')
              RETURN elementId(b) AS id ORDER BY id$$)",
    "cypher($$MERGE (n:n {id: 9, price: 1.5}) CREATE (n)-[:e]->(n) SET n.mood = 'wild' RETURN n$$)",
    "cypher($$MATCH (n:n {id: 9})-[r:e]->(), (m:moods {id: 'calm'}) SET r.note = 'x', n.name = m.id RETURN n$$)",
    "cypher($$MATCH (n:n {id: 9}) DETACH DELETE n RETURN count(*)$$)",
];

fn answers(db: &mut Session) -> Vec<Vec<String>> {
    let answer = |call| {
        let sql = format!("SELECT r::pg_catalog.text FROM graph.{call} r");
        let rows = db.client.query(&sql, &[]);
        let rows = rows.unwrap_or_else(|error| panic!("{call}: {error:?}"));
        assert!(!rows.is_empty(), "{call}");
        rows.iter()
            .map(|row| row.get::<_, String>(0).replace("public.", ""))
            .collect()
    };
    CALLS.map(answer).into()
}

#[test]
fn namesakes_in_public_or_before_pg_catalog_are_never_used() {
    let (database, mut db) = database(TABLES);
    let expected = answers(&mut db);
    let role = database.new_role();
    db.run(&format!(
        "GRANT CREATE ON SCHEMA public TO {role}; CREATE SCHEMA decoy AUTHORIZATION {role}"
    ));
    let mut stranger = database.connect_as(&role);
    for schema in ["decoy.", "public."] {
        stranger.run(&DECOYS.replace("@.", schema));
    }
    for path in ["public", "pg_temp, decoy, public, pg_catalog"] {
        let mut db = database.connect();
        db.run(&format!("{TEMPORARY}; SET search_path = {path}"));
        db.run("SELECT graph.auto_discover(), graph.build(), graph.status()");
        assert_eq!(answers(&mut db), expected, "{path}");
    }
}

#[test]
fn quoting_all_identifiers_changes_no_answer() {
    let (database, mut db) = database(TABLES);
    let call = "SELECT node_id FROM graph.expand('n', '1', where_node => graph.gt('price', 2))";
    assert_eq!(table(&mut db, call), Value::from(vec![vec!["3"]]));
    let mut quoting = database.connect();
    quoting.run("SET quote_all_identifiers = on");
    assert_eq!(table(&mut quoting, call), table(&mut db, call));
}
