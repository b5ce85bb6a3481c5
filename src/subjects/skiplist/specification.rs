//! What the skiplist subjects' real results are held to.
//!
//! The map's own log has the synchronisation duties, but names entries by identity. This model
//! sees the values and comparisons that a caller does.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use ghostlin_checker::{Model, Refusal, Step, Value};

/// A map from integers to integers. The operations are those of [`super::skiplist`].
pub(super) struct IntegerMap;

/// A key and its value, if there is one.
type Found = Option<(i64, i64)>;

/// An operation looks at one entry, which must explain its result, and may then change one key.
pub(super) struct Op {
    /// It looks at the first entry among these keys, or at none if the result promises nothing.
    among: Option<RangeInclusive<i64>>,
    /// It looks at the last instead.
    last: bool,
    explains: Box<dyn Fn(Found) -> bool + Sync>,
    leaves: Option<(i64, Option<i64>)>,
}

impl Op {
    fn first(
        among: RangeInclusive<i64>,
        explains: impl Fn(Found) -> bool + Sync + 'static,
    ) -> Self {
        Self { among: Some(among), last: false, explains: Box::new(explains), leaves: None }
    }

    fn at(key: i64, explains: impl Fn(Option<i64>) -> bool + Sync + 'static) -> Self {
        Self::first(key..=key, move |found| explains(found.map(|(_, value)| value)))
    }

    fn unconstrained() -> Self {
        Self { among: None, last: false, explains: Box::new(|_| true), leaves: None }
    }

    fn leaving(self, wrote: bool, key: i64, value: Option<i64>) -> Self {
        Self { leaves: wrote.then_some((key, value)), ..self }
    }
}

impl Model for IntegerMap {
    type Op = Op;
    type State = BTreeMap<i64, i64>;

    fn parse(&self, name: &str, args: &[Value], result: Option<&Value>) -> Result<Op, String> {
        const ALL: RangeInclusive<i64> = i64::MIN..=i64::MAX;
        let result = result.ok_or("a harness's operations all return")?;
        let args: Vec<_> = args.iter().filter_map(Value::as_int).collect();
        let (yes, number) = (result.as_bool() == Some(true), result.as_int());
        let nearest = |among, last| Op {
            last,
            ..Op::first(among, move |found| found.map(|(key, _)| key) == number)
        };
        Ok(match (name, &args[..]) {
            ("insert", &[key]) => {
                Op::at(key, move |old| old.is_none() == yes).leaving(yes, key, Some(0))
            }
            ("remove", &[key]) => {
                Op::at(key, move |old| old.is_some() == yes).leaving(yes, key, None)
            }
            ("contains", &[key]) => Op::at(key, move |old| old.is_some() == yes),
            ("get" | "pinned_get", &[key]) => Op::at(key, move |old| old == number),
            ("put", &[key, new]) => Op::at(key, |_| true).leaving(true, key, Some(new)),
            // These give null if they wrote, and otherwise the value that stopped them.
            ("get_or_insert_with", &[key, new]) => {
                Op::at(key, move |old| old == number).leaving(number.is_none(), key, Some(new))
            }
            ("compare_insert", &[key, new]) => {
                let explains = move |old: Option<i64>| old.filter(|&old| old >= new) == number;
                Op::at(key, explains).leaving(number.is_none(), key, Some(new))
            }
            ("compare_exchange", &[key, current, new]) => Op::at(key, move |old| old == number)
                .leaving(number == Some(current), key, Some(new)),
            ("is_empty", []) => Op::first(ALL, move |found| found.is_none() == yes),
            ("front", []) => nearest(ALL, false),
            ("back", []) => nearest(ALL, true),
            ("lower_bound", &[key]) => nearest(key..=i64::MAX, false),
            ("upper_bound", &[key]) => nearest(i64::MIN..=key, true),
            // Each of the rest is several linearizable steps, which the map's own log checks.
            ("pop_front" | "pop_back", []) => match number {
                Some(key) => Op::at(key, |old| old.is_some()).leaving(true, key, None),
                None => nearest(ALL, false),
            },
            ("remove_entry", &[key]) if yes => {
                Op::at(key, |old| old.is_some()).leaving(true, key, None)
            }
            ("remove_entry" | "is_removed" | "scan" | "scan_back" | "pinned_scan" | "len", _) => {
                Op::unconstrained()
            }
            _ => return Err(format!("the map has no `{name}` with {} arguments", args.len())),
        })
    }

    fn initial(&self) -> Self::State {
        BTreeMap::new()
    }

    fn step(&self, map: &mut Self::State, op: &Op, step: &mut Step<'_>) -> Result<(), Refusal> {
        let mut entries = op.among.iter().flat_map(|among| map.range(among.clone()));
        let found = if op.last { entries.next_back() } else { entries.next() };
        step.require((op.explains)(found.map(|(&key, &value)| (key, value))))?;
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

    fn describe(&self, map: &Self::State) -> Option<String> {
        Some(format!("{map:?}"))
    }
}
