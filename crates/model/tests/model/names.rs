//! Ids, labels and the names of graphs.

use graph_model::{
    ElementId, ErrorKind, GraphName, IndexName, Label, Labels, Result, UserId, quoted,
};

#[test]
fn every_name_has_1_to_512_bytes() {
    let constructors: [fn(&str) -> Result<()>; 6] = [
        |text| ElementId::new(text, "element_id").map(drop),
        |text| Label::new(text).map(drop),
        |text| UserId::new(text).map(drop),
        |text| IndexName::new(text).map(drop),
        |text| GraphName::new(text, "alias").map(drop),
        |text| GraphName::new("session", text).map(drop),
    ];
    for new in constructors {
        let longest = "é".repeat(256);
        assert!(new("x").is_ok() && new(&longest).is_ok());
        assert_eq!(new("").unwrap_err().kind(), ErrorKind::InvalidRequest);
        let error = new(&(longest + "x")).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::LimitExceeded);
        assert_eq!(error.detail()["limit"], 512);
    }
}

#[test]
fn an_id_may_be_blank_but_a_label_may_not() {
    assert_eq!(ElementId::new(" ", "element_id").unwrap().as_str(), " ");
    assert_eq!(
        Label::new(" \t").unwrap_err().kind(),
        ErrorKind::InvalidRequest
    );
}

#[test]
fn labels_keep_their_order_without_blanks_and_repeats() {
    let labels = Labels::new(["b", "", "a", " ", "b", "A"]).unwrap();
    let texts: Vec<_> = labels.as_slice().iter().map(Label::as_str).collect();
    assert_eq!(texts, ["b", "a", "A"]);
    assert_eq!(
        Labels::new(["", " "]).unwrap_err().kind(),
        ErrorKind::InvalidVertexLabels
    );
}

#[test]
fn ids_sort_by_their_bytes() {
    let mut ids = ["é", "a", "Z", "10", "9"].map(ElementId::from_stored);
    ids.sort();
    assert_eq!(
        ids.each_ref().map(ElementId::as_str),
        ["10", "9", "Z", "a", "é"]
    );
}

#[test]
fn a_name_in_a_message_is_escaped_and_cut_between_characters() {
    assert_eq!(ElementId::from_stored("a\"b\n").to_string(), r#""a\"b\n""#);
    assert_eq!(
        quoted(&"€".repeat(50)),
        format!("\"{}\"...", "€".repeat(42))
    );
}
