//! Where results and messages go.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::error::{Error, Result};
use crate::file_extension::is_gzip;

/// Text from a file or a graph, with nothing in it that a terminal would obey.
pub fn printable(text: &str) -> String {
    let show = |character: char| match character.is_control() {
        true => character.escape_default().to_string(),
        false => character.to_string(),
    };
    text.chars().map(show).collect()
}

/// Writes a line to standard error, if anyone is there to read it.
pub fn tell(kind: &str, message: &str) {
    let _ = writeln!(io::stderr(), "{kind}: {}", printable(message));
}

/// Lets `write` fill a file or standard output. A file is replaced only once it is complete.
pub fn write_to(
    path: Option<&Path>,
    write: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<()> {
    let Some(path) = path.filter(|path| *path != Path::new("-")) else {
        return fill(io::stdout().lock(), false, write);
    };
    let named = |error| match error {
        Error::Io(error) => Error::about(path, &error),
        other => other,
    };
    replace(path, |file| fill(file, is_gzip(path), write)).map_err(named)
}

fn replace(path: &Path, write: impl FnOnce(&File) -> Result<()>) -> Result<()> {
    let old = path.metadata().ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        return write(&File::create(path)?);
    }
    let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let mut partial = path.clone().into_os_string();
    partial.push(format!(".{}.partial", std::process::id()));
    let partial = PathBuf::from(partial);
    let file = File::create_new(&partial)?;
    let finish = || {
        if let Some(old) = old {
            file.set_permissions(old.permissions())?;
        }
        write(&file)?;
        file.sync_all()?;
        Ok(fs::rename(&partial, &path)?)
    };
    finish().inspect_err(|_| drop(fs::remove_file(&partial)))
}

fn fill(
    out: impl Write,
    gzip: bool,
    write: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<()> {
    let mut out = BufWriter::new(out);
    if gzip {
        let mut packed = GzEncoder::new(&mut out, Compression::default());
        write(&mut packed)?;
        packed.finish()?;
    } else {
        write(&mut out)?;
    }
    Ok(out.flush()?)
}
