//! The same histories and models, for porcupine-rs.

use std::collections::BTreeMap;

use ghostlin_checker::{History, Value};
use porcupine_rs::{Model, Operation};

/// Pending operations return after all the others, and pending reads are left out.
pub fn convert<M: Model>(
    history: &History,
    typed: impl Fn(&str, &[Value], Option<&Value>) -> M::Op,
) -> Vec<Operation<M>> {
    let kept = (0..history.len()).filter(|&op| {
        history.result_of(op).is_some() || !matches!(history.name_of(op), "read" | "get")
    });
    let operation = |op| {
        let (call, ret) = history.times_of(op).unwrap();
        Operation {
            client_id: None,
            call_time: call as i64,
            return_time: ret.map_or(i64::MAX, |ret| ret as i64),
            op: typed(history.name_of(op), history.args_of(op), history.result_of(op)),
            metadata: None,
        }
    };
    kept.map(operation).collect()
}

#[derive(Clone, Debug)]
pub enum Register {
    Read(Option<i64>),
    Write(Option<i64>),
    Cas { old: Option<i64>, new: Option<i64>, swapped: Option<bool> },
}

impl Register {
    pub fn new(name: &str, args: &[Value], result: Option<&Value>) -> Self {
        match name {
            "read" => Self::Read(result.and_then(Value::as_int)),
            "write" => Self::Write(args[0].as_int()),
            _ => Self::Cas {
                old: args[0].as_int(),
                new: args[1].as_int(),
                swapped: result.and_then(Value::as_bool),
            },
        }
    }
}

impl Model for Register {
    type State = Option<i64>;
    type Op = Self;
    type Metadata = ();

    fn init() -> Option<i64> {
        None
    }

    fn step(&state: &Option<i64>, op: &Self) -> (bool, Option<i64>) {
        match *op {
            Self::Read(seen) => (seen == state, state),
            Self::Write(new) => (true, new),
            Self::Cas { old, new, swapped } => {
                (swapped != Some(old != state), if old == state { new } else { state })
            }
        }
    }
}

#[derive(Clone, Debug)]
pub struct Kv {
    key: Value,
    action: Action,
    text: String,
}

#[derive(Clone, Debug)]
enum Action {
    Get,
    Put,
    Append,
}

impl Kv {
    pub fn new(name: &str, args: &[Value], result: Option<&Value>) -> Self {
        let (action, text) = match name {
            "get" => (Action::Get, result),
            "put" => (Action::Put, args.get(1)),
            _ => (Action::Append, args.get(1)),
        };
        Self {
            key: args[0].clone(),
            action,
            text: text.and_then(Value::as_str).unwrap_or("").to_owned(),
        }
    }
}

impl Model for Kv {
    /// The string of one key.
    type State = String;
    type Op = Self;
    type Metadata = ();

    fn partition_operations(history: &[Operation<Self>]) -> Vec<Vec<Operation<Self>>> {
        let mut parts = BTreeMap::<_, Vec<_>>::new();
        history.iter().for_each(|operation| {
            parts.entry(&operation.op.key).or_default().push(operation.clone())
        });
        parts.into_values().collect()
    }

    fn init() -> String {
        String::new()
    }

    fn step(state: &String, op: &Self) -> (bool, String) {
        match op.action {
            Action::Get if op.text == *state => (true, state.clone()),
            Action::Get => (false, String::new()),
            Action::Put => (true, op.text.clone()),
            Action::Append => (true, [state.as_str(), &op.text].concat()),
        }
    }
}
