//! What operations tell a backend's ghost log.

use alloc::string::String;
use alloc::vec::Vec;

/// An argument or a result.
#[allow(missing_docs)]
#[derive(Clone, Debug)]
pub enum Datum {
    Unit,
    Bool(bool),
    Int(i64),
    Text(String),
    List(Vec<Datum>),
}

impl From<()> for Datum {
    fn from((): ()) -> Self {
        Self::Unit
    }
}

impl From<bool> for Datum {
    fn from(value: bool) -> Self {
        Self::Bool(value)
    }
}

impl From<usize> for Datum {
    fn from(value: usize) -> Self {
        Self::Int(value as i64)
    }
}

impl<T: Into<Datum>> From<Option<T>> for Datum {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Unit, Into::into)
    }
}

/// What an operation tells the log. The methods of [`Op`](crate::sync::Op) document each.
#[allow(missing_docs)]
#[derive(Debug)]
pub enum Note {
    Argument(Datum),
    Commit,
    CommitByWriter,
    CommitAt(u64),
    Link,
    Rank { lane: u32, generation: u64, write: bool },
    Return(Datum),
    Abandon,
}
