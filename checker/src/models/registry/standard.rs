//! The models that belong to no one structure.

use super::{Entry, built};
use crate::models::{CasRegister, Kv, Map, MultiRegister, Mutex, Queue, Set, Stack};
use crate::{History, Value};

pub(super) const MODELS: &[Entry] = &[
    (&["stack"], |_| built(Stack)),
    (&["queue"], |_| built(Queue)),
    (&["set"], |_| built(Set)),
    (&["map"], |_| built(Map)),
    (&["mutex"], |_| built(Mutex)),
];

/// The models that take the parameter `initial`.
pub(super) const REGISTERS: &[Entry] = &[
    (&["cas-register", "register"], |history| {
        built(initial(history).map_or_else(CasRegister::default, CasRegister::new))
    }),
    (&["multi-register"], |history| {
        built(initial(history).map_or_else(MultiRegister::default, MultiRegister::new))
    }),
    (&["kv"], |history| match initial(history) {
        None => built(Kv::default()),
        Some(Value::Str(text)) => built(Kv::new(&text)),
        Some(other) => Err(format!("the initial value of a kv store is a string, not {other}")),
    }),
];

fn initial(history: &History) -> Option<Value> {
    history.parameter("initial").cloned()
}
