//! What Jepsen's entries mean, whichever way they were written down.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use serde::Deserialize;
use smallvec::SmallVec;

use crate::error::Place;
use crate::{Error, History, Operation, Value};

/// One entry. Null stands for a missing field too, and unknown fields are skipped.
#[derive(Debug, Default, Deserialize)]
#[serde(default, expecting = "a Jepsen entry")]
pub(super) struct Entry {
    pub process: Value,
    #[serde(rename = "type")]
    pub kind: Value,
    pub f: Value,
    pub key: Value,
    pub value: Value,
}

/// The two conventions for what `:fail` and a nil read say.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Dialect {
    /// A failed `cas` compared unequal, and a nil read saw nil.
    Log,
    /// A failed operation did not happen, and a nil read matches anything.
    Maps,
}

struct Invocation {
    f: String,
    key: Value,
    value: Value,
    time: u64,
    line: u32,
}

/// Pairs invocations with completions. The time of an entry is its place in the file.
pub(super) struct Assembler {
    history: History,
    dialect: Dialect,
    open: FxHashMap<usize, Invocation>,
    /// The functions invoked, while the model is still to be told from them.
    functions: BTreeSet<String>,
    entries: u64,
}

/// The models that a set of functions can only mean. `push` and `pop` may be a queue's or a stack's.
const MODELS: [(&str, &[&str]); 6] = [
    ("cas-register", &["read", "write", "cas"]),
    ("multi-register", &["txn"]),
    ("kv", &["get", "put", "append"]),
    ("mutex", &["acquire", "release", "lock", "unlock"]),
    ("queue", &["enqueue", "dequeue"]),
    ("set", &["add", "read", "insert", "remove", "contains"]),
];

impl Assembler {
    pub fn new(dialect: Dialect, model: Option<&str>) -> Self {
        let history = History::new(model.unwrap_or_default());
        Self {
            history,
            dialect,
            open: FxHashMap::default(),
            functions: BTreeSet::new(),
            entries: 0,
        }
    }

    pub fn add(&mut self, entry: Entry, line: u32) -> Result<(), Error> {
        let error =
            |cause: String| Err(Error::new(Place::Line(line), crate::clip::clip(cause, 300)));
        let process = match &entry.process {
            Value::Int(process @ 0..) if *process < History::MAX_THREADS as i64 => {
                *process as usize
            }
            Value::Str(name) if name == "nemesis" || name == ":nemesis" => return Ok(()),
            Value::Null => return error("the entry has no process".to_owned()),
            other => {
                return error(format!(
                    "a process is the nemesis or a number below {}, not {other}",
                    History::MAX_THREADS
                ));
            }
        };
        let Value::Str(f) = entry.f else {
            return error("the entry names no function in `f`".to_owned());
        };
        let kind = match entry.kind.as_str() {
            Some(kind @ ("invoke" | "ok" | "fail" | "info")) => kind,
            _ => {
                return error(format!(
                    "the type of an entry is invoke, ok, fail or info, not {}",
                    entry.kind
                ));
            }
        };
        self.entries += 1;

        if kind == "invoke" {
            if self.history.model().is_empty() && !self.functions.contains(&f) {
                if !MODELS.iter().any(|(_, functions)| functions.contains(&&*f)) {
                    return error(format!(
                        "unknown operation {f:?}, or one that several models have: name the model, as with --model queue"
                    ));
                }
                self.functions.insert(f.clone());
            }
            let invocation =
                Invocation { f, key: entry.key, value: entry.value, time: self.entries, line };
            return match self.open.insert(process, invocation) {
                Some(earlier) => error(format!(
                    "process {process} invokes again, but its invocation on line {} has not completed",
                    earlier.line
                )),
                None => Ok(()),
            };
        }
        let Some(invocation) = self.open.remove(&process) else {
            return error(format!(
                "a return without a call: process {process} completes {f:?}, which it has not invoked"
            ));
        };
        if invocation.f != f {
            return error(format!(
                "process {process} completes {f:?}, but invoked {:?} on line {}",
                invocation.f, invocation.line
            ));
        }
        match kind {
            "ok" => self.push(process, invocation, Ending::Ok(entry.value)),
            "info" => self.push(process, invocation, Ending::Pending),
            _ if self.dialect == Dialect::Log && f == "cas" && entry.value == invocation.value => {
                self.push(process, invocation, Ending::Unequal)
            }
            _ => Ok(()),
        }
    }

