//! Files that move a progress bar as they are read. The bar shows only on a terminal.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use graph_formats::Input;
use indicatif::{ProgressBar, ProgressStyle};

use crate::error::{Error, Result};
use crate::output::printable;

pub fn bar() -> ProgressBar {
    let style = ProgressStyle::with_template("{prefix} {wide_bar} {bytes}/{total_bytes}  {msg}");
    ProgressBar::new(0).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
}

enum Content {
    File(PathBuf),
    /// A pipe's bytes in a temporary file, since an import may read them twice. The file has no
    /// name, so it goes with the process.
    Spooled(File),
}

/// Reads a file that others read at the same time.
struct PositionedReader<'a> {
    file: &'a File,
    offset: u64,
}

impl Read for PositionedReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.file.seek(SeekFrom::Start(self.offset))?;
        let length = self.file.read(buffer)?;
        self.offset += length as u64;
        Ok(length)
    }
}

fn spool(mut pipe: impl Read) -> io::Result<(u64, Content)> {
    let mut file = tempfile::tempfile().map_err(|error| {
        let folder = std::env::temp_dir();
        io::Error::other(format!(
            "no temporary file in {}: {error}",
            folder.display()
        ))
    })?;
    Ok((io::copy(&mut pipe, &mut file)?, Content::Spooled(file)))
}

pub struct TrackedInput {
    name: String,
    content: Content,
    length: u64,
    bar: ProgressBar,
}

impl TrackedInput {
    pub fn new(path: &Path, bar: &ProgressBar) -> Result<Self> {
        let is_input = path == Path::new("-");
        let look = || {
            if is_input {
                spool(io::stdin().lock())
            } else if path.is_file() {
                Ok((path.metadata()?.len(), Content::File(path.to_owned())))
            } else {
                spool(File::open(path)?)
            }
        };
        let (length, content) = look().map_err(|error| Error::about(path, &error))?;
        let name = match is_input {
            true => "standard input".to_owned(),
            false => path.display().to_string(),
        };
        Ok(Self {
            name,
            content,
            length,
            bar: bar.clone(),
        })
    }
}

impl Input for TrackedInput {
    fn name(&self) -> Option<String> {
        Some(self.name.clone())
    }

    fn open(&self) -> io::Result<Box<dyn Read + '_>> {
        let without_folder = self.name.rsplit('/').next().unwrap_or_default();
        self.bar.set_prefix(printable(without_folder));
        self.bar.set_length(self.length);
        self.bar.set_position(0);
        Ok(match &self.content {
            Content::File(path) => Box::new(self.bar.wrap_read(File::open(path)?)),
            Content::Spooled(file) => {
                Box::new(self.bar.wrap_read(PositionedReader { file, offset: 0 }))
            }
        })
    }
}
