//! Pairing invocations with completions. The time of an entry is its place in the file.

use std::rc::Rc;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::elements::Elements;
use crate::clip::clip;
use crate::error::Place;
use crate::formats::allowance::Allowance;
use crate::formats::edn::{Edn, Name};
use crate::formats::input::quote;
use crate::history::Note;
use crate::{Error, History};

/// One entry, of which only these fields count.
pub(super) struct Entry {
    pub process: Option<Edn>,
    pub kind: Name,
    pub f: Name,
    /// Null for none.
    pub key: Edn,
    pub value: Option<Edn>,
}

impl Entry {
    pub fn empty() -> Self {
        Self { process: None, kind: Err(Edn::Nil), f: Err(Edn::Nil), key: Edn::Nil, value: None }
    }

    pub fn is_operation(&self) -> bool {
        !matches!(self.process.as_ref().and_then(Edn::as_str), Some("nemesis" | ":nemesis"))
    }

    /// Whether its value matters. One that does not need not be readable.
    pub fn has_value(&self) -> bool {
        self.is_operation() && !matches!(self.kind.as_deref(), Ok(b"fail" | b"info"))
    }
}

/// The kind of each step of a transaction, if `value` is one.
pub(super) fn steps(value: &Edn) -> Option<impl Iterator<Item = &str>> {
    fn kind(step: &Edn) -> Option<&str> {
        step.as_list()?.first()?.as_str()
    }
    let steps = value.as_list().filter(|steps| steps.iter().all(|step| kind(step).is_some()))?;
    Some(steps.iter().filter_map(kind))
}

/// The kinds of the steps in `value`, under a key or not.
pub(super) fn steps_in(value: &Edn) -> impl Iterator<Item = &str> {
    let under_key = || if let [_, inner] = value.as_list()? { steps(inner) } else { None };
    steps(value).or_else(under_key).into_iter().flatten()
}

pub(in crate::formats) fn no_operations() -> Error {
    let cause = "no operation was recognised: this Jepsen run has no operations, as when it dies while it sets up";
    Error::new(Place::Whole, cause)
}

pub(super) fn error(line: u32, cause: impl Into<String>) -> Error {
    Error::new(Place::Line(line), clip(cause.into(), 300))
}

/// An invocation, and what became of it.
pub(super) struct Call {
    /// Its place in [`Run::processes`].
    pub process: usize,
    pub f: Rc<str>,
    pub key: Edn,
    pub value: Edn,
    pub time: u64,
    pub line: u32,
    pub ending: Ending,
}

impl Call {
    /// The value of its `:ok`, if it has one.
    pub fn completion(&self) -> Option<&Edn> {
        if let Ending::Ok { value, .. } = &self.ending { value.as_ref() } else { None }
    }

    pub fn completion_mut(&mut self) -> Option<&mut Edn> {
        if let Ending::Ok { value, .. } = &mut self.ending { value.as_mut() } else { None }
    }
}

pub(super) enum Ending {
    Ok { value: Option<Edn>, time: u64, line: u32 },
    Failed,
    Pending,
}

pub(super) struct Run {
    /// In the order in which they ended.
    pub calls: Vec<Call>,
    pub processes: Vec<Edn>,
    pub notes: Vec<Note>,
    pub elements: Elements,
    pub allowance: Allowance,
}

#[derive(Default)]
struct Process {
    open: Option<Call>,
    /// Whether the log says that the open call crashed, after which a completion may still follow.
    crashed: bool,
}

pub(super) struct Pairing {
    calls: Vec<Call>,
    processes: IndexMap<Edn, Process, FxBuildHasher>,
    functions: FxHashMap<Box<[u8]>, Rc<str>>,
    notes: Vec<Note>,
    elements: Elements,
    time: u64,
    allowance: Allowance,
}

impl Pairing {
    pub fn new(allowance: Allowance) -> Self {
        Self {
            calls: Vec::new(),
            processes: IndexMap::default(),
            functions: FxHashMap::default(),
            notes: Vec::new(),
            elements: Elements::default(),
            time: 0,
            allowance,
        }
    }

