//! A store of strings.

use super::keyed::Keyed;
use super::parsing::{no_result, unknown_operation};
use crate::{Model, Refusal, StateMerger, Step, Value};

/// Strings by key: `get K`, `put K S`, `append K S`, and `delete K`, which empties the string.
#[derive(Clone, Debug, Default)]
pub struct Kv {
    initial: String,
}

impl Kv {
    /// A store whose strings all start as `initial`. The default's start empty.
    pub fn new(initial: &str) -> Self {
        Self { initial: initial.to_owned() }
    }
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Action {
    /// `None` if it is pending.
    Get(Option<String>),
    Put(String),
    Append(String),
}

impl Model for Kv {
    type Op = (Value, Action);
    type State = Keyed<String>;

    fn parse(
        &self,
        name: &str,
        args: &[Value],
        result: Option<&Value>,
    ) -> Result<Self::Op, String> {
        let text = |value: &Value| match value {
            Value::Str(text) => Ok(text.clone()),
            Value::Null => Ok(String::new()),
            _ => Err(format!(
                "the values of a kv store are strings, not {value}; the `map` model takes any value"
            )),
        };
        let (key, action) = match (name, args) {
            ("get", [key]) => (key, Action::Get(result.map(text).transpose()?)),
            ("put", [key, value]) => (key, Action::Put(no_result(name, result).and(text(value))?)),
            ("delete", [key]) => {
                (key, no_result(name, result).map(|()| Action::Put(String::new()))?)
            }
            ("append", [key, value]) => {
                (key, Action::Append(no_result(name, result).and(text(value))?))
            }
            _ => {
                return Err(unknown_operation(
                    name,
                    args,
                    "a kv store has `get K`, `put K S`, `append K S` and `delete K`",
                ));
            }
        };
        Ok((key.clone(), action))
    }

    fn initial(&self) -> Self::State {
        Keyed::new()
    }

    fn step(
        &self,
        store: &mut Self::State,
        (key, action): &Self::Op,
        step: &mut Step<'_>,
    ) -> Result<(), Refusal> {
        match (action, store.get_mut(key)) {
            (Action::Get(seen), current) => {
                let current = current.map_or(&self.initial, |current| current);
                step.require(seen.as_ref().is_none_or(|seen| seen == current))?;
            }
            (Action::Put(text), _) => store.insert(key, text.clone()),
            (Action::Append(text), Some(current)) => current.push_str(text),
            (Action::Append(text), None) => store.insert(key, self.initial.clone() + text),
        }
        Ok(())
    }

    fn is_read_only(&self, (_, action): &Self::Op) -> bool {
        matches!(action, Action::Get(_))
    }

    fn partition(&self, (key, _): &Self::Op) -> Option<Value> {
        Some(key.clone())
    }

    /// A string that starts nothing that any `get` returned is unreadable until the next `put`,
    /// whatever is appended. So the orders of concurrent appends collapse to the one that was read.
    fn merge_states<'a>(
        &'a self,
        ops: impl Iterator<Item = &'a Self::Op>,
    ) -> Option<StateMerger<'a, Self::State>> {
        let seen = |(_, action): &'a Self::Op| {
            if let Action::Get(seen) = action { seen.as_deref() } else { None }
        };
        let mut seen: Vec<&str> = ops.filter_map(seen).collect();
        seen.sort_unstable();
        let starts_one = move |text: &str| {
            seen.get(seen.partition_point(|seen| *seen < text))
                .is_some_and(|seen| seen.starts_with(text))
        };
        let unreadable = ('\0'..=char::MAX).map(String::from).find(|text| !starts_one(text))?;
        Some(Box::new(move |store| {
            store
                .values_mut()
                .filter(|text| !starts_one(text))
                .for_each(|text| text.clone_from(&unreadable));
        }))
    }

    fn describe(&self, store: &Self::State) -> Option<String> {
        Some(store.describe(|key, text| format!("{key}: {text:?}")))
    }
}
