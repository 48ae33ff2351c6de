//! Names that are checked once, when they are made: never empty, and at most 512 bytes.

use std::borrow::Borrow;
use std::collections::HashSet;
use std::fmt;

use graph_jsonb::{Builder, Entry, ToJsonb};

use crate::limits::MAX_NAME_BYTES;
use crate::{ErrorKind, Result, quoted};

fn check(text: &str, what: &str) -> Result<()> {
    if text.is_empty() {
        return Err(ErrorKind::InvalidRequest.error(format!("{what} must not be empty")));
    }
    if text.len() > MAX_NAME_BYTES {
        let (name, length) = (quoted(text), text.len());
        return Err(ErrorKind::LimitExceeded
            .error(format!(
                "{what} {name} has {length} bytes; the limit is {MAX_NAME_BYTES}"
            ))
            .with("limit", MAX_NAME_BYTES)
            .with_hint("Use a shorter name."));
    }
    Ok(())
}

macro_rules! name_type {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(Box<str>);

        impl $name {
            /// A name that was checked before it was stored.
            pub fn from_stored(text: &str) -> Self {
                Self(text.into())
            }

            pub fn as_str(&self) -> &str {
                &self.0
            }
        }

        impl Borrow<str> for $name {
            fn borrow(&self) -> &str {
                &self.0
            }
        }

        /// Writes the name in quotes, for messages.
        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(&quoted(&self.0))
            }
        }

        impl ToJsonb for $name {
            fn write(&self, out: &mut Builder) -> Entry {
                out.string(&self.0)
            }
        }
    };
}

name_type! {
    /// The id of a vertex or an edge. Ids compare by their bytes.
    ElementId
}

impl ElementId {
    /// `what` names the argument or field that the text came from.
    pub fn new(text: &str, what: &str) -> Result<Self> {
        check(text, what).map(|()| Self(text.into()))
    }

    pub fn generate() -> Self {
        Self(uuid::Uuid::now_v7().to_string().into())
    }
}

name_type! {
    /// A label that is not blank.
    Label
}

impl Label {
    pub fn new(text: &str) -> Result<Self> {
        if is_blank(text) {
            return Err(ErrorKind::InvalidRequest.error("label must not be blank"));
        }
        check(text, "label").map(|()| Self(text.into()))
    }
}

fn is_blank(text: &str) -> bool {
    text.trim().is_empty()
}

/// A vertex's labels in the order given, without blanks or repeats.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Labels(Vec<Label>);

impl Labels {
    /// Drops blank and repeated labels; at least one must remain.
    pub fn new<'a>(texts: impl IntoIterator<Item = &'a str>) -> Result<Self> {
        let mut seen = HashSet::new();
        let kept = texts
            .into_iter()
            .filter(|text| !is_blank(text) && seen.insert(*text));
        let labels = kept.map(Label::new).collect::<Result<Vec<_>>>()?;
        if labels.is_empty() {
            return Err(ErrorKind::InvalidVertexLabels
                .error("a vertex needs at least one label that is not blank"));
        }
        Ok(Self(labels))
    }

    pub fn from_stored(labels: Vec<Label>) -> Self {
        Self(labels)
    }

    pub fn as_slice(&self) -> &[Label] {
        &self.0
    }
}

impl ToJsonb for Labels {
    fn write(&self, out: &mut Builder) -> Entry {
        self.0.write(out)
    }
}

/// The name of a stored graph: a session and an alias within it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct GraphName {
    session_id: Box<str>,
    alias: Box<str>,
}

impl GraphName {
    pub fn new(session_id: &str, alias: &str) -> Result<Self> {
        Self::check_session_id(session_id)?;
        check(alias, "alias")?;
        Ok(Self {
            session_id: session_id.into(),
            alias: alias.into(),
        })
    }

    pub fn check_session_id(session_id: &str) -> Result<()> {
        check(session_id, "session_id")
    }

    pub fn session_id(&self) -> &str {
        &self.session_id
    }

    pub fn alias(&self) -> &str {
        &self.alias
    }
}

impl fmt::Display for GraphName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "graph {} in session {}",
            quoted(&self.alias),
            quoted(&self.session_id)
        )
    }
}

name_type! {
    /// Who last changed an element.
    UserId
}

impl UserId {
    pub fn new(text: &str) -> Result<Self> {
        check(text, "user_id").map(|()| Self(text.into()))
    }
}

name_type! {
    /// The name of a declared index.
    IndexName
}

impl IndexName {
    pub fn new(text: &str) -> Result<Self> {
        check(text, "index_name").map(|()| Self(text.into()))
    }
}
