//! What the name of a file says about its content. No file is written under a name that misleads.

use std::path::Path;

use graph_formats::Format;

use crate::error::{Error, Result};

/// Endings of files that are about to be renamed, which name no type.
const TEMPORARY: [&str; 6] = ["bak", "new", "out", "part", "temp", "tmp"];
/// The random ending that `mktemp` gives is longer.
const LONGEST_TYPE: usize = 9;

/// Types that no export has: pictures, documents, archives, and the files of other programs.
const FOREIGN: [&str; 30] = [
    "7z", "arrow", "avro", "bmp", "bz2", "cypher", "docx", "eps", "gexf", "gif", "gml", "html",
    "jpeg", "jpg", "lz4", "ods", "parquet", "pdf", "png", "sql", "svg", "svgz", "tar", "tgz",
    "webp", "xls", "xlsx", "xz", "zip", "zst",
];

fn last(path: &Path) -> String {
    let ending = path.extension().unwrap_or_default();
    ending.to_string_lossy().to_lowercase()
}

/// In lower case and without a further `.gz`. It is empty if there is none.
fn of(path: &Path) -> String {
    match last(path) {
        ending if ending == "gz" => last(&path.with_extension("")),
        ending => ending,
    }
}

pub fn is_gzip(path: &Path) -> bool {
    matches!(&*last(path), "gz" | "svgz")
}

/// The formats that an ending stands for, the usual one first.
fn formats(ending: &str) -> Vec<Format> {
    use Format::*;
    match ending {
        "xml" => vec![GraphMl],
        "json" => vec![GraphSon3, GraphSon2, GraphSon1, Jsonl],
        "graphson" => vec![GraphSon3, GraphSon2, GraphSon1],
        // GraphSON has one JSON text on each line too.
        "jsonl" => vec![Jsonl, GraphSon3, GraphSon2, GraphSon1],
        "kryo" | "gryo" => vec![Gryo3, Gryo1],
        "gv" => vec![Dot],
        "mmd" => vec![Mermaid],
        name => name.parse().into_iter().collect(),
    }
}

/// The format to export to a file: the one that was asked for, or else that of its name.
pub fn export_format(path: &Path, asked: Option<Format>) -> Result<Format> {
    let (ending, name) = (of(path), path.display());
    let formats = formats(&ending);
    if FOREIGN.contains(&&*ending) {
        return Err(Error::with_hint(
            format!("{name}: export writes no .{ending} files"),
            "Use the ending of a format that --format lists, and .gz to pack it. For a picture, use draw.",
        ));
    }
    match (asked, formats.first()) {
        (Some(asked), Some(usual)) if !formats.contains(&asked) => Err(Error::with_hint(
            format!("{name}: the name says {usual}, and --format says {asked}"),
            "Change one of them, or redirect standard output.",
        )),
        (Some(format), _) | (None, Some(&format)) => Ok(format),
        (None, None) => Err(Error::with_hint(
            format!("the name {name} does not tell the format"),
            "Pass --format.",
        )),
    }
}

/// Refuses a name that gives another type than SVG.
pub fn check_svg(path: &Path) -> Result<()> {
    let ending = of(path);
    let names_a_type = ending.len() <= LONGEST_TYPE
        && ending.contains(char::is_alphabetic)
        && !TEMPORARY.contains(&&*ending);
    if !names_a_type || matches!(&*ending, "svg" | "svgz" | "xml") {
        return Ok(());
    }
    Err(Error::with_hint(
        format!("{}: draw writes SVG, not .{ending}", path.display()),
        "End the name in .svg. For another type, pipe the output to a converter such as rsvg-convert.",
    ))
}
