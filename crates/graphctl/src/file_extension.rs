//! Maps file extensions to formats. No file is written under an extension that misleads.

use std::path::Path;

use graph_formats::Format;

use crate::error::{Error, Result};

/// Extensions of files that are about to be renamed, which name no type.
const TEMPORARY: [&str; 6] = ["bak", "new", "out", "part", "temp", "tmp"];
/// The longest extension that can name a type. The random suffix of `mktemp` is longer.
const LONGEST_TYPE: usize = 9;

/// Types that no export has: pictures, documents, archives, and the files of other programs.
const OTHER_TYPES: [&str; 30] = [
    "7z", "arrow", "avro", "bmp", "bz2", "cypher", "docx", "eps", "gexf", "gif", "gml", "html",
    "jpeg", "jpg", "lz4", "ods", "parquet", "pdf", "png", "sql", "svg", "svgz", "tar", "tgz",
    "webp", "xls", "xlsx", "xz", "zip", "zst",
];

fn last_extension(path: &Path) -> String {
    let extension = path.extension().unwrap_or_default();
    extension.to_string_lossy().to_lowercase()
}

/// The extension in lower case, ignoring a final `.gz`. It is empty if there is none.
fn of(path: &Path) -> String {
    match last_extension(path) {
        extension if extension == "gz" => last_extension(&path.with_extension("")),
        extension => extension,
    }
}

pub fn is_gzip(path: &Path) -> bool {
    matches!(&*last_extension(path), "gz" | "svgz")
}

/// The formats that an extension stands for, the usual one first.
fn formats(extension: &str) -> Vec<Format> {
    use Format::*;
    match extension {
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
    let (extension, name) = (of(path), path.display());
    let formats = formats(&extension);
    if OTHER_TYPES.contains(&&*extension) {
        return Err(Error::with_hint(
            format!("{name}: export writes no .{extension} files"),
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
    let extension = of(path);
    let names_a_type = extension.len() <= LONGEST_TYPE
        && extension.contains(char::is_alphabetic)
        && !TEMPORARY.contains(&&*extension);
    if !names_a_type || matches!(&*extension, "svg" | "svgz" | "xml") {
        return Ok(());
    }
    Err(Error::with_hint(
        format!("{}: draw writes SVG, not .{extension}", path.display()),
        "End the name in .svg. For another type, pipe the output to a converter such as rsvg-convert.",
    ))
}
