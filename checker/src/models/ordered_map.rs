//! The ordered map that `SkipMap` and `SkipSet` record.

use std::collections::BTreeMap;
use std::ops::Bound::{self, Excluded, Included, Unbounded};

use super::parsing::{abridged, bool_result, unknown_operation};
use crate::{Change, Model, Origin, Refusal, Step, Value};

/// An ordered map. An entry `E` is any value but null, and null stands for "no entry".
///
/// | operation | result |
/// |---|---|
/// | `get K`, `remove K` | the entry found |
/// | `front`, `back`, `lower_bound K INCLUDED`, `upper_bound K INCLUDED` | `[K, E]` or null |
/// | `insert K E` | `[true, the entry found]` |
/// | `get_or_insert K E` | `[whether it wrote, the entry found]`; it writes if the key is absent |
/// | `compare_insert K E` | the same, and it may also write if the key is present |
/// | `compare_exchange K E` | the same, but it may write only if the key is present |
/// | `remove_entry K E` | whether `E` was there to remove |
/// | `is_removed K E`, `is_empty` | a truth value |
///
/// An operation that finds an entry must synchronise with the one that wrote it. One that is
/// handed an entry need not.
///
/// Only integers have a known order: any other key is a name for something that may sort as it
/// likes. Among such keys, an end or a bound must be present, but need not be the nearest
/// unless it is the bound's own key.
#[derive(Clone, Copy, Debug, Default)]
pub struct OrderedMap;

/// An operation with its result. `None` stands for a result that is not known.
#[derive(Clone, Debug)]
#[repr(u64)] // As for `Value`.
pub enum Op {
    Write {
        key: Value,
        entry: Value,
        when: Condition,
        wrote: Option<bool>,
        found: Option<Value>,
    },
    Lookup {
        key: Value,
        removes: bool,
        found: Option<Value>,
    },
    /// About one particular entry.
    Probe {
        key: Value,
        entry: Value,
        removes: bool,
        was_there: Option<bool>,
    },
    /// The first or last entry inside a bound, and its key.
    Nearest {
        first: bool,
        bound: Bound<Value>,
        found: Option<(Value, Value)>,
    },
    IsEmpty(Option<bool>),
}

/// Whether a write goes ahead. `None` if that is up to the caller's comparison.
#[derive(Clone, Copy, Debug)]
pub struct Condition {
    if_absent: bool,
    if_present: Option<bool>,
}

impl Condition {
    fn of(name: &str) -> Option<Self> {
        let (if_absent, if_present) = match name {
            "insert" => (true, Some(true)),
            "get_or_insert" => (true, Some(false)),
            "compare_insert" => (true, None),
            "compare_exchange" => (false, None),
            _ => return None,
        };
        Some(Self { if_absent, if_present })
    }
}

type Slot = (Value, Origin);

/// Demands that an operation which reported `found` was looking at `slot`.
fn saw(slot: Option<&Slot>, found: Option<&Value>, step: &Step<'_>) -> Result<(), Refusal> {
    match (slot, found) {
        (_, None) => Ok(()),
        (None, Some(found)) => step.require(found.is_null()),
        (Some((entry, writer)), Some(found)) => {
            step.require(entry == found)?;
            step.synchronise_with(*writer)
        }
    }
}

impl Model for OrderedMap {
    type Op = Op;
    type State = BTreeMap<Value, Slot>;

