//! What the skiplist subjects' real results are held to.
//!
//! The map's own log has the synchronisation requirements, but names entries by identity. This model
//! sees the values and comparisons that a caller does.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use ghostlin_checker::{Change, Model, Refusal, Step, Value};

/// A map from integers to integers. The operations are those of [`super::skiplist`].
pub(super) struct IntegerMap;

/// What an operation's result says of the entry that it looked at.
#[derive(Clone, Copy)]
enum Saw {
    Anything,
    Present(bool),
    Key(Option<i64>),
    Value(Option<i64>),
    /// The value, if it is no less than the first number.
    ValueFrom(i64, Option<i64>),
}

/// An operation looks at one entry, which must explain its result, and may then change one key.
pub(super) struct Op {
    /// It looks at the first entry among these keys.
    among: RangeInclusive<i64>,
    /// It looks at the last instead.
    last: bool,
    saw: Saw,
    leaves: Option<(i64, Option<i64>)>,
}

impl Op {
    fn first(among: RangeInclusive<i64>, saw: Saw) -> Self {
        Self { among, last: false, saw, leaves: None }
    }

    fn at(key: i64, saw: Saw) -> Self {
        Self::first(key..=key, saw)
    }

    fn leaving(self, wrote: bool, value: Option<i64>) -> Self {
        Self { leaves: wrote.then_some((*self.among.start(), value)), ..self }
    }
}

impl Model for IntegerMap {
    type Op = Op;
    type State = BTreeMap<i64, i64>;

    fn parse(&self, name: &str, args: &[Value], result: Option<&Value>) -> Result<Op, String> {
        use Value::Int;
        const ALL: RangeInclusive<i64> = i64::MIN..=i64::MAX;
        let result = result.ok_or("a harness's operations all return")?;
        let (yes, number) = (result.as_bool() == Some(true), result.as_int());
        let nearest = |among, last| Op { last, ..Op::first(among, Saw::Key(number)) };
        Ok(match (name, args) {
            ("insert", &[Int(key)]) => Op::at(key, Saw::Present(!yes)).leaving(yes, Some(0)),
            ("remove", &[Int(key)]) => Op::at(key, Saw::Present(yes)).leaving(yes, None),
            ("contains", &[Int(key)]) => Op::at(key, Saw::Present(yes)),
            ("get" | "pinned_get", &[Int(key)]) => Op::at(key, Saw::Value(number)),
            ("put", &[Int(key), Int(new)]) => Op::at(key, Saw::Anything).leaving(true, Some(new)),
            // These give null if they wrote, and otherwise the value that stopped them.
            ("get_or_insert_with", &[Int(key), Int(new)]) => {
                Op::at(key, Saw::Value(number)).leaving(number.is_none(), Some(new))
            }
            ("compare_insert", &[Int(key), Int(new)]) => {
                Op::at(key, Saw::ValueFrom(new, number)).leaving(number.is_none(), Some(new))
            }
            ("compare_exchange", &[Int(key), Int(current), Int(new)]) => {
                Op::at(key, Saw::Value(number)).leaving(number == Some(current), Some(new))
            }
            ("is_empty", []) => Op::first(ALL, Saw::Present(!yes)),
            ("front", []) => nearest(ALL, false),
            ("back", []) => nearest(ALL, true),
            ("lower_bound", &[Int(key)]) => nearest(key..=i64::MAX, false),
            ("upper_bound", &[Int(key)]) => nearest(i64::MIN..=key, true),
            // Each of the rest is several linearizable steps, which the map's own log checks.
            ("pop_front" | "pop_back", []) => match number {
                Some(key) => Op::at(key, Saw::Present(true)).leaving(true, None),
                None => nearest(ALL, false),
            },
            ("remove_entry", &[Int(key)]) if yes => {
                Op::at(key, Saw::Present(true)).leaving(true, None)
            }
            ("remove_entry" | "is_removed" | "scan" | "scan_back" | "pinned_scan" | "len", _) => {
                Op::first(ALL, Saw::Anything)
            }
            _ => return Err(format!("the map has no `{name}` with {} arguments", args.len())),
        })
    }

    fn initial(&self) -> Self::State {
        BTreeMap::new()
    }

    fn step(&self, map: &mut Self::State, op: &Op, step: &mut Step<'_>) -> Result<(), Refusal> {
        let found = || match (*op.among.start(), *op.among.end()) {
            (first, last) if first == last => map.get_key_value(&first),
            _ if op.last => map.range(op.among.clone()).next_back(),
            _ => map.range(op.among.clone()).next(),
        };
        let value = || found().map(|(_, &value)| value);
        step.require(match op.saw {
            Saw::Anything => true,
            Saw::Present(present) => found().is_some() == present,
            Saw::Key(key) => found().map(|(&key, _)| key) == key,
            Saw::Value(seen) => value() == seen,
            Saw::ValueFrom(least, seen) => value().filter(|&value| value >= least) == seen,
        })?;
        match op.leaves {
            Some((key, Some(value))) => _ = map.insert(key, value),
            Some((key, None)) => _ = map.remove(&key),
            None => {}
        }
        Ok(())
    }

    fn is_read_only(&self, op: &Op) -> bool {
        op.leaves.is_none()
    }

    fn change(&self, op: &Op) -> Change {
        op.leaves.map_or(Change::Unknown, |(key, value)| match value {
            Some(_) => Change::Sets(key.into()),
            None => Change::Clears(key.into()),
        })
    }

    fn partition(&self, op: &Op) -> Option<Value> {
        (op.among.start() == op.among.end()).then(|| (*op.among.start()).into())
    }

    fn describe(&self, map: &Self::State) -> Option<String> {
        Some(format!("{map:?}"))
    }
}
