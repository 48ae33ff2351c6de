//! The bytes in which the feed stores changes.

use graph_model::change::{Action, Change, ChangeLog, decode, decode_public};
use graph_model::{EdgeRef, ElementRef, ErrorKind, Key, Rev};
use rand::prelude::*;

pub fn random_change(rng: &mut StdRng) -> Change<'static> {
    let [key, source, target, rev] = [(); 4].map(|()| i64::MAX >> rng.random_range(0..63));
    let [key, source, target] = [key, source, target].map(Key);
    let elements = [
        ElementRef::Vertex(key),
        ElementRef::Edge(EdgeRef {
            key,
            source,
            target,
        }),
    ];
    let actions = [
        Action::Added(Rev(rev)),
        Action::Updated(Rev(rev)),
        Action::Deleted,
        Action::Replaced,
    ];
    let (element, action) = (
        *elements.choose(rng).unwrap(),
        *actions.choose(rng).unwrap(),
    );
    let [id, label] = [(); 2].map(|()| {
        *["a", "quote \" and \\", "line\n", "é😀"]
            .choose(rng)
            .unwrap()
    });
    let has_label = matches!((element, action), (ElementRef::Edge(_), Action::Added(_)));
    Change {
        id,
        element,
        action,
        label: if has_label { label } else { "" },
    }
}

#[test]
fn a_log_decodes_to_its_changes_and_clients_see_no_replaced_element() {
    let mut rng = StdRng::seed_from_u64(1);
    for count in 0..100 {
        let mut changes = Vec::from_iter((0..count).map(|_| random_change(&mut rng)));
        let log = ChangeLog::from_iter(changes.iter().copied());
        assert_eq!(decode(log.as_bytes()).unwrap(), changes);
        changes.retain(|change| change.action != Action::Replaced);
        assert_eq!(decode_public(log.as_bytes()).unwrap(), changes);
        assert_eq!(log.len(), changes.len());
    }
}

#[test]
fn the_stored_format_is_fixed() {
    let edge = ElementRef::Edge(EdgeRef {
        key: Key(300),
        source: Key(1),
        target: Key(2),
    });
    let vertex = ElementRef::Vertex(Key(5));
    for (element, action, label, bytes) in [
        (
            edge,
            Action::Added(Rev(1)),
            "to",
            &b"\x04\xac\x02\x01\x02\x01\x01x\x02to"[..],
        ),
        (vertex, Action::Updated(Rev(9)), "", b"\x01\x05\x09\x01x"),
        (edge, Action::Deleted, "", b"\x06\xac\x02\x01\x02\x01x"),
        (vertex, Action::Replaced, "", b"\x03\x05\x01x"),
    ] {
        let change = Change {
            id: "x",
            element,
            action,
            label,
        };
        assert_eq!(ChangeLog::from_iter([change]).as_bytes(), bytes);
    }
}

#[test]
fn a_truncated_record_an_unknown_flag_or_broken_text_is_corruption() {
    let is_corrupt =
        |bytes: &[u8]| decode(bytes).is_err_and(|error| error.kind() == ErrorKind::DataCorrupted);
    let mut rng = StdRng::seed_from_u64(2);
    for _ in 0..100 {
        let log = ChangeLog::from_iter([random_change(&mut rng)]);
        let bytes = log.as_bytes();
        assert!((1..bytes.len()).all(|length| is_corrupt(&bytes[..length])));
    }
    assert!(is_corrupt(b"\x0a\x05\x01x") && is_corrupt(b"\x02\x05\x01\xff"));
}
