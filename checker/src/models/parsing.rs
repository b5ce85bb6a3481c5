//! What the models share for reading operations and showing states.

use std::fmt::Display;

use crate::Value;

/// The complaint about a call that a model lacks. `known` is like "a stack has `push V` and `pop`".
pub(super) fn unknown_operation(name: &str, args: &[Value], known: &str) -> String {
    let plural = if args.len() == 1 { "" } else { "s" };
    format!("unknown operation {name:?} with {} argument{plural}: {known}", args.len())
}

/// Checks the result of an operation that returns nothing.
#[inline]
pub(super) fn no_result(name: &str, result: Option<&Value>) -> Result<(), String> {
    match result {
        None | Some(Value::Null) => Ok(()),
        Some(other) => Err(format!("{name} returns null, not {other}")),
    }
}

/// The result of an operation that returns a truth value. `None` if it is pending.
pub(super) fn bool_result(name: &str, result: Option<&Value>) -> Result<Option<bool>, String> {
    let truth = |value: &Value| {
        value.as_bool().ok_or_else(|| format!("{name} returns true or false, not {value}"))
    };
    result.map(truth).transpose()
}

/// The result of an operation that returns a count. `None` if it is pending.
pub(super) fn count_result(name: &str, result: Option<&Value>) -> Result<Option<usize>, String> {
    let count = |value: &Value| {
        let count = value.as_int().and_then(|count| usize::try_from(count).ok());
        count.ok_or_else(|| format!("{name} returns a count, not {value}"))
    };
    result.map(count).transpose()
}

/// Joins `items` with commas, leaving out the middle of a long list.
pub(super) fn abridged<T: Display>(
    items: impl ExactSizeIterator<Item = T> + DoubleEndedIterator,
) -> String {
    const EACH_END: usize = 6;
    let mut items = items.map(|item| item.to_string());
    let mut shown: Vec<String> = items.by_ref().take(EACH_END).collect();
    let tail: Vec<String> = items.by_ref().rev().take(EACH_END).collect();
    if items.len() > 0 {
        shown.push(format!("… {} more …", items.len()));
    }
    shown.extend(tail.into_iter().rev());
    shown.join(", ")
}
