//! Kryo's primitives, written to a buffer. Every object is written out; none is a reference.

use super::class;

#[derive(Default)]
pub struct Output(pub Vec<u8>);

impl Output {
    pub fn bytes(&mut self, bytes: &[u8]) {
        self.0.extend_from_slice(bytes);
    }

    pub fn boolean(&mut self, flag: bool) {
        self.0.push(flag.into());
    }

    pub fn int(&mut self, value: i32) {
        self.bytes(&value.to_be_bytes());
    }

    pub fn long(&mut self, value: i64) {
        self.bytes(&value.to_be_bytes());
    }

    pub fn unsigned(&mut self, mut value: u64) {
        for _ in 0..8 {
            if value < 0x80 {
                break;
            }
            self.0.push(value as u8 | 0x80);
            value >>= 7;
        }
        self.0.push(value as u8);
    }

    /// The same bytes serve for an int and for a long.
    pub fn signed(&mut self, value: i64) {
        self.unsigned(((value << 1) ^ (value >> 63)) as u64);
    }

    pub fn length(&mut self, length: usize) {
        self.unsigned(length as u64);
    }

    /// Marks what follows as an object not seen before.
    pub fn new_object(&mut self) {
        self.0.push(1);
    }

    pub fn null(&mut self) {
        self.0.push(0);
    }

    /// Starts an object whose class the reader cannot know.
    pub fn class(&mut self, id: u32) {
        self.unsigned((id + class::ID_BASE).into());
        if class::has_marker(id) {
            self.new_object();
        }
    }

    pub fn string(&mut self, text: &str) {
        if let [head @ .., last] = text.as_bytes()
            && (2..64).contains(&text.len())
            && text.is_ascii()
        {
            self.bytes(head);
            self.0.push(last | 0x80);
            return;
        }
        let count = text.encode_utf16().count() + 1;
        if count < 0x40 {
            self.0.push(count as u8 | 0x80);
        } else {
            self.0.push(count as u8 | 0xC0);
            self.length(count >> 6);
        }
        for unit in text.encode_utf16() {
            let tail = |shift: u32| (unit >> shift) as u8 & 0x3F | 0x80;
            match unit {
                0..0x80 => self.0.push(unit as u8),
                0x80..0x800 => self.bytes(&[(unit >> 6) as u8 | 0xC0, tail(0)]),
                _ => self.bytes(&[(unit >> 12) as u8 | 0xE0, tail(6), tail(0)]),
            }
        }
    }

    /// A string with its class, as ids and the keys of maps are written.
    pub fn string_object(&mut self, text: &str) {
        self.class(class::STRING);
        self.string(text);
    }
}
