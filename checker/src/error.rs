//! Why a history could not be built, read or checked.

use std::fmt;

/// A history that makes no sense, or that could not be read: the place and the cause.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{place}{cause}")]
pub struct Error {
    place: Place,
    cause: Box<str>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Place {
    Whole,
    Line(u32),
    Operation(usize),
}

impl Error {
    #[cold]
    pub(crate) fn new(place: Place, cause: impl Into<String>) -> Self {
        // A cause may quote a file, and is bound for a terminal.
        let mut text = String::new();
        for c in cause.into().chars() {
            if c.is_control() { text.extend(c.escape_debug()) } else { text.push(c) }
        }
        Self { place, cause: text.into() }
    }

    /// The line of the file at fault, counted from 1.
    pub fn line(&self) -> Option<usize> {
        if let Place::Line(line) = self.place { Some(line as usize) } else { None }
    }

    /// What is wrong, without the place.
    pub fn cause(&self) -> &str {
        &self.cause
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Whole => Ok(()),
            Self::Line(line) => write!(f, "line {line}: "),
            Self::Operation(op) => write!(f, "operation {op}: "),
        }
    }
}
