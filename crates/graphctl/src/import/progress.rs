//! Files that move a progress bar as they are read. The bar shows only on a terminal.

use std::fs::File;
use std::io::{self, Read};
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
    /// A pipe gives its bytes once, and an import may need them again.
    Kept(Vec<u8>),
}

pub struct Tracked {
    name: String,
    content: Content,
    length: u64,
    bar: ProgressBar,
}

impl Tracked {
    pub fn new(path: &Path, bar: &ProgressBar) -> Result<Self> {
        let is_input = path == Path::new("-");
        let look = || {
            let mut bytes = Vec::new();
            if is_input {
                io::stdin().read_to_end(&mut bytes)?;
            } else if path.is_file() {
                return Ok((path.metadata()?.len(), Content::File(path.to_owned())));
            } else {
                File::open(path)?.read_to_end(&mut bytes)?;
            }
            Ok((bytes.len() as u64, Content::Kept(bytes)))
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

impl Input for Tracked {
    fn name(&self) -> Option<String> {
        Some(self.name.clone())
    }

    fn open(&self) -> io::Result<Box<dyn Read + '_>> {
        self.bar.set_prefix(printable(&self.name));
        self.bar.set_length(self.length);
        self.bar.set_position(0);
        Ok(match &self.content {
            Content::File(path) => Box::new(self.bar.wrap_read(File::open(path)?)),
            Content::Kept(bytes) => Box::new(self.bar.wrap_read(bytes.as_slice())),
        })
    }
}
