//! Finding a model by name, and building it from a history's parameters.

use std::num::NonZeroUsize;

use super::arc::Arc;
use super::bounded_queue::BoundedQueue;
use super::channel::Channel;
use super::counter::Counter;
use super::exchanger::Exchanger;
use super::kv::Kv;
use super::map::Map;
use super::multi_register::MultiRegister;
use super::mutex::Mutex;
use super::ordered_map::OrderedMap;
use super::queue::Queue;
use super::register::CasRegister;
use super::set::Set;
use super::snapshot::Snapshot;
use super::stack::Stack;
use super::turn_sequencer::{Turn, TurnSequencer};
use super::versioned_register::VersionedRegister;
use crate::erased::{AnyModel, Parsed};
use crate::error::Place;
use crate::{Error, History, Model, Value};

/// A model, or what is wrong with the history's parameters.
type Built = Result<Box<dyn AnyModel>, String>;

/// A model's names, and how to build it.
type Entry = (&'static [&'static str], fn(&History) -> Built);

const MODELS: &[Entry] = &[
    (&["stack"], |_| built(Stack)),
    (&["queue"], |_| built(Queue)),
    (&["set"], |_| built(Set)),
    (&["map"], |_| built(Map)),
    (&["mutex"], |_| built(Mutex)),
    (&["cas-register", "register"], |history| {
        built(initial(history).map_or_else(CasRegister::default, CasRegister::new))
    }),
    (&["multi-register"], |history| {
        let mut model = initial(history).map_or_else(MultiRegister::default, MultiRegister::new);
        model.unwritten = history.parameter("unwritten").cloned();
        built(model)
    }),
    (&["versioned-register"], |history| {
        built(VersionedRegister { initial: initial(history).unwrap_or_default() })
    }),
    (&["kv"], kv),
    (&["counter"], counter),
    (&["treiber-stack", "elimination-stack"], |_| built(Stack)),
    (&["ms-queue", "seg-queue"], |_| built(Queue)),
    (&["harris-list", "michael-list"], |_| built(Set)),
    (&["ordered-map", "skiplist", "skiplist-lazy"], |_| built(OrderedMap)),
    (&["spinlock"], |_| built(Mutex)),
    (&["bounded-queue", "mpmc-queue"], bounded_queue),
    (&["spsc-queue"], |_| built(BoundedQueue { capacity: NonZeroUsize::MIN })),
    (&["channel"], |history| {
        built(Channel { capacity: count(history, "capacity", isize::MAX as usize)? })
    }),
    (&["turn-sequencer"], turn_sequencer),
    (&["exchanger"], |_| built(Exchanger)),
    (&["arc"], |history| {
        built(Arc { strong: count(history, "strong", u32::MAX as usize)?.unwrap_or(1) })
    }),
    (&["snapshot", "versioned-snapshot"], snapshot),
];

/// The models that take the parameter `initial`.
const WITH_INITIAL: &[&str] =
    &["cas-register", "register", "multi-register", "versioned-register", "kv", "counter"];

/// Every name that [`check`](crate::check) knows a model by.
pub fn names() -> impl Iterator<Item = &'static str> {
    MODELS.iter().flat_map(|(names, _)| names.iter().copied())
}

pub(crate) fn model_for(history: &History) -> Result<Box<dyn AnyModel>, Error> {
    let name = history.model();
    match MODELS.iter().find(|(names, _)| names.contains(&name)) {
        Some(_) if history.parameter("initial").is_some() && !WITH_INITIAL.contains(&name) => {
            Err(format!("the {name} model takes no initial value"))
        }
        Some(_) if name == "exchanger" && history.is_independent() => {
            Err("the exchanger model takes no independent keys".to_owned())
        }
        Some((_, build)) => build(history),
        None => Err(format!(
            "unknown model {name:?}; the models are {}",
            names().collect::<Vec<_>>().join(", ")
        )),
    }
    .map_err(|cause| Error::new(Place::Whole, cause))
}

/// The model of `history`, a register's, if it started at `initial`.
pub(crate) fn model_from(history: &History, initial: &Value) -> Result<Box<dyn AnyModel>, Error> {
    let mut header = History::new(history.model());
    header.set_parameter("initial", initial.clone());
    model_for(&header)
}

fn built(model: impl Model + Send + 'static) -> Built {
    Ok(Box::new(Parsed::new(std::sync::Arc::new(model))))
}

fn initial(history: &History) -> Option<Value> {
    history.parameter("initial").cloned()
}

fn kv(history: &History) -> Built {
    match initial(history) {
        None => built(Kv::default()),
        Some(Value::Str(text)) => built(Kv::new(&text)),
        Some(other) => Err(format!("the initial value of a kv store is a string, not {other}")),
    }
}

fn counter(history: &History) -> Built {
    match initial(history) {
        None | Some(Value::Null) => built(Counter::default()),
        Some(Value::Int(total)) => built(Counter::new(total)),
        Some(other) => Err(format!("the initial value of a counter is an integer, not {other}")),
    }
}

fn bounded_queue(history: &History) -> Built {
    let given = history.parameter("capacity");
    let given = given.ok_or("a bounded queue needs the parameter `capacity`")?;
    let capacity = given.as_int().and_then(|count| NonZeroUsize::new(count.try_into().ok()?));
    let capacity =
        capacity.ok_or_else(|| format!("a capacity is a positive integer, not {given}"))?;
    built(BoundedQueue { capacity })
}

fn turn_sequencer(history: &History) -> Built {
    let first = history.parameter("first").map(Turn::parse).transpose()?.unwrap_or_default();
    built(TurnSequencer { first })
}

fn snapshot(history: &History) -> Built {
    /// The state is built before any operation is read, so a header must not make it huge.
    const MOST_SLOTS: usize = 1 << 20;
    let scans = (0..history.len()).filter_map(|op| history.result_of(op)?.as_list());
    let slots = count(history, "slots", MOST_SLOTS)?.or_else(|| scans.map(<[_]>::len).next());
    built(Snapshot { slots: slots.ok_or("a snapshot without a scan needs the parameter `slots`")? })
}

fn count(history: &History, name: &str, most: usize) -> Result<Option<usize>, String> {
    let read = |value: &Value| {
        let count = value.as_int().and_then(|count| usize::try_from(count).ok());
        count
            .filter(|&count| count <= most)
            .ok_or_else(|| format!("the parameter `{name}` is a count up to {most}, not {value}"))
    };
    history.parameter(name).map(read).transpose()
}
