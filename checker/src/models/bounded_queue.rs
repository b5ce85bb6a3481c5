//! Queues with a capacity.

use std::collections::VecDeque;
use std::num::NonZeroUsize;

use super::parsing::{abridged, bool_result, count_result, no_result, unknown_operation};
use crate::{Access, Change, Discipline, Model, Origin, Refusal, Step, Value};

/// First in, first out, up to a capacity.
///
/// | operation | result |
/// |---|---|
/// | `push V`, `push_timeout V` | `false` if the queue is full, or else `true` |
/// | `pop`, `pop_timeout` | the oldest value, or null if the queue is empty |
/// | `push_blocking V`, `pop_blocking` | null and the oldest value; they wait instead of failing |
/// | `force_push V` | the oldest value, which it removes, if the queue is full; or else null |
/// | `len`, `is_empty`, `is_full` | a count or a truth value |
///
/// Whatever removes a value must synchronise with the push that added it. A history file gives the
/// bound as the parameter `capacity`.
#[derive(Clone, Copy, Debug)]
pub(super) struct BoundedQueue {
    pub(super) capacity: NonZeroUsize,
}

/// `None` stands for the result of a pending operation. A pending push or pop that would fail is
/// one that took no effect.
#[derive(Clone, Debug)]
#[repr(u64)] // As for `Value`.
pub(super) enum Op {
    Push(Value),
    Pop(Option<Value>),
    ForcePush { value: Value, evicted: Option<Value> },
    IsEmpty(Option<bool>),
    IsFull(Option<bool>),
    Len(Option<usize>),
}

/// The values with their pushes, the oldest first.
type Items = VecDeque<(Value, Origin)>;

fn take_oldest(items: &mut Items, result: Option<&Value>, step: &Step<'_>) -> Result<(), Refusal> {
    let (oldest, push) = items.front().ok_or(step.refuse())?;
    step.require(result.is_none_or(|value| value == oldest))?;
    step.synchronise_with(*push)?;
    items.pop_front();
    Ok(())
}

impl Model for BoundedQueue {
    type Op = Op;
    type State = Items;

    fn parse(&self, name: &str, args: &[Value], result: Option<&Value>) -> Result<Op, String> {
        Ok(match (name, args) {
            ("push" | "push_timeout" | "push_blocking" | "force_push", [Value::Null]) => {
                return Err("null cannot be pushed: it is what an empty pop returns".to_owned());
            }
            ("push" | "push_timeout", [value]) => match bool_result(name, result)? {
                Some(false) => Op::IsFull(Some(true)),
                Some(true) | None => Op::Push(value.clone()),
            },
            ("push_blocking", [value]) => {
                no_result(name, result).map(|()| Op::Push(value.clone()))?
            }
            ("force_push", [value]) => {
                Op::ForcePush { value: value.clone(), evicted: result.cloned() }
            }
            ("pop" | "pop_timeout", []) if result == Some(&Value::Null) => Op::IsEmpty(Some(true)),
            ("pop" | "pop_timeout" | "pop_blocking", []) => Op::Pop(result.cloned()),
            ("is_empty", []) => Op::IsEmpty(bool_result(name, result)?),
            ("is_full", []) => Op::IsFull(bool_result(name, result)?),
            ("len", []) => Op::Len(count_result(name, result)?),
            _ => {
                let known = "a bounded queue has `push V` and `pop`, their `_blocking` and \
                             `_timeout` forms, `force_push V`, `len`, `is_empty` and `is_full`";
                return Err(unknown_operation(name, args, known));
            }
        })
    }

    fn initial(&self) -> Items {
        Items::new()
    }

    #[inline]
    fn step(&self, items: &mut Items, op: &Op, step: &mut Step<'_>) -> Result<(), Refusal> {
        let full = items.len() == self.capacity.get();
        match op {
            Op::Push(value) => {
                step.require(!full)?;
                items.push_back((value.clone(), step.origin()));
            }
            Op::ForcePush { value, evicted } => {
                if full {
                    take_oldest(items, evicted.as_ref(), step)?;
                } else {
                    step.require(evicted.as_ref().is_none_or(Value::is_null))?;
                }
                items.push_back((value.clone(), step.origin()));
            }
            Op::Pop(result) => take_oldest(items, result.as_ref(), step)?,
            Op::IsEmpty(answer) => {
                step.require(answer.is_none_or(|yes| yes == items.is_empty()))?
            }
            Op::IsFull(answer) => step.require(answer.is_none_or(|yes| yes == full))?,
            Op::Len(answer) => step.require(answer.is_none_or(|len| len == items.len()))?,
        }
        Ok(())
    }

