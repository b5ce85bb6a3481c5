//! Arguments and results.

use std::cmp::Ordering;
use std::fmt;

use serde::Serialize;

/// An argument or a result of an operation.
#[derive(Debug, Default, PartialEq, Eq, Hash, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
// With a tag of one byte it would be moved in overlapping pieces, each of which stalls the next.
#[repr(u64)]
pub enum Value {
    /// Nothing, or "empty".
    #[default]
    Null,
    /// A truth value.
    Bool(bool),
    /// An integer.
    Int(i64),
    /// A string.
    Str(String),
    /// A sequence.
    List(Vec<Value>),
}

// Lists make the derived methods recursive, so that even an integer would cost a call.
impl Clone for Value {
    #[inline(always)]
    fn clone(&self) -> Self {
        match *self {
            Self::Null => Self::Null,
            Self::Bool(truth) => Self::Bool(truth),
            Self::Int(number) => Self::Int(number),
            Self::Str(ref text) => Self::Str(text.clone()),
            Self::List(ref items) => Self::List(clone_items(items)),
        }
    }
}

#[inline(never)]
fn clone_items(items: &[Value]) -> Vec<Value> {
    items.to_vec()
}

/// By kind, in the order of the variants, and then by content.
impl Ord for Value {
    #[inline(always)]
    fn cmp(&self, other: &Self) -> Ordering {
        #[inline(never)]
        fn compare(a: &Value, b: &Value) -> Ordering {
            let kind = |it: &Value| match it {
                Value::Null => 0,
                Value::Bool(_) => 1,
                Value::Int(_) => 2,
                Value::Str(_) => 3,
                Value::List(_) => 4,
            };
            match (a, b) {
                (Value::Bool(a), Value::Bool(b)) => a.cmp(b),
                (Value::Str(a), Value::Str(b)) => a.cmp(b),
                (Value::List(a), Value::List(b)) => a.cmp(b),
                _ => kind(a).cmp(&kind(b)),
            }
        }
        match (self, other) {
            (Self::Int(a), Self::Int(b)) => a.cmp(b),
            _ => compare(self, other),
        }
    }
}

impl PartialOrd for Value {
    #[inline(always)]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Value {
    /// Whether this is [`Value::Null`].
    #[inline]
    pub fn is_null(&self) -> bool {
        matches!(self, Self::Null)
    }

    /// The truth value, if this is one.
    #[inline]
    pub fn as_bool(&self) -> Option<bool> {
        if let Self::Bool(truth) = self { Some(*truth) } else { None }
    }

    /// The integer, if this is one.
    #[inline]
    pub fn as_int(&self) -> Option<i64> {
        if let Self::Int(number) = self { Some(*number) } else { None }
    }

    /// The string, if this is one.
    pub fn as_str(&self) -> Option<&str> {
        if let Self::Str(text) = self { Some(text) } else { None }
    }

    /// The items, if this is a list.
    pub fn as_list(&self) -> Option<&[Value]> {
        if let Self::List(items) = self { Some(items) } else { None }
    }
}

/// Strings are quoted, with control characters escaped, so a value is safe to print on a terminal.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Null => f.pad("null"),
            Self::Bool(truth) => truth.fmt(f),
            Self::Int(number) => number.fmt(f),
            Self::Str(text) => write!(f, "{text:?}"),
            Self::List(items) => {
                f.write_str("[")?;
                for (index, item) in items.iter().enumerate() {
                    write!(f, "{}{item}", if index == 0 { "" } else { ", " })?;
                }
                f.write_str("]")
            }
        }
    }
}

impl From<()> for Value {
    fn from((): ()) -> Self {
        Self::Null
    }
}

impl From<bool> for Value {
    fn from(truth: bool) -> Self {
        Self::Bool(truth)
    }
}

macro_rules! from_integers {
    ($($integer:ty)*) => {$(
        /// A number outside the range of `i64` becomes its decimal string, and so stays distinct.
        impl From<$integer> for Value {
            #[inline]
            fn from(number: $integer) -> Self {
                i64::try_from(number).map_or_else(|_| Self::Str(number.to_string()), Self::Int)
            }
        }
    )*};
}
from_integers!(i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize);

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Str(text.to_owned())
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        Self::Str(text)
    }
}

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(option: Option<T>) -> Self {
        option.map_or(Self::Null, Into::into)
    }
}

impl<T: Into<Value>> From<Vec<T>> for Value {
    fn from(items: Vec<T>) -> Self {
        Self::List(items.into_iter().map(Into::into).collect())
    }
}
