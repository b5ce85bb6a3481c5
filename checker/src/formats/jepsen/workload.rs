//! Telling the model of a run from its functions and values.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::calls::{Call, error, steps_in};
use crate::Error;
use crate::error::Place;
use crate::formats::edn::Edn;

/// The first that has all of a run's functions is its model. `push` and `pop` may be a queue's or a stack's.
const MODELS: [(&str, &[&str]); 9] = [
    ("cas-register", &["read", "write", "cas"]),
    ("multi-register", &["txn"]),
    ("kv", &["get", "put", "append"]),
    ("map", &["get", "put", "delete"]),
    ("kv", &["get", "put", "append", "delete"]),
    ("mutex", &["acquire", "release", "lock", "unlock"]),
    ("queue", &["enqueue", "dequeue", "drain"]),
    ("set", &["add", "read", "insert", "remove", "delete", "contains"]),
    ("cas-register", &["read", "get", "write", "put", "cas", "delete"]),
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

/// Gives the functions the names that `model` has for them, or that any model has.
pub(super) fn rename_synonyms(calls: &mut [Call], model: Option<&str>) {
    let is_register = matches!(model, Some("cas-register" | "register" | "versioned-register"));
    for call in calls {
        call.f = match &*call.f {
            "enq" => "enqueue",
            "deq" => "dequeue",
            "compare-and-set" => "cas",
            "delete" | "del" if model == Some("set") => "remove",
            "del" => "delete",
            "get" if is_register => "read",
            "put" if is_register => "write",
            _ => continue,
        }
        .into();
    }
}

/// Calls each `read` and `write` a `txn`, if the value of every one is the steps of a transaction.
pub(super) fn name_transactions(calls: &mut [Call]) {
    let is_one = |call: &Call| {
        matches!(&*call.f, "read" | "write" | "txn")
            && matches!(steps_in(&call.value).next(), Some("r" | "w" | "read" | "write"))
    };
    if calls.iter().all(is_one) {
        let txn = "txn".into();
        calls.iter_mut().for_each(|call| call.f.clone_from(&txn));
    }
}

/// Whether the steps are spelt as in Knossos's multi-register, whose own tests start at 0.
pub(super) fn is_spelt_out(calls: &[Call]) -> bool {
    let mut kinds = calls
        .iter()
        .filter(|call| &*call.f == "txn")
        .flat_map(|call| steps_in(&call.value))
        .peekable();
    kinds.peek().is_some() && kinds.all(|kind| kind == "read" || kind == "write")
}

/// Whether the values are `[version value]`, under a key or not, as in Jepsen's etcd test. There
/// every call is invoked with nil for its version, and a read with nil for its value too. A read
/// may also be invoked as a plain register's is, but then it shows nothing.
fn has_versions(calls: &[Call]) -> bool {
    fn pair(value: &Edn, has_key: bool) -> Option<(&Edn, &Edn)> {
        let [first, second] = value.as_list()? else { return None };
        if has_key { pair(second, false) } else { Some((first, second)) }
    }
    [true, false].into_iter().any(|has_key| {
        let is_read = |call: &Call| &*call.f == "read";
        let is_invoked_so = |call: &Call| {
            pair(&call.value, has_key).is_some_and(|(version, value)| {
                version.is_nil() && (value.is_nil() || !is_read(call))
            })
        };
        let shows_it = |call: &Call| {
            let completed = call.completion().and_then(|value| pair(value, has_key));
            (has_key && is_read(call)) || completed.is_some_and(|(it, _)| it.as_int().is_some())
        };
        let is_plain_read = |call: &Call| {
            let is_keyed_nil = matches!(call.value.as_list(), Some([_, Edn::Nil]));
            is_read(call) && if has_key { is_keyed_nil } else { call.value.is_nil() }
        };
        let mut others = calls.iter().filter(|call| !is_plain_read(call));
        others.clone().all(is_invoked_so) && others.any(shows_it)
    })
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
        first(&|call| &*call.f == "txn" && steps_in(&call.value).any(|kind| kind == "append"))
    {
        return Err(refuse(call, "list-append"));
    }

    if let Some((model, _)) =
        MODELS.iter().find(|(_, known)| functions.iter().all(|f| known.contains(f)))
    {
        let has_versions = *model == "cas-register" && has_versions(calls);
        return Ok(if has_versions { "versioned-register" } else { model });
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
    let seen = |f| invoked(f).filter_map(Call::completion).filter(|value| !value.is_nil());
    match model {
        "set" if only(["add", "read"]) => {
            // Where no read tells, the elements of a set are distinct and amounts need not be.
            let by_adds = || {
                let mut distinct = FxHashSet::default();
                invoked("add").all(|add| add.value.as_int().is_some())
                    && invoked("add").any(|add| {
                        add.value < Edn::Int(0) || !distinct.insert((&add.key, &add.value))
                    })
            };
            let counts = seen("read").next().map_or_else(by_adds, |seen| seen.as_int().is_some());
            if counts { "counter" } else { "set" }
        }
        // To a kv store nil is the empty string, so it would miss that this was lost.
        "kv" if only(["get", "put"])
            && invoked("put").any(|put| put.value.as_str() == Some(""))
            && invoked("get").filter_map(Call::completion).any(Edn::is_nil) =>
        {
            "map"
        }
        "kv" if only(["get", "put"])
            && seen("get")
                .chain(invoked("put").map(|put| &put.value))
                .any(|value| !matches!(value, Edn::Text(..) | Edn::Nil)) =>
        {
            "map"
        }
        _ => model,
    }
}
