//! Why a temporal operation failed, in the three classes that Cypher tells apart.

/// The message is lower case and names the offending value.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// A value of the wrong type: Cypher's `TypeError`.
    #[error("{0}")]
    Type(String),
    /// A value of the right type that means nothing: Cypher's `ArgumentError`.
    #[error("{0}")]
    Argument(String),
    /// Overflow or division by zero: Cypher's `ArithmeticError`.
    #[error("{0}")]
    Arithmetic(String),
}

pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn date_overflow() -> Self {
        Self::Arithmetic("the date is outside the years -999999999 to 999999999".into())
    }

    pub(crate) fn duration_overflow() -> Self {
        Self::Arithmetic("the duration is out of range".into())
    }
}

pub(crate) fn in_range(name: &str, value: i64, min: i64, max: i64) -> Result<i64> {
    if (min..=max).contains(&value) {
        return Ok(value);
    }
    Err(Error::Argument(format!(
        "{name} must be from {min} to {max}, not {value}"
    )))
}

/// Quotes input for a message, cut short because it may be megabytes long.
pub(crate) fn quoted(text: &str) -> String {
    let shown: String = text.chars().take(80).collect();
    let cut = if shown.len() < text.len() { "..." } else { "" };
    format!("'{shown}{cut}'")
}
