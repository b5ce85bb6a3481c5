//! Locks.

use super::parsing::{bool_result, no_result, unknown_operation};
use crate::effect::Effect;
use crate::{Change, Model, Origin, Refusal, Step, Value};

/// A lock: `lock` (or `acquire`), `try_lock`, `unlock` (or `release`) and `is_locked`.
///
/// An unlock must synchronise with the next successful lock. `try_lock` fails only while the lock
/// is held.
#[derive(Clone, Copy, Debug, Default)]
pub struct Mutex;

#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Op {
    Lock,
    Unlock,
    /// Saw whether the lock was held. `None` if it is pending.
    Observe(Option<bool>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum State {
    Held,
    /// With the unlock that freed it.
    Free(Origin),
}

impl Model for Mutex {
    type Op = Op;
    type State = State;

    fn parse(&self, name: &str, args: &[Value], result: Option<&Value>) -> Result<Op, String> {
        match (name, args) {
            ("lock" | "acquire", []) => no_result(name, result).map(|()| Op::Lock),
            ("unlock" | "release", []) => no_result(name, result).map(|()| Op::Unlock),
            ("try_lock", []) => Ok(match bool_result(name, result)? {
                Some(false) => Op::Observe(Some(true)),
                Some(true) | None => Op::Lock,
            }),
            ("is_locked", []) => bool_result(name, result).map(Op::Observe),
            _ => Err(unknown_operation(
                name,
                args,
                "a mutex has `lock`, `try_lock`, `unlock` and `is_locked`",
            )),
        }
    }

    fn initial(&self) -> State {
        State::Free(Origin::default())
    }

    #[inline]
    fn step(&self, state: &mut State, op: &Op, step: &mut Step<'_>) -> Result<(), Refusal> {
        match (*op, *state) {
            (Op::Lock, State::Free(unlock)) => {
                step.synchronise_with(unlock)?;
                *state = State::Held;
            }
            (Op::Unlock, State::Held) => *state = State::Free(step.origin()),
            (Op::Observe(answer), _) => {
                step.require(answer.is_none_or(|held| held == (*state == State::Held)))?
            }
            (Op::Lock | Op::Unlock, _) => return Err(step.refuse()),
        }
        Ok(())
    }

    fn change(&self, _: &Op) -> Change {
        Change::Sets(Value::Null)
    }

    fn is_read_only(&self, op: &Op) -> bool {
        matches!(op, Op::Observe(_))
    }

    fn plain_effect<'a>(&self, op: &'a Op) -> Option<Effect<'a>> {
        let (free, held) = (None, Some(const { &Value::Bool(true) }));
        match *op {
            Op::Lock => Some(Effect::Swap(free, held)),
            Op::Unlock => Some(Effect::Swap(held, free)),
            Op::Observe(answer) => Some(Effect::Read(if answer? { held } else { free })),
        }
    }

    fn describe(&self, state: &State) -> Option<String> {
        Some(if *state == State::Held { "held" } else { "free" }.to_owned())
    }
}
