//! The kinds of history file, and their names.

use std::fmt;
use std::str::FromStr;

use crate::Error;
use crate::error::Place;

/// A kind of history file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// Our own JSON Lines, as [`History::write`](crate::History::write) writes them.
    Ghostlin,
    /// Violin's `[ID] call add(V)` and `[ID] return V`.
    Violin,
    /// The lines that Jepsen logs.
    JepsenLog,
    /// Jepsen's maps, in EDN.
    Edn,
    /// Jepsen's maps, in JSON.
    Json,
}

impl Format {
    const NAMES: [(&str, Self); 5] = [
        ("ghostlin", Self::Ghostlin),
        ("violin", Self::Violin),
        ("jepsen-log", Self::JepsenLog),
        ("edn", Self::Edn),
        ("json", Self::Json),
    ];
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(Self::NAMES.iter().find(|(_, format)| format == self).map_or("", |(name, _)| name))
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        Self::NAMES.iter().find(|(known, _)| *known == name).map(|&(_, format)| format).ok_or_else(
            || {
                let names = Self::NAMES.map(|(name, _)| name).join(", ");
                Error::new(
                    Place::Whole,
                    format!("unknown format {name:?}; the formats are {names}"),
                )
            },
        )
    }
}
