//! From EDN to [`Value`], which has fewer kinds, without making two different values equal.
//!
//! The *plain form* of an atom is its text, of a set its members in order, of a map its
//! `[key value]` pairs in order, and of a tagged value the value. Models expect that form. But where
//! one run has two kinds of value with one plain form, such as `:on` and `"on"`, only a string or a
//! list keeps it. The others become their EDN text in backquotes.

use std::hash::{BuildHasher, Hash};

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::value::{Atom, Edn};
use crate::Value;

/// The kind of the values that are their own plain form.
const PLAIN: u64 = 0;

#[derive(Default)]
pub(in crate::formats) struct Flattener {
    /// Hashes of the plain forms that several kinds share. A false match only costs a plain form.
    ambiguous: FxHashSet<u64>,
    /// More backquotes than any text of the run starts with.
    quotes: String,
}

impl Flattener {
    /// One for a run that has these `values` and no others.
    pub fn new<'a>(values: impl Iterator<Item = &'a Edn> + Clone) -> Self {
        let mut kinds = FxHashMap::default();
        for value in values.clone().filter(|value| !is_plain(value)) {
            visit(value, &mut |_, form, kind| {
                kinds.extend((kind != PLAIN).then_some((form, kind)))
            });
        }
        let (mut ambiguous, mut quotes) = (FxHashSet::default(), 0);
        for value in values.take_while(|_| !kinds.is_empty()) {
            visit(value, &mut |part, form, kind| {
                ambiguous.extend(kinds.get(&form).filter(|&&other| other != kind).map(|_| form));
                let text = untagged(part).as_str().unwrap_or_default();
                quotes = quotes.max(text.len() - text.trim_start_matches('`').len());
            });
        }
        Self { ambiguous, quotes: "`".repeat(quotes + 1) }
    }

    #[inline]
    pub fn value(&self, value: Edn) -> Value {
        match value {
            Edn::Int(number) => Value::Int(number),
            Edn::Nil => Value::Null,
            other => self.any_value(other),
        }
    }

    fn any_value(&self, value: Edn) -> Value {
        if !self.ambiguous.is_empty() {
            let (form, kind) = identify(&value, &mut |_, _, _| ());
            if kind != PLAIN && self.ambiguous.contains(&form) {
                return format!("{0}{value}{0}", self.quotes).into();
            }
        }
        self.plain_form(value)
    }

    fn plain_form(&self, value: Edn) -> Value {
        let all = |items: Vec<Edn>| items.into_iter().map(|item| self.value(item)).collect();
        match value {
            Edn::Nil => Value::Null,
            Edn::Bool(truth) => Value::Bool(truth),
            Edn::Int(number) => Value::Int(number),
            Edn::Text(_, text) => Value::Str(text.into()),
            Edn::List(items) => Value::List(all(items)),
            Edn::Set(items) | Edn::Map(items) => {
                let mut items: Vec<Value> = all(items);
                items.sort_unstable();
                Value::List(items)
            }
            Edn::Tagged(tagged) => self.plain_form(tagged.1),
            Edn::Indexed { .. } => unreachable!("the table of elements resolves it first"),
        }
    }
}

fn is_plain(value: &Edn) -> bool {
    match value {
        Edn::Nil | Edn::Bool(_) | Edn::Int(_) | Edn::Text(Atom::String, _) => true,
        Edn::List(items) => items.iter().all(is_plain),
        _ => false,
    }
}

fn untagged(value: &Edn) -> &Edn {
    if let Edn::Tagged(tagged) = value { untagged(&tagged.1) } else { value }
}

fn hash(value: impl Hash) -> u64 {
    FxBuildHasher.hash_one(value)
}

/// Shows `see` each part of `value`, and then the whole, with what [`identify`] gives.
fn visit(value: &Edn, see: &mut dyn FnMut(&Edn, u64, u64)) -> u64 {
    let (form, kind) = identify(value, see);
    see(value, form, kind);
    form
}

/// Hashes of the plain form of `value`, whatever the order of its parts, and of its kind.
fn identify(value: &Edn, see: &mut dyn FnMut(&Edn, u64, u64)) -> (u64, u64) {
    let mut of_parts = |items: &[Edn]| {
        let mixed = |form: u64| hash(form ^ form >> 29);
        let sum = items.iter().map(|it| mixed(visit(it, see))).fold(0, u64::wrapping_add);
        // Zeros hash to zero, so a plain length would give nil and `#{}` one form.
        hash((!items.len(), sum))
    };
    match value {
        Edn::Text(Atom::String, text) => (hash(text), PLAIN),
        Edn::Text(atom, text) => (hash(text), 2 + *atom as u64),
        Edn::List(items) => (of_parts(items), PLAIN),
        Edn::Set(items) => (of_parts(items), 1),
        Edn::Map(pairs) => (of_parts(pairs), 2),
        Edn::Tagged(tagged) => {
            let (form, kind) = identify(&tagged.1, see);
            (form, hash((&tagged.0, kind)) | 1 << 63)
        }
        Edn::Nil | Edn::Bool(_) | Edn::Int(_) | Edn::Indexed { .. } => (hash(value), PLAIN),
    }
}
