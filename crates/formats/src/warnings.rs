//! Collects warnings: equal ones are counted, and their number and length are bounded.

const MAX_WARNINGS: usize = 100;
const MAX_CHARS: usize = 500;

#[derive(Debug, Default, Clone, PartialEq, Eq)]
pub struct Warnings {
    counted: Vec<(String, u64)>,
    left_out: u64,
}

impl Warnings {
    pub fn add(&mut self, message: &str) {
        self.add_times(message, 1);
    }

    /// Adds one of another collection's [`messages`](Self::messages), with its count.
    pub fn add_counted(&mut self, message: &str) {
        let split = || {
            let (message, times) = message.strip_suffix(" times)")?.rsplit_once(" (")?;
            Some((message, times.parse().ok()?))
        };
        let (message, times) = split().unwrap_or((message, 1));
        self.add_times(message, times);
    }

    pub(crate) fn add_times(&mut self, message: &str, times: u64) {
        let message = shorten(message);
        if let Some((_, count)) = self.counted.iter_mut().find(|(known, _)| known == message) {
            *count += times;
        } else if self.counted.len() < MAX_WARNINGS {
            self.counted.push((message.to_owned(), times));
        } else {
            self.left_out += times;
        }
    }

    /// One message for each distinct warning, in the order of their first appearance.
    pub fn messages(&self) -> Vec<String> {
        let counted = self.counted.iter().map(|(message, count)| {
            let message = message.replace('\0', "\\0");
            match count {
                1 => message,
                _ => format!("{message} ({count} times)"),
            }
        });
        let rest = (self.left_out > 0).then(|| format!("and {} more warnings", self.left_out));
        counted.chain(rest).collect()
    }
}

fn shorten(message: &str) -> &str {
    if message.len() <= MAX_CHARS {
        return message;
    }
    let end = message.char_indices().nth(MAX_CHARS);
    end.and_then(|(end, _)| message.get(..end))
        .unwrap_or(message)
}
