//! Values from JSON.

use std::fmt;
use std::marker::PhantomData;
use std::str::FromStr;

use serde::de::{self, Deserialize, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

use super::edn::value::{Atom, Edn};
use crate::error::Place;
use crate::{Error, Value};

/// How deep the lists and maps of one entry may nest.
pub(super) const MAX_DEPTH: usize = 64;

/// What JSON is read as.
trait Tree: From<Value> + Ord {
    /// Any number but an integer of 64 bits.
    fn number(text: String) -> Self;
    fn list(items: Vec<Self>) -> Self;
    /// From its `[key, value]` pairs, sorted.
    fn map(pairs: Vec<Self>) -> Self;
}

impl Tree for Value {
    fn number(text: String) -> Self {
        Self::Str(text)
    }

    fn list(items: Vec<Self>) -> Self {
        Self::List(items)
    }

    fn map(pairs: Vec<Self>) -> Self {
        Self::List(pairs)
    }
}

impl Tree for Edn {
    fn number(text: String) -> Self {
        Self::Text(Atom::Number, text.into())
    }

    fn list(items: Vec<Self>) -> Self {
        Self::List(items)
    }

    fn map(pairs: Vec<Self>) -> Self {
        Self::Map(pairs)
    }
}

impl<'de> Deserialize<'de> for Edn {
    #[inline]
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        AtDepth(0, PhantomData).deserialize(deserializer)
    }
}

/// A fraction becomes its text, and an object a list of its `[key, value]` pairs in key order.
impl<'de> Deserialize<'de> for Value {
    #[inline]
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        AtDepth(0, PhantomData).deserialize(deserializer)
    }
}

/// Parses JSON.
impl FromStr for Value {
    type Err = Error;

    fn from_str(json: &str) -> Result<Self, Error> {
        serde_json::from_str(json).map_err(|error| Error::new(Place::Whole, cause(&error)))
    }
}

/// Tells a field that is null from one that is missing.
pub(super) fn present<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    deserializer: D,
) -> Result<Option<T>, D::Error> {
    T::deserialize(deserializer).map(Some)
}

/// The one text of a number that was written with a point or an exponent.
pub(super) fn fraction(number: f64) -> Result<String, String> {
    // Beyond this, numbers that were written differently would compare equal.
    const EXACT: f64 = (1u64 << 53) as f64;
    if number.abs() < EXACT {
        Ok(format!("{number:?}"))
    } else {
        Err(format!("the number {number:e} is too large to compare exactly"))
    }
}

pub(super) fn too_deep() -> String {
    format!("lists and maps nest more than {MAX_DEPTH} deep")
}

/// What serde_json says, without its own count of lines.
pub(super) fn cause(error: &serde_json::Error) -> String {
    let message = error.to_string();
    let message = message.rsplit_once(" at line ").map_or(&*message, |(message, _)| message);
    let message = crate::clip::clip(message.to_owned(), 200);
    if error.is_eof() { format!("the entry is truncated ({message})") } else { message }
}

struct AtDepth<T>(usize, PhantomData<T>);

impl<T> AtDepth<T> {
    fn deeper<E: de::Error>(&self) -> Result<Self, E> {
        if self.0 < MAX_DEPTH {
            Ok(Self(self.0 + 1, PhantomData))
        } else {
            Err(E::custom(too_deep()))
        }
    }
}

impl<'de, T: Tree> DeserializeSeed<'de> for AtDepth<T> {
    type Value = T;

    #[inline]
    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<T, D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de, T: Tree> Visitor<'de> for AtDepth<T> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value")
    }

    fn visit_unit<E>(self) -> Result<T, E> {
        Ok(Value::Null.into())
    }

    fn visit_bool<E>(self, truth: bool) -> Result<T, E> {
        Ok(Value::Bool(truth).into())
    }

    fn visit_i64<E>(self, number: i64) -> Result<T, E> {
        Ok(Value::Int(number).into())
    }

    fn visit_u64<E>(self, number: u64) -> Result<T, E> {
        Ok(i64::try_from(number)
            .map_or_else(|_| T::number(number.to_string()), |it| Value::Int(it).into()))
    }

    fn visit_f64<E: de::Error>(self, number: f64) -> Result<T, E> {
        fraction(number).map(T::number).map_err(E::custom)
    }

    fn visit_str<E>(self, text: &str) -> Result<T, E> {
        Ok(Value::from(text).into())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<T, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = list.next_element_seed(self.deeper()?)? {
            items.push(item);
        }
        Ok(T::list(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<T, A::Error> {
        let mut pairs = Vec::new();
        while let Some((key, value)) = map.next_entry_seed(self.deeper()?, self.deeper()?)? {
            pairs.push(T::list(vec![key, value]));
        }
        pairs.sort_unstable();
        Ok(T::map(pairs))
    }
}