    fn change(&self, op: &Op) -> Change {
        match op {
            Op::Push(_) | Op::ForcePush { evicted: Some(Value::Null), .. } => Change::Adds,
            Op::ForcePush { .. } => Change::Replaces,
            _ => Change::Removes,
        }
    }

    #[inline]
    fn is_read_only(&self, op: &Op) -> bool {
        matches!(op, Op::IsEmpty(_) | Op::IsFull(_) | Op::Len(_))
    }

    fn discipline(&self) -> Option<Discipline> {
        Some(Discipline::Fifo)
    }

    fn access<'a>(&self, op: &'a Op) -> Option<Access<'a>> {
        Some(match op {
            Op::Push(value) | Op::ForcePush { value, evicted: Some(Value::Null) } => {
                Access::Add(value)
            }
            Op::ForcePush { .. } => return None,
            Op::Pop(Some(value)) => Access::Remove(value),
            Op::Pop(None) => Access::PendingRemove,
            Op::IsEmpty(Some(true)) | Op::Len(Some(0)) => Access::Empty,
            Op::IsEmpty(_) | Op::IsFull(_) | Op::Len(_) => Access::Other,
        })
    }

    fn describe(&self, items: &Items) -> Option<String> {
        let values = abridged(items.iter().map(|(value, _)| value));
        Some(match self.capacity.get() - items.len() {
            _ if items.is_empty() => "empty".to_owned(),
            0 => format!("[{values}], oldest first, and full"),
            room => format!("[{values}], oldest first, with room for {room}"),
        })
    }
}

#[cfg(test)]
mod tests {
    use crate::Verdict::{Linearizable, Violation};
    use crate::models::testing::{assert_refused, assert_rule, verdict};

    const PAIR: &str = "bounded-queue capacity 2";

    #[test]
    fn results_must_fit_the_state() {
        let full = "push 1 = true; push_blocking 2";
        for (model, before, right, wrong) in [
            (PAIR, full, "push 3 = false", "push 3 = true"),
            (PAIR, full, "pop_blocking = 1", "pop_blocking = 2"),
            (PAIR, full, "pop_timeout = 1", "pop_timeout"),
            (PAIR, full, "force_push 3 = 1; pop = 2; pop = 3", "force_push 3"),
            (PAIR, full, "is_full = true; is_empty = false; len = 2", "len = 1"),
            (PAIR, "push 1 = true", "force_push 2", "force_push 2 = 1"),
            (PAIR, "push 1 = true", "push_timeout 2 = true", "push_timeout 2 = false"),
            (PAIR, "is_empty = true", "pop", "pop_blocking"),
            ("spsc-queue", "push 1 = true", "push 2 = false", "push_blocking 2"),
        ] {
            assert_rule(model, before, right, wrong);
        }
    }

    #[test]
    fn only_what_sees_a_write_must_synchronise_with_it() {
        for (model, calls, unsynchronised) in [
            ("spsc-queue", "push 1 = true; pop = 1", Violation),
            ("spsc-queue", "push 1 = true; force_push 2 = 1", Violation),
            ("spsc-queue", "push 1 = true; push 2 = false", Linearizable),
        ] {
            assert_eq!(verdict(model, calls), Ok(Linearizable), "{calls}");
            assert_eq!(verdict(model, &calls.replace("; ", "; !")), Ok(unsynchronised), "{calls}");
        }
    }

    #[test]
    fn bad_input_is_named() {
        for (model, calls, cause) in [
            ("mpmc-queue", "pop", "needs the parameter `capacity`"),
            ("mpmc-queue capacity 0", "pop", "a capacity is a positive integer, not 0"),
            (PAIR, "push null = true", "null cannot be pushed"),
            (PAIR, "peek", "unknown operation \"peek\""),
        ] {
            assert_refused(model, calls, cause);
        }
    }
}
