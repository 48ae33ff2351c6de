//! The structure of a JSON text, for telling formats apart by their first bytes.

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Token<'a> {
    Open,
    Close,
    /// An object's key, as written.
    Key(&'a [u8]),
}

/// The structure of a JSON text, which may be cut short or broken.
pub struct Tokens<'a>(pub &'a [u8]);

impl<'a> Tokens<'a> {
    fn rest_of_string(&mut self) -> Option<&'a [u8]> {
        let mut end = 0;
        loop {
            end += memchr::memchr2(b'"', b'\\', self.0.get(end..)?)?;
            if self.0.get(end) == Some(&b'"') {
                let string = self.0.get(..end);
                self.0 = self.0.get(end + 1..)?;
                return string;
            }
            end += 2;
        }
    }
}

impl<'a> Iterator for Tokens<'a> {
    type Item = Token<'a>;

    fn next(&mut self) -> Option<Token<'a>> {
        loop {
            let (byte, rest) = self.0.split_first()?;
            self.0 = rest;
            match byte {
                b'{' | b'[' => return Some(Token::Open),
                b'}' | b']' => return Some(Token::Close),
                b'"' => {
                    let string = self.rest_of_string()?;
                    if self.0.trim_ascii_start().starts_with(b":") {
                        return Some(Token::Key(string));
                    }
                }
                _ => {}
            }
        }
    }
}
