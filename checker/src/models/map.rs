//! Maps.

use super::keyed::Keyed;
use super::parsing::{bool_result, count_result, no_result, unknown_operation};
use crate::{Change, Model, Origin, Refusal, Step, Value};

/// A map: `get K`, `insert K V` and `remove K`, which return the value that was there or null,
/// `put K V` and `delete K`, which return nothing, `contains K`, `is_empty` and `len`.
///
/// An operation that reports an entry must synchronise with the one that put it there.
#[derive(Clone, Copy, Debug, Default)]
pub struct Map;

#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Op {
    Keyed {
        key: Value,
        saw: Saw,
        effect: Effect,
    },
    /// The least and the most entries that its answer allows.
    Size(usize, usize),
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Saw {
    Anything,
    Absent,
    Present,
    Value(Value),
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Effect {
    None,
    Store(Value),
    Remove,
}

impl Model for Map {
    type Op = Op;
    type State = Keyed<(Value, Origin)>;

    fn parse(&self, name: &str, args: &[Value], result: Option<&Value>) -> Result<Op, String> {
        let previous = || match result {
            None => Saw::Anything,
            Some(Value::Null) => Saw::Absent,
            Some(value) => Saw::Value(value.clone()),
        };
        let blind = || no_result(name, result).map(|()| Saw::Anything);
        let (key, saw, effect) = match (name, args) {
            ("insert" | "put", [_, Value::Null]) => {
                return Err("null cannot be stored: it is what a missing key returns".to_owned());
            }
            ("get", [key]) => (key, previous(), Effect::None),
            ("insert", [key, value]) => (key, previous(), Effect::Store(value.clone())),
            ("put", [key, value]) => (key, blind()?, Effect::Store(value.clone())),
            ("remove", [key]) if result == Some(&Value::Null) => (key, Saw::Absent, Effect::None),
            ("remove", [key]) => (key, previous(), Effect::Remove),
            ("delete", [key]) => (key, blind()?, Effect::Remove),
            ("contains" | "contains_key", [key]) => {
                let saw = |present| if present { Saw::Present } else { Saw::Absent };
                (key, bool_result(name, result)?.map_or(Saw::Anything, saw), Effect::None)
            }
            ("is_empty", []) => {
                let empty = bool_result(name, result)?;
                return Ok(Op::Size(
                    usize::from(empty == Some(false)),
                    if empty == Some(true) { 0 } else { usize::MAX },
                ));
            }
            ("len", []) => {
                return count_result(name, result)
                    .map(|len| Op::Size(len.unwrap_or(0), len.unwrap_or(usize::MAX)));
            }
            _ => {
                let known = "a map has `get K`, `insert K V`, `remove K`, `put K V`, `delete K`, `contains K`, `is_empty` and `len`";
                return Err(unknown_operation(name, args, known));
            }
        };
        Ok(Op::Keyed { key: key.clone(), saw, effect })
    }

    fn initial(&self) -> Self::State {
        Keyed::new()
    }

    fn step(&self, map: &mut Self::State, op: &Op, step: &mut Step<'_>) -> Result<(), Refusal> {
        let (key, saw, effect) = match op {
            Op::Keyed { key, saw, effect } => (key, saw, effect),
            Op::Size(least, most) => return step.require((*least..=*most).contains(&map.len())),
        };
        match (saw, map.get(key)) {
            (Saw::Anything, _) | (Saw::Absent, None) => {}
            (Saw::Present, Some((_, origin))) => step.synchronise_with(*origin)?,
            (Saw::Value(seen), Some((value, origin))) if seen == value => {
                step.synchronise_with(*origin)?
            }
            _ => return Err(step.refuse()),
        }
        match effect {
            Effect::None => {}
            Effect::Store(value) => map.insert(key, (value.clone(), step.origin())),
            Effect::Remove => map.remove(key),
        }
        Ok(())
    }

    fn change(&self, op: &Op) -> Change {
        match op {
            Op::Keyed { key, effect: Effect::Store(_), .. } => Change::Sets(key.clone()),
            Op::Keyed { key, effect: Effect::Remove, .. } => Change::Clears(key.clone()),
            _ => Change::Unknown,
        }
    }

    fn is_read_only(&self, op: &Op) -> bool {
        matches!(op, Op::Size(..) | Op::Keyed { effect: Effect::None, .. })
    }

    fn partition(&self, op: &Op) -> Option<Value> {
        if let Op::Keyed { key, .. } = op { Some(key.clone()) } else { None }
    }

    fn describe(&self, map: &Self::State) -> Option<String> {
        Some(map.describe(|key, (value, _)| format!("{key}: {value}")))
    }
}
