//! `docs/reference.md`, written from the catalog's comments and the code's lists of errors.

use std::collections::BTreeSet;
use std::fs;

use graph_tests::{Database, Session, project_path};

const PAGE: &str = "docs/reference.md";

const OPENING: &str = "# Reference

Everything is in the schema `graph`. `make reference` writes this page from the catalog.
";

/// Each function's section, name, arguments, result and comment. Quotes are left out,
/// since they differ between versions of PostgreSQL.
const FUNCTIONS: &str = r#"
    SELECT CASE WHEN comment ~ '^Internal' OR proname ~ '_ref_(in|out)$' THEN 'Internal'
                WHEN comment ~ '^A filter' THEN 'Filters'
                WHEN proname ~ '^(cypher|gql)' THEN 'Cypher and GQL'
                WHEN proargnames[:pronargs] && '{session_id, request}' THEN 'Stored graphs'
                ELSE 'The table graph' END,
           proname::text,
           regexp_replace(replace(pg_get_function_arguments(oid), ' DEFAULT ', ' = '),
                          '::[a-z ]+(\[\])?|"', '', 'g'),
           replace(pg_get_function_result(oid), '"', ''), comment
    FROM pg_proc, obj_description(oid, 'pg_proc') comment
    WHERE pronamespace = 'graph'::regnamespace ORDER BY proname COLLATE "C", oid"#;

const VIEWS: &str = "
    SELECT format('`%s`', relname), obj_description(oid, 'pg_class'),
           (SELECT string_agg(attname, ', ' ORDER BY attnum) FROM pg_attribute WHERE attrelid = c.oid)
    FROM pg_class c WHERE relnamespace = 'graph'::regnamespace AND relkind = 'v' ORDER BY relname";

const SETTINGS: &str = "
    SELECT format('`%s`', name), coalesce('`' || nullif(current_setting(name), '') || '`', 'empty'),
           CASE context WHEN 'user' THEN 'Anyone' WHEN 'superuser' THEN 'A superuser, or with `GRANT SET`'
                        ELSE '`postgresql.conf`' END, short_desc
    FROM pg_settings WHERE name ~ '^graph[.]' ORDER BY name COLLATE \"C\"";

fn rows(db: &mut Session, query: &str) -> Vec<Vec<String>> {
    let rows = db.client.query(query, &[]).unwrap();
    let cells = |row: &postgres::Row| (0..row.len()).map(|at| row.get(at)).collect();
    rows.iter().map(cells).collect()
}

fn table(heading: &str, columns: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let line = |cells: Vec<String>| format!("| {} |\n", cells.join(" | "));
    let header = columns.iter().map(|name| name.to_string()).collect();
    let lines = [header, vec!["---".to_owned(); columns.len()]]
        .into_iter()
        .chain(rows);
    format!("\n## {heading}\n\n{}", lines.map(line).collect::<String>())
}

fn functions(db: &mut Session) -> String {
    let all = rows(db, FUNCTIONS);
    let of = |section| all.iter().filter(move |row| row[0] == section);
    let mut page = String::new();
    for section in [
        "Stored graphs",
        "Cypher and GQL",
        "The table graph",
        "Filters",
    ] {
        let row = |row: &Vec<String>| {
            let signature = format!("`({})` → `{}`", row[2], row[3]);
            vec![
                format!("**`{}`**", row[1]),
                format!("{}<br>{signature}", row[4]),
            ]
        };
        page += &table(
            section,
            &["Function", "Meaning, arguments and result"],
            of(section).map(row),
        );
    }
    let internal = Vec::from_iter(of("Internal").map(|row| format!("`{}`", row[1])));
    page + &format!(
        "\n## Internal\n\nNot for clients: {}.\n",
        internal.join(", ")
    )
}

/// Each name that stands before a SQLSTATE among the strings of a source file.
fn errors_in(file: &str, quote: char) -> BTreeSet<(String, String)> {
    let is_state = |text: &str| {
        let is_symbol = |symbol: char| symbol.is_ascii_uppercase() || symbol.is_ascii_digit();
        text.len() == 5 && text.chars().all(is_symbol)
    };
    let source = fs::read_to_string(project_path(file)).unwrap();
    let pieces = Vec::from_iter(source.split(quote));
    let pairs = pieces
        .windows(3)
        .filter(|run| run[1].trim() == "," && is_state(run[2]));
    let found = BTreeSet::from_iter(pairs.map(|run| (run[0].to_owned(), run[2].to_owned())));
    assert!(found.len() > 2, "{file} no longer lists its errors so");
    found
}

/// An error's meaning comes from its row in `docs/errors.md`, which must have the code's SQLSTATE.
fn errors() -> String {
    let manual = fs::read_to_string(project_path("docs/errors.md")).unwrap();
    let mut own = errors_in("crates/model/src/error.rs", '"');
    own.extend(errors_in("sql/router.sql", '\''));
    let own = own.into_iter().map(|(name, state)| {
        let (name, middle) = (format!("`{name}`"), format!(" | {state} | "));
        let mut rows = manual.lines().filter_map(|line| line.split_once(&middle));
        let row = rows.find(|(names, _)| names.contains(&name));
        let (_, when) = row.unwrap_or_else(|| panic!("docs/errors.md lacks {name} with {state}"));
        vec![name, state, when.trim_end_matches(" |").to_owned()]
    });
    let cypher = errors_in("crates/query/src/error.rs", '"')
        .into_iter()
        .map(|(name, state)| {
            let when = "A fault of a [Cypher statement](cypher.md#errors); 42601 before it runs";
            vec![format!("`{name}`"), state, when.to_owned()]
        });
    table("Errors", &["Name", "SQLSTATE", "When"], own.chain(cypher))
}

#[test]
fn the_reference_lists_every_function_view_setting_and_error() {
    let (_database, mut db) = Database::with_graph();
    let page = [
        OPENING.to_owned(),
        functions(&mut db),
        table("Views", &["View", "Rows", "Columns"], rows(&mut db, VIEWS)),
        table(
            "Settings",
            &["Setting", "Default", "Who may set it", "Meaning"],
            rows(&mut db, SETTINGS),
        ),
        errors(),
    ]
    .concat();
    if std::env::var_os("GRAPH_WRITE_REFERENCE").is_some() {
        fs::write(project_path(PAGE), &page).unwrap();
    }
    let written = fs::read_to_string(project_path(PAGE)).unwrap();
    let missing = page.lines().find(|line| !written.contains(line));
    assert!(
        written == page,
        "{PAGE} is out of date: run `make reference`. It lacks {missing:?}"
    );
}
