//! What stacks and queues share.

use std::collections::VecDeque;

use super::parsing::{bool_result, count_result, no_result, unknown_operation};
use crate::{Origin, Refusal, Step, Value};

/// An operation on a stack or a queue. `None` stands for the result of a pending one.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[repr(u64)] // As for `Value`.
pub enum Op {
    Push(Value),
    Pop(Value),
    PopEmpty,
    PendingPop,
    IsEmpty(Option<bool>),
    Len(Option<usize>),
}

/// The values with their pushes, the next to be popped first.
pub(super) type Items = VecDeque<(Value, Origin)>;

#[inline]
pub(super) fn parse(name: &str, args: &[Value], result: Option<&Value>) -> Result<Op, String> {
    Ok(match (name, args) {
        ("push" | "enqueue" | "add" | "enq", [Value::Null]) => {
            return Err("null cannot be pushed: it is what an empty pop returns".to_owned());
        }
        ("push" | "enqueue" | "add" | "enq", [value]) => {
            no_result(name, result).map(|()| Op::Push(value.clone()))?
        }
        ("pop" | "dequeue" | "remove" | "deq", []) => match result {
            Some(Value::Null) => Op::PopEmpty,
            Some(value) => Op::Pop(value.clone()),
            None => Op::PendingPop,
        },
        ("is_empty", []) => Op::IsEmpty(bool_result(name, result)?),
        ("len", []) => Op::Len(count_result(name, result)?),
        _ => {
            return Err(unknown_operation(
                name,
                args,
                "stacks and queues have `push V`, `pop`, `is_empty` and `len`",
            ));
        }
    })
}

#[inline]
pub(super) fn apply(
    items: &mut Items,
    op: &Op,
    step: &Step<'_>,
    push: impl Fn(&mut Items, (Value, Origin)),
) -> Result<(), Refusal> {
    match op {
        Op::Push(value) => push(items, (value.clone(), step.origin())),
        Op::Pop(value) => {
            let (_, origin) =
                items.front().filter(|(next, _)| next == value).ok_or(step.refuse())?;
            step.synchronise_with(*origin)?;
            items.pop_front();
        }
        Op::PendingPop => drop(items.pop_front()),
        Op::PopEmpty => step.require(items.is_empty())?,
        Op::IsEmpty(answer) => {
            step.require(answer.is_none_or(|empty| empty == items.is_empty()))?
        }
        Op::Len(answer) => step.require(answer.is_none_or(|len| len == items.len()))?,
    }
    Ok(())
}

/// Implements [`Model`](crate::Model) for a container.
macro_rules! container {
    ($model:ty, $discipline:path, $push:path, $next:literal) => {
        use $crate::models::container::{Items, Op, apply, parse};
        use $crate::models::parsing::abridged;
        use $crate::{Access, Discipline, Model, Refusal, Step, Value};

        impl Model for $model {
            type Op = Op;
            type State = Items;

            #[inline]
            fn parse(
                &self,
                name: &str,
                args: &[Value],
                result: Option<&Value>,
            ) -> Result<Op, String> {
                parse(name, args, result)
            }

            fn initial(&self) -> Items {
                Items::new()
            }

            #[inline]
            fn step(&self, items: &mut Items, op: &Op, step: &mut Step<'_>) -> Result<(), Refusal> {
                apply(items, op, step, $push)
            }

            #[inline]
            fn is_read_only(&self, op: &Op) -> bool {
                matches!(op, Op::PopEmpty | Op::IsEmpty(_) | Op::Len(_))
            }

            fn discipline(&self) -> Option<Discipline> {
                Some($discipline)
            }

            #[inline]
            fn access<'a>(&self, op: &'a Op) -> Option<Access<'a>> {
                Some(match op {
                    Op::Push(value) => Access::Add(value),
                    Op::Pop(value) => Access::Remove(value),
                    Op::PendingPop => Access::PendingRemove,
                    Op::PopEmpty | Op::IsEmpty(Some(true)) | Op::Len(Some(0)) => Access::Empty,
                    Op::IsEmpty(_) | Op::Len(_) => Access::Other,
                })
            }

            fn describe(&self, items: &Items) -> Option<String> {
                let values = abridged(items.iter().map(|(value, _)| value));
                Some(if items.is_empty() {
                    "empty".to_owned()
                } else {
                    format!("[{values}], {} first", $next)
                })
            }
        }
    };
}
pub(super) use container;