    fn parse(&self, name: &str, args: &[Value], result: Option<&Value>) -> Result<Op, String> {
        if let (Some(when), [key, entry]) = (Condition::of(name), args) {
            if entry.is_null() {
                return Err(format!("{name} cannot write null, which stands for no entry"));
            }
            let (wrote, found) = match result.map(Value::as_list) {
                None => (None, None),
                Some(Some([Value::Bool(wrote), found])) => (Some(*wrote), Some(found.clone())),
                Some(_) => return Err(format!("{name} returns [whether it wrote, what it found]")),
            };
            return Ok(Op::Write { key: key.clone(), entry: entry.clone(), when, wrote, found });
        }
        let nearest = |bound| {
            let found = match result.map(|result| (result, result.as_list())) {
                None => None,
                Some((Value::Null, _)) => Some((Value::Null, Value::Null)),
                Some((_, Some([key, entry]))) if !entry.is_null() => {
                    Some((key.clone(), entry.clone()))
                }
                Some(_) => return Err(format!("{name} returns [key, entry] or null")),
            };
            Ok(Op::Nearest { first: matches!(name, "front" | "lower_bound"), bound, found })
        };
        Ok(match (name, args) {
            ("get" | "remove", [key]) => {
                let removes = name == "remove" && !result.is_some_and(Value::is_null);
                Op::Lookup { key: key.clone(), removes, found: result.cloned() }
            }
            ("remove_entry" | "is_removed", [key, entry]) => {
                let removal = name == "remove_entry";
                let was_there = bool_result(name, result)?.map(|answer| answer == removal);
                let removes = removal && was_there != Some(false);
                Op::Probe { key: key.clone(), entry: entry.clone(), removes, was_there }
            }
            ("front" | "back", []) => nearest(Unbounded)?,
            ("lower_bound" | "upper_bound", [key, Value::Bool(included)]) => {
                nearest(if *included { Included(key.clone()) } else { Excluded(key.clone()) })?
            }
            ("is_empty", []) => Op::IsEmpty(bool_result(name, result)?),
            _ => {
                let known = "an ordered map has `insert K E`, `get_or_insert K E`, \
                    `compare_insert K E`, `compare_exchange K E`, `get K`, `remove K`, \
                    `remove_entry K E`, `is_removed K E`, `front`, `back`, \
                    `lower_bound K true|false`, `upper_bound K true|false` and `is_empty`";
                return Err(unknown_operation(name, args, known));
            }
        })
    }

    fn initial(&self) -> Self::State {
        BTreeMap::new()
    }

    fn step(&self, map: &mut Self::State, op: &Op, step: &mut Step<'_>) -> Result<(), Refusal> {
        match op {
            Op::Write { key, entry, when, wrote, found } => {
                let slot = map.get(key);
                saw(slot, found.as_ref(), step)?;
                let due = if slot.is_some() { when.if_present } else { Some(when.if_absent) };
                let writes = wrote.or(due).unwrap_or_else(|| step.choose(2) == 0);
                step.require(due.is_none_or(|due| due == writes))?;
                if writes {
                    map.insert(key.clone(), (entry.clone(), step.origin()));
                }
            }
            Op::Lookup { key, removes, found } => {
                saw(map.get(key), found.as_ref(), step)?;
                if *removes {
                    map.remove(key);
                }
            }
            Op::Probe { key, entry, removes, was_there } => {
                let there = map.get(key).is_some_and(|(current, _)| current == entry);
                step.require(was_there.is_none_or(|was_there| was_there == there))?;
                if *removes && there {
                    map.remove(key);
                }
            }
            Op::Nearest { found: None, .. } => {}
            Op::Nearest { first, bound, found: Some((key, entry)) } => {
                let nearest = match first {
                    true => map.range((bound.as_ref(), Unbounded)).next(),
                    false => map.range((Unbounded, bound.as_ref())).next_back(),
                };
                let nearest_at = |key| nearest.filter(|&(nearest, _)| nearest == key);
                match bound {
                    Included(bound) if nearest_at(bound).is_some() => step.require(key == bound)?,
                    Excluded(bound) => step.require(key != bound || entry.is_null())?,
                    _ => {}
                }
                match nearest {
                    _ if entry.is_null() && *bound == Unbounded => step.require(map.is_empty())?,
                    Some((nearest @ Value::Int(_), _)) => step.require(nearest == key)?,
                    _ => step.require(key.as_int().is_none())?,
                }
                let slot = nearest_at(key).map(|(_, slot)| slot).or_else(|| map.get(key));
                saw(slot.filter(|_| !entry.is_null()), Some(entry), step)?;
            }
            Op::IsEmpty(answer) => {
                step.require(answer.is_none_or(|empty| empty == map.is_empty()))?
            }
        }
        Ok(())
    }

