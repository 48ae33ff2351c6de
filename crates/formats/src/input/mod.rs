//! The one place that opens a file: it unpacks gzip, finds the format and decodes text to UTF-8.

mod decode;
mod detect;
mod reader;
mod unpack;

use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;

use encoding_rs::Encoding;

pub use detect::Syntax;
pub use reader::Reader;
pub use unpack::Tick;

use crate::Result;
use crate::tinkerpop::gryo;
use decode::Decoder;
use unpack::Unpacked;

/// A file that gives the same bytes each time it is opened.
pub trait Input {
    /// What warnings and errors call the file, if it has a name.
    fn name(&self) -> Option<String> {
        None
    }

    fn open(&self) -> io::Result<Box<dyn Read + '_>>;
}

impl Input for &[u8] {
    fn open(&self) -> io::Result<Box<dyn Read + '_>> {
        Ok(Box::new(*self))
    }
}

impl Input for PathBuf {
    fn name(&self) -> Option<String> {
        Some(self.display().to_string())
    }

    fn open(&self) -> io::Result<Box<dyn Read + '_>> {
        // A pipe would be found empty the second time, and its edges lost.
        if !self.metadata()?.is_file() {
            return Err(io::Error::other("not a regular file"));
        }
        Ok(Box::new(File::open(self)?))
    }
}

/// Opens `input` at its start. `syntax` and `encoding` are detected where they are not given.
pub fn open<'a>(
    input: &'a dyn Input,
    syntax: Option<Syntax>,
    encoding: Option<&'static Encoding>,
    tick: Tick<'a>,
) -> Result<(Syntax, Reader<'a>)> {
    let mut bytes = Unpacked::new(input.open()?, tick)?;
    let mut head = Vec::new();
    bytes.read_block(&mut head)?;
    let syntax = syntax.or_else(|| gryo::sniff(&head).then_some(Syntax::Gryo(None)));
    let decoder = match syntax {
        Some(Syntax::Gryo(_)) => Decoder::binary(),
        _ => {
            detect::refuse_archive(&head)?;
            Decoder::for_text(&mut head, encoding)?
        }
    };
    let mut reader = Reader::new(bytes, head, decoder);
    let syntax = match syntax {
        Some(syntax) => syntax,
        None => detect::text_syntax(&mut reader).map_err(|error| reader.cause(error))?,
    };
    Ok((syntax, reader))
}
