//! Operations and threads as reports show them.

use std::fmt::Write as _;

use super::History;
use crate::Value;
use crate::clip::clip;

impl History {
    /// Operation `op` as a person would write it: `push 1`, `pop → 1` or `pop → ?` when pending.
    pub fn describe(&self, op: usize) -> String {
        let call = self.describe_call(op);
        match self.transient_result_of(op) {
            Some(_) if self.returns_nothing(op) => call,
            Some(result) => format!("{call} → {result}"),
            None => format!("{call} → ?"),
        }
    }

    /// Whether a null result means "nothing" rather than "found nothing", going by the name.
    pub(crate) fn returns_nothing(&self, op: usize) -> bool {
        self.results[op] == Some(Value::Null)
            && match self.name_of(op) {
                "remove" => self.model == "set",
                "get" | "read" => false,
                "lock" | "unlock" | "acquire" | "release" => true,
                _ => !self.own_args_of(op).is_empty(),
            }
    }

    pub(crate) fn describe_call(&self, op: usize) -> String {
        let mut text = match self.key_of(op) {
            Some(key) if !self.takes_key(op) => format!("key {key}: "),
            _ => String::new(),
        };
        text.extend(self.name_of(op).escape_debug());
        for arg in self.own_args_of(op) {
            let _ = write!(text, " {arg}");
        }
        text
    }

    pub(crate) fn name_thread(&mut self, thread: usize, name: Value) {
        self.thread_names.insert(thread, name);
    }

    /// The number of `thread`, or the name that its file gave it.
    pub(crate) fn thread_name(&self, thread: usize) -> Value {
        self.thread_names.get(&thread).cloned().unwrap_or_else(|| thread.into())
    }

    pub(crate) fn describe_thread(&self, thread: usize) -> String {
        clip(self.thread_name(thread).to_string(), 24)
    }
}
