//! Chooses a text's encoding and turns it into UTF-8. No byte is ever replaced, and no guess is silent.
//!
//! A byte-order mark wins over the option, and the option over an XML declaration.

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::Result;
use crate::message::{invalid, quote};

pub struct Decoder {
    state: State,
    /// The warning that names the encoding, if one had to be assumed.
    pub warning: Option<String>,
}

enum State {
    Binary,
    /// Only ASCII so far, which UTF-8 and Windows-1252 share: either may follow.
    Ascii,
    Known(encoding_rs::Decoder),
}

impl Decoder {
    pub fn binary() -> Self {
        Self::new(State::Binary)
    }

    /// Removes the byte-order mark from `head`, the first block of the file.
    pub fn for_text(head: &mut Vec<u8>, given: Option<&'static Encoding>) -> Result<Self> {
        if head.starts_with(b"\xff\xfe\0\0") || head.starts_with(b"\0\0\xfe\xff") {
            return Err(invalid(1, "the file is in UTF-32; save it as UTF-8"));
        }
        if let Some((encoding, length)) = Encoding::for_bom(head) {
            head.drain(..length);
            return Ok(Self::known(encoding));
        }
        if let Some(encoding) = given {
            return Ok(Self::known(encoding));
        }
        if let Some(encoding) = unmarked_utf16(head) {
            return Ok(Self::assumed(encoding, "has no byte-order mark"));
        }
        let Some(label) = declared_label(head) else {
            return Ok(Self::new(State::Ascii));
        };
        match Encoding::for_label_no_replacement(label) {
            // A declaration that could be read as ASCII is not in UTF-16, whatever it says.
            Some(encoding) if [UTF_8, UTF_16LE, UTF_16BE].contains(&encoding) => {
                Ok(Self::new(State::Ascii))
            }
            Some(encoding) => Ok(Self::known(encoding)),
            None => {
                let label = quote(&String::from_utf8_lossy(label));
                Err(invalid(1, format!("unknown encoding {label}")))
            }
        }
    }

    fn new(state: State) -> Self {
        Self {
            state,
            warning: None,
        }
    }

    fn known(encoding: &'static Encoding) -> Self {
        Self::new(State::Known(encoding.new_decoder_without_bom_handling()))
    }

    fn assumed(encoding: &'static Encoding, reason: &str) -> Self {
        let warning = format!(
            "the file {reason} and was read as {}; set the option \"encoding\" if that is wrong",
            encoding.name()
        );
        Self {
            warning: Some(warning),
            ..Self::known(encoding)
        }
    }

    /// Moves the text of `raw` to the end of `text`. It may leave bytes in `raw` for the next call.
    /// On an error, `text` ends where the fault is.
    pub fn decode(
        &mut self,
        raw: &mut Vec<u8>,
        last: bool,
        text: &mut Vec<u8>,
    ) -> std::result::Result<(), String> {
        match &mut self.state {
            State::Binary => text.append(raw),
            State::Ascii => {
                let ascii = Encoding::ascii_valid_up_to(raw);
                text.extend_from_slice(raw.get(..ascii).unwrap_or_default());
                raw.drain(..ascii);
                // One character is too little evidence, so the choice waits for a run of bytes.
                if !raw.is_empty() && (last || raw.len() >= 1024) {
                    *self = Self::for_first_non_ascii(raw);
                    return self.decode(raw, last, text);
                }
            }
            State::Known(decoder) => {
                let start = text.len();
                let room = decoder.max_utf8_buffer_length_without_replacement(raw.len());
                text.resize(start + room.unwrap_or_default(), 0);
                let room = text.get_mut(start..).unwrap_or_default();
                let (result, _, written) =
                    decoder.decode_to_utf8_without_replacement(raw, room, last);
                text.truncate(start + written);
                raw.clear();
                if result != DecoderResult::InputEmpty {
                    return Err(format!(
                        "the text is not valid {}; set the option \"encoding\" to the file's encoding",
                        decoder.encoding().name()
                    ));
                }
            }
        }
        Ok(())
    }

    /// Any well-formed UTF-8 character means UTF-8, so that a damaged file is refused, not garbled.
    fn for_first_non_ascii(raw: &[u8]) -> Self {
        if raw.utf8_chunks().any(|chunk| !chunk.valid().is_ascii()) {
            Self::known(UTF_8)
        } else {
            Self::assumed(WINDOWS_1252, "is not UTF-8")
        }
    }
}

/// Every format starts with ASCII, and in UTF-16 half of its bytes are zero.
fn unmarked_utf16(head: &[u8]) -> Option<&'static Encoding> {
    match head {
        [1..=127, 0, 1..=127, 0, ..] => Some(UTF_16LE),
        [0, 1..=127, 0, 1..=127, ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// The `encoding` of an XML declaration.
fn declared_label(head: &[u8]) -> Option<&[u8]> {
    let declaration = head.trim_ascii_start().strip_prefix(b"<?xml")?;
    let declaration = declaration.split(|byte| *byte == b'>').next()?;
    let start = memchr::memmem::find(declaration, b"encoding")?;
    let mut parts = declaration.get(start..)?.split(|b| b"\"'".contains(b));
    parts.nth(1)
}