    pub fn add(&mut self, mut entry: Entry, line: u32) -> Result<(), Error> {
        let Some(process) = &entry.process else {
            return Err(error(line, "the entry has no process"));
        };
        if !entry.is_operation() {
            return self.note(process, &entry, line);
        }
        let kind = match entry.kind.as_deref() {
            Ok(kind @ (b"invoke" | b"ok" | b"fail" | b"info")) => kind,
            other => {
                let found = other.map_or_else(Edn::to_string, quote);
                return Err(error(
                    line,
                    format!("the type of an entry is invoke, ok, fail or info, not {found}"),
                ));
            }
        };
        let open = || self.processes.get(process)?.open.as_ref();
        let f = match entry.f.as_deref() {
            Ok(f) => Some(f),
            // Elle's transactions need no function.
            Err(Edn::Nil) if kind == b"invoke" => {
                entry.value.iter().flat_map(steps_in).next().map(|_| &b"txn"[..])
            }
            Err(Edn::Nil) => open().filter(|call| &*call.f == "txn").map(|_| &b"txn"[..]),
            Err(_) => None,
        };
        if kind == b"info" && open().is_none_or(|call| f.is_some_and(|f| f != call.f.as_bytes())) {
            return self.note(process, &entry, line);
        }
        let f = f.ok_or_else(|| error(line, "the entry names no function in `f`"))?;

        let mut bytes = entry.key.heap_bytes();
        match (kind, &mut entry.value) {
            (b"ok", Some(saw)) if f == b"read" => {
                bytes += self.elements.index(saw);
                bytes += saw.heap_bytes();
            }
            (b"ok", Some(value)) => bytes += value.heap_bytes(),
            (b"invoke", value) => {
                let owned = value.as_ref().map_or(0, Edn::heap_bytes);
                bytes += Allowance::PER_OPERATION + size_of::<Call>() + owned;
            }
            _ => {}
        }
        self.allowance.pay(line, bytes)?;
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
        if kind == b"ok" && !entry.key.is_nil() {
            if !call.key.is_nil() && call.key != entry.key {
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

    #[cold]
    fn note(&mut self, process: &Edn, entry: &Entry, line: u32) -> Result<(), Error> {
        let mut text = String::from_utf8_lossy(entry.f.as_deref().unwrap_or_default()).into_owned();
        let value = entry.value.as_ref().map(Edn::to_string).filter(|value| value != "nil");
        text.extend(value.map(|value| format!(" {value}")));
        let process = process.as_str().map_or_else(|| process.to_string(), String::from);
        let note =
            Note { time: self.time, line, process: clip(process, 24), text: clip(text, 300) };
        self.allowance.pay(line, 2 * size_of::<Note>() + note.text.capacity())?;
        self.notes.push(note);
        Ok(())
    }

    fn invoke(
        &mut self,
        name: &Edn,
        f: &[u8],
        (key, value): (Edn, Edn),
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
        let known = self.processes.len();
        let slot = self.processes.entry(name.clone());
        let process = slot.index();
        if process == History::MAX_THREADS {
            return Err(error(line, format!("more than {} processes", History::MAX_THREADS)));
        }
        if process == known {
            self.allowance.pay(line, 2 * size_of::<Process>() + name.heap_bytes())?;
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
    pub fn crash(&mut self, process: &Edn) {
        if let Some(state) = self.processes.get_mut(process) {
            state.crashed = true;
        }
    }

    /// Leaves what never completed pending.
    pub fn finish(mut self) -> Result<Run, Error> {
        let ended = self.calls.len();
        self.calls.extend(self.processes.values_mut().filter_map(|state| state.open.take()));
        self.calls[ended..].sort_unstable_by_key(|call| call.time);
        let processes = self.processes.into_keys().collect();
        let Self { calls, notes, elements, allowance, .. } = self;
        if calls.is_empty() {
            return Err(no_operations());
        }
        Ok(Run { calls, processes, notes, elements, allowance })
    }
}

pub(super) fn other_key(line: u32, key: &Edn, invoked: &Edn, invoked_on: u32) -> Error {
    error(
        line,
        format!(
            "it completes with the key {key}, but was invoked with {invoked} on line {invoked_on}"
        ),
    )
}
