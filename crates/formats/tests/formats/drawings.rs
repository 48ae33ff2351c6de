use graph_formats::Format;
use serde_json::{Value, json};

use crate::imported::read;

const GRAPH: &str = r#"{"element_id":"end","labels":["p"],"props":{"name":"\"];\\N<b>&lt;","age":3}}
{"element_id":"a\\","labels":["p","q"]}
{"element_id":"e","label":"direction TB|`x`","from_id":"end","to_id":"a\\"}"#;

#[test]
fn dot_keeps_a_users_text_inside_its_quotes() {
    let mut imported = read(GRAPH);
    let expected = r#"digraph {
  rankdir=LR;
  "end" [label="\"];\\N<b>&amp;lt;\n(p)"];
  "a\\" [label="a\\\n(p, q)"];
  "end" -> "a\\" [label="direction TB|`x`"];
}
"#;
    assert_eq!(imported.export(Format::Dot, Value::Null), expected);
    assert!(imported.graph.warnings.messages()[0].contains("leaves out"));
}

#[test]
fn mermaid_never_takes_a_users_text_for_syntax() {
    let expected = r##"flowchart LR
  v_end["#34;#93;#59;#92;N#60;b#62;#38;lt#59;<br>(p)"]
  v_a_5c_["a#92;<br>(p, q)"]
  v_end -->|"direction#32;TB#124;#96;x#96;"| v_a_5c_
"##;
    assert_eq!(read(GRAPH).export(Format::Mermaid, Value::Null), expected);
}

#[test]
fn options_choose_the_caption_and_direction() {
    let file = read(GRAPH).export(
        Format::Mermaid,
        json!({"caption": "age", "direction": "tb"}),
    );
    assert!(
        file.starts_with("flowchart TB\n  v_end[\"3<br>(p)\"]\n"),
        "{file}"
    );
}
