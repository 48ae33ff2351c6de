use graph_algo::Page;
use graph_algo::text_search::{Mode, Pattern, Search};
use graph_model::LabelFilter;
use serde_json::json;

use crate::memory::Memory;

#[test]
fn search_modes_treat_every_character_as_text() {
    let mut graph = Memory::default();
    let names = [
        ("f", json!("Ada Lovelace")),
        ("e", json!("ada")),
        ("d", json!("100% Nevada")),
        ("c", json!(["x_y", "ΟΔΟΣ"])),
        ("b", json!(100)),
        ("a", json!({"ada": "ada"})),
    ];
    for (key, (id, name)) in (1..).zip(names) {
        graph.add_vertex(key, id, &["v"], json!({"name": name}));
    }
    for (mode, text, case_sensitive, expected) in [
        (Mode::Contains, "ADA", false, "def"),
        (Mode::Contains, "Ada", true, "f"),
        (Mode::Contains, "%", false, "d"),
        (Mode::Contains, "_", false, "c"),
        (Mode::Exact, "Ada", false, "e"),
        (Mode::Exact, "100", false, "b"),
        (Mode::Exact, "οδος", false, "c"),
        (Mode::Prefix, "ada", false, "ef"),
        (Mode::Token, "ada", false, "ef"),
        (Mode::Token, "lovelace, ada", false, "f"),
        (Mode::Token, "%", false, ""),
    ] {
        let search = Search {
            property: "name",
            pattern: Pattern::new(text, mode, case_sensitive, &|| Ok(())).unwrap(),
            labels: LabelFilter::ANY,
            page: Page::ALL,
        };
        let ids = |search: &Search| -> String {
            search
                .run(&graph.source)
                .unwrap()
                .into_iter()
                .map(|at| at.0)
                .collect()
        };
        assert_eq!(ids(&search), expected, "{mode:?} {text}");
        let page = Page { offset: 1, rows: 1 };
        assert_eq!(
            ids(&Search { page, ..search }),
            expected.get(1..2).unwrap_or("")
        );
    }
}