    fn change(&self, op: &Op) -> Change {
        match op {
            Op::Write { key, .. } => Change::Sets(key.clone()),
            Op::Lookup { key, .. } | Op::Probe { key, .. } => Change::Clears(key.clone()),
            _ => Change::Unknown,
        }
    }

    fn is_read_only(&self, op: &Op) -> bool {
        match op {
            Op::Write { wrote, .. } => *wrote == Some(false),
            Op::Lookup { removes, .. } | Op::Probe { removes, .. } => !removes,
            Op::Nearest { .. } | Op::IsEmpty(_) => true,
        }
    }

    fn partition(&self, op: &Op) -> Option<Value> {
        match op {
            Op::Write { key, .. } | Op::Lookup { key, .. } | Op::Probe { key, .. } => {
                Some(key.clone())
            }
            Op::Nearest { .. } | Op::IsEmpty(_) => None,
        }
    }

    fn describe(&self, map: &Self::State) -> Option<String> {
        let entries = map.iter().map(|(key, (entry, _))| format!("{key}: {entry}"));
        Some(format!("{{{}}}", abridged(entries)))
    }
}

#[cfg(test)]
mod tests {
    use crate::models::testing::{assert_refused, assert_rule};

    #[test]
    fn each_operation_accepts_its_result_and_no_other() {
        let named = r#"remove 5 = 50; insert "a" 1 = [true,null]"#;
        for (call, right, wrong) in [
            ("get 5", "50", "null"),
            ("get 4", "null", "50"),
            ("remove 5 = 50; remove 5", "null", "50"),
            ("insert 5 51", "[true,50]", "[false,50]"),
            ("insert 5 51 = [true,50]; get 5", "51", "50"),
            ("get_or_insert 5 51", "[false,50]", "[true,50]"),
            ("compare_insert 4 40", "[true,null]", "[false,null]"),
            ("compare_insert 5 51 = [false,50]; get 5", "50", "51"),
            ("compare_exchange 4 40", "[false,null]", "[true,null]"),
            ("compare_exchange 5 51", "[true,50]", "[true,49]"),
            ("remove_entry 5 49", "false", "true"),
            ("remove_entry 5 50 = true; is_empty", "true", "false"),
            ("is_removed 5 50", "false", "true"),
            ("insert 4 40 = [true,null]; front", "[4,40]", "[5,50]"),
            ("insert 4 40 = [true,null]; back", "[5,50]", "[4,40]"),
            ("front", "[5,50]", "null"),
            ("lower_bound 5 false", "null", "[5,50]"),
            ("upper_bound 5 true", "[5,50]", "null"),
            (&format!("{named}; front"), r#"["a",1]"#, r#"["a",2]"#),
            (&format!(r#"{named}; lower_bound "a" true"#), r#"["a",1]"#, "null"),
            (&format!(r#"{named}; lower_bound "a" false"#), "null", r#"["a",1]"#),
        ] {
            let [right, wrong] = [right, wrong].map(|result| format!("{call} = {result}"));
            assert_rule("ordered-map", "insert 5 50 = [true,null]", &right, &wrong);
        }
    }

    #[test]
    fn a_malformed_operation_is_named() {
        for (call, cause) in [
            ("insert 1 null = [true,null]", "cannot write null"),
            ("insert 1 2 = true", "returns [whether it wrote"),
            ("front = 50", "returns [key, entry]"),
            ("lower_bound 1", "an ordered map has"),
        ] {
            assert_refused("ordered-map", call, cause);
        }
    }
}
