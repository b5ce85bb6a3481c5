//! Pairing invocations with completions. The time of an entry is its place in the file.

use std::rc::Rc;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashSet};
use serde::Deserialize;

use crate::clip::clip;
use crate::error::Place;
use crate::formats::allowance::{Allowance, weight};
use crate::formats::json::present;
use crate::{Error, History, Value};

/// One entry. Unknown fields are skipped, and where there is no `Option` null stands for none.
#[derive(Debug, Default, Deserialize)]
#[serde(default, expecting = "a Jepsen entry")]
pub(super) struct Entry {
    #[serde(deserialize_with = "present")]
    pub process: Option<Value>,
    #[serde(rename = "type")]
    pub kind: Value,
    pub f: Value,
    pub key: Value,
    #[serde(deserialize_with = "present")]
    pub value: Option<Value>,
}

pub(super) fn is_nemesis(process: &Value) -> bool {
    matches!(process.as_str(), Some("nemesis" | ":nemesis"))
}

pub(super) fn error(line: u32, cause: impl Into<String>) -> Error {
    Error::new(Place::Line(line), clip(cause.into(), 300))
}

/// An invocation, and what became of it.
pub(super) struct Call {
    /// Its place in [`Run::processes`].
    pub process: usize,
    pub f: Rc<str>,
    pub key: Value,
    pub value: Value,
    pub time: u64,
    pub line: u32,
    pub ending: Ending,
}

pub(super) enum Ending {
    Ok { value: Option<Value>, time: u64, line: u32 },
    Failed,
    Pending,
}

pub(super) struct Run {
    /// In the order in which they ended.
    pub calls: Vec<Call>,
    pub processes: Vec<Value>,
}

#[derive(Default)]
struct Process {
    open: Option<Call>,
    /// Whether the log says that the open call crashed, after which a completion may still follow.
    crashed: bool,
}

pub(super) struct Pairing {
    calls: Vec<Call>,
    processes: IndexMap<Value, Process, FxBuildHasher>,
    functions: FxHashSet<Rc<str>>,
    time: u64,
    allowance: Allowance,
}

impl Pairing {
    pub fn new(allowance: Allowance) -> Self {
        Self {
            calls: Vec::new(),
            processes: IndexMap::default(),
            functions: FxHashSet::default(),
            time: 0,
            allowance,
        }
    }

    pub fn add(&mut self, entry: Entry, line: u32) -> Result<(), Error> {
        let Some(process) = &entry.process else {
            return Err(error(line, "the entry has no process"));
        };
        if is_nemesis(process) {
            return Ok(());
        }
        let values = [process, &entry.f, &entry.key].into_iter().chain(&entry.value);
        self.allowance.pay(line, || values.map(weight).sum())?;
        let Some(kind @ ("invoke" | "ok" | "fail" | "info")) = entry.kind.as_str() else {
            let cause =
                format!("the type of an entry is invoke, ok, fail or info, not {}", entry.kind);
            return Err(error(line, cause));
        };
        let f =
            entry.f.as_str().ok_or_else(|| error(line, "the entry names no function in `f`"))?;
        self.time += 1;
        if kind == "invoke" {
            return self.invoke(process, f, (entry.key, entry.value.unwrap_or_default()), line);
        }

        let Some(mut call) = self.processes.get_mut(process).and_then(|state| state.open.take())
        else {
            let cause = format!(
                "a return without a call: process {process} completes {f:?}, which it has not invoked"
            );
            return Err(error(line, cause));
        };
        if *call.f != *f {
            let cause = format!(
                "process {process} completes {f:?}, but invoked {:?} on line {}",
                call.f, call.line
            );
            return Err(error(line, cause));
        }
        if kind == "ok" && !entry.key.is_null() {
            if !call.key.is_null() && call.key != entry.key {
                return Err(other_key(line, &entry.key, &call.key, call.line));
            }
            call.key = entry.key;
        }
        call.ending = match kind {
            "ok" => Ending::Ok { value: entry.value, time: self.time, line },
            "fail" => Ending::Failed,
            _ => Ending::Pending,
        };
        self.calls.push(call);
        Ok(())
    }

    fn invoke(
        &mut self,
        name: &Value,
        f: &str,
        (key, value): (Value, Value),
        line: u32,
    ) -> Result<(), Error> {
        let f = self.functions.get(f).cloned().unwrap_or_else(|| {
            let f: Rc<str> = f.into();
            self.functions.insert(f.clone());
            f
        });
        let slot = self.processes.entry(name.clone());
        let process = slot.index();
        if process == History::MAX_THREADS {
            return Err(error(line, format!("more than {} processes", History::MAX_THREADS)));
        }
        let call = Call { process, f, key, value, time: self.time, line, ending: Ending::Pending };
        match std::mem::replace(slot.or_default(), Process { open: Some(call), crashed: false }) {
            Process { open: Some(earlier), crashed: false } => {
                let cause = format!(
                    "process {name} invokes again, but its invocation on line {} has not completed",
                    earlier.line
                );
                return Err(error(line, cause));
            }
            Process { open, .. } => self.calls.extend(open),
        }
        Ok(())
    }

    /// Lets `process` go on without a completion.
    pub fn crash(&mut self, process: &Value) {
        if let Some(state) = self.processes.get_mut(process) {
            state.crashed = true;
        }
    }

    /// Leaves what never completed pending. `None` if nothing was invoked.
    pub fn finish(mut self) -> Option<Run> {
        let ended = self.calls.len();
        self.calls.extend(self.processes.values_mut().filter_map(|state| state.open.take()));
        self.calls[ended..].sort_unstable_by_key(|call| call.time);
        let processes = self.processes.into_keys().collect();
        (!self.calls.is_empty()).then_some(Run { calls: self.calls, processes })
    }
}

pub(super) fn other_key(line: u32, key: &Value, invoked: &Value, invoked_on: u32) -> Error {
    error(
        line,
        format!(
            "it completes with the key {key}, but was invoked with {invoked} on line {invoked_on}"
        ),
    )
}
