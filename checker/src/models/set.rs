//! Sets.

use super::keyed::Keyed;
use super::parsing::{bool_result, count_result, no_result, unknown_operation};
use crate::effect::Effect;
use crate::members::Members;
use crate::{Change, Model, Origin, Refusal, Step, Value};

/// A set: `insert K`, `remove K` and `contains K`, which return a truth value, `is_empty` and
/// `len`, and Jepsen's `add K` and `read`, which returns every member, or null for none.
/// A `remove` that returns null does not say whether the key was there.
///
/// An operation that finds a key present must synchronise with the insert that added it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Set;

/// `None` stands for a result that is not known.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Op {
    Keyed {
        key: Value,
        was_present: Option<bool>,
        /// Whether the key is present afterwards. `None` if it is left as it was.
        leaves: Option<bool>,
    },
    IsEmpty(Option<bool>),
    Len(Option<usize>),
    Read(Option<Members>),
}

impl Model for Set {
    type Op = Op;
    type State = Keyed<Origin>;

    fn parse(&self, name: &str, args: &[Value], result: Option<&Value>) -> Result<Op, String> {
        let keyed = |key: &Value, was_present, leaves: Option<bool>| Op::Keyed {
            key: key.clone(),
            was_present,
            leaves: leaves.filter(|_| leaves != was_present),
        };
        Ok(match (name, args) {
            ("insert", [key]) => {
                keyed(key, bool_result(name, result)?.map(|added| !added), Some(true))
            }
            ("add", [key]) => no_result(name, result).map(|()| keyed(key, None, Some(true)))?,
            ("remove", [key]) if result == Some(&Value::Null) => keyed(key, None, Some(false)),
            ("remove", [key]) => keyed(key, bool_result(name, result)?, Some(false)),
            ("contains", [key]) => keyed(key, bool_result(name, result)?, None),
            ("is_empty", []) => Op::IsEmpty(bool_result(name, result)?),
            ("len", []) => Op::Len(count_result(name, result)?),
            ("read", []) => Op::Read(match result {
                None => None,
                Some(Value::Null) => Some(Members::of(&[])),
                Some(Value::List(members)) => Some(Members::of(members)),
                Some(other) => return Err(format!("read returns a list of members, not {other}")),
            }),
            _ => {
                return Err(unknown_operation(
                    name,
                    args,
                    "a set has `insert K`, `remove K`, `contains K`, `is_empty`, `len`, `add K` and `read`",
                ));
            }
        })
    }

    fn parse_set_read(&self, name: &str, args: &[Value], members: &Members) -> Result<Op, String> {
        match (name, args) {
            ("read", []) => Ok(Op::Read(Some(members.clone()))),
            _ => self.parse(name, args, Some(&members.to_list())),
        }
    }

    fn initial(&self) -> Self::State {
        Keyed::new()
    }

    fn step(&self, set: &mut Self::State, op: &Op, step: &mut Step<'_>) -> Result<(), Refusal> {
        match op {
            Op::Keyed { key, was_present, leaves } => {
                let found = set.get(key).copied();
                if let Some(was_present) = *was_present {
                    step.require(was_present == found.is_some())?;
                    step.synchronise_with(found.unwrap_or_default())?;
                }
                match (leaves, found) {
                    (Some(true), None) => set.insert(key, step.origin()),
                    (Some(false), Some(_)) => set.remove(key),
                    _ => {}
                }
                Ok(())
            }
            Op::IsEmpty(answer) => {
                step.require(answer.is_none_or(|empty| empty == (set.len() == 0)))
            }
            Op::Len(answer) => step.require(answer.is_none_or(|len| len == set.len())),
            Op::Read(None) => Ok(()),
            Op::Read(Some(members)) => {
                step.require(
                    members.len() == set.len() && members.iter().eq(set.iter().map(|(key, _)| key)),
                )?;
                set.iter().try_for_each(|(_, &insert)| step.synchronise_with(insert))
            }
        }
    }

    fn change(&self, op: &Op) -> Change {
        match op {
            Op::Keyed { key, was_present: Some(false), .. } => Change::Sets(key.clone()),
            Op::Keyed { key, leaves: Some(false), .. } => Change::Clears(key.clone()),
            _ => Change::Unknown,
        }
    }

    fn is_read_only(&self, op: &Op) -> bool {
        !matches!(op, Op::Keyed { leaves: Some(_), .. })
    }

    fn partition(&self, op: &Op) -> Option<Value> {
        if let Op::Keyed { key, .. } = op { Some(key.clone()) } else { None }
    }

    fn plain_effect<'a>(&self, op: &'a Op) -> Option<Effect<'a>> {
        match op {
            Op::Keyed { key, was_present: None, leaves: Some(true) } => Some(Effect::Include(key)),
            Op::Read(Some(members)) => Some(Effect::Members(members)),
            _ => None,
        }
    }

    fn describe(&self, set: &Self::State) -> Option<String> {
        Some(set.describe(|key, _| key.to_string()))
    }
}
