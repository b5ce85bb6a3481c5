//! Finding the keys of a run. A key is a field of its own, or comes with the value as `[key value]`.

use super::calls::{Call, Ending, error, other_key, steps};
use crate::Error;
use crate::formats::edn::Edn;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Keys {
    /// Where a call has a key, it is an argument like any other.
    Arguments,
    /// Every call has a key, and each key is an object of its own.
    Independent,
}

/// Moves the keys of `calls` out of their values.
pub(super) fn separate(calls: &mut [Call], model: &str) -> Result<Keys, Error> {
    let takes_key = |call: &Call| match &*call.f {
        "delete" if matches!(model, "cas-register" | "register") => false,
        "get" | "put" | "append" | "delete" => true,
        f => {
            (model == "map" && f != "len" && f != "is_empty")
                || (model == "multi-register" && f != "txn")
        }
    };
    if calls.iter().any(takes_key) {
        for call in calls.iter_mut().filter(|call| takes_key(call) && call.key.is_nil()) {
            if &*call.f == "delete" && !call.value.is_nil() && call.value.as_list().is_none() {
                call.key = std::mem::take(&mut call.value);
            } else if !split(call, true)? {
                return Err(error(
                    call.line,
                    format!("{} needs a `key`, or a value like [key value]", call.f),
                ));
            }
        }
        // The check splits a kv store, whatever file it comes from.
        let splits = matches!(model, "map" | "multi-register") && calls.iter().all(takes_key);
        return Ok(if splits { Keys::Independent } else { Keys::Arguments });
    }

    let lacks = |call: &Call, line: u32| {
        error(call.line, format!("this {} has no key, unlike the operation on line {line}", call.f))
    };
    if let Some(line) = first_tuple(calls, model) {
        for call in calls {
            if !split(call, false)? {
                return Err(lacks(call, line));
            }
        }
        return Ok(Keys::Independent);
    }

    let names_element = |call: &Call| model == "set" && &*call.f != "read" && call.value.is_nil();
    let is_one_object = matches!(
        model,
        "cas-register"
            | "register"
            | "versioned-register"
            | "multi-register"
            | "mutex"
            | "queue"
            | "stack"
            | "set"
            | "counter"
    );
    match calls.iter().find(|call| !call.key.is_nil()) {
        Some(keyed) if is_one_object && !names_element(keyed) => {
            let keyless = calls
                .iter()
                .find(|call| call.key.is_nil() && !matches!(call.ending, Ending::Failed));
            keyless.map_or(Ok(Keys::Independent), |call| Err(lacks(call, keyed.line)))
        }
        _ => Ok(Keys::Arguments),
    }
}

/// The line of an invocation which shows that the values are `[key value]`, and not pairs.
fn first_tuple(calls: &[Call], model: &str) -> Option<u32> {
    if model == "versioned-register" {
        let has_key =
            |call: &&Call| matches!(call.value.as_list(), Some([key, _]) if !key.is_nil());
        return calls.iter().find(has_key).map(|call| call.line);
    }
    let is_lock = |call: &Call| matches!(&*call.f, "acquire" | "release" | "lock" | "unlock");
    let needs_no_value =
        |call: &Call| is_lock(call) || matches!(&*call.f, "read" | "dequeue" | "pop" | "drain");
    let is_certain =
        |call: &&Call| needs_no_value(call) && matches!(call.value.as_list(), Some([_, Edn::Nil]));
    let is_likely = |call: &&Call| match (&*call.f, call.value.as_list()) {
        ("txn", Some([_, inner])) => steps(inner).is_some() && steps(&call.value).is_none(),
        ("cas", Some([key, Edn::List(pair)])) => {
            pair.len() == 2 && !matches!(key, Edn::Nil | Edn::List(_))
        }
        (_, Some([_, _])) => is_lock(call) || model == "counter",
        _ => false,
    };
    let is_plain =
        |call: &Call| needs_no_value(call) && !matches!(call.value.as_list(), Some([_, _]));
    let likely = || calls.iter().find(is_likely).filter(|_| !calls.iter().any(is_plain));
    calls.iter().find(is_certain).or_else(likely).map(|call| call.line)
}

fn take_pair(value: &mut Edn) -> Option<(Edn, Edn)> {
    let Edn::List(items) = value else { return None };
    let [key, inner] = &mut items[..] else { return None };
    Some((std::mem::take(key), std::mem::take(inner)))
}

/// Takes the key off both values of `call`. Returns whether it had one, or failed and needs none.
fn split(call: &mut Call, may_complete_without: bool) -> Result<bool, Error> {
    let invoked = take_pair(&mut call.value);
    let Ending::Ok { value: completion, line, .. } = &mut call.ending else {
        let has_key = invoked.map(|pair| (call.key, call.value) = pair).is_some();
        return Ok(has_key || matches!(call.ending, Ending::Failed));
    };
    let Some((key, value)) = invoked else {
        // The completion's value replaces the invocation's, and may be the first to have the key.
        let pair = completion
            .as_mut()
            .filter(|_| call.value.is_nil() && &*call.f != "read")
            .and_then(take_pair);
        return Ok(pair.map(|(key, value)| (call.key, *completion) = (key, Some(value))).is_some());
    };
    match completion.as_ref().map(|value| (value, value.as_list())) {
        Some((_, Some([same, _]))) if *same == key => {
            *completion = completion.as_mut().and_then(take_pair).map(|(_, value)| value);
        }
        Some((_, Some([other, _]))) => return Err(other_key(*line, other, &key, call.line)),
        _ if may_complete_without => {}
        None | Some((Edn::Nil, _))
            if !matches!(&*call.f, "read" | "dequeue" | "pop" | "drain" | "txn") =>
        {
            *completion = None
        }
        _ => {
            let cause = format!(
                "the value is not [key value], unlike that of its invocation on line {}",
                call.line
            );
            return Err(error(*line, cause));
        }
    }
    (call.key, call.value) = (key, value);
    Ok(true)
}
