//! Pairing invocations with completions. The time of an entry is its place in the file.

use std::rc::Rc;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::clip::clip;
use crate::error::Place;
use crate::formats::allowance::{Allowance, weight};
use crate::formats::edn::Name;
use crate::formats::input::quote;
use crate::{Error, History, Value};

/// One entry, of which only these fields count.
pub(super) struct Entry {
    pub process: Option<Value>,
    pub kind: Name,
    pub f: Name,
    /// Null for none.
    pub key: Value,
    pub value: Option<Value>,
}

impl Entry {
    pub fn empty() -> Self {
        Self {
            process: None,
            kind: Err(Value::Null),
            f: Err(Value::Null),
            key: Value::Null,
            value: None,
        }
    }

    pub fn is_operation(&self) -> bool {
        !matches!(self.process.as_ref().and_then(Value::as_str), Some("nemesis" | ":nemesis"))
    }

    /// Whether its value matters. One that does not need not be readable.
    pub fn has_value(&self) -> bool {
        self.is_operation() && !matches!(self.kind.as_deref(), Ok(b"fail" | b"info"))
    }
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
    functions: FxHashMap<Box<[u8]>, Rc<str>>,
    time: u64,
    allowance: Allowance,
}

impl Pairing {
    pub fn new(allowance: Allowance) -> Self {
        Self {
            calls: Vec::new(),
            processes: IndexMap::default(),
            functions: FxHashMap::default(),
            time: 0,
            allowance,
        }
    }

    pub fn add(&mut self, entry: Entry, line: u32) -> Result<(), Error> {
        let Some(process) = &entry.process else {
            return Err(error(line, "the entry has no process"));
        };
        if !entry.is_operation() {
            return Ok(());
        }
        let kind = match entry.kind.as_deref() {
            Ok(kind @ (b"invoke" | b"ok" | b"fail" | b"info")) => kind,
            other => {
                let found = other.map_or_else(Value::to_string, quote);
                return Err(error(
                    line,
                    format!("the type of an entry is invoke, ok, fail or info, not {found}"),
                ));
            }
        };
        let f =
            entry.f.as_deref().map_err(|_| error(line, "the entry names no function in `f`"))?;
        let values = [process, &entry.key].into_iter().chain(&entry.value);
        self.allowance.pay(line, || f.len() + values.map(weight).sum::<usize>())?;
        self.time += 1;
        if kind == b"invoke" {
            return self.invoke(process, f, (entry.key, entry.value.unwrap_or_default()), line);
        }

        let Some(mut call) = self.processes.get_mut(process).and_then(|state| state.open.take())
        else {
            let cause = format!(
                "a return without a call: process {process} completes {}, which it has not invoked",
                quote(f)
            );
            return Err(error(line, cause));
        };
        if call.f.as_bytes() != f {
            let cause = format!(
                "process {process} completes {}, but invoked {:?} on line {}",
                quote(f),
                call.f,
                call.line
            );
            return Err(error(line, cause));
        }
        if kind == b"ok" && !entry.key.is_null() {
            if !call.key.is_null() && call.key != entry.key {
                return Err(other_key(line, &entry.key, &call.key, call.line));
            }
            call.key = entry.key;
        }
        call.ending = match kind {
            b"ok" => Ending::Ok { value: entry.value, time: self.time, line },
            b"fail" => Ending::Failed,
            _ => Ending::Pending,
        };
        self.calls.push(call);
        Ok(())
    }

    fn invoke(
        &mut self,
        name: &Value,
        f: &[u8],
        (key, value): (Value, Value),
        line: u32,
    ) -> Result<(), Error> {
        let f = match self.functions.get(f) {
            Some(known) => known.clone(),
            None => {
                let name =
                    str::from_utf8(f).map_err(|_| error(line, "the text is not valid UTF-8"))?;
                self.functions.entry(f.into()).or_insert(name.into()).clone()
            }
        };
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
