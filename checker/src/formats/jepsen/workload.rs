//! Telling the model of a run from its functions and values.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::calls::{Call, Ending, error};
use crate::error::Place;
use crate::{Error, Value};

/// The models that a set of functions can only mean. `push` and `pop` may be a queue's or a stack's.
const MODELS: [(&str, &[&str]); 6] = [
    ("cas-register", &["read", "write", "cas"]),
    ("multi-register", &["txn"]),
    ("kv", &["get", "put", "append"]),
    ("mutex", &["acquire", "release", "lock", "unlock"]),
    ("queue", &["enqueue", "dequeue", "drain"]),
    ("set", &["add", "read", "insert", "remove", "contains"]),
];

/// Workloads of Jepsen and Maelstrom that no model checks, each with functions that give it away.
const WITHOUT_A_MODEL: [(&str, &[&str]); 6] = [
    ("bank", &["transfer"]),
    ("kafka", &["send", "poll", "assign", "subscribe"]),
    ("unique-ids", &["generate"]),
    ("causal", &["read-init"]),
    ("broadcast", &["broadcast"]),
    ("echo", &["echo"]),
];

/// The kind of each step of a transaction, if `value` is one.
pub(super) fn steps(value: &Value) -> Option<impl Iterator<Item = &str>> {
    fn kind(step: &Value) -> Option<&str> {
        step.as_list()?.first()?.as_str()
    }
    let steps = value.as_list().filter(|steps| steps.iter().all(|step| kind(step).is_some()))?;
    Some(steps.iter().filter_map(kind))
}

/// The kinds of the steps that `call` was invoked with, under a key or not.
fn invoked_steps(call: &Call) -> impl Iterator<Item = &str> {
    let under_key = || if let [_, inner] = call.value.as_list()? { steps(inner) } else { None };
    steps(&call.value).or_else(under_key).into_iter().flatten()
}

/// Calls each `read` and `write` a `txn`, if the value of every one is the steps of a transaction.
pub(super) fn name_transactions(calls: &mut [Call]) {
    let is_one = |call: &Call| {
        matches!(&*call.f, "read" | "write" | "txn")
            && matches!(invoked_steps(call).next(), Some("r" | "w" | "read" | "write"))
    };
    if calls.iter().all(is_one) {
        let txn = "txn".into();
        calls.iter_mut().for_each(|call| call.f.clone_from(&txn));
    }
}

/// Whether the registers start at 0, as only those of Knossos's multi-register do.
pub(super) fn starts_at_zero(calls: &[Call]) -> bool {
    let mut kinds =
        calls.iter().filter(|call| &*call.f == "txn").flat_map(invoked_steps).peekable();
    kinds.peek().is_some() && kinds.all(|kind| kind == "read" || kind == "write")
}

/// The model that the functions mean. [`by_values`] may refine it.
pub(super) fn by_functions(calls: &[Call]) -> Result<&'static str, Error> {
    let first = |wanted: &dyn Fn(&Call) -> bool| {
        calls.iter().filter(|call| wanted(call)).min_by_key(|call| call.time)
    };
    let refuse = |call: &Call, workload: &str| {
        error(call.line, format!("this is the {workload} workload, for which there is no model"))
    };
    let mut functions = BTreeSet::new();
    functions.extend(calls.iter().map(|call| &*call.f));
    for (workload, its_own) in WITHOUT_A_MODEL {
        if its_own.iter().any(|f| functions.contains(f))
            && let Some(call) = first(&|call| its_own.contains(&&*call.f))
        {
            return Err(refuse(call, workload));
        }
    }
    if let Some(call) =
        first(&|call| &*call.f == "txn" && invoked_steps(call).any(|kind| kind == "append"))
    {
        return Err(refuse(call, "list-append"));
    }

    if let Some((model, _)) =
        MODELS.iter().find(|(_, known)| functions.iter().all(|f| known.contains(f)))
    {
        return Ok(model);
    }
    Err(match first(&|call| !MODELS.iter().any(|(_, known)| known.contains(&&*call.f))) {
        Some(Call { f, line, .. }) if matches!(&**f, "push" | "pop") => error(
            *line,
            format!(
                "several models have the operation {f:?}: name the model, as with --model queue"
            ),
        ),
        Some(Call { f, line, .. }) => error(
            *line,
            format!(
                "unknown operation {f:?}: there is no model for a workload of {functions:?}. If one fits, name the model"
            ),
        ),
        None => Error::new(
            Place::Whole,
            format!("no one model has all of the operations {functions:?}: name the model"),
        ),
    })
}

/// Tells a counter from a set, and a map from a store of strings, once the keys are off the values.
pub(super) fn by_values(model: &'static str, calls: &[Call]) -> &'static str {
    let only = |functions: [&str; 2]| calls.iter().all(|call| functions.contains(&&*call.f));
    let invoked = |f: &'static str| calls.iter().filter(move |call| &*call.f == f);
    let seen = |f| {
        invoked(f).filter_map(|call| match &call.ending {
            Ending::Ok { value, .. } => value.as_ref().filter(|value| !value.is_null()),
            _ => None,
        })
    };
    match model {
        "set" if only(["add", "read"]) => {
            // Where no read tells, the elements of a set are distinct and amounts need not be.
            let by_adds = || {
                let mut distinct = FxHashSet::default();
                invoked("add").all(|add| add.value.as_int().is_some())
                    && invoked("add")
                        .any(|add| add.value < 0.into() || !distinct.insert((&add.key, &add.value)))
            };
            let counts = seen("read").next().map_or_else(by_adds, |seen| seen.as_int().is_some());
            if counts { "counter" } else { "set" }
        }
        "kv" if only(["get", "put"])
            && seen("get")
                .chain(invoked("put").map(|put| &put.value))
                .any(|value| !matches!(value, Value::Str(_) | Value::Null)) =>
        {
            "map"
        }
        _ => model,
    }
}