    fn push(
        &mut self,
        process: usize,
        invocation: Invocation,
        ending: Ending,
    ) -> Result<(), Error> {
        let (args, result) = self
            .translate(&invocation, ending)
            .map_err(|cause| Error::new(Place::Line(invocation.line), cause))?;
        let operation = Operation::new(process, &invocation.f, &args)
            .times(invocation.time, self.entries)
            .on_line(invocation.line);
        self.history.push(match result {
            Some(result) => operation.returning(result),
            None => operation,
        })
    }

    /// The arguments and the result that our models expect.
    fn translate(
        &self,
        invocation: &Invocation,
        ending: Ending,
    ) -> Result<(SmallVec<[Value; 3]>, Option<Value>), String> {
        let Invocation { f, key, value, .. } = invocation;
        let (model, f) = (self.history.model(), f.as_str());
        let takes_key = matches!(f, "get" | "put" | "append" | "delete")
            || (model == "map" && f != "len" && f != "is_empty")
            || (model == "multi-register" && f != "txn");
        let (swapped, mut returned) = match ending {
            Ending::Ok(value) => (true, Some(value)),
            Ending::Unequal => (false, Some(Value::Null)),
            Ending::Pending => (false, None),
        };

        // A key is a field of its own, or comes with the value as `[key value]` in both entries.
        let mut args = SmallVec::new();
        let mut value = value;
        match value.as_list() {
            _ if !key.is_null() => args.push(key.clone()),
            Some([key, inner]) if takes_key => {
                args.push(key.clone());
                value = inner;
                returned = returned.map(|returned| match returned.as_list() {
                    Some([same, inner]) if same == key => inner.clone(),
                    _ => returned,
                });
            }
            Some([_, Value::Null]) if f == "read" => return Err(of_several_keys(f)),
            Some([_, Value::List(pair)]) if f == "cas" && pair.len() == 2 && model.is_empty() => {
                return Err(of_several_keys(f));
            }
            _ if takes_key => {
                return Err(format!("{f} needs a `key`, or a value like [key value]"));
            }
            _ => {}
        }

        let nothing = returned.as_ref().map(|_| Value::Null);
        let result = match f {
            "read" | "get" => returned
                .filter(|seen| !seen.is_null() || self.dialect == Dialect::Log || model == "map"),
            "dequeue" | "pop" => returned,
            "acquire" | "release" | "lock" | "unlock" => nothing,
            "cas" => {
                let Some(pair @ [_, _]) = value.as_list() else {
                    return Err(format!("the value of a cas is [old new], not {value}"));
                };
                args.extend(pair.iter().cloned());
                returned.map(|_| swapped.into())
            }
            "txn" => {
                args.push(returned.unwrap_or_else(|| value.clone()));
                nothing
            }
            "write" | "put" | "append" | "enqueue" | "push" | "add" => {
                args.push(value.clone());
                nothing
            }
            _ => {
                args.extend(Some(value.clone()).filter(|value| !value.is_null()));
                returned
            }
        };
        Ok((args, result))
    }

    /// Leaves what never completed pending, and settles the model.
    pub fn finish(mut self) -> Result<Option<History>, Error> {
        let mut pending: Vec<_> = std::mem::take(&mut self.open).into_iter().collect();
        pending.sort_unstable_by_key(|(_, invocation)| invocation.time);
        pending.into_iter().try_for_each(|(process, invocation)| {
            self.push(process, invocation, Ending::Pending)
        })?;
        if self.entries == 0 {
            return Ok(None);
        }
        if self.history.model().is_empty() {
            let fits =
                |functions: &[&str]| self.functions.iter().all(|f| functions.contains(&f.as_str()));
            let Some((model, _)) = MODELS.iter().find(|(_, functions)| fits(functions)) else {
                let cause = format!(
                    "no one model has all of the operations {:?}: name the model",
                    self.functions
                );
                return Err(Error::new(Place::Whole, cause));
            };
            self.history.set_model(model);
        }
        Ok(Some(self.history))
    }
}

fn of_several_keys(f: &str) -> String {
    format!(
        "this {f} is of one of several keys: use the multi-register model, with null as the initial value"
    )
}

enum Ending {
    Ok(Value),
    /// A `cas` whose comparison failed.
    Unequal,
    Pending,
}
