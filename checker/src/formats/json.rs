//! Values from JSON.

use std::fmt;
use std::str::FromStr;

use serde::de::{self, Deserialize, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

use crate::error::Place;
use crate::{Error, Value};

/// How deep the lists and maps of one entry may nest.
pub(super) const MAX_DEPTH: usize = 64;

/// A fraction becomes its text, and an object a list of its `[key, value]` pairs in key order.
impl<'de> Deserialize<'de> for Value {
    #[inline]
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        AtDepth(0).deserialize(deserializer)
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
pub(super) fn present<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<Value>, D::Error> {
    Value::deserialize(deserializer).map(Some)
}

/// The value of a number that was written with a point or an exponent.
pub(super) fn fraction(number: f64) -> Result<Value, String> {
    // Beyond this, numbers that were written differently would compare equal.
    const EXACT: f64 = (1u64 << 53) as f64;
    if number.abs() < EXACT {
        Ok(Value::Str(format!("{number:?}")))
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

#[derive(Clone, Copy)]
struct AtDepth(usize);

impl AtDepth {
    fn deeper<E: de::Error>(self) -> Result<Self, E> {
        if self.0 < MAX_DEPTH { Ok(Self(self.0 + 1)) } else { Err(E::custom(too_deep())) }
    }
}

impl<'de> DeserializeSeed<'de> for AtDepth {
    type Value = Value;

    #[inline]
    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for AtDepth {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_bool<E>(self, truth: bool) -> Result<Value, E> {
        Ok(truth.into())
    }

    fn visit_i64<E>(self, number: i64) -> Result<Value, E> {
        Ok(number.into())
    }

    fn visit_u64<E>(self, number: u64) -> Result<Value, E> {
        Ok(number.into())
    }

    fn visit_f64<E: de::Error>(self, number: f64) -> Result<Value, E> {
        fraction(number).map_err(E::custom)
    }

    fn visit_str<E>(self, text: &str) -> Result<Value, E> {
        Ok(text.into())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Value, A::Error> {
        let inner = self.deeper()?;
        std::iter::from_fn(|| list.next_element_seed(inner).transpose())
            .collect::<Result<_, _>>()
            .map(Value::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Value, A::Error> {
        let inner = self.deeper()?;
        let mut pairs = Vec::new();
        while let Some(pair) = map.next_entry_seed(inner, inner)? {
            pairs.push(Value::List(<[Value; 2]>::from(pair).into()));
        }
        pairs.sort_unstable();
        Ok(Value::List(pairs))
    }
}
