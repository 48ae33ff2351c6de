//! The password file, whose lines are `host:port:database:user:password`.

use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use crate::output::tell;

#[derive(Default)]
pub struct PasswordFile(Vec<u8>);

impl PasswordFile {
    /// A file that is missing, or that others can read, has no passwords.
    pub fn read(path: &Path) -> Self {
        let problem = match path.metadata() {
            Err(_) => return Self::default(),
            Ok(file) if !file.is_file() => "it is not a plain file",
            Ok(file) if file.permissions().mode() & 0o077 != 0 => "others can read it",
            Ok(_) => return Self(std::fs::read(path).unwrap_or_default()),
        };
        let message = format!("{} is ignored, since {problem}", path.display());
        tell("warning", &message);
        Self::default()
    }

    /// The password of the first line that fits a host, port, database and user.
    pub fn password(&self, wanted: [&str; 4]) -> Option<Vec<u8>> {
        let lines = self.0.split(|byte| *byte == b'\n');
        let mut lines = lines.filter(|line| !line.starts_with(b"#"));
        lines.find_map(|line| password_in(line.strip_suffix(b"\r").unwrap_or(line), wanted))
    }
}

fn password_in(mut line: &[u8], wanted: [&str; 4]) -> Option<Vec<u8>> {
    for wanted in wanted {
        line = match (line.strip_prefix(b"*:"), field(line)) {
            (Some(rest), _) => rest,
            (None, (field, rest)) if field == wanted.as_bytes() => rest?,
            _ => return None,
        };
    }
    Some(field(line).0)
}

/// The first field without its escapes, and what follows its colon if it has one.
fn field(line: &[u8]) -> (Vec<u8>, Option<&[u8]>) {
    let (mut field, mut bytes) = (Vec::new(), line.iter());
    while let Some(&byte) = bytes.next() {
        match byte {
            b':' => return (field, Some(bytes.as_slice())),
            b'\\' => field.push(bytes.next().copied().unwrap_or(byte)),
            _ => field.push(byte),
        }
    }
    (field, None)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_line_that_fits_by_value_or_star_gives_the_password() {
        let password = |file: &str| {
            let found = PasswordFile(file.into()).password(["::1", "5432", "app", "ann"]);
            found.map(|password| String::from_utf8(password).unwrap())
        };
        assert_eq!(password(r"\:\:1:*:app:ann:a\:b\\").unwrap(), r"a:b\");
        assert_eq!(
            password("*:1:*:*:a\r\n*:*:*:*:b\r\n*:*:*:*:c").unwrap(),
            "b"
        );
        for file in ["*:*:*:bob:secret", "*:*:*:*", r"\*:*:*:*:secret"] {
            assert_eq!(password(file), None, "{file}");
        }
    }
}
