//! The models that belong to no one structure.

use super::support::{Built, Entry, built};
use super::{CasRegister, Kv, Map, MultiRegister, Mutex, Queue, Set, Stack};
use crate::{History, Model, Value};

pub(super) const MODELS: &[Entry] = &[
    (&["stack"], |history| without_initial(history, Stack)),
    (&["queue"], |history| without_initial(history, Queue)),
    (&["set"], |history| without_initial(history, Set)),
    (&["map"], |history| without_initial(history, Map)),
    (&["mutex"], |history| without_initial(history, Mutex)),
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

fn without_initial(history: &History, model: impl Model + 'static) -> Built {
    match history.parameter("initial") {
        None => built(model),
        Some(_) => Err(format!("the {} model takes no initial value", history.model())),
    }
}
