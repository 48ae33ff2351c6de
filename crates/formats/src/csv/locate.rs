//! Finds the delimiter and the header among the first lines of a CSV file.

use super::header::recognize;
use super::record::Record;

const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];
const MAX_TITLE_ROWS: usize = 20;

pub struct Start {
    pub delimiter: u8,
    /// The bytes above the header, and whether there is a title in them.
    pub skip: usize,
    pub has_title: bool,
}

/// Excel's `sep=;` line: its delimiter and its length.
fn declared_delimiter(head: &[u8]) -> Option<(u8, usize)> {
    match head {
        [
            b's',
            b'e',
            b'p',
            b'=',
            delimiter @ 1..=127,
            b'\r' | b'\n',
            ..,
        ] => Some((*delimiter, 6)),
        _ => None,
    }
}

/// The first row that some delimiter turns into a header. Without one, the first row.
pub fn header(head: &[u8], given: Option<u8>) -> Start {
    let declared = declared_delimiter(head);
    let skip = declared.map_or(0, |(_, length)| length);
    let given = given.or(declared.map(|(delimiter, _)| delimiter));
    let candidates = given.map_or(DELIMITERS.to_vec(), |given| vec![given]);
    let found = (candidates.into_iter()).filter_map(|delimiter| search(head, skip, delimiter));
    let best = found.min_by_key(|(start, width)| (start.skip, usize::MAX - width));
    best.map(|(start, _)| start).unwrap_or(Start {
        delimiter: given.unwrap_or(b','),
        skip,
        has_title: false,
    })
}

/// The header under `delimiter`, and its width.
fn search(head: &[u8], skip: usize, delimiter: u8) -> Option<(Start, usize)> {
    let mut rest = head.get(skip..)?;
    let mut record = Record::default();
    let (mut titles, mut widest_title) = (0, 0);
    while !rest.is_empty() && titles <= MAX_TITLE_ROWS {
        let row = rest;
        if record.read(&mut rest, delimiter, 1).is_err() {
            // A title may hold stray quotes, and a long header may be cut short.
            let end = memchr::memchr2(b'\n', b'\r', row).map_or(row.len(), |end| end + 1);
            rest = row.get(end..)?;
        } else if record.is_blank() {
            continue;
        }
        let cells: Vec<_> = record.cells().collect();
        let width = cells.iter().filter(|cell| !cell.is_blank()).count();
        if let Some((_, roles)) = recognize(&cells) {
            // Below rows as wide as itself, a lone "id" is more likely a value than a name.
            if width > widest_title || roles.iter().flatten().count() > 1 {
                let start = Start {
                    delimiter,
                    skip: head.len() - row.len(),
                    has_title: titles > 0,
                };
                return Some((start, width));
            }
        }
        titles += 1;
        widest_title = widest_title.max(width);
    }
    None
}

/// For a file without a header: its first row below any comments, and the delimiter that splits it
/// into `width` cells.
pub fn first_row(head: &[u8], given: Option<u8>, width: usize) -> Start {
    let declared = declared_delimiter(head);
    let given = given.or(declared.map(|(delimiter, _)| delimiter));
    let mut rest = head.split_at(declared.map_or(0, |(_, length)| length)).1;
    let mut has_title = false;
    while let comment @ [b'#', b' ' | b'\r' | b'\n', ..] = rest.trim_ascii_start()
        && let Some(end) = memchr::memchr2(b'\n', b'\r', comment)
    {
        let below = comment.split_at(end).1;
        rest = below.strip_prefix(b"\r\n").unwrap_or(below.split_at(1).1);
        has_title = true;
    }
    let fits = |delimiter: &u8| {
        let mut record = Record::default();
        let read = record.read(&mut rest.trim_ascii_start(), *delimiter, 1);
        read.is_ok() && record.len() == width
    };
    let detected = || DELIMITERS.into_iter().chain([b' ']).find(fits);
    Start {
        delimiter: given.or_else(detected).unwrap_or(b','),
        skip: head.len() - rest.len(),
        has_title,
    }
}
