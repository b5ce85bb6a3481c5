//! Values that are equal exactly when EDN says so.

use std::fmt;

use crate::Value;

/// A value of a Jepsen file. Each has one form here, however the file spelt it.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(u64)] // As for `Value`.
pub(in crate::formats) enum Edn {
    #[default]
    Nil,
    Bool(bool),
    Int(i64),
    Text(Atom, Box<str>),
    /// A vector or a list, which EDN does not tell apart.
    List(Vec<Edn>),
    /// Its members, sorted.
    Set(Vec<Edn>),
    /// Its `[key value]` pairs, sorted.
    Map(Vec<Edn>),
    Tagged(Box<(Box<str>, Edn)>),
    /// A long list or set that a read returned, as places in its run's table of elements.
    Indexed {
        is_set: bool,
        places: Box<[u32]>,
    },
}

/// The kinds of value that are kept as text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(in crate::formats) enum Atom {
    String,
    Keyword,
    Symbol,
    Character,
    /// Any but an integer of 64 bits.
    Number,
}

impl Edn {
    pub fn is_nil(&self) -> bool {
        matches!(self, Self::Nil)
    }

    pub fn as_int(&self) -> Option<i64> {
        if let Self::Int(number) = self { Some(*number) } else { None }
    }

    /// The text of any atom, since JSON has to spell a keyword as a string.
    pub fn as_str(&self) -> Option<&str> {
        if let Self::Text(_, text) = self { Some(text) } else { None }
    }

    pub fn as_list(&self) -> Option<&[Self]> {
        if let Self::List(items) = self { Some(items) } else { None }
    }

    pub fn tagged(tag: &str, value: Self) -> Self {
        Self::Tagged(Box::new((tag.into(), value)))
    }

    /// The memory that it owns.
    #[inline]
    pub fn heap_bytes(&self) -> usize {
        /// What an allocator adds to a block.
        const BLOCK: usize = 16;
        match self {
            Self::Nil | Self::Bool(_) | Self::Int(_) => 0,
            Self::Text(_, text) => BLOCK + text.len(),
            Self::List(items) | Self::Set(items) | Self::Map(items) => {
                let inner: usize = items.iter().map(Self::heap_bytes).sum();
                BLOCK + items.capacity() * size_of::<Self>() + inner
            }
            Self::Tagged(tagged) => 2 * BLOCK + size_of_val(&**tagged) + tagged.1.heap_bytes(),
            Self::Indexed { places, .. } => BLOCK + size_of_val(&**places),
        }
    }
}

impl From<Value> for Edn {
    #[inline]
    fn from(value: Value) -> Self {
        match value {
            Value::Null => Self::Nil,
            Value::Bool(truth) => Self::Bool(truth),
            Value::Int(number) => Self::Int(number),
            Value::Str(text) => Self::Text(Atom::String, text.into()),
            Value::List(items) => Self::List(items.into_iter().map(Self::from).collect()),
        }
    }
}

/// As EDN. Different values have different texts.
impl fmt::Display for Edn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut all = |open, items: &mut dyn Iterator<Item = &Self>, close| {
            f.write_str(open)?;
            for (index, item) in items.enumerate() {
                write!(f, "{}{item}", if index == 0 { "" } else { " " })?;
            }
            f.write_str(close)
        };
        match self {
            Self::List(items) => all("[", &mut items.iter(), "]"),
            Self::Set(items) => all("#{", &mut items.iter(), "}"),
            Self::Map(pairs) => {
                all("{", &mut pairs.iter().filter_map(Self::as_list).flatten(), "}")
            }
            Self::Nil => f.write_str("nil"),
            Self::Bool(truth) => truth.fmt(f),
            Self::Int(number) => number.fmt(f),
            Self::Text(Atom::String, text) => write!(f, "{text:?}"),
            Self::Text(Atom::Keyword, text) => write!(f, ":{text}"),
            Self::Text(Atom::Character, text) => write!(f, "\\{text}"),
            Self::Text(Atom::Symbol | Atom::Number, text) => f.write_str(text),
            Self::Tagged(tagged) => write!(f, "#{} {}", tagged.0, tagged.1),
            Self::Indexed { places, .. } => write!(f, "a list of {} elements", places.len()),
        }
    }
}
